//! A stand-in for an answering point.

use std::net::SocketAddr;

use tocsin_sip::{Endpoint, Event, Incoming, Machine, Message, Method, Name, ServerId, Time};

use crate::call::silent_audio;

pub struct StandIn {
    sip: Endpoint,
    address: SocketAddr,
    unacknowledged: Option<ServerId>,
    /// Makes it ignore everything, like one whose line has been cut.
    pub is_silent: bool,
    pub last_invite: Option<Message>,
}

impl StandIn {
    pub fn new(sip: Endpoint, address: SocketAddr) -> Self {
        Self {
            sip,
            address,
            unacknowledged: None,
            is_silent: false,
            last_invite: None,
        }
    }

    fn answer(&mut self, invite: Incoming) {
        let response = |status| {
            let mut response = invite.response(status);
            response.append(Name::Contact, format_args!("<sip:{}>", self.address));
            response
        };
        let (ringing, mut answer) = (response(180), response(200));
        answer.set_body("application/sdp", silent_audio(self.address.ip()));
        self.sip.respond(invite.id, ringing);
        self.sip.accept(invite.id, answer);
        self.unacknowledged = Some(invite.id);
        self.last_invite = Some(invite.message);
    }
}

impl Machine for StandIn {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.sip
    }

    fn run(&mut self) {
        while let Some(event) = self.sip.poll_event() {
            match event {
                _ if self.is_silent => {}
                Event::Request(request) if request.message.is(Method::Invite) => {
                    self.answer(request);
                }
                Event::Request(request) => self.sip.respond(request.id, request.response(200)),
                Event::Ack(_) => {
                    if let Some(invite) = self.unacknowledged.take() {
                        self.sip.acknowledged(invite);
                    }
                }
                _ => {}
            }
        }
    }

    fn next_wake(&self) -> Option<Time> {
        self.sip.next_deadline()
    }
}
