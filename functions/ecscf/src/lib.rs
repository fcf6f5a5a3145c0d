//! The E-CSCF (TS 23.167 clause 6.2.2): it anchors each call, asks the LRF where it belongs, and
//! tries one answering point after another.
//!
//! An anchored call passes twice: once on its way to the EATF, and once on its way back.

mod anchoring;
mod call;
mod counting;
mod dialog;
mod identity;
mod lrf;
mod psap;

use tocsin_plan::Function;
use tocsin_runtime::{Context, Emergency, Relay, Role};
use tocsin_sip::proxy::Proxy;
use tocsin_sip::{Event, Incoming, Time, earliest};

use crate::call::Call;

#[derive(Default)]
pub struct Ecscf {
    calls: Proxy<Call>,
    relays: Proxy<Relay>,
}

impl Ecscf {
    fn on_request(&mut self, request: Incoming, cx: &mut Context) {
        if !request.message.is_in_dialog() {
            return self.on_initial_request(request, cx);
        }
        match dialog::relay(&request, cx) {
            Some(relay) => self.relays.forward(request, relay, cx),
            None => cx.refuse_unknown_dialog(&request),
        }
    }

    fn on_initial_request(&mut self, request: Incoming, cx: &mut Context) {
        let is_anchored = anchoring::is_return(&request, cx);
        if !is_anchored && !cx.has_pass(&request) && !cx.trusts(&request) {
            return cx.refuse_stranger(&request);
        }
        let Some(emergency) = Emergency::of(&request.message, &cx.plan.network) else {
            return cx.refuse_non_emergency(&request);
        };
        let call = Call::new(&request, emergency.service, is_anchored, cx);
        self.calls.forward(request, call, cx);
    }
}

impl Role for Ecscf {
    fn function(&self) -> Function {
        Function::Ecscf
    }

    fn peers(&self) -> &'static [Function] {
        &[Function::Eatf, Function::Lrf]
    }

    fn handle(&mut self, event: Event, cx: &mut Context) {
        match event {
            Event::Request(request) | Event::Ack(request) => self.on_request(request, cx),
            event => {
                if let Some(event) = self.calls.handle(event, cx) {
                    self.relays.handle(event, cx);
                }
            }
        }
    }

    fn wake(&mut self, cx: &mut Context) {
        self.calls.wake(cx);
        self.relays.wake(cx);
    }

    fn next_wake(&self) -> Option<Time> {
        earliest([self.calls.next_wake(), self.relays.next_wake()])
    }
}
