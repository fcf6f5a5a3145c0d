//! A new call (I4): it goes back to the E-CSCF as a dialog of our own.

use std::net::SocketAddr;

use tocsin_runtime::{Context, Emergency};
use tocsin_sip::{Dialog, Draft, Hop, Incoming, Message, Name, Outgoing};

use crate::Eatf;
use crate::exchange::{Exchange, Purpose};
use crate::leg::{Leg, OwnContact};
use crate::media::Media;
use crate::sessions::{Identity, Session, SessionId, Sessions};

/// Beyond this, the E-CSCF is told to route calls unanchored.
const MAX_SESSIONS: usize = 50_000;
/// One for each PSAP that has rung.
const MAX_EARLY_SESSIONS: usize = 32;

pub struct Setup {
    /// Where the remote leg reaches us.
    listener: SocketAddr,
    early: Vec<SessionId>,
    /// The call, and the tag of the PSAP that took it.
    answered: Option<(SessionId, Option<String>)>,
}

impl Setup {
    pub fn answered(&self) -> Option<SessionId> {
        Some(self.answered.as_ref()?.0)
    }

    pub fn drop_early_sessions(&mut self, sessions: &mut Sessions) {
        for id in std::mem::take(&mut self.early) {
            sessions.remove(id);
        }
    }
}

impl Eatf {
    pub(crate) fn anchor(&mut self, request: Incoming, cx: &mut Context) {
        if Emergency::of(&request.message, &cx.plan.network).is_none() {
            return cx.refuse_non_emergency(&request);
        }
        if request.hops_left() == 0 {
            return cx.refuse(&request, 483, "too_many_hops", "Max-Forwards has run out");
        }
        if self.sessions.len() >= MAX_SESSIONS {
            return cx.refuse(&request, 503, "full", "no room to anchor another call");
        }
        let Some((way_back, listener)) = way_back(&request.message, cx) else {
            return cx.refuse(&request, 400, "no_route", "no Route leads on from the EATF");
        };

        let outgoing = Outgoing::new(remote_invite(&request, listener, cx), way_back);
        let sequence = request.message.cseq().map_or(0, |cseq| cseq.number);
        let setup = Purpose::Setup(Setup {
            listener,
            early: Vec::new(),
            answered: None,
        });
        let exchange = Exchange::start(request, outgoing, sequence, setup, cx);
        self.exchanges.insert(exchange);
    }
}

fn way_back(invite: &Message, cx: &Context) -> Option<(Hop, SocketAddr)> {
    let hop = Hop::parse(invite.addresses(Name::Route).nth(1)?.uri).ok()?;
    let listener = match hop.address() {
        Some(address) => cx.sip.listener_for(address.ip())?,
        None => *cx.sip.listeners().first()?,
    };
    Some((hop, listener))
}

fn remote_invite(request: &Incoming, listener: SocketAddr, cx: &mut Context) -> Draft {
    let invite = &request.message;
    let mut draft = request.forward();
    draft.remove_leading(Name::Route, 1);
    draft.remove_if(|name| matches!(name, Name::Via | Name::RecordRoute | Name::Contact));
    let (high, low, tag) = (cx.sip.random(), cx.sip.random(), cx.sip.random());
    draft.set(Name::CallId, format_args!("{high:016x}{low:016x}"));
    match (invite.tag(Name::From), invite.header(Name::From)) {
        (Some(old), _) => draft.replace(old, format_args!("{tag:016x}")),
        (None, Some(from)) => draft.insert_after(from, format_args!(";tag={tag:016x}")),
        (None, None) => {}
    }
    OwnContact::udp(listener).add(&mut draft, Some(invite));
    draft
}

pub fn on_response(
    exchange: &mut Exchange,
    response: &Message,
    sessions: &mut Sessions,
    cx: &mut Context,
) {
    let link = exchange.link();
    let Purpose::Setup(setup) = &mut exchange.purpose else {
        return;
    };
    let (status, tag) = (response.status(), response.tag(Name::To));
    let Some(request) = &exchange.request else {
        match &setup.answered {
            _ if !(200..300).contains(&status) => {}
            Some((_, answering)) if answering.as_deref() == tag => exchange.repeat_ack(cx),
            _ => hang_up_unwanted(response, exchange.sent_sequence, cx),
        }
        return;
    };
    if status >= 300 {
        setup.drop_early_sessions(sessions);
        let failure = request.adopt_response(response, cx.sip.random());
        return exchange.respond(failure, cx);
    }

    let known = sessions.of_response(response);
    let id = known.unwrap_or_else(|| {
        let mut session = bridge(request, response, setup.listener, cx);
        session.access.invite = Some(link);
        if setup.early.len() == MAX_EARLY_SESSIONS {
            sessions.remove(setup.early.remove(0));
        }
        let id = sessions.insert(session, cx.sip.now());
        setup.early.push(id);
        id
    });
    let Some(session) = sessions.get(id) else {
        return;
    };
    let own_tag = session.access.dialog.local_tag().unwrap_or_default();
    let own_tag = u64::from_str_radix(own_tag, 16).unwrap_or_default();
    let mut draft = request.adopt_response(response, own_tag);
    session.access.contact.add(&mut draft, Some(response));
    if status >= 200 {
        session.remote.dialog.confirm(response);
        // A test call must not take the place of the phone's real one.
        if Emergency::of(&request.message, &cx.plan.network).is_some_and(|call| !call.is_test) {
            sessions.make_transferable(id, Identity::all_of(&request.message));
        }
        setup.early.retain(|&early| early != id);
        setup.drop_early_sessions(sessions);
        setup.answered = Some((id, tag.map(Into::into)));
        cx.meter.anchored();
    }
    exchange.respond(draft, cx);
}

/// Each PSAP that responds gets a dialog of its own with the caller, as it would without us.
fn bridge(
    request: &Incoming,
    response: &Message,
    listener: SocketAddr,
    cx: &mut Context,
) -> Session {
    let access = Leg {
        dialog: Dialog::of_callee(request, cx.sip.random()),
        contact: OwnContact::udp(request.flow.local),
        invite: None,
    };
    let remote = Leg {
        dialog: Dialog::of_caller(response),
        contact: OwnContact::udp(listener),
        invite: None,
    };
    Session::new(access, remote, Media::offered_by(&request.message))
}

/// Ends a call that was answered after the caller gave up, so that nobody is left on a dead line.
fn hang_up_unwanted(answer: &Message, sequence: u32, cx: &mut Context) {
    let dialog = Dialog::of_caller(answer);
    let ack = dialog.request("ACK", sequence);
    let bye = dialog.bye_for_late_answer(sequence);
    for request in ack.into_iter().chain(bye) {
        cx.sip.send(request);
    }
}
