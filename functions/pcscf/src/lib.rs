//! The P-CSCF (TS 23.167 clause 6.2.1): it detects emergency calls, believes nothing that the
//! access side asserts, and hands each call to an E-CSCF.

mod alternative_service;
mod border;
mod dialog;
mod forwarding;

use tocsin_plan::{AnonymousCalls, DialledNumbers, Function};
use tocsin_runtime::{Context, Emergency, Relay, Role};
use tocsin_sip::proxy::Proxy;
use tocsin_sip::{Event, Incoming, MAX_OUTSIDE_MESSAGE_BYTES, Time, earliest};

use crate::forwarding::Forwarding;

#[derive(Default)]
pub struct Pcscf {
    calls: Proxy<Forwarding>,
    relays: Proxy<Relay>,
}

impl Pcscf {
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
        let policy = cx.plan.network.policy;
        let Some(emergency) = Emergency::of(&request.message, &cx.plan.network) else {
            return cx.refuse_non_emergency(&request);
        };
        if request.message.as_bytes().len() > MAX_OUTSIDE_MESSAGE_BYTES {
            let why = format_args!("the limit is {MAX_OUTSIDE_MESSAGE_BYTES} bytes");
            return cx.refuse(&request, 513, "too_large", why);
        }
        // Only a trusted peer can vouch for a caller.
        if policy.anonymous_calls == AnonymousCalls::Reject && !cx.trusts(&request) {
            let why = "this network takes no emergency calls without credentials";
            return cx.refuse(&request, 403, "anonymous", why);
        }
        if emergency.is_dialled && policy.dialled_numbers == DialledNumbers::Redirect {
            return alternative_service::redirect(&request, &emergency.service, cx);
        }
        let forwarding = Forwarding::new(emergency.service, cx);
        self.calls.forward(request, forwarding, cx);
    }
}

impl Role for Pcscf {
    fn function(&self) -> Function {
        Function::Pcscf
    }

    fn peers(&self) -> &'static [Function] {
        &[Function::Ecscf, Function::Pcscf]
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
