//! A Diameter client (RFC 6733): [`rx`] to the PCRF, [`e2`] to the CLF, and [`rf`] for accounting.
//!
//! `peer` keeps one connection alive and `node` spreads requests over several. Neither opens a
//! socket or reads a clock: `io` does that for them.

mod codec;
mod dictionary;
pub mod e2;
mod identity;
mod io;
mod node;
mod peer;
pub mod rf;
pub mod rx;
pub mod testing;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// A peer takes one connection from each host (RFC 6733 section 2.1), so clients that share a
    /// peer need different names.
    pub origin_host: String,
    pub origin_realm: String,
    pub destination_realm: String,
    /// Each is `host:port`, with a name or an address. The first that is up is preferred.
    pub peers: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("no Diameter peer is up")]
    NoPeer,
    #[error("the Diameter peer did not answer in time")]
    Timeout,
    /// With the Result-Code or the Experimental-Result-Code.
    #[error("the Diameter peer refused the request with result {0}")]
    Refused(u32),
    #[error("the Diameter peer's answer has no result")]
    NoResult,
    #[error("too many Diameter requests are waiting")]
    Overloaded,
    #[error("the Diameter request is too large")]
    TooLarge,
}
