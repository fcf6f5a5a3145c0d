//! REGISTER goes to the home network with our Path, and its answer binds identities to the flow
//! (TS 23.167 clause 7.2, RFC 3327, RFC 3608).

use tocsin_plan::{AnonymousCalls, EmergencyRegistration, covers};
use tocsin_runtime::Context;
use tocsin_sip::{Address, Draft, Flow, Hop, Incoming, Message, Method, Name, Uri};

use crate::alternative_service::Advice;
use crate::binding::{Binding, FlowKey, instance_of};
use crate::caller::{Caller, partner_of};
use crate::inbound::Path;
use crate::outbound::Outbound;
use crate::{Books, Desk, border};

/// RFC 3261 section 10.2.1.1.
const DEFAULT_EXPIRY: u64 = 3600;
const MAX_CONTACTS: usize = 8;
const MAX_IDENTITIES: usize = 32;
const MAX_SERVICE_ROUTES: usize = 8;

pub fn is_for_emergency(request: &Message) -> bool {
    let is_marked =
        |contact: Address| contact.uri_param("sos").is_some() || contact.params.has("sos");
    request.is(Method::Register) && request.contact().is_some_and(is_marked)
}

/// `None` if it has been refused.
pub fn screen(request: &Incoming, books: &Books, cx: &mut Context) -> Option<Outbound> {
    let caller = Caller::of(request, &[], false, cx);
    let is_emergency = is_for_emergency(&request.message);
    let may_call_unregistered =
        is_emergency && caller.policy.anonymous_calls == AnonymousCalls::Allow;
    let advice = may_call_unregistered.then_some(Advice::CallUnregistered);

    let plan = std::sync::Arc::clone(&cx.plan);
    let uri = Uri::parse(request.message.request_uri());
    let home_domain = uri
        .map(|uri| uri.host.to_ascii_lowercase())
        .unwrap_or_default();
    let partner =
        partner_of(&home_domain, &plan.network).filter(|partner| !partner.uris.is_empty());
    let home = partner.map_or(&plan.network.core, |partner| &partner.uris);

    let is_refused = caller.policy.emergency_registration == EmergencyRegistration::Refuse;
    let is_on_emergency_pdn = covers(&plan.network.emergency_addresses, request.source.ip());
    let (reason, why) = match is_emergency {
        _ if home.is_empty() => ("no_core", "this network takes no registrations"),
        true if is_refused => (
            "registration_policy",
            "no emergency registration on this access",
        ),
        false if is_on_emergency_pdn => {
            ("emergency_pdn", "this connection is for emergencies only")
        }
        _ if border::requires_security_agreement(&request.message) => {
            refuse_security_agreement(request, advice, cx);
            return None;
        }
        _ => {
            let registration = Registration::new(request, caller, home_domain);
            return Some(Outbound::registration(registration, home, books, cx));
        }
    };
    refuse(request, request.refusal(403, why), reason, advice, cx);
    None
}

/// RFC 3261 section 16.3: a phone that gets this registers again without IPsec.
pub fn refuse_security_agreement(request: &Incoming, advice: Option<Advice>, cx: &mut Context) {
    let mut response = request.response(420);
    response.append("Unsupported", border::SECURITY_AGREEMENT);
    refuse(request, response, "security_agreement", advice, cx);
}

fn refuse(
    request: &Incoming,
    mut response: Draft,
    reason: &'static str,
    advice: Option<Advice>,
    cx: &mut Context,
) {
    if let Some(advice) = advice {
        advice.add_to(&mut response);
    }
    cx.meter.refused(reason);
    cx.sip.respond_statelessly(request, response);
}

pub struct Registration {
    caller: Caller,
    request: Message,
    key: FlowKey,
    flow: Flow,
    source_port: u16,
    home_domain: String,
    path: String,
}

impl Registration {
    fn new(request: &Incoming, caller: Caller, home_domain: String) -> Self {
        Self {
            caller,
            request: request.message.clone(),
            key: FlowKey::of(request),
            flow: request.flow,
            source_port: request.source.port(),
            home_domain,
            path: String::new(),
        }
    }

    pub fn draft(
        &mut self,
        request: &Incoming,
        hop: &Hop,
        charging_id: u64,
        cx: &Context,
    ) -> Draft {
        let message = &request.message;
        let mut draft = self.caller.forward(request, charging_id, cx);
        let (flow, key) = (self.flow, self.key);
        self.path = Path { flow, key }.value(hop, cx);
        draft.prepend(Name::Path, &self.path);
        for name in [Name::Supported, Name::Require] {
            if !message
                .values(name)
                .any(|option| option.eq_ignore_ascii_case("path"))
            {
                draft.append(name, "path");
            }
        }
        draft.set(Name::PVisitedNetworkId, &cx.plan.network.domain);
        draft
    }

    pub fn on_accepted(&self, answer: &Message, desk: &mut Desk) {
        // A trusted peer vouches for its own users.
        if self.caller.is_trusted {
            return;
        }
        let registered = Address::parse(self.request.header(Name::To).unwrap_or_default()).uri;
        let with_lifetime = |contact| (contact, granted_seconds(&self.request, &contact, answer));
        let contacts: Vec<_> = self
            .request
            .addresses(Name::Contact)
            .take(MAX_CONTACTS)
            .map(with_lifetime)
            .collect();
        let Some(&(contact, lifetime)) = contacts.iter().find(|(_, lifetime)| *lifetime > 0) else {
            let is_removed = |binding: &Binding| {
                let is_named =
                    |uri: &str| uri == binding.contact || uri == "*" && !binding.is_emergency;
                binding.registered == registered
                    && contacts.iter().any(|(contact, _)| is_named(contact.uri))
            };
            return desk.books.bindings.unbind(self.key, is_removed, desk.cx);
        };
        let associated = answer.addresses(Name::PAssociatedUri).take(MAX_IDENTITIES);
        let mut identities: Vec<String> = associated.map(|address| address.uri.into()).collect();
        if identities.is_empty() {
            identities.push(registered.into());
        }
        let routes = answer.values(Name::ServiceRoute).take(MAX_SERVICE_ROUTES);
        let binding = Binding {
            registered: registered.into(),
            contact: contact.uri.into(),
            instance: instance_of(&self.request).map(Into::into),
            flow: self.flow,
            source_port: self.source_port,
            is_emergency: is_for_emergency(&self.request),
            home_domain: self.home_domain.clone(),
            identities,
            service_route: routes.map(Into::into).collect(),
            path: self.path.clone(),
            expires: desk.cx.sip.now().unix_seconds() + lifetime,
        };
        desk.books.bindings.bind(self.key, binding, desk.cx);
    }
}

/// The answer lists every contact of the subscriber, each with its own expiry.
fn granted_seconds(request: &Message, contact: &Address, answer: &Message) -> u64 {
    let seconds = |text: Option<&str>| text?.parse::<u32>().ok().map(u64::from);
    let expiry = |contact: &Address| seconds(contact.params.get("expires"));
    let asked = expiry(contact).or(seconds(request.header(Name::Expires)));
    if asked == Some(0) {
        return 0;
    }
    let mut listed = answer.addresses(Name::Contact);
    let own = listed.find(|listed| listed.uri.eq_ignore_ascii_case(contact.uri));
    let granted = own
        .and_then(|own| expiry(&own))
        .or(seconds(answer.header(Name::Expires)));
    granted.or(asked).unwrap_or(DEFAULT_EXPIRY)
}
