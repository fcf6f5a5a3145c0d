//! Requests within a call. All that any replica needs for them is in the signed Route.

use serde::{Deserialize, Serialize};
use tocsin_runtime::{Context, Relay};
use tocsin_sip::{Hop, Incoming, Method, Name, Outgoing};

use crate::identity;
use crate::lrf::Record;

/// Each end of a call holds one.
#[derive(Serialize, Deserialize)]
pub struct Ticket {
    pub holder: End,
    /// Where the holder's requests go, whatever they say themselves. `None` for the EATF's, which
    /// follow a PSAP that moves.
    pub next: Option<Hop>,
    pub is_private: bool,
    pub record: Option<Record>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum End {
    Caller,
    Callee,
}

/// `None` if the request has no ticket of ours.
pub fn relay(request: &Incoming, cx: &mut Context) -> Option<Relay> {
    let (ticket, route) = cx.open::<Ticket>(request)?;
    let message = &request.message;
    if let Some(record) = ticket.record.filter(|_| message.is(Method::Bye)) {
        record.report_end(message.call_id(), cx);
    }

    let mut draft = request.forward();
    draft.remove_leading(Name::Route, route.count);
    if ticket.is_private && ticket.holder == End::Caller {
        identity::conceal(message, &mut draft);
    }
    let next = ticket.next.or_else(|| route.next_hop());
    let ways = next.map(|hop| Outgoing::new(draft, hop));
    let caller_responds = ticket.is_private && ticket.holder == End::Callee;
    let relay = Relay::new(ways.into_iter().collect());
    Some(relay.filtering_responses(caller_responds.then_some(identity::conceal)))
}
