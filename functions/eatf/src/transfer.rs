//! Moves an answered call to the MSC server that asks for it (I5).

use tocsin_plan::Plan;
use tocsin_runtime::{Context, Relay, telephone_number};
use tocsin_sip::{Dialog, Incoming, Message, Method};

use crate::Eatf;
use crate::exchange::{Exchange, Purpose};
use crate::leg::{Leg, OwnContact};
use crate::media::SDP;
use crate::sessions::{Identity, Sessions, Side};

/// Whether this is an INVITE to the E-STN-SR.
pub fn is_request(request: &Message, plan: &Plan) -> bool {
    let is_ours = |number: String| {
        let digits = number.trim_start_matches('+');
        let mut known = plan.transfer_numbers.iter();
        known.any(|known| known.trim_start_matches('+') == digits)
    };
    request.is(Method::Invite) && telephone_number(request.request_uri()).is_some_and(is_ours)
}

impl Eatf {
    pub(crate) fn transfer(&mut self, request: Incoming, cx: &mut Context) {
        let id = self.sessions.of_caller(&Identity::all_of(&request.message));
        let Some((id, session)) = id.and_then(|id| Some((id, self.sessions.get(id)?))) else {
            return self.refer(request, cx);
        };
        let Some((media, offer)) = session.media.transferred(&request.message) else {
            cx.meter.transfer_ended("failed");
            return cx.refuse(&request, 488, "no_offer", "a transfer must offer audio");
        };
        let remote = &mut session.remote;
        let sequence = remote.dialog.next_sequence();
        let Some(mut invite) = remote.dialog.request("INVITE", sequence) else {
            cx.meter.transfer_ended("failed");
            return cx.refuse(&request, 500, "no_route", "the PSAP has no usable Contact");
        };
        remote.contact.add(&mut invite.draft, None);
        invite.draft.set_body(SDP, offer);
        let exchange = Exchange::start(request, invite, sequence, Purpose::Transfer(id, media), cx);
        self.exchanges.insert(exchange);
    }

    /// The MSC server cannot know which replica holds the call, so the one that it reached asks
    /// the others.
    fn refer(&mut self, request: Incoming, cx: &mut Context) {
        let ways = cx.referrals(&request);
        if ways.is_empty() {
            let why = "no answered call of this phone is anchored here";
            return cx.refuse(&request, 480, "no_such_call", why);
        }
        let relay = Relay::new(ways).passing_over(480);
        self.referrals.forward(request, relay, cx);
    }
}

pub fn on_response(
    exchange: &mut Exchange,
    response: &Message,
    sessions: &mut Sessions,
    cx: &mut Context,
) {
    let (Purpose::Transfer(id, media), Some(request)) = (&exchange.purpose, &exchange.request)
    else {
        return;
    };
    if response.status() < 200 {
        return;
    }
    // The old leg has not been touched, so a refusal leaves the call as it was.
    let Some(session) = sessions.get(*id).filter(|_| response.status() < 300) else {
        cx.meter.transfer_ended("failed");
        let status = if response.status() == 487 { 487 } else { 480 };
        return exchange.fail(status, cx);
    };

    let tag = cx.sip.random();
    let leg = Leg {
        dialog: Dialog::of_callee(request, tag),
        contact: OwnContact {
            address: request.flow.local,
            transport: request.flow.transport,
        },
        invite: Some(exchange.link()),
    };
    let mut answer = request.adopt_response(response, tag);
    leg.contact.add(&mut answer, Some(response));
    session.remote.dialog.refresh_target(response);
    session.media = media.clone();
    session.media.pass(Side::Remote, response, &mut answer);
    sessions.replace_access(*id, leg, cx);
    cx.meter.transfer_ended("completed");
    exchange.respond(answer, cx);
}
