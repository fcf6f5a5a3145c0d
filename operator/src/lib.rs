//! Turns Tocsin's custom resources into plans and pods.
