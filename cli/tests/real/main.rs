//! The binary, with real sockets and real peers on loopback.
#![allow(clippy::unwrap_used, clippy::panic)]

mod commands;
mod locations;
mod pods;
mod sipp;
mod support;
mod transports;
