//! One address of an answering point, and the INVITE that it gets (RFC 6881 SP-33, RFC 6442).

use tocsin_plan::{Network, Plan, Service};
use tocsin_sip::{Address, Draft, Hop, Incoming, Message, Name, Outgoing, Uri};

use crate::identity;

#[derive(Clone)]
pub struct Psap {
    pub trunk: String,
    pub uri: String,
    pub hop: Hop,
    /// The value for P-Asserted-Identity.
    pub query_key: Option<String>,
    /// Values to add to Geolocation. A `cid:` among them names a part of the LRF's answer.
    pub geolocation: Vec<String>,
}

/// What the INVITE is made from, besides the caller's own.
pub struct Delivery<'a> {
    pub service: &'a Service,
    pub network: &'a Network,
    pub lrf_answer: Option<&'a Message>,
    pub is_private: bool,
}

impl Psap {
    pub fn new(trunk: &str, uri: &str) -> Option<Self> {
        Some(Self {
            trunk: trunk.to_owned(),
            uri: Uri::parse(uri).ok()?.without_headers.to_owned(),
            hop: Hop::parse(uri).ok()?,
            query_key: None,
            geolocation: Vec::new(),
        })
    }

    /// Every address of a trunk, of its fallbacks, and of the default trunk.
    pub fn chain(first_trunk: &str, plan: &Plan) -> impl Iterator<Item = Self> {
        let trunks = plan.chain(first_trunk).into_iter();
        trunks.flat_map(|trunk| {
            trunk
                .uris
                .iter()
                .filter_map(|uri| Self::new(&trunk.name, uri))
        })
    }

    pub fn invite(&self, request: &Incoming, delivery: &Delivery) -> Outgoing {
        let message = &request.message;
        let mut draft = request.forward();
        draft.set_request_uri(delivery.service.urn());
        let is_loose = Uri::parse(&self.uri).is_ok_and(|uri| uri.params.has("lr"));
        let loose = if is_loose { "" } else { ";lr" };
        draft.set(Name::Route, format_args!("<{}{loose}>", self.uri));
        draft.remove(Name::TocsinSource);

        if delivery.is_private {
            identity::conceal(message, &mut draft);
        } else {
            let callback = || identity::non_dialable_callback(message, delivery.network);
            if let Some(number) = self.query_key.clone().or_else(callback) {
                draft.set(Name::PAssertedIdentity, number);
            }
            self.add_location(message, delivery.lrf_answer, &mut draft);
        }
        Outgoing::new(draft, self.hop.clone())
    }

    fn add_location(&self, invite: &Message, lrf_answer: Option<&Message>, draft: &mut Draft) {
        if self.geolocation.is_empty() {
            return;
        }
        let is_named = |id: &str| {
            let mut uris = self
                .geolocation
                .iter()
                .map(|value| Address::parse(value).uri);
            uris.any(|uri| uri.strip_prefix("cid:") == Some(id))
        };
        let parts = lrf_answer.map(|answer| answer.body().parts());
        let mut parts = parts.into_iter().flatten();
        if let Some(part) = parts.find(|part| part.content_id.is_some_and(is_named))
            && let Some(id) = part.content_id
        {
            let body = invite.body();
            body.add_part(draft, part.media_type, id, part.content);
        }
        // On the caller's own line, as some PSAPs read only one.
        let values = self.geolocation.join(", ");
        match invite.values(Name::Geolocation).last() {
            Some(last) => draft.insert_after(last, format_args!(", {values}")),
            None => draft.append(Name::Geolocation, values),
        }
        // A caller's "no" must stay (RFC 6442 section 4.2).
        if invite.header(Name::GeolocationRouting).is_none() {
            draft.append(Name::GeolocationRouting, "yes");
        }
    }
}
