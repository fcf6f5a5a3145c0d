//! What a stand-in received, in a form to assert on.

use std::net::IpAddr;

use crate::codec::{Avp, Avps, Message};
use crate::dictionary::{avp, command, value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Cer,
    Cea,
    Dwr,
    Dwa,
    Dpr,
    Aar,
    Str,
    Udr,
    Acr,
    Raa,
    Asa,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordType {
    Event,
    Start,
    Stop,
}

/// Text that the message lacks is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Recorded {
    pub command: Command,
    pub session: String,
    pub origin_host: String,
    pub destination_host: Option<String>,
    pub is_retransmission: bool,
    pub is_update: bool,
    /// The phone's, in an AAR or a UDR.
    pub address: Option<IpAddr>,
    pub service: String,
    pub charging_id: String,
    pub wants_location: bool,
    /// Every Flow-Description, in order.
    pub flows: Vec<String>,
    /// Of an ACR.
    pub record_type: Option<RecordType>,
    /// The Result-Code of an answer.
    pub result: Option<u32>,
    /// The message as it came.
    pub bytes: Vec<u8>,
}

impl Recorded {
    pub(super) fn new(message: &Message, bytes: Vec<u8>) -> Self {
        let avps = &message.avps;
        let text = |kind| avps.text(kind).unwrap_or_default().to_owned();
        let unique_address = avps.groups(avp::GLOBALLY_UNIQUE_ADDRESS).next();
        Self {
            command: command_of(message),
            session: text(avp::SESSION_ID),
            origin_host: text(avp::ORIGIN_HOST),
            destination_host: avps.text(avp::DESTINATION_HOST).map(str::to_owned),
            is_retransmission: message.is_retransmission,
            is_update: avps.number(avp::RX_REQUEST_TYPE) == Some(value::UPDATE_REQUEST),
            address: address(unique_address.as_ref().unwrap_or(avps)),
            service: text(avp::SERVICE_URN),
            charging_id: text(avp::AF_CHARGING_IDENTIFIER),
            wants_location: avps.bytes(avp::REQUIRED_ACCESS_INFO).is_some(),
            flows: flows(avps),
            record_type: record_type(avps),
            result: avps.number(avp::RESULT_CODE),
            bytes,
        }
    }
}

fn command_of(message: &Message) -> Command {
    match (message.command, message.is_request) {
        (command::CAPABILITIES_EXCHANGE, true) => Command::Cer,
        (command::CAPABILITIES_EXCHANGE, false) => Command::Cea,
        (command::DEVICE_WATCHDOG, true) => Command::Dwr,
        (command::DEVICE_WATCHDOG, false) => Command::Dwa,
        (command::DISCONNECT_PEER, true) => Command::Dpr,
        (command::AA, true) => Command::Aar,
        (command::SESSION_TERMINATION, true) => Command::Str,
        (command::USER_DATA, true) => Command::Udr,
        (command::ACCOUNTING, true) => Command::Acr,
        (command::RE_AUTH, false) => Command::Raa,
        (command::ABORT_SESSION, false) => Command::Asa,
        _ => Command::Other,
    }
}

fn record_type(avps: &Avps) -> Option<RecordType> {
    match avps.number(avp::ACCOUNTING_RECORD_TYPE)? {
        value::EVENT_RECORD => Some(RecordType::Event),
        value::START_RECORD => Some(RecordType::Start),
        value::STOP_RECORD => Some(RecordType::Stop),
        _ => None,
    }
}

fn address(avps: &Avps) -> Option<IpAddr> {
    if let Some(bytes) = avps.bytes(avp::FRAMED_IP_ADDRESS) {
        return <[u8; 4]>::try_from(bytes).ok().map(IpAddr::from);
    }
    let prefix = avps.bytes(avp::FRAMED_IPV6_PREFIX)?;
    prefix.last_chunk::<16>().copied().map(IpAddr::from)
}

fn flows(avps: &Avps) -> Vec<String> {
    let mut flows = Vec::new();
    for component in avps.groups(avp::MEDIA_COMPONENT_DESCRIPTION) {
        for flow in component.groups(avp::MEDIA_SUB_COMPONENT) {
            let rules = flow.all(avp::FLOW_DESCRIPTION).filter_map(Avp::text);
            flows.extend(rules.map(str::to_owned));
        }
    }
    flows
}
