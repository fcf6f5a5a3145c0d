//! The EATF (TS 23.167 clause 6.2.6): a back-to-back user agent that anchors each emergency call,
//! so that the caller's leg can move to a circuit-switched access while the PSAP stays on the line.

mod anchoring;
mod exchange;
mod in_dialog;
mod leg;
mod media;
mod sessions;
mod transfer;

use tocsin_plan::Function;
use tocsin_runtime::{Context, Relay, Role};
use tocsin_sip::proxy::Proxy;
use tocsin_sip::{
    ClientId, Event, Incoming, Message, Method, NoResponse, ServerId, Time, earliest,
};

use crate::exchange::{Exchanges, Purpose};
use crate::sessions::Sessions;

#[derive(Default)]
pub struct Eatf {
    sessions: Sessions,
    exchanges: Exchanges,
    /// Transfers of calls that another replica may hold.
    referrals: Proxy<Relay>,
}

impl Eatf {
    /// How many dialogs it bridges, early ones included.
    pub fn open_sessions(&self) -> usize {
        self.sessions.len()
    }

    fn on_request(&mut self, request: Incoming, cx: &mut Context) {
        // A phone knows our Contact and its dialog, but may only hang up without the P-CSCF's checks.
        let is_hang_up = request.message.is(Method::Bye) && request.message.is_in_dialog();
        if !is_hang_up && !cx.has_pass(&request) && !cx.trusts(&request) {
            cx.refuse_stranger(&request);
        } else if request.message.is_in_dialog() {
            self.relay_request(request, cx);
        } else if transfer::is_request(&request.message, &cx.plan) {
            self.transfer(request, cx);
        } else {
            self.anchor(request, cx);
        }
    }

    fn on_response(&mut self, client: ClientId, response: &Message, cx: &mut Context) {
        let Some(mut exchange) = self.exchanges.take(client) else {
            return;
        };
        let sessions = &mut self.sessions;
        match exchange.purpose {
            _ if response.status() == 100 => {}
            Purpose::Setup(_) => anchoring::on_response(&mut exchange, response, sessions, cx),
            _ if exchange.request.is_none() => exchange.repeat_ack(cx),
            Purpose::Within(..) => in_dialog::on_response(&mut exchange, response, sessions, cx),
            Purpose::Transfer(..) => transfer::on_response(&mut exchange, response, sessions, cx),
        }
        let may_repeat = exchange.is_invite && response.status() < 300;
        if may_repeat || response.status() < 200 {
            self.exchanges.insert(exchange);
        }
    }

    fn on_silence(&mut self, client: ClientId, cause: NoResponse, cx: &mut Context) {
        let Some(mut exchange) = self.exchanges.take(client) else {
            return;
        };
        match &mut exchange.purpose {
            Purpose::Setup(setup) => setup.drop_early_sessions(&mut self.sessions),
            Purpose::Transfer(..) => cx.meter.transfer_ended("failed"),
            Purpose::Within(..) => {}
        }
        exchange.fail(cause.status(), cx);
    }

    fn on_cancel(&mut self, server: ServerId, cx: &mut Context) {
        let Some(exchange) = self.exchanges.of_server(server) else {
            return;
        };
        cx.sip.cancel(exchange.client);
        // Within a call, the far end's answer decides: it may already have taken the new offer.
        if let Purpose::Setup(setup) = &mut exchange.purpose {
            setup.drop_early_sessions(&mut self.sessions);
            exchange.fail(487, cx);
        }
    }

    /// RFC 3261 section 13.3.1.4: a caller that never acknowledges the answer is not there.
    fn on_missing_ack(&mut self, server: ServerId, cx: &mut Context) {
        if let Some(exchange) = self.exchanges.of_server(server)
            && let Purpose::Setup(setup) = &exchange.purpose
            && let Some(id) = setup.answered()
            && let Some(mut session) = self.sessions.remove(id)
        {
            cx.meter.fell_back("missing_ack");
            exchange.acknowledge_for_sender(&session.remote, cx);
            session.legs().for_each(|leg| leg.hang_up(cx));
        }
    }
}

impl Role for Eatf {
    fn function(&self) -> Function {
        Function::Eatf
    }

    fn peers(&self) -> &'static [Function] {
        &[Function::Eatf, Function::Ecscf]
    }

    fn handle(&mut self, event: Event, cx: &mut Context) {
        match self.referrals.handle(event, cx) {
            Some(Event::Request(request)) => self.on_request(request, cx),
            Some(Event::Ack(ack)) => self.relay_ack(&ack, cx),
            Some(Event::Response(client, response)) => self.on_response(client, &response, cx),
            Some(Event::Failed(client, cause)) => self.on_silence(client, cause, cx),
            Some(Event::Cancelled(server)) => self.on_cancel(server, cx),
            Some(Event::Unacknowledged(server)) => self.on_missing_ack(server, cx),
            Some(Event::Closed(client)) => drop(self.exchanges.take(client)),
            None => {}
        }
    }

    fn wake(&mut self, cx: &mut Context) {
        self.sessions.wake(cx);
        self.referrals.wake(cx);
    }

    fn next_wake(&self) -> Option<Time> {
        earliest([self.sessions.next_wake(), self.referrals.next_wake()])
    }

    fn holds_calls(&self) -> bool {
        self.open_sessions() > 0
    }
}
