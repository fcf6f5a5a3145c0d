//! Messages and AVPs on the wire (RFC 6733 sections 3 and 4).

mod avp;
mod message;
#[cfg(test)]
mod tests;

pub(crate) use avp::{Avp, Avps, Kind, framed_address};
pub(crate) use message::{Frame, Message, PREFIX_BYTES};
