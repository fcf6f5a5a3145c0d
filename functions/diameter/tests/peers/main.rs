//! The clients over real sockets: against stand-ins, through freeDiameter, and as tshark reads them.

// Helpers are test code too, which clippy sees only under this attribute.
#![cfg(test)]

mod accounting;
mod direct;
mod relayed;
mod support;
mod tshark;
