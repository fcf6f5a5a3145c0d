//! A request that we received, joined to the one that we sent for it.

use slotmap::SecondaryMap;
use tocsin_runtime::Context;
use tocsin_sip::{ClientId, Draft, Incoming, Method, Outgoing, ServerId};

use crate::anchoring::Setup;
use crate::leg::{InviteLink, Leg};
use crate::media::Media;
use crate::sessions::{SessionId, Side};

pub enum Purpose {
    Setup(Setup),
    /// With the side that the request came from.
    Within(SessionId, Side),
    /// With the media as they will be if the PSAP agrees.
    Transfer(SessionId, Media),
}

pub struct Exchange {
    pub purpose: Purpose,
    /// Until it has its final response.
    pub request: Option<Incoming>,
    pub server: ServerId,
    pub client: ClientId,
    pub is_invite: bool,
    pub sent_sequence: u32,
    received_sequence: u32,
    /// Kept for as long as the 2xx may come again.
    ack: Option<Outgoing>,
}

impl Exchange {
    pub fn start(
        request: Incoming,
        outgoing: Outgoing,
        sent_sequence: u32,
        purpose: Purpose,
        cx: &mut Context,
    ) -> Self {
        let is_invite = request.message.is(Method::Invite);
        if is_invite {
            cx.sip.respond(request.id, request.response(100));
        }
        Self {
            purpose,
            server: request.id,
            client: cx.sip.send(outgoing),
            is_invite,
            sent_sequence,
            received_sequence: request.message.cseq().map_or(0, |cseq| cseq.number),
            request: Some(request),
            ack: None,
        }
    }

    pub fn link(&self) -> InviteLink {
        InviteLink {
            received_sequence: self.received_sequence,
            exchange: self.client,
        }
    }

    pub fn respond(&mut self, response: Draft, cx: &mut Context) {
        if response.status() >= 200 {
            self.request = None;
        }
        if self.is_invite && (200..300).contains(&response.status()) {
            cx.sip.accept(self.server, response);
        } else {
            cx.sip.respond(self.server, response);
        }
    }

    pub fn fail(&mut self, status: u16, cx: &mut Context) {
        if let Some(request) = self.request.take() {
            cx.sip.respond(self.server, request.response(status));
        }
    }

    pub fn awaits_ack(&self) -> bool {
        self.request.is_none() && self.ack.is_none()
    }

    pub fn acknowledge(&mut self, ack: Option<Outgoing>, cx: &mut Context) {
        cx.sip.acknowledged(self.server);
        self.ack = ack;
        self.repeat_ack(cx);
    }

    /// For a call that ends before the sender's own ACK has come.
    pub fn acknowledge_for_sender(&mut self, answerer: &Leg, cx: &mut Context) {
        if self.awaits_ack() {
            self.acknowledge(answerer.dialog.request("ACK", self.sent_sequence), cx);
        }
    }

    pub fn repeat_ack(&self, cx: &mut Context) {
        if let Some(ack) = &self.ack {
            cx.sip.send(ack.clone());
        }
    }
}

#[derive(Default)]
pub struct Exchanges {
    /// Boxed, because there is a slot for every client transaction that has ever lived at once.
    by_client: SecondaryMap<ClientId, Box<Exchange>>,
    /// Needs no clearing: a slot's next key overwrites its last.
    by_server: SecondaryMap<ServerId, ClientId>,
}

impl Exchanges {
    pub fn insert(&mut self, exchange: impl Into<Box<Exchange>>) {
        let exchange = exchange.into();
        self.by_server.insert(exchange.server, exchange.client);
        self.by_client.insert(exchange.client, exchange);
    }

    pub fn take(&mut self, client: ClientId) -> Option<Box<Exchange>> {
        self.by_client.remove(client)
    }

    pub fn of_server(&mut self, server: ServerId) -> Option<&mut Exchange> {
        Some(self.by_client.get_mut(*self.by_server.get(server)?)?)
    }

    /// The exchange of the INVITE that came in on `leg`, if it had this CSeq number.
    pub fn of_invite(&mut self, leg: &Leg, sequence: Option<u32>) -> Option<&mut Exchange> {
        let is_meant = |link: &InviteLink| sequence.is_none_or(|n| n == link.received_sequence);
        Some(
            self.by_client
                .get_mut(leg.invite.filter(is_meant)?.exchange)?,
        )
    }
}
