//! Loose routing (RFC 3261 section 16.12) and loop detection (RFC 5393 section 4.2).

use std::hash::{Hash, Hasher};

use crate::{Address, Endpoint, Hop, Message, Name, TOKEN_PARAM, Via};

/// Our own values at the top of a request's Route: one, or two after double record-routing.
pub struct OwnRoute<'a> {
    pub token: &'a str,
    pub count: usize,
    /// The Route that follows them, or else the Request-URI.
    pub next_uri: &'a str,
}

impl<'a> OwnRoute<'a> {
    /// `None` if there is no token at the top. Whether the token is ours is for the caller to check.
    pub fn of(request: &'a Message) -> Option<Self> {
        let mut routes = request.addresses(Name::Route).peekable();
        // Some phones put their outbound proxy's address above the dialog's route set.
        let preloaded = routes.next_if(|route| token_of(route).is_none());
        let token = token_of(&routes.next()?)?;
        let is_doubled = routes.next_if(|route| token_of(route) == Some(token));
        Some(Self {
            token,
            count: usize::from(preloaded.is_some()) + 1 + usize::from(is_doubled.is_some()),
            next_uri: routes.next().map_or(request.request_uri(), |next| next.uri),
        })
    }

    pub fn next_hop(&self) -> Option<Hop> {
        Hop::parse(self.next_uri).ok()
    }
}

pub(super) fn token_of<'a>(route: &Address<'a>) -> Option<&'a str> {
    route.uri_param(TOKEN_PARAM)
}

/// Where requests towards the sender of this dialog-making request will go from here.
pub fn upstream_hop(request: &Message) -> Option<Hop> {
    let nearest_proxy = request.addresses(Name::RecordRoute).next();
    Hop::parse(nearest_proxy.or_else(|| request.contact())?.uri).ok()
}

/// How many values lie above ours in a response's Record-Route.
pub fn hops_downstream(response: &Message, token: &str) -> Option<usize> {
    let mut routes = response.addresses(Name::RecordRoute);
    routes.position(|route| token_of(&route) == Some(token))
}

/// Where requests towards the sender of this response will go from here.
pub(super) fn downstream_hop(response: &Message, hops: usize) -> Option<Hop> {
    let nearest_proxy = response.addresses(Name::RecordRoute).take(hops).last();
    Hop::parse(nearest_proxy.or_else(|| response.contact())?.uri).ok()
}

/// Covers all that decides where a request goes, so that a spiral is not taken for a loop.
pub(super) fn fingerprint(request: &Message, endpoint: &Endpoint) -> u64 {
    struct Routing<'a>(&'a Message);

    impl Hash for Routing<'_> {
        fn hash<H: Hasher>(&self, state: &mut H) {
            (self.0.request_uri(), self.0.call_id()).hash(state);
            self.0.header(Name::CSeq).hash(state);
            self.0
                .headers(Name::Route)
                .for_each(|route| route.hash(state));
        }
    }

    endpoint.hash(Routing(request)) as u64
}

pub(super) fn has_looped(request: &Message, fingerprint: u64) -> bool {
    let mark = |via: Via| {
        let (mark, _) = via.branch().strip_prefix("z9hG4bK")?.split_once('.')?;
        u64::from_str_radix(mark, 16).ok()
    };
    let mut vias = request.values(Name::Via).filter_map(Via::parse);
    vias.any(|via| mark(via) == Some(fingerprint))
}
