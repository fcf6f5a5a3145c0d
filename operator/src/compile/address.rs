//! IP addresses and ranges.

use std::net::IpAddr;

use ipnet::IpNet;

/// Reads a CIDR range or a bare address, as strictly as the API server's `isIP` and `isCIDR`.
pub fn parse_range(text: &str) -> Result<IpNet, String> {
    range(text).ok_or_else(|| format!("must be an IP address or a CIDR range, not {text:?}"))
}

fn range(text: &str) -> Option<IpNet> {
    let (address, prefix) = match text.split_once('/') {
        Some((address, prefix)) => (address, Some(prefix)),
        None => (text, None),
    };
    let address: IpAddr = address.parse().ok()?;
    // Sources are compared in their IPv4 form, so an IPv4-mapped range would never match.
    if address != address.to_canonical() {
        return None;
    }
    let Some(prefix) = prefix else {
        return Some(address.into());
    };
    let length: u8 = prefix.parse().ok()?;
    let is_plain_number = length.to_string() == prefix;
    let range = IpNet::new(address, length).ok()?;
    is_plain_number.then(|| range.trunc())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_read_strictly() {
        for (text, expected) in [
            ("192.0.2.1", Some("192.0.2.1/32")),
            ("192.0.2.9/24", Some("192.0.2.0/24")),
            ("2001:db8::1", Some("2001:db8::1/128")),
            ("192.0.2.0/33", None),
            ("192.0.2.0/+8", None),
            ("192.0.02.0/24", None),
            ("::ffff:192.0.2.1", None),
            ("scscf.example.at", None),
        ] {
            let range = range(text).map(|range| range.to_string());
            assert_eq!(range.as_deref(), expected, "{text}");
        }
    }
}
