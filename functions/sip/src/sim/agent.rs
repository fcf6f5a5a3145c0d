//! A phone or an answering point for simulations.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use crate::{
    ClientId, Dialog, Draft, Endpoint, Event, Hop, Incoming, Machine, Message, Method, Name,
    Outgoing, ServerId, Time, earliest,
};

/// What an agent does with a new call.
#[derive(Clone, Copy, Debug)]
pub enum Manner {
    RingsThenAnswers(Duration),
    /// Sends nothing until it answers, so it cannot be cancelled.
    AnswersUnannounced(Duration),
    Refuses(u16),
    /// Says 100 and no more.
    Stalls,
}

#[derive(Default)]
pub struct Call {
    /// The final status of the first INVITE; 408 if there was none.
    pub status: Option<u16>,
    pub is_acknowledged: bool,
    pub is_hung_up: bool,
    dialog: Option<Dialog>,
    dialled: Option<ClientId>,
    ringing: Option<(Incoming, u64, Time)>,
    accepted: Option<ServerId>,
}

impl Call {
    pub fn is_up(&self) -> bool {
        self.status == Some(200) && !self.is_hung_up
    }
}

pub struct Agent {
    pub manner: Manner,
    /// The answer to every request but a new call's INVITE and a BYE; 0 for none.
    pub other_status: u16,
    /// Added to each answer to a request other than INVITE and BYE, and to each refusal.
    pub headers: Vec<(Name, String)>,
    /// The body of its 2xx to an INVITE.
    pub sdp: &'static str,
    pub acknowledges: bool,
    /// By Call-ID.
    pub calls: BTreeMap<String, Call>,
    /// All that got past its transactions.
    pub received: Vec<Message>,
    sip: Endpoint,
    address: SocketAddr,
}

impl Agent {
    pub fn new(sip: Endpoint) -> Self {
        Self {
            manner: Manner::RingsThenAnswers(Duration::from_millis(100)),
            other_status: 200,
            headers: Vec::new(),
            sdp: "v=0\r\n",
            acknowledges: true,
            calls: BTreeMap::new(),
            received: Vec::new(),
            address: sip.listeners()[0],
            sip,
        }
    }

    /// Sends an INVITE that `edit` has completed. Its Contact has these parameters.
    pub fn dial(
        &mut self,
        call_id: &str,
        uri: &str,
        contact_params: &str,
        hop: Hop,
        edit: impl FnOnce(&mut Draft),
    ) {
        let mut invite = Draft::initial("INVITE", uri, call_id, self.sip.random());
        let (address, transport) = (self.address, hop.transport.uri_param());
        let contact = format_args!("<sip:{address}{transport}>{contact_params}");
        invite.append(Name::Contact, contact);
        edit(&mut invite);
        let dialled = Some(self.sip.send(Outgoing::new(invite, hop)));
        let call = Call {
            dialled,
            ..Call::default()
        };
        self.calls.insert(call_id.into(), call);
    }

    pub fn cancel_all(&mut self) {
        for invite in self.calls.values().filter_map(|call| call.dialled) {
            self.sip.cancel(invite);
        }
    }

    /// Sends a request within each call that is up, or that rings unless the request is a BYE.
    pub fn send_in_all(&mut self, method: &str, edit: impl Fn(&mut Outgoing)) {
        let is_open = |call: &&mut Call| call.is_up() || call.status.is_none() && method != "BYE";
        for call in self.calls.values_mut().filter(is_open) {
            let Some(dialog) = &mut call.dialog else {
                continue;
            };
            let sequence = dialog.next_sequence();
            if let Some(mut request) = dialog.request(method, sequence) {
                edit(&mut request);
                self.sip.send(request);
                call.is_hung_up |= method == "BYE";
            }
        }
    }

    pub fn hang_up_all(&mut self) {
        self.send_in_all("BYE", |_| ());
    }

    pub fn calls_up(&self) -> usize {
        self.calls.values().filter(|call| call.is_up()).count()
    }

    pub fn requests(&self, method: &str) -> Vec<&Message> {
        let has_method = |message: &&Message| message.method_name() == method;
        self.received.iter().filter(has_method).collect()
    }

    pub fn responses(&self, method: &str) -> Vec<&Message> {
        let answers = |message: &&Message| {
            message.status() > 100 && message.cseq().is_some_and(|c| c.method_name == method)
        };
        self.received.iter().filter(answers).collect()
    }

    fn call(&mut self, message: &Message) -> &mut Call {
        self.calls.entry(message.call_id().into()).or_default()
    }

    fn response(&self, request: &Incoming, status: u16, tag: u64) -> Draft {
        let mut response = request.tagged_response(status, tag);
        if status < 300 && request.message.is(Method::Invite) {
            response.append(Name::Contact, format_args!("<sip:{}>", self.address));
            if status >= 200 {
                response.set_body("application/sdp", self.sdp);
            }
        }
        for (name, value) in self.headers.iter().filter(|_| status >= 300) {
            response.append(name, value);
        }
        response
    }

    fn on_new_call(&mut self, invite: Incoming) {
        let tag = self.sip.random();
        let delay = match self.manner {
            Manner::Refuses(status) => return self.finish(&invite, status, tag),
            Manner::AnswersUnannounced(delay) => delay,
            Manner::Stalls => {
                self.sip.respond(invite.id, invite.response(100));
                Duration::from_secs(3600)
            }
            Manner::RingsThenAnswers(delay) => {
                self.sip
                    .respond(invite.id, self.response(&invite, 180, tag));
                delay
            }
        };
        let answer_at = self.sip.now() + delay;
        let call = self.call(&invite.message);
        call.dialog = Some(Dialog::of_callee(&invite, tag));
        call.ringing = Some((invite, tag, answer_at));
    }

    fn finish(&mut self, request: &Incoming, status: u16, tag: u64) {
        let response = self.response(request, status, tag);
        self.call(&request.message).status.get_or_insert(status);
        if status == 200 {
            self.call(&request.message).accepted = Some(request.id);
            self.sip.accept(request.id, response);
        } else {
            self.sip.respond(request.id, response);
        }
    }

    fn on_request(&mut self, request: Incoming) {
        self.received.push(request.message.clone());
        match request.message.method() {
            Some(Method::Invite) if !request.message.is_in_dialog() => self.on_new_call(request),
            Some(Method::Invite) => self.finish(&request, self.other_status, 0),
            Some(Method::Bye) => {
                self.call(&request.message).is_hung_up = true;
                self.sip.respond(request.id, request.response(200));
            }
            _ if self.other_status == 0 => self.sip.ignore(&request),
            _ => {
                let mut response = request.response(self.other_status);
                for (name, value) in &self.headers {
                    response.append(name, value);
                }
                self.sip.respond(request.id, response);
            }
        }
    }

    fn on_response(&mut self, client: ClientId, response: Message) {
        let (status, acknowledges) = (response.status(), self.acknowledges);
        let call = self.call(&response);
        if call.dialled == Some(client) && call.status.is_none() && status > 100 {
            let mut dialog = Dialog::of_caller(&response);
            let is_same = |early: &mut Dialog| early.remote_tag() == dialog.remote_tag();
            if let Some(mut early) = call.dialog.take_if(is_same) {
                early.confirm(&response);
                dialog = early;
            }
            call.dialog = Some(dialog);
            call.status = (status >= 200).then_some(status);
        }
        if let Some(cseq) = response.cseq()
            && cseq.method() == Method::Invite
            && (200..300).contains(&status)
            && let Some(dialog) = call.dialog.as_ref().filter(|_| acknowledges)
            && let Some(ack) = dialog.request("ACK", cseq.number)
        {
            self.sip.send(ack);
        }
        self.received.push(response);
    }

    fn on_ack(&mut self, ack: Message) {
        let call = self.call(&ack);
        call.is_acknowledged = true;
        if let Some(invite) = call.accepted.take() {
            self.sip.acknowledged(invite);
        }
        self.received.push(ack);
    }

    fn stop_ringing(&mut self, status: u16, is_meant: impl Fn(&Incoming, Time) -> bool) {
        let take = |call: &mut Call| {
            call.ringing
                .take_if(|(invite, _, at)| is_meant(invite, *at))
        };
        for (invite, tag, _) in self.calls.values_mut().filter_map(take).collect::<Vec<_>>() {
            self.finish(&invite, status, tag);
        }
    }
}

impl Machine for Agent {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.sip
    }

    fn run(&mut self) {
        let now = self.sip.now();
        self.stop_ringing(200, |_, answer_at| answer_at <= now);
        while let Some(event) = self.sip.poll_event() {
            match event {
                Event::Request(request) => self.on_request(request),
                Event::Ack(ack) => self.on_ack(ack.message),
                Event::Response(client, response) => self.on_response(client, response),
                Event::Cancelled(server) => self.stop_ringing(487, |invite, _| invite.id == server),
                Event::Failed(client, _) => {
                    let mut calls = self.calls.values_mut();
                    if let Some(call) = calls.find(|call| call.dialled == Some(client)) {
                        call.status = Some(408);
                    }
                }
                Event::Unacknowledged(_) | Event::Closed(_) => {}
            }
        }
    }

    fn next_wake(&self) -> Option<Time> {
        let answers = self
            .calls
            .values()
            .map(|call| Some(call.ringing.as_ref()?.2));
        earliest(answers.chain([self.sip.next_deadline()]))
    }
}
