//! The AAR and the STR (TS 29.214 clauses 5.6.1 and 5.6.5, Annex A.5).

use std::net::IpAddr;

use super::media;
use crate::codec::{Avp, Message, framed_address};
use crate::dictionary::application::RX;
use crate::dictionary::{avp, command, value, vendor};

/// A Reservation-Priority.
const HIGHEST_PRIORITY: u32 = 15;
/// The bit of AF-Requested-Data that asks for MSISDN, IMSI and IMEI(SV) (clause 5.3.50).
const EPC_LEVEL_IDENTITIES: u32 = 1;
/// A Required-Access-Info.
const USER_LOCATION: u32 = 0;
/// A Termination-Cause.
const LOGOUT: u32 = 1;

// The first feature list (clause 5.4.1). A PCRF that is told of none behaves as in Release 7.
const FEATURE_LIST: u32 = 1;
const RELEASE_8: u32 = 1 << 0;
const RELEASE_9: u32 = 1 << 1;
const RELEASE_10: u32 = 1 << 4;
const NETWORK_LOCATION: u32 = 1 << 5;

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// The whole Session-Id.
    pub session: String,
    pub is_update: bool,
    /// The phone's.
    pub address: IpAddr,
    /// The service URN without `urn:service:`, such as `sos.fire`.
    pub service: String,
    pub charging_id: String,
    pub wants_location: bool,
    pub phone_sdp: Option<String>,
    pub remote_sdp: Option<String>,
}

impl Request {
    pub(super) fn to_aar(&self) -> Message {
        let request_type = if self.is_update {
            value::UPDATE_REQUEST
        } else {
            value::INITIAL_REQUEST
        };
        let mut aar = begin(command::AA, &self.session);
        aar.extend([
            avp::RX_REQUEST_TYPE.number(request_type),
            framed_address(self.address),
            avp::SERVICE_URN.bytes(&self.service),
            avp::RESERVATION_PRIORITY.number(HIGHEST_PRIORITY),
            avp::AF_CHARGING_IDENTIFIER.bytes(&self.charging_id),
            avp::SPECIFIC_ACTION.number(value::LOSS_OF_BEARER),
            avp::SPECIFIC_ACTION.number(value::RELEASE_OF_BEARER),
        ]);
        if !self.is_update {
            aar.extend([
                supported_features(),
                avp::AF_REQUESTED_DATA.number(EPC_LEVEL_IDENTITIES),
            ]);
        }
        if self.wants_location {
            aar.extend([
                avp::SPECIFIC_ACTION.number(value::ACCESS_NETWORK_INFO_REPORT),
                avp::REQUIRED_ACCESS_INFO.number(USER_LOCATION),
            ]);
        }
        aar.extend(media::components(self));
        aar
    }
}

pub(super) fn termination(session: &str) -> Message {
    let mut request = begin(command::SESSION_TERMINATION, session);
    request.extend([avp::TERMINATION_CAUSE.number(LOGOUT)]);
    request
}

fn begin(command: u32, session: &str) -> Message {
    let avps = vec![
        avp::SESSION_ID.bytes(session),
        avp::AUTH_APPLICATION_ID.number(RX.id),
    ];
    Message::request(command, RX.id, avps)
}

fn supported_features() -> Avp {
    avp::SUPPORTED_FEATURES.group([
        avp::VENDOR_ID.number(vendor::TGPP),
        avp::FEATURE_LIST_ID.number(FEATURE_LIST),
        avp::FEATURE_LIST.number(RELEASE_8 | RELEASE_9 | RELEASE_10 | NETWORK_LOCATION),
    ])
}
