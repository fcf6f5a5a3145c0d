//! Where messages come from and go to.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Uri, UriError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Transport {
    Udp,
    Tcp,
    Tls,
}

impl Transport {
    pub fn is_reliable(self) -> bool {
        self != Self::Udp
    }

    pub fn default_port(self) -> u16 {
        match self {
            Self::Udp | Self::Tcp => 5060,
            Self::Tls => 5061,
        }
    }

    /// What a URI needs in order to name this transport.
    pub fn uri_param(self) -> &'static str {
        match self {
            Self::Udp => "",
            Self::Tcp => ";transport=tcp",
            Self::Tls => ";transport=tls",
        }
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
            Self::Tls => "TLS",
        })
    }
}

/// A path between one of our sockets and a peer's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flow {
    pub transport: Transport,
    /// The address that we listen on, also when we opened the connection.
    pub local: SocketAddr,
    pub remote: SocketAddr,
    /// Where the peer takes a new connection if this one is gone (RFC 3261 section 18.2.2).
    pub listening_port: u16,
}

impl Flow {
    pub fn new(transport: Transport, local: SocketAddr, remote: SocketAddr) -> Self {
        Self {
            transport,
            local,
            remote,
            listening_port: remote.port(),
        }
    }
}

/// Tells connections apart. One address can have a plain one, and a TLS one for each of its names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub transport: Transport,
    pub remote: SocketAddr,
    /// Set for a TLS connection that we open.
    pub identity: Option<Arc<Identity>>,
}

impl Link {
    pub fn new(flow: Flow, identity: Option<Arc<Identity>>) -> Self {
        Self {
            transport: flow.transport,
            remote: flow.remote,
            identity,
        }
    }
}

/// Whom a TLS server must prove to be. A certificate for any of these names will do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    pub host: Host,
    /// The SIP domains whose SRV records lead to it (RFC 5922).
    pub domains: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Host {
    Ip(IpAddr),
    /// In lower case.
    Name(String),
}

impl Host {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        match text.parse() {
            Ok(ip) => Some(Self::Ip(ip)),
            Err(_) => is_host_name(text).then(|| Self::Name(text.to_ascii_lowercase())),
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(ip) => ip.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// The next hop that a URI names.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Hop {
    pub transport: Transport,
    pub host: Host,
    pub port: u16,
}

impl Hop {
    pub fn new(transport: Transport, address: SocketAddr) -> Self {
        Self {
            transport,
            host: Host::Ip(address.ip()),
            port: address.port(),
        }
    }

    pub fn udp(address: SocketAddr) -> Self {
        Self::new(Transport::Udp, address)
    }

    pub fn parse(uri: &str) -> Result<Self, UriError> {
        let forbidden = |c: &char| !c.is_ascii_graphic() || matches!(c, '<' | '>' | '"');
        if let Some(character) = uri.chars().find(forbidden) {
            return Err(UriError::BadCharacter(character));
        }
        let uri = Uri::parse(uri)?;
        let transport = transport_of(&uri)?;
        let host = Host::parse(uri.host).ok_or(UriError::BadHost)?;
        let port = uri.port.unwrap_or(transport.default_port());
        Ok(Self {
            transport,
            host,
            port,
        })
    }

    /// `None` for a host name.
    pub fn address(&self) -> Option<SocketAddr> {
        match self.host {
            Host::Ip(ip) => Some(SocketAddr::new(ip, self.port)),
            Host::Name(_) => None,
        }
    }
}

fn transport_of(uri: &Uri) -> Result<Transport, UriError> {
    let stated = uri.params.get("transport").map(str::to_ascii_uppercase);
    match (uri.secure, stated.as_deref()) {
        (false, None | Some("UDP")) => Ok(Transport::Udp),
        (false, Some("TCP")) => Ok(Transport::Tcp),
        (true, None | Some("TCP")) | (_, Some("TLS")) => Ok(Transport::Tls),
        (true, Some("UDP")) => Err(UriError::UnsupportedTransport("TLS over UDP".into())),
        (_, Some(other)) => Err(UriError::UnsupportedTransport(other.into())),
    }
}

fn is_host_name(host: &str) -> bool {
    let host = host.strip_suffix('.').unwrap_or(host);
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    let is_label = |label: &str| (1..=63).contains(&label.len()) && label.bytes().all(allowed);
    // Otherwise a mistyped address such as 10.0.0.256 would pass for a name.
    let last_label = host.rsplit('.').next().unwrap_or_default();
    let ends_in_a_number = last_label.bytes().all(|byte| byte.is_ascii_digit());
    host.len() <= 253 && host.split('.').all(is_label) && !ends_in_a_number
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    Hop(Hop),
    /// Back along the path that a peer came by, which is the only way through its NAT.
    Flow(Flow),
}

impl From<Hop> for Destination {
    fn from(hop: Hop) -> Self {
        Self::Hop(hop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uri_names_its_hop() {
        let hop = Hop::parse("SIP:a;b=c?d@[::1]:5070;Transport=TCP;lr?x=y").unwrap();
        assert_eq!(hop, Hop::new(Transport::Tcp, "[::1]:5070".parse().unwrap()));

        let hop = Hop::parse("sip:PSAP.example").unwrap();
        let name = Host::Name("psap.example".into());
        assert_eq!((hop.transport, hop.host), (Transport::Udp, name));
        assert_eq!(hop.port, 5060);
    }

    #[test]
    fn tls_is_named_by_scheme_or_parameter() {
        let expected = Hop::new(Transport::Tls, "192.0.2.1:5061".parse().unwrap());
        for uri in [
            "sips:192.0.2.1",
            "sips:192.0.2.1;transport=tcp",
            "sip:192.0.2.1;transport=TLS",
        ] {
            assert_eq!(Hop::parse(uri).as_ref(), Ok(&expected), "{uri}");
        }
    }

    #[test]
    fn a_bad_uri_says_why() {
        let unsupported = |name: &str| UriError::UnsupportedTransport(name.into());
        for (uri, error) in [
            ("tel:112", UriError::NotSip),
            ("sip:a@", UriError::BadHost),
            ("sip:a@10.0.0.256", UriError::BadHost),
            ("sip:a@2001:db8::1", UriError::BadHost),
            ("sip:a@h:70000", UriError::BadPort),
            ("sip:a@h>\r\nX: y", UriError::BadCharacter('>')),
            ("sip:h;transport=ws", unsupported("WS")),
            ("sips:h;transport=udp", unsupported("TLS over UDP")),
        ] {
            assert_eq!(Hop::parse(uri), Err(error), "{uri}");
        }
    }
}
