//! Requests within a call: each goes on as a request of the other leg.

use tocsin_runtime::Context;
use tocsin_sip::{Draft, Incoming, Message, Method, Name};

use crate::Eatf;
use crate::exchange::{Exchange, Exchanges, Purpose};
use crate::leg::Leg;
use crate::sessions::{SessionId, Sessions, Side};

impl Eatf {
    pub(crate) fn relay_request(&mut self, request: Incoming, cx: &mut Context) {
        let message = &request.message;
        let Some((id, side)) = self.sessions.of_request(message) else {
            return cx.refuse_unknown_dialog(&request);
        };
        if message.is(Method::Bye) {
            return self.relay_bye(&request, id, side, cx);
        }
        let Some(session) = self.sessions.get(id).filter(|_| side != Side::Retired) else {
            return cx.refuse(&request, 480, "transferred", "the call has moved");
        };
        let (near, far) = session.facing(side);
        if !near.dialog.admit(message) {
            return cx.refuse(&request, 500, "out_of_order", "the CSeq is too low");
        }
        let sequence = far.dialog.next_sequence();
        let Some(mut outgoing) = far.dialog.adopt(&request, sequence) else {
            return cx.refuse(
                &request,
                500,
                "no_route",
                "the far end has no usable Contact",
            );
        };
        if refreshes_target(message) {
            near.dialog.refresh_target(message);
        }
        if refreshes_target(message) || message.contact().is_some() {
            far.contact.add(&mut outgoing.draft, Some(message));
        }
        renumber_rack(message, &mut outgoing.draft, near, &mut self.exchanges);
        session.media.pass(side, message, &mut outgoing.draft);

        let exchange = Exchange::start(request, outgoing, sequence, Purpose::Within(id, side), cx);
        if exchange.is_invite {
            session.facing(side).0.invite = Some(exchange.link());
        }
        self.exchanges.insert(exchange);
    }

    /// The call is over whatever the far end says, so the sender need not wait for it.
    fn relay_bye(&mut self, bye: &Incoming, id: SessionId, side: Side, cx: &mut Context) {
        cx.sip.respond(bye.id, bye.response(200));
        if side == Side::Retired {
            self.sessions.take_retired(id, cx.sip.now());
            return;
        }
        let Some(mut session) = self.sessions.remove(id) else {
            return;
        };
        let (near, far) = session.facing(side);
        if let Some(overtaken) = self.exchanges.of_invite(near, None) {
            overtaken.acknowledge_for_sender(far, cx);
        }
        let sequence = far.dialog.next_sequence();
        if let Some(outgoing) = far.dialog.adopt(bye, sequence) {
            cx.sip.send(outgoing);
        }
        if let Some(retired) = session.retired() {
            retired.hang_up(cx);
        }
    }

    /// The ACK goes from end to end, because it may carry the answer to an offer.
    pub(crate) fn relay_ack(&mut self, ack: &Incoming, cx: &mut Context) {
        let message = &ack.message;
        let Some((id, side)) = self.sessions.of_request(message) else {
            return;
        };
        let Some(session) = self.sessions.get(id).filter(|_| side != Side::Retired) else {
            return;
        };
        let (near, far) = session.facing(side);
        let sequence = message.cseq().map(|cseq| cseq.number);
        if let Some(exchange) = self.exchanges.of_invite(near, sequence)
            && exchange.awaits_ack()
            && let Some(mut outgoing) = far.dialog.adopt(ack, exchange.sent_sequence)
        {
            session.media.pass(side, message, &mut outgoing.draft);
            exchange.acknowledge(Some(outgoing), cx);
        }
    }
}

pub fn on_response(
    exchange: &mut Exchange,
    response: &Message,
    sessions: &mut Sessions,
    cx: &mut Context,
) {
    let (&Purpose::Within(id, side), Some(request)) = (&exchange.purpose, &exchange.request) else {
        return;
    };
    // The request has its To tag already.
    let mut draft = request.adopt_response(response, 0);
    if let Some(session) = sessions.get(id).filter(|_| response.status() < 300) {
        let (near, far) = session.facing(side);
        if refreshes_target(&request.message) {
            far.dialog.refresh_target(response);
            near.contact.add(&mut draft, Some(response));
        }
        session.media.pass(side.opposite(), response, &mut draft);
    }
    exchange.respond(draft, cx);
}

fn refreshes_target(request: &Message) -> bool {
    request.is(Method::Invite) || request.is(Method::Update)
}

/// A PRACK names its INVITE by a CSeq number, which differs between the legs (RFC 3262).
fn renumber_rack(request: &Message, draft: &mut Draft, near: &Leg, exchanges: &mut Exchanges) {
    let rack = request.header(Name::RAck).unwrap_or_default();
    if let Some(written) = rack.split_ascii_whitespace().nth(1)
        && let Ok(sequence) = written.parse()
        && let Some(invite) = exchanges.of_invite(near, Some(sequence))
    {
        draft.replace(written, invite.sent_sequence);
    }
}
