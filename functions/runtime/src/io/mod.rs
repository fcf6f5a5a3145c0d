//! Runs a SIP machine on real sockets and the real clock.
//!
//! One thread owns the machine, so nothing is locked, and no task is started for a message.

mod driver;
mod listeners;
mod tcp;
mod tls;
mod udp;

pub use driver::{Direction, Driver, Handle};
pub use listeners::{BindError, Listeners};
pub use tls::Certificate;
pub(crate) use tls::CertificateSlot;
