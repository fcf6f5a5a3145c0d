//! The interface to the LRF (Ml): the INVITE as a question, a redirection as the answer, and
//! notices of what became of the call.

use std::net::SocketAddr;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use tocsin_plan::Function;
use tocsin_runtime::Context;
use tocsin_sip::{Address, Draft, Incoming, Message, Name, Outgoing, Uri};

use crate::psap::Psap;

pub fn question(lrf: SocketAddr, request: &Incoming, cx: &Context) -> Outgoing {
    let mut draft = request.forward();
    draft.remove(Name::Route);
    cx.send_on(draft, request.message.call_id(), Function::Lrf, lrf)
}

/// The answering points of a redirection, best first.
pub fn psaps(answer: &Message) -> Vec<Psap> {
    let preference = |contact: &Address| {
        let q = contact.params.get("q").and_then(|q| q.parse().ok());
        q.unwrap_or(1.0_f32)
    };
    let mut contacts: Vec<_> = answer.addresses(Name::Contact).collect();
    contacts.sort_by(|a, b| preference(b).total_cmp(&preference(a)));
    contacts.iter().filter_map(psap).collect()
}

/// Of the headers that a URI embeds, only these two are applied.
fn psap(contact: &Address) -> Option<Psap> {
    let uri = Uri::parse(contact.uri).ok()?;
    let trunk = contact.params.get("trunk").unwrap_or_default();
    let mut psap = Psap::new(trunk, uri.without_headers)?;
    let headers = uri.headers.split('&');
    for (name, value) in headers.filter_map(|header| header.split_once('=')) {
        let value = percent_decode_str(value).decode_utf8_lossy().into_owned();
        if name.eq_ignore_ascii_case(Name::PAssertedIdentity.as_str()) {
            psap.query_key = Some(value);
        } else if name.eq_ignore_ascii_case(Name::Geolocation.as_str()) {
            psap.geolocation.push(value);
        }
    }
    Some(psap)
}

/// What one LRF replica keeps for a call: its location and its query keys.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Record {
    lrf: SocketAddr,
    id: u64,
}

impl Record {
    /// The question may have gone to the Service, so the answer names the replica.
    pub fn of(answer: &Message) -> Option<Self> {
        let names_record = |info: &Address| info.params.get("purpose") == Some("tocsin-record");
        let info = answer.addresses(Name::CallInfo).find(names_record)?;
        let (id, lrf) = info.uri.strip_prefix("sip:")?.split_once('@')?;
        Some(Self {
            lrf: lrf.parse().ok()?,
            id: id.parse().ok()?,
        })
    }

    /// Frees the keys of all other trunks.
    pub fn report_answer(self, call_id: &str, trunk: &str, cx: &mut Context) {
        let mut notice = self.notice(call_id, "active", cx);
        notice.append(Name::TocsinRouted, trunk);
        self.send(notice, call_id, cx);
    }

    pub fn report_end(self, call_id: &str, cx: &mut Context) {
        let notice = self.notice(call_id, "terminated;reason=noresource", cx);
        self.send(notice, call_id, cx);
    }

    fn notice(self, call_id: &str, state: &str, cx: &mut Context) -> Draft {
        let uri = format!("sip:{}@{}", self.id, self.lrf);
        let mut notice = Draft::initial("NOTIFY", &uri, call_id, cx.sip.random());
        notice.append(Name::Event, "dialog");
        notice.append(Name::SubscriptionState, state);
        notice
    }

    fn send(self, notice: Draft, call_id: &str, cx: &mut Context) {
        let outgoing = cx.send_on(notice, call_id, Function::Lrf, self.lrf);
        cx.sip.send(outgoing);
    }
}
