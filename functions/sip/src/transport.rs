//! Where messages come from and go to.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Serialize};

use crate::{Uri, UriError};

pub(crate) const DEFAULT_PORT: u16 = 5060;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Transport {
    Udp,
    Tcp,
    /// Only over connections that the peer opened.
    Tls,
}

impl Transport {
    pub fn is_reliable(self) -> bool {
        self != Self::Udp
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

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Host {
    Ip(IpAddr),
    /// In lower case.
    Name(String),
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
        let transport = match uri.params.get("transport") {
            _ if uri.secure => return Err(UriError::UnsupportedTransport("TLS".into())),
            None => Transport::Udp,
            Some(name) if name.eq_ignore_ascii_case("udp") => Transport::Udp,
            Some(name) if name.eq_ignore_ascii_case("tcp") => Transport::Tcp,
            Some(name) => return Err(UriError::UnsupportedTransport(name.to_ascii_uppercase())),
        };
        let host = match uri.host.parse() {
            Ok(ip) => Host::Ip(ip),
            Err(_) if is_host_name(uri.host) => Host::Name(uri.host.to_ascii_lowercase()),
            Err(_) => return Err(UriError::BadHost),
        };
        let port = uri.port.unwrap_or(DEFAULT_PORT);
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
    fn a_bad_uri_says_why() {
        for (uri, error) in [
            ("tel:112", UriError::NotSip),
            ("sip:a@", UriError::BadHost),
            ("sip:a@10.0.0.256", UriError::BadHost),
            ("sip:a@2001:db8::1", UriError::BadHost),
            ("sip:a@h:70000", UriError::BadPort),
            ("sip:a@h>\r\nX: y", UriError::BadCharacter('>')),
            ("sips:a@h", UriError::UnsupportedTransport("TLS".into())),
        ] {
            assert_eq!(Hop::parse(uri), Err(error), "{uri}");
        }
    }
}
