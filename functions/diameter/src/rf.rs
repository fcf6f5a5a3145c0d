//! Rf (TS 32.260, TS 32.299): reports the E-CSCF's calls to the charging data function.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::codec::{Avp, Kind, Message};
use crate::dictionary::application::ACCOUNTING;
use crate::dictionary::{avp, command, result, value};
use crate::io::Handle;
use crate::{Error, Settings};

const IMS_SERVICE_CONTEXT: &str = "32260@3gpp.org";
/// A Node-Functionality.
const E_CSCF: u32 = 11;
/// A Role-Of-Node.
const ORIGINATING: u32 = 0;
/// A Cause-Code.
const NORMAL_END: u32 = 0;
const SECONDS_FROM_1900_TO_1970: u64 = 2_208_988_800;

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// The whole Session-Id.
    pub session: String,
    pub call_id: String,
    /// Of the INVITE's final response, or of the BYE.
    pub at: SystemTime,
    pub report: Report,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Report {
    Start(SetUp),
    Stop,
    /// A call that was not answered, with its SIP status.
    Event(SetUp, u16),
}

#[derive(Clone, Debug, PartialEq)]
pub struct SetUp {
    pub received: SystemTime,
    pub calling: Vec<String>,
    /// Where the call was sent.
    pub called: String,
    /// What the caller asked for.
    pub requested: String,
    pub charging_id: Option<String>,
    /// A P-Access-Network-Info value.
    pub access: Option<String>,
}

/// Its tasks stop when the last clone is dropped.
#[derive(Clone)]
pub struct Client {
    handle: Handle,
}

impl Client {
    /// Must be called inside a Tokio runtime.
    pub fn start(settings: Settings) -> Self {
        let serve = Box::new(|_: &_| result::COMMAND_UNSUPPORTED);
        let handle = Handle::start(settings, ACCOUNTING, serve);
        Self { handle }
    }

    /// Whether any peer is up.
    pub fn is_connected(&self) -> bool {
        self.handle.is_connected()
    }

    /// Sends an ACR. It is a retransmission if an earlier one may have arrived.
    pub async fn account(&self, request: &Request, is_retransmission: bool) -> Result<(), Error> {
        let mut acr = request.to_acr();
        acr.is_retransmission = is_retransmission;
        self.handle.ask(acr).await?.outcome()
    }
}

impl Request {
    fn to_acr(&self) -> Message {
        let (record_type, record_number) = match self.report {
            Report::Event(..) => (value::EVENT_RECORD, 0),
            Report::Start(_) => (value::START_RECORD, 0),
            Report::Stop => (value::STOP_RECORD, 1),
        };
        let avps = vec![
            avp::SESSION_ID.bytes(&self.session),
            avp::ACCOUNTING_RECORD_TYPE.number(record_type),
            avp::ACCOUNTING_RECORD_NUMBER.number(record_number),
            avp::ACCT_APPLICATION_ID.number(ACCOUNTING.id),
            time(avp::EVENT_TIMESTAMP, self.at),
            avp::SERVICE_CONTEXT_ID.bytes(IMS_SERVICE_CONTEXT),
            avp::SERVICE_INFORMATION.group([self.ims_information()]),
        ];
        Message::request(command::ACCOUNTING, ACCOUNTING.id, avps)
    }

    fn ims_information(&self) -> Avp {
        let (method, set_up, cause) = match &self.report {
            Report::Start(set_up) => ("INVITE", Some(set_up), None),
            Report::Event(set_up, status) => ("INVITE", Some(set_up), Some(u32::from(*status))),
            Report::Stop => ("BYE", None, Some(NORMAL_END)),
        };
        let mut avps = vec![
            avp::EVENT_TYPE.group([avp::SIP_METHOD.bytes(method)]),
            avp::ROLE_OF_NODE.number(ORIGINATING),
            avp::NODE_FUNCTIONALITY.number(E_CSCF),
            avp::USER_SESSION_ID.bytes(&self.call_id),
        ];
        match set_up {
            Some(set_up) => avps.extend(set_up.avps(self.at)),
            None => avps.push(avp::TIME_STAMPS.group([time(avp::SIP_REQUEST_TIMESTAMP, self.at)])),
        }
        avps.extend(cause.map(|cause| avp::CAUSE_CODE.number(cause)));
        avp::IMS_INFORMATION.group(avps)
    }
}

impl SetUp {
    fn avps(&self, decided: SystemTime) -> Vec<Avp> {
        let mut avps = Vec::new();
        for party in &self.calling {
            avps.push(avp::CALLING_PARTY_ADDRESS.bytes(party));
        }
        avps.push(avp::CALLED_PARTY_ADDRESS.bytes(&self.called));
        avps.push(avp::REQUESTED_PARTY_ADDRESS.bytes(&self.requested));
        avps.push(avp::TIME_STAMPS.group([
            time(avp::SIP_REQUEST_TIMESTAMP, self.received),
            time(avp::SIP_RESPONSE_TIMESTAMP, decided),
        ]));
        if let Some(id) = &self.charging_id {
            avps.push(avp::IMS_CHARGING_IDENTIFIER.bytes(id));
        }
        if let Some(access) = &self.access {
            avps.push(avp::ACCESS_NETWORK_INFORMATION.bytes(access));
        }
        avps
    }
}

/// RFC 6733 section 4.3.1: seconds since 1900, which are meant to wrap in 2036.
fn time(kind: Kind, time: SystemTime) -> Avp {
    let since_1970 = time.duration_since(UNIX_EPOCH).unwrap_or_default();
    kind.number(since_1970.as_secs().wrapping_add(SECONDS_FROM_1900_TO_1970) as u32)
}
