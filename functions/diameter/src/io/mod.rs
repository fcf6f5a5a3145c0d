//! Sockets and timers for a [`Node`](crate::node::Node).

mod connection;
mod driver;

pub(crate) use driver::Handle;
