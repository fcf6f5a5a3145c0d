//! The interface to the LRF (Ml): the INVITE as a question, and notices of what became of the call.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};
use tocsin_plan::Function;
use tocsin_runtime::Context;
use tocsin_sip::{Address, Draft, Incoming, Message, Name, Outgoing};

use crate::peer::Peer;
use crate::{identity, notice};

pub fn question(lrf: &Peer, request: &Incoming, cx: &Context) -> Outgoing {
    let mut draft = request.forward();
    draft.remove(Name::Route);
    // TS 23.167 clause 7.4: the LRF knows the caller by the same number as the PSAP will.
    if let Some(number) = identity::non_dialable_callback(&request.message, &cx.plan.network) {
        draft.append(Name::PAssertedIdentity, number);
    }
    lrf.address(draft, request.message.call_id(), cx)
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
        let notice = notice::answered(&self.uri(), call_id, trunk, cx);
        self.send(notice, call_id, cx);
    }

    pub fn report_end(self, call_id: &str, cx: &mut Context) {
        let notice = notice::ended(&self.uri(), call_id, cx);
        self.send(notice, call_id, cx);
    }

    fn uri(self) -> String {
        format!("sip:{}@{}", self.id, self.lrf)
    }

    fn send(self, notice: Draft, call_id: &str, cx: &mut Context) {
        let outgoing = cx.send_on(notice, call_id, Function::Lrf, self.lrf);
        cx.sip.send(outgoing);
    }
}
