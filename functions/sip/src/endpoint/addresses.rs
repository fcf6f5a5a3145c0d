//! Our own addresses, and which of them faces a peer.

use std::net::{IpAddr, SocketAddr};

use crate::Transport;

pub(super) struct Addresses {
    pub listeners: Vec<SocketAddr>,
    pub tls_listeners: Vec<SocketAddr>,
    pub shared: Vec<SocketAddr>,
}

impl Addresses {
    pub fn new(listeners: Vec<SocketAddr>) -> Self {
        Self {
            listeners,
            tls_listeners: Vec::new(),
            shared: Vec::new(),
        }
    }

    pub fn listener_for(&self, remote: IpAddr) -> Option<SocketAddr> {
        Self::nearest(&self.listeners, remote)
    }

    /// Without a TLS listener, a plain one still gives the address to connect from.
    pub fn listener_by(&self, transport: Transport, remote: IpAddr) -> Option<SocketAddr> {
        let secure = match transport {
            Transport::Tls => Self::nearest(&self.tls_listeners, remote),
            Transport::Udp | Transport::Tcp => None,
        };
        secure.or_else(|| self.listener_for(remote))
    }

    /// The listener of the peer's family whose address is most like the peer's. A loopback address
    /// cannot reach another host, so it comes last for one.
    fn nearest(listeners: &[SocketAddr], remote: IpAddr) -> Option<SocketAddr> {
        let likeness = |listener: &SocketAddr| {
            let common_bits = match (listener.ip(), remote) {
                (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
                (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
                _ => return None,
            };
            let same_scope = listener.ip().is_loopback() == remote.is_loopback();
            Some((same_scope, common_bits))
        };
        let candidates = listeners.iter().rev().copied();
        let usable = candidates.filter(|listener| likeness(listener).is_some());
        usable.max_by_key(likeness)
    }

    pub fn shared_for(&self, listener: SocketAddr) -> SocketAddr {
        if self.tls_listeners.contains(&listener) {
            let beside = self
                .listeners
                .iter()
                .find(|plain| plain.ip() == listener.ip());
            let shared = beside.map_or(listener, |&plain| self.shared_for(plain));
            return SocketAddr::new(shared.ip(), listener.port());
        }
        if self.shared.contains(&listener) {
            return listener;
        }
        let mut shared = self.shared.iter().copied();
        let same_family = shared.find(|address| address.is_ipv4() == listener.is_ipv4());
        same_family.unwrap_or(listener)
    }
}
