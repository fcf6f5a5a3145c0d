//! As much of a session description (RFC 8866) as the PCRF needs. What is unreadable is left out.

use std::net::IpAddr;

/// With [`MAX_CODEC_BYTES`], keeps an AAR within the size of a message.
const MAX_STREAMS: usize = 12;
const MAX_CODEC_BYTES: usize = 2048;
/// Not every attribute: `crypto` holds the call's keys.
const CODEC_ATTRIBUTES: [&str; 4] = ["rtpmap", "fmtp", "ptime", "maxptime"];

/// One `m=` section, as one side describes it.
#[derive(Clone, Default)]
pub(super) struct Stream<'a> {
    pub media: &'a str,
    pub port: Option<u16>,
    pub is_rtp: bool,
    pub is_tcp: bool,
    pub address: Option<IpAddr>,
    pub kilobits: Option<u32>,
    pub never_sends: bool,
    pub never_receives: bool,
    pub multiplexes_rtcp: bool,
    rtcp_port: Option<u16>,
    rtcp_address: Option<IpAddr>,
    /// The `m=` line and those about codecs, each ended by a line feed.
    pub codec_lines: String,
}

pub(super) fn streams(sdp: &str) -> Vec<Stream<'_>> {
    let mut session = Stream::default();
    let mut streams = Vec::new();
    for line in sdp.lines().map(str::trim) {
        if !line.starts_with("m=") {
            streams.last_mut().unwrap_or(&mut session).read(line);
        } else if streams.len() < MAX_STREAMS {
            streams.push(Stream::begin(line, &session));
        } else {
            break;
        }
    }
    streams
}

impl<'a> Stream<'a> {
    /// RFC 3605, or else the next port (RFC 3550 section 11).
    pub fn rtcp(&self) -> (Option<IpAddr>, Option<u16>) {
        let port = self.rtcp_port.or_else(|| self.port?.checked_add(1));
        (self.rtcp_address.or(self.address), port)
    }

    fn begin(line: &'a str, session: &Self) -> Self {
        let mut words = line.trim_start_matches("m=").split_whitespace();
        let media = words.next().unwrap_or_default();
        let port = words
            .next()
            .and_then(|ports| ports.split('/').next()?.parse().ok());
        let protocol = words.next().unwrap_or_default().to_ascii_uppercase();
        let mut stream = Self {
            media,
            port,
            is_rtp: protocol.contains("RTP/"),
            is_tcp: protocol.starts_with("TCP"),
            address: session.address,
            never_sends: session.never_sends,
            never_receives: session.never_receives,
            ..Self::default()
        };
        stream.keep(line);
        stream
    }

    fn read(&mut self, line: &str) {
        if let Some(connection) = line.strip_prefix("c=") {
            self.address = address(connection);
        } else if let Some(kilobits) = line.strip_prefix("b=AS:") {
            self.kilobits = kilobits.trim().parse().ok();
        } else if let Some(attribute) = line.strip_prefix("a=") {
            let (name, value) = attribute.split_once(':').unwrap_or((attribute, ""));
            self.read_attribute(name, value);
            // Codec data must start with the `m=` line.
            if CODEC_ATTRIBUTES.contains(&name) && !self.codec_lines.is_empty() {
                self.keep(line);
            }
        }
    }

    fn read_attribute(&mut self, name: &str, value: &str) {
        match name {
            "sendrecv" | "sendonly" | "recvonly" | "inactive" => {
                self.never_sends = matches!(name, "recvonly" | "inactive");
                self.never_receives = matches!(name, "sendonly" | "inactive");
            }
            "rtcp-mux" => self.multiplexes_rtcp = true,
            "rtcp" => {
                let (port, connection) = value.split_once(' ').unwrap_or((value, ""));
                self.rtcp_port = port.parse().ok();
                self.rtcp_address = address(connection);
            }
            _ => {}
        }
    }

    fn keep(&mut self, line: &str) {
        let is_printable = line.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        if is_printable && self.codec_lines.len() + line.len() < MAX_CODEC_BYTES {
            self.codec_lines.push_str(line);
            self.codec_lines.push('\n');
        }
    }
}

/// Of `IN IP4 192.0.2.1`.
fn address(connection: &str) -> Option<IpAddr> {
    let word = connection.split_whitespace().nth(2)?;
    let address: IpAddr = word.split('/').next()?.parse().ok()?;
    (!address.is_unspecified()).then(|| address.to_canonical())
}
