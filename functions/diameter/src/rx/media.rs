//! Media components from the two session descriptions (TS 29.213 clause 6.2).

use std::net::IpAddr;

use super::Request;
use super::sdp::{self, Stream};
use crate::codec::Avp;
use crate::dictionary::avp;

/// In the order of their Media-Type values (TS 29.214 clause 5.3.19).
const MEDIA_TYPES: [&str; 7] = [
    "audio",
    "video",
    "data",
    "application",
    "control",
    "text",
    "message",
];
const OTHER_MEDIA: u32 = u32::MAX;

// Flow-Status (TS 29.214 clause 5.3.11).
const ENABLED_UPLINK: u32 = 0;
const ENABLED_DOWNLINK: u32 = 1;
const ENABLED: u32 = 2;
const DISABLED: u32 = 3;
const REMOVED: u32 = 4;

const MEDIA_FLOW: u32 = 1;
const RTCP_FLOW: u32 = 2;
/// A Flow-Usage.
const RTCP_USAGE: u32 = 1;

const TCP: u8 = 6;
const UDP: u8 = 17;

/// Where one side receives a flow.
type Endpoint = (Option<IpAddr>, Option<u16>);

pub(super) fn components(request: &Request) -> Vec<Avp> {
    let phone = sdp::streams(request.phone_sdp.as_deref().unwrap_or_default());
    let remote = sdp::streams(request.remote_sdp.as_deref().unwrap_or_default());
    let components = (0..phone.len().max(remote.len())).filter_map(|index| {
        // An unreadable `m=` line keeps its number.
        let component = Component {
            phone: phone.get(index).filter(|stream| stream.port.is_some()),
            remote: remote.get(index).filter(|stream| stream.port.is_some()),
            phone_address: request.address.to_canonical(),
        };
        component.describe(index as u32 + 1)
    });
    components.collect()
}

struct Component<'a> {
    phone: Option<&'a Stream<'a>>,
    remote: Option<&'a Stream<'a>>,
    /// For when the phone's description has none.
    phone_address: IpAddr,
}

impl Component<'_> {
    fn describe(&self, number: u32) -> Option<Avp> {
        let stream = self.phone.or(self.remote)?;
        let status = self.status();
        let mut avps = vec![
            avp::MEDIA_COMPONENT_NUMBER.number(number),
            avp::MEDIA_TYPE.number(media_type(stream.media)),
            avp::FLOW_STATUS.number(status),
        ];
        if status != REMOVED {
            avps.extend(self.bandwidths());
            avps.extend(self.flows(stream));
            avps.extend(self.codec_data());
        }
        Some(avp::MEDIA_COMPONENT_DESCRIPTION.group(avps))
    }

    fn sides(&self) -> impl Iterator<Item = &Stream<'_>> {
        self.phone.into_iter().chain(self.remote)
    }

    fn status(&self) -> u32 {
        if self.sides().any(|side| side.port == Some(0)) {
            return REMOVED;
        }
        match (
            is_open(self.phone, self.remote),
            is_open(self.remote, self.phone),
        ) {
            (true, true) => ENABLED,
            (true, false) => ENABLED_UPLINK,
            (false, true) => ENABLED_DOWNLINK,
            (false, false) => DISABLED,
        }
    }

    /// Each side's `b=AS` says what it wants to receive (RFC 3264 section 5.1).
    fn bandwidths(&self) -> impl Iterator<Item = Avp> {
        let bits = |side: Option<&Stream>| Some(side?.kilobits?.saturating_mul(1000));
        let uplink = bits(self.remote).map(|bits| avp::MAX_REQUESTED_BANDWIDTH_UL.number(bits));
        let downlink = bits(self.phone).map(|bits| avp::MAX_REQUESTED_BANDWIDTH_DL.number(bits));
        uplink.into_iter().chain(downlink)
    }

    fn flows(&self, stream: &Stream) -> Vec<Avp> {
        let protocol = if stream.is_tcp { TCP } else { UDP };
        let mut media = vec![avp::FLOW_NUMBER.number(MEDIA_FLOW)];
        media.extend(self.filters(protocol, |side| (side.address, side.port)));
        let mut flows = vec![avp::MEDIA_SUB_COMPONENT.group(media)];

        if stream.is_rtp && !self.sides().all(|side| side.multiplexes_rtcp) {
            let mut rtcp = vec![avp::FLOW_NUMBER.number(RTCP_FLOW)];
            rtcp.extend(self.filters(protocol, |side| side.rtcp()));
            rtcp.push(avp::FLOW_USAGE.number(RTCP_USAGE));
            flows.push(avp::MEDIA_SUB_COMPONENT.group(rtcp));
        }
        flows
    }

    fn filters(
        &self,
        protocol: u8,
        endpoint: fn(&Stream) -> Endpoint,
    ) -> impl Iterator<Item = Avp> {
        let (phone, phone_port) = self.phone.map(endpoint).unwrap_or_default();
        let phone = phone.or(Some(self.phone_address));
        let (remote, remote_port) = self.remote.map(endpoint).unwrap_or_default();
        let downlink = filter("out", protocol, remote, (phone, phone_port));
        let uplink = filter("in", protocol, phone, (remote, remote_port));
        downlink.into_iter().chain(uplink)
    }

    /// TS 29.214 clause 5.3.7. The phone is taken to have made the offer, unless it has yet to speak.
    fn codec_data(&self) -> impl Iterator<Item = Avp> {
        let remote_role = if self.phone.is_some() {
            "answer"
        } else {
            "offer"
        };
        let sides = [
            ("uplink", "offer", self.phone),
            ("downlink", remote_role, self.remote),
        ];
        sides.into_iter().filter_map(|(direction, role, side)| {
            let lines = &side?.codec_lines;
            let data = format!("{direction}\n{role}\n{lines}");
            (!lines.is_empty()).then(|| avp::CODEC_DATA.bytes(data))
        })
    }
}

fn media_type(media: &str) -> u32 {
    let index = MEDIA_TYPES
        .iter()
        .position(|known| known.eq_ignore_ascii_case(media));
    index.map_or(OTHER_MEDIA, |index| index as u32)
}

/// A side that has not spoken yet has no objection.
fn is_open(sender: Option<&Stream>, receiver: Option<&Stream>) -> bool {
    sender.is_none_or(|side| !side.never_sends) && receiver.is_none_or(|side| !side.never_receives)
}

/// TS 29.214 clause 5.3.8. SDP says nothing of source ports.
fn filter(direction: &str, protocol: u8, source: Option<IpAddr>, to: Endpoint) -> Option<Avp> {
    let (destination, port) = (to.0?, to.1?);
    let source = source.filter(|source| source.is_ipv4() == destination.is_ipv4());
    let source = source.map_or("any".to_owned(), |source| source.to_string());
    let rule = format!("permit {direction} {protocol} from {source} to {destination} {port}");
    Some(avp::FLOW_DESCRIPTION.bytes(rule))
}
