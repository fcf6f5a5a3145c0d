//! An Emergency Call Server or a third party's LRF subscribes to a call's end, in order to free its
//! query key (TS 23.167 Annex D, RFC 4235).

use std::net::SocketAddr;
use std::time::Duration;

use tocsin_plan::TrunkKind;
use tocsin_runtime::{Context, Relay};
use tocsin_sip::{Dialog, Draft, Incoming, Message, Name, Params, Time};

use crate::Ecscf;

const PACKAGE: &str = "dialog";
/// RFC 4235 section 3.4 for one dialog, and the longest that is granted.
const DEFAULT_SECONDS: u32 = 7200;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Proceeding,
    Confirmed,
    Terminated,
}

pub struct Subscription {
    dialog: Dialog,
    /// The subscriber's Event header, which each NOTIFY repeats.
    event: String,
    contact: SocketAddr,
    expires: Time,
    version: u32,
}

impl Ecscf {
    pub(crate) fn on_subscribe(&mut self, request: Incoming, cx: &mut Context) {
        let message = &request.message;
        if message.is_in_dialog() {
            return match self
                .books
                .live
                .take_subscription(message.call_id(), message.tag(Name::To))
            {
                Some((call_id, subscription)) => {
                    self.grant(&request, &call_id, subscription, 0, cx)
                }
                None => cx.refuse_unknown_dialog(&request),
            };
        }
        let servers = cx
            .plan
            .trunks
            .iter()
            .filter(|trunk| matches!(trunk.kind, TrunkKind::Ecs { .. }));
        let servers = servers
            .flat_map(|trunk| &trunk.uris)
            .chain(&cx.plan.network.lrf.uris);
        if !cx.has_pass(&request) && !cx.trusts_or_knows(&request, servers) {
            return cx.refuse_stranger(&request);
        }
        let event = message.header(Name::Event).unwrap_or_default();
        let (package, params) = Params::split_off(event);
        if !package.eq_ignore_ascii_case(PACKAGE) {
            return cx.refuse(
                &request,
                489,
                "unknown_event",
                "only the dialog package is served",
            );
        }

        // Some servers subscribe under the call's own Call-ID instead of naming it.
        let call_id = params.get("call-id").unwrap_or(message.call_id());
        if self.books.live.has(call_id) {
            let tag = cx.sip.random();
            let subscription = Subscription {
                dialog: Dialog::of_callee(&request, tag),
                event: event.to_owned(),
                contact: request.flow.local,
                expires: Time::default(),
                version: 0,
            };
            return self.grant(&request, call_id, subscription, tag, cx);
        }
        match cx.referrals(&request) {
            ways if ways.is_empty() => cx.refuse(&request, 481, "no_such_call", "the call is over"),
            ways => self
                .relays
                .forward(request, Relay::new(ways).passing_over(481), cx),
        }
    }

    fn grant(
        &mut self,
        request: &Incoming,
        call_id: &str,
        mut subscription: Subscription,
        tag: u64,
        cx: &mut Context,
    ) {
        let seconds = granted_seconds(&request.message);
        subscription.expires = cx.sip.now() + Duration::from_secs(seconds.into());
        let mut response = request.tagged_response(200, tag);
        response.append(Name::Expires, seconds);
        subscription.add_contact(&mut response);
        cx.sip.respond(request.id, response);
        self.books.live.subscribe(call_id, subscription, cx);
    }
}

fn granted_seconds(request: &Message) -> u32 {
    let asked = request
        .header(Name::Expires)
        .and_then(|value| value.parse().ok());
    asked.unwrap_or(DEFAULT_SECONDS).min(DEFAULT_SECONDS)
}

impl Subscription {
    pub fn call_id(&self) -> &str {
        self.dialog.call_id()
    }

    pub fn is(&self, call_id: &str, own_tag: Option<&str>) -> bool {
        self.call_id() == call_id && self.dialog.local_tag() == own_tag
    }

    pub fn is_active(&self, now: Time) -> bool {
        now < self.expires
    }

    fn add_contact(&self, draft: &mut Draft) {
        draft.append(Name::Contact, format_args!("<sip:{}>", self.contact));
    }

    /// Also sent to a subscriber that has not renewed, since its key may still be taken.
    pub fn notify(&mut self, call_id: &str, state: State, cx: &mut Context) {
        let sequence = self.dialog.next_sequence();
        let Some(mut notify) = self.dialog.request("NOTIFY", sequence) else {
            return;
        };
        let now = cx.sip.now();
        let subscription_state = match state {
            State::Terminated => "terminated;reason=noresource".into(),
            _ if self.is_active(now) => {
                format!("active;expires={}", (self.expires - now).as_secs())
            }
            _ => "terminated;reason=timeout".into(),
        };
        let draft = &mut notify.draft;
        self.add_contact(draft);
        draft.append(Name::Event, &self.event);
        draft.append(Name::SubscriptionState, subscription_state);
        draft.set_body(
            "application/dialog-info+xml",
            self.document(call_id, state, cx),
        );
        self.version += 1;
        cx.sip.send(notify);
    }

    fn document(&self, call_id: &str, state: State, cx: &Context) -> String {
        let state = match state {
            State::Proceeding => "proceeding",
            State::Confirmed => "confirmed",
            State::Terminated => "terminated",
        };
        let call_id = call_id
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('"', "&quot;");
        let call_id = call_id.replace(char::is_control, " ");
        let (version, domain) = (self.version, &cx.plan.network.domain);
        format!(
            "<?xml version=\"1.0\"?>\r\n<dialog-info xmlns=\"urn:ietf:params:xml:ns:dialog-info\" \
             version=\"{version}\" state=\"full\" entity=\"sip:{domain}\">\
             <dialog id=\"call\" call-id=\"{call_id}\" direction=\"initiator\">\
             <state>{state}</state></dialog></dialog-info>\r\n"
        )
    }
}
