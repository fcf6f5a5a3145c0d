//! Reads locations and finds the trunk that serves them.
