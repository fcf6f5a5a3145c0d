//! Binds a UDP and a TCP socket to each address.

use std::io;
use std::net::{SocketAddr, TcpListener, UdpSocket};

use socket2::SockRef;

use super::tls::{Admission, CertificateSlot};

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
pub struct Listeners {
    pub(super) plain: Vec<Listener>,
    pub(super) tls: Vec<(SocketAddr, TcpListener, Admission)>,
    pub(crate) certificate: CertificateSlot,
}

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
        self.plain.push(listener);
        Ok(())
    }

    /// Handshakes fail until the function is given a certificate.
    pub fn add_tls(&mut self, address: SocketAddr) -> Result<(), BindError> {
        self.add_secure(address, Admission::Anyone)
    }

    /// The same for peers that must present a certificate under the function's authorities.
    pub fn add_mutual_tls(&mut self, address: SocketAddr) -> Result<(), BindError> {
        self.add_secure(address, Admission::Certified)
    }

    fn add_secure(&mut self, address: SocketAddr, admission: Admission) -> Result<(), BindError> {
        let with_address =
            |listener: TcpListener| Ok((listener.local_addr()?, listener, admission));
        let listener = listen(address).and_then(with_address);
        self.tls
            .push(listener.map_err(|cause| BindError { address, cause })?);
        Ok(())
    }

    /// Where the certificate goes, for the connections that are taken and those that are opened.
    pub fn certificate(&self) -> CertificateSlot {
        self.certificate.clone()
    }

    pub fn tls_addresses(&self) -> Vec<SocketAddr> {
        self.tls.iter().map(|(address, ..)| *address).collect()
    }

    pub fn addresses(&self) -> Vec<SocketAddr> {
        self.plain.iter().map(|listener| listener.address).collect()
    }
}

impl Listener {
    fn bind(address: SocketAddr) -> io::Result<Self> {
        if address.ip().is_unspecified() {
            return Err(io::Error::other("it is not the address of an interface"));
        }
        let udp = UdpSocket::bind(address)?;
        let address = udp.local_addr()?;
        let tcp = listen(address)?;
        // Linux grants what it may; other systems refuse, and keep their default.
        let _ = SockRef::from(&udp).set_recv_buffer_size(RECEIVE_BUFFER_BYTES);
        udp.set_nonblocking(true)?;
        Ok(Self { address, udp, tcp })
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(address)?;
    SockRef::from(&listener).listen(BACKLOG)?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

/// Marks a socket's packets (RFC 2474). A system that forbids it costs priority, not calls.
pub(super) fn mark(socket: SockRef<'_>, local: SocketAddr, dscp: u8) {
    let class = u32::from(dscp) << 2;
    let marked = match local {
        SocketAddr::V4(_) => socket.set_tos_v4(class),
        SocketAddr::V6(_) => socket.set_tclass_v6(class),
    };
    if let Err(error) = marked {
        tracing::debug!(%error, "cannot set the DSCP");
    }
}
