//! Requests within a call. All that any replica needs for them is in the signed Route.

use serde::{Deserialize, Serialize};
use tocsin_runtime::{Context, Relay};
use tocsin_sip::proxy::OwnRoute;
use tocsin_sip::{Destination, Flow, Hop, Incoming, Name, Outgoing};

use crate::border;

/// Each end of a call holds one, and it leads only to the other end.
#[derive(Serialize, Deserialize)]
pub enum Ticket {
    ToCore(Hop),
    ToPhone(Flow),
}

/// `None` if the request has no ticket of ours.
pub fn relay(request: &Incoming, cx: &Context) -> Option<Relay> {
    let (ticket, route) = cx.open(request)?;
    Some(match ticket {
        Ticket::ToCore(hop) => to_core(request, &route, hop, cx),
        Ticket::ToPhone(flow) => to_phone(request, &route, flow, cx),
    })
}

fn to_core(request: &Incoming, route: &OwnRoute, hop: Hop, cx: &Context) -> Relay {
    let mut draft = request.forward();
    draft.remove_leading(Name::Route, route.count);
    if cx.trusts(request) {
        return Relay::new(vec![Outgoing::new(draft, hop)]);
    }
    border::remove_assertions(&request.message, &mut draft);
    Relay::new(vec![Outgoing::new(draft, hop)]).filtering_responses(Some(border::remove_internals))
}

fn to_phone(request: &Incoming, route: &OwnRoute, flow: Flow, cx: &Context) -> Relay {
    let mut ways = Vec::new();
    // Only the replica that took the call has the phone's connection, or its way through a NAT.
    if cx.peers.is_alive(flow.local, cx.sip.now()) {
        ways.push(Outgoing::new(request.forward(), Hop::udp(flow.local)));
    }

    let is_trusted = cx.plan.network.trusts(flow.remote.ip());
    let mut draft = request.forward();
    draft.remove_leading(Name::Route, route.count);
    if !is_trusted {
        border::remove_internals(&request.message, &mut draft);
    }
    ways.push(Outgoing::new(draft.clone(), Destination::Flow(flow)));

    // A phone whose connection is gone may still listen where its Contact says.
    let is_same_phone = |hop: &Hop| hop.address().is_some_and(|a| a.ip() == flow.remote.ip());
    if let Some(contact) = route.next_hop().filter(is_same_phone)
        && flow.transport.is_reliable()
    {
        ways.push(Outgoing::new(draft, contact));
    }
    let relay = Relay::new(ways);
    relay.filtering_responses((!is_trusted).then_some(border::remove_assertions))
}
