//! One of a call's two dialogs.

use std::net::SocketAddr;

use tocsin_runtime::Context;
use tocsin_sip::{ClientId, Dialog, Draft, Message, Name, Transport};

pub struct Leg {
    pub dialog: Dialog,
    pub contact: OwnContact,
    /// The latest INVITE that came in on this leg.
    pub invite: Option<InviteLink>,
}

/// Ties an INVITE that we received to the one that we sent for it.
#[derive(Clone, Copy)]
pub struct InviteLink {
    pub received_sequence: u32,
    pub exchange: ClientId,
}

impl Leg {
    pub fn hang_up(&mut self, cx: &mut Context) {
        if let Some(bye) = self.dialog.bye() {
            cx.sip.send(bye);
        }
    }
}

/// This replica's own address, since no other knows the call.
#[derive(Clone, Copy)]
pub struct OwnContact {
    pub address: SocketAddr,
    pub transport: Transport,
}

impl OwnContact {
    pub fn udp(address: SocketAddr) -> Self {
        let transport = Transport::Udp;
        Self { address, transport }
    }

    /// Stands in for the sender of `model`, and keeps its instance id and feature tags.
    pub fn add(self, draft: &mut Draft, model: Option<&Message>) {
        let params = model
            .and_then(Message::contact)
            .map(|contact| contact.params);
        let params = params.unwrap_or_default().as_str();
        let (address, transport) = (self.address, self.transport.uri_param());
        let contact = format_args!("<sip:{address}{transport}>{params}");
        draft.append(Name::Contact, contact);
    }
}
