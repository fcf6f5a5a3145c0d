//! Records through real files, sockets and Diameter peers, and back through a search.

// Helpers are test code too, which clippy sees only under this attribute.
#![cfg(test)]

mod format;
mod rf;
mod search;
mod sinks;
mod support;
