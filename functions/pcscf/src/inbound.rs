//! New requests from the core to a registered phone, such as a PSAP's callback. They come by the
//! Path of its registration, which any replica can read.

use std::vec;

use serde::{Deserialize, Serialize};
use tocsin_runtime::Context;
use tocsin_sip::proxy::{Failure, OwnRoute, Search, Target, Verdict, upstream_hop};
use tocsin_sip::{
    Destination, Draft, Flow, Hop, Incoming, Message, Method, Name, Outgoing, RecordRoute,
    TOKEN_PARAM,
};

use crate::admission::Class;
use crate::binding::FlowKey;
use crate::dialog::{self, Ticket, Way};
use crate::{Pcscf, border};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Path {
    pub flow: Flow,
    pub key: FlowKey,
}

/// In a registration a Path is for every call. Passed between replicas, it is for one.
fn scope(call_id: &str) -> [&str; 2] {
    ["path", call_id]
}

impl Path {
    /// The value of the Path header in a REGISTER that goes to `registrar`.
    pub fn value(self, registrar: &Hop, cx: &Context) -> String {
        let facing = registrar
            .address()
            .and_then(|address| cx.sip.listener_for(address.ip()));
        let listener = facing.or(cx.sip.listeners().first().copied());
        let address = cx.sip.shared_address(listener.unwrap_or(self.flow.local));
        let token = cx.signer.seal(scope(""), &self);
        format!("<sip:{address};lr;{TOKEN_PARAM}={token}>")
    }
}

/// A phone sees its own Path too, so the Path alone does not admit a request.
pub fn path_of(request: &Incoming, cx: &Context) -> Option<Path> {
    let token = OwnRoute::of(&request.message)?.token;
    let from_replica = cx.signer.open(scope(request.message.call_id()), token);
    from_replica.or_else(|| {
        cx.signer
            .open(scope(""), token)
            .filter(|_| is_from_core(request, cx))
    })
}

fn is_from_core(request: &Incoming, cx: &Context) -> bool {
    let network = &cx.plan.network;
    let partners = network
        .roaming_partners
        .iter()
        .flat_map(|partner| &partner.uris);
    cx.trusts_or_knows(request, network.core.iter().chain(partners))
}

impl Pcscf {
    pub(crate) fn on_request_for_phone(&mut self, request: Incoming, path: Path, cx: &mut Context) {
        let holder = dialog::holder_of(path.flow, cx);
        let is_urgent = self.books.bindings.expects_callback(path.key, cx.sip.now());
        // Only the replica that the phone uses knows whether it has just called for help.
        let class = if is_urgent || holder.is_some() {
            Class::Urgent
        } else {
            Class::Ordinary
        };
        let capacity = self.books.settings.max_transactions;
        if self.admission.admits(&request, class, capacity, cx) {
            let search = Inbound::new(&request, path, holder, cx);
            self.inbound.forward(request, search, cx);
        }
    }
}

pub struct Inbound {
    ways: vec::IntoIter<Outgoing>,
    flow: Flow,
    /// What the answer's Record-Route must be, whatever the phone makes of it.
    record_route: Vec<String>,
}

impl Inbound {
    fn new(request: &Incoming, path: Path, holder: Option<Hop>, cx: &Context) -> Self {
        let (message, flow) = (&request.message, path.flow);
        let mut ways = Vec::new();
        if let (Some(holder), Some(route)) = (holder, OwnRoute::of(message)) {
            let mut draft = request.forward();
            draft.replace(route.token, cx.signer.seal(scope(message.call_id()), &path));
            ways.push(Outgoing::new(draft, holder));
        }

        let mut draft = request.forward();
        draft.remove_leading(
            Name::Route,
            OwnRoute::of(message).map_or(1, |route| route.count),
        );
        dialog::prepare_for_phone(message, &mut draft, flow, cx);
        let mut direct = Outgoing::new(draft, Destination::Flow(flow));
        let mut values = Vec::new();
        if message.method().is_some_and(Method::starts_dialog) {
            let ours = record_route(request, cx);
            let (address, transport) = (
                cx.sip.shared_address(ours.upstream.0),
                ours.upstream.1.uri_param(),
            );
            let token = Ticket::new(Way::CalledPhone(flow), None).seal(message, cx);
            values.push(format!(
                "<sip:{address}{transport};lr;{TOKEN_PARAM}={token}>"
            ));
            values.extend(message.values(Name::RecordRoute).map(String::from));
            direct.record_route = Some(ours);
        }
        ways.push(direct);
        Self {
            ways: ways.into_iter(),
            flow,
            record_route: values,
        }
    }
}

/// Keeps us on the phone's way back to the sender of this request.
pub fn record_route(request: &Incoming, cx: &Context) -> RecordRoute {
    let flow = request.flow;
    let back =
        upstream_hop(&request.message).unwrap_or_else(|| Hop::new(flow.transport, flow.remote));
    RecordRoute {
        upstream: (flow.local, back.transport),
        token: Ticket::new(Way::Core(back), None).seal(&request.message, cx),
    }
}

impl Search for Inbound {
    type Context<'a> = Context;
    type Attempt = ();

    fn next_target(&mut self, _: &Incoming, _: &mut Context) -> Option<Target<()>> {
        Some(Target::new(self.ways.next()?, ()))
    }

    fn on_failure(&mut self, (): &(), failure: &Failure, _: &mut Context) -> Verdict {
        failure
            .response()
            .map_or(Verdict::Continue, |_| Verdict::Stop)
    }

    fn edit_response(&mut self, received: Option<&Message>, draft: &mut Draft, cx: &mut Context) {
        if let Some(received) = received.filter(|_| !cx.plan.network.trusts(self.flow.remote.ip()))
        {
            border::remove_assertions(received, draft);
            draft.remove(Name::RecordRoute);
            for value in self.record_route.iter().filter(|_| received.status() < 300) {
                draft.append(Name::RecordRoute, value);
            }
        }
    }

    fn token_for_caller(
        &mut self,
        (): &(),
        response: &Message,
        _: Option<Hop>,
        cx: &mut Context,
    ) -> String {
        Ticket::new(Way::CalledPhone(self.flow), None).seal(response, cx)
    }
}
