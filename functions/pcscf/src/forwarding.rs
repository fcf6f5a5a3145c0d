//! Hands a new emergency call to one E-CSCF after another, until one takes it.

use std::net::SocketAddr;
use std::time::Duration;
use std::vec;

use tocsin_plan::{Function, Service};
use tocsin_runtime::Context;
use tocsin_sip::proxy::{Failure, Search, Target, Verdict};
use tocsin_sip::{Draft, Hop, Incoming, Message, Name, RecordRoute};

use crate::border;
use crate::dialog::Ticket;

const REPLICAS_TO_TRY: usize = 3;
/// Long enough for one retransmission, so that a lost datagram does not double the call.
const SILENCE: Duration = Duration::from_millis(700);

pub struct Forwarding {
    service: Service,
    untried: vec::IntoIter<SocketAddr>,
    has_tried: bool,
}

impl Forwarding {
    pub fn new(service: Service, cx: &mut Context) -> Self {
        let untried = cx.addresses_of(Function::Ecscf, REPLICAS_TO_TRY);
        if untried.is_empty() {
            cx.meter.fell_back("no_ecscf");
        }
        Self {
            service,
            untried: untried.into_iter(),
            has_tried: false,
        }
    }

    fn draft(&self, request: &Incoming, cx: &Context) -> Draft {
        let mut draft = request.forward();
        // A route of the caller's choosing could lead past the E-CSCF.
        draft.remove(Name::Route);
        draft.set_request_uri(self.service.urn());
        if cx.trusts(request) {
            border::remove_own_headers(&mut draft);
        } else {
            border::remove_assertions(&request.message, &mut draft);
        }
        draft.append(Name::TocsinSource, request.flow.remote.ip());
        draft
    }
}

impl Search for Forwarding {
    type Context = Context;
    type Attempt = SocketAddr;

    fn next_target(&mut self, request: &Incoming, cx: &mut Context) -> Option<Target<SocketAddr>> {
        let address = self.untried.next()?;
        if std::mem::replace(&mut self.has_tried, true) {
            cx.meter.fell_back("next_ecscf");
        }
        let (call_id, flow) = (request.message.call_id(), request.flow);
        let mut outgoing = cx.send_on(self.draft(request, cx), call_id, Function::Ecscf, address);
        outgoing.record_route = Some(RecordRoute {
            token: cx.seal(call_id, &Ticket::ToPhone(flow)),
            upstream: (flow.local, flow.transport),
        });
        Some(Target {
            outgoing,
            attempt: address,
            silence: Some(SILENCE),
            ringing: None,
        })
    }

    fn on_failure(&mut self, _: &SocketAddr, failure: &Failure, _: &mut Context) -> Verdict {
        let has_tried_the_trunks =
            |response: &Message| response.header(Name::TocsinRouted).is_some();
        if failure.response().is_some_and(has_tried_the_trunks) {
            Verdict::Stop
        } else {
            Verdict::Continue
        }
    }

    fn edit_response(&mut self, received: Option<&Message>, draft: &mut Draft, _: &mut Context) {
        if let Some(received) = received {
            border::remove_internals(received, draft);
        }
    }

    fn token_for_caller(
        &mut self,
        ecscf: &SocketAddr,
        response: &Message,
        next: Option<Hop>,
        cx: &mut Context,
    ) -> String {
        let next = next.unwrap_or_else(|| Hop::udp(*ecscf));
        cx.seal(response.call_id(), &Ticket::ToCore(next))
    }
}
