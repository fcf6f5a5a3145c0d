//! Binds a UDP and a TCP socket to each address.

use std::io;
use std::net::{SocketAddr, TcpListener, UdpSocket};

use socket2::SockRef;

/// Holds a burst of some thousand INVITEs, where the kernel's limit allows it.
const RECEIVE_BUFFER_BYTES: usize = 8 << 20;
const BACKLOG: i32 = 1024;
/// A free UDP port may be taken for TCP.
const TRIES_FOR_A_FREE_PORT: usize = 20;

#[derive(Debug, thiserror::Error)]
#[error("cannot listen for SIP on {address}: {cause}")]
pub struct BindError {
    address: SocketAddr,
    cause: io::Error,
}

#[derive(Default)]
pub struct Listeners(pub(super) Vec<Listener>);

pub(super) struct Listener {
    pub address: SocketAddr,
    pub udp: UdpSocket,
    pub tcp: TcpListener,
}

impl Listeners {
    pub fn bind(addresses: &[SocketAddr]) -> Result<Self, BindError> {
        let mut listeners = Self::default();
        for &address in addresses {
            listeners.add(address)?;
        }
        Ok(listeners)
    }

    /// The address goes into Via, so it cannot be a wildcard. Port 0 takes a free port.
    pub fn add(&mut self, address: SocketAddr) -> Result<(), BindError> {
        let mut listener = Listener::bind(address);
        for _ in 1..TRIES_FOR_A_FREE_PORT {
            if listener.is_err() && address.port() == 0 {
                listener = Listener::bind(address);
            }
        }
        let listener = listener.map_err(|cause| BindError { address, cause })?;
        self.0.push(listener);
        Ok(())
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.0.iter().map(|listener| listener.address).collect()
    }
}

impl Listener {
    fn bind(address: SocketAddr) -> io::Result<Self> {
        if address.ip().is_unspecified() {
            return Err(io::Error::other("it is not the address of an interface"));
        }
        let udp = UdpSocket::bind(address)?;
        let address = udp.local_addr()?;
        let tcp = TcpListener::bind(address)?;
        SockRef::from(&tcp).listen(BACKLOG)?;
        // Linux grants what it may; other systems refuse, and keep their default.
        let _ = SockRef::from(&udp).set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
        udp.set_nonblocking(true)?;
        tcp.set_nonblocking(true)?;
        Ok(Self { address, udp, tcp })
    }
}
