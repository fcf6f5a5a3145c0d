//! The INVITE of a test call, as a phone without a registration sends it.

use std::net::{IpAddr, SocketAddr};

use tocsin_location::{Location, Point, Shape, pidf};
use tocsin_sip::{Draft, Endpoint, Name, Transport};

const LOCATION_ID: &str = "location@anonymous.invalid";
const BOUNDARY: &str = "test-call";

pub struct Script {
    pub uri: String,
    pub position: Option<Point>,
    /// The value of P-Access-Network-Info.
    pub access: Option<String>,
}

impl Script {
    pub(super) fn invite(&self, own: SocketAddr, by: Transport, sip: &mut Endpoint) -> Draft {
        let call_id = format!("{:016x}", sip.random());
        let mut invite = Draft::initial("INVITE", &self.uri, &call_id, sip.random());
        invite.append(Name::Contact, format_args!("<sip:{own}{}>", by.uri_param()));
        invite.append("Subject", "Test call");
        if let Some(access) = &self.access {
            invite.append(Name::PAccessNetworkInfo, access);
        }
        let sdp = silent_audio(own.ip());
        let Some(position) = self.position else {
            invite.set_body("application/sdp", sdp);
            return invite;
        };

        let location = Location {
            shape: Some(Shape::Point(position)),
            method: Some("GPS".into()),
            ..Location::default()
        };
        let document = pidf::write(&location, "pres:test@anonymous.invalid", sip.now().into());
        let lines = [
            &format!("--{BOUNDARY}"),
            "Content-Type: application/sdp",
            "",
            &sdp,
            &format!("--{BOUNDARY}"),
            &format!("Content-Type: {}", pidf::MEDIA_TYPE),
            &format!("Content-ID: <{LOCATION_ID}>"),
            "",
            &document,
            &format!("--{BOUNDARY}--"),
            "",
        ];
        invite.append(Name::Geolocation, format_args!("<cid:{LOCATION_ID}>"));
        invite.append(Name::GeolocationRouting, "yes");
        let media_type = format_args!("multipart/mixed;boundary={BOUNDARY}");
        invite.set_body(media_type, lines.join("\r\n"));
        invite
    }
}

/// A session description that asks for no media.
pub fn silent_audio(ip: IpAddr) -> String {
    let family = if ip.is_ipv4() { "IP4" } else { "IP6" };
    let lines = [
        "v=0",
        &format!("o=- 1 1 IN {family} {ip}"),
        "s=-",
        &format!("c=IN {family} {ip}"),
        "t=0 0",
        "m=audio 9 RTP/AVP 8 0",
        "a=inactive",
        "",
    ];
    lines.join("\r\n")
}
