//! One address of an answering point, and the INVITE that it gets (RFC 6881 SP-33, RFC 6442,
//! TS 23.167 clause 7.3).

use std::time::Duration;

use tocsin_plan::{Network, Rank, Trunk, TrunkKind};
use tocsin_runtime::{Context, Emergency, tel_uri, telephone_number};
use tocsin_sip::{Draft, Hop, Incoming, Message, Name, Outgoing, Uri};

use crate::identity;
use crate::peer::loose_route;
use crate::redirection::{Particulars, Place, Route};

/// The trunk under which calls to the last routing option count. No object can have this name.
pub const LAST_ROUTING_OPTION: &str = "(last routing option)";

#[derive(Clone)]
pub struct Psap {
    pub trunk: String,
    /// False for one that a redirection named, and that only counts under the trunk.
    pub is_trunks_own: bool,
    pub uri: String,
    pub hop: Hop,
    pub kind: TrunkKind,
    pub ringing: Duration,
    pub particulars: Particulars,
}

/// What the INVITE is made from, besides the caller's own.
pub struct Delivery<'a> {
    pub emergency: &'a Emergency,
    pub network: &'a Network,
    pub number: u64,
    pub is_private: bool,
}

impl Psap {
    /// The addresses of a route, in the order in which to try them.
    pub fn all_on(route: &Route, cx: &mut Context) -> Vec<Self> {
        let plan = std::sync::Arc::clone(&cx.plan);
        let ad_hoc;
        let trunk = match &route.place {
            Place::Trunk(name) => plan.trunk(name),
            Place::Uri { uri, trunk } => {
                ad_hoc = trunk_to(uri, trunk, &plan.network);
                Some(&ad_hoc)
            }
        };
        let Some(trunk) = trunk else {
            return Vec::new();
        };
        let rank_of = |index: usize| {
            let in_order = Rank {
                priority: index as u16,
                weight: 1,
            };
            trunk.ranks.get(index).copied().unwrap_or(in_order)
        };
        let ranked = trunk
            .uris
            .iter()
            .enumerate()
            .map(|(index, uri)| (rank_of(index), uri));
        let mut psaps = Vec::new();
        for uri in by_rank(ranked, cx) {
            psaps.extend(hops_of(uri, cx).into_iter().map(|hop| Self {
                trunk: trunk.name.clone(),
                is_trunks_own: matches!(route.place, Place::Trunk(_)),
                uri: uri.clone(),
                hop,
                kind: trunk.kind.clone(),
                ringing: Duration::from_secs(trunk.ring_seconds.into()),
                particulars: route.particulars.clone(),
            }));
        }
        psaps
    }

    /// Two trunks may share a gateway, but not a number there.
    pub fn is_same_as(&self, other: &Self) -> bool {
        (&self.hop, &self.uri, &self.kind) == (&other.hop, &other.uri, &other.kind)
    }

    pub fn redirects(&self) -> bool {
        matches!(
            self.kind,
            TrunkKind::Ecs {
                redirects: true,
                ..
            }
        )
    }

    pub fn invite(&self, request: &Incoming, delivery: &Delivery) -> Outgoing {
        let (message, network) = (&request.message, delivery.network);
        let mut draft = request.forward();
        draft.set_request_uri(match &self.kind {
            TrunkKind::Sip => delivery.emergency.urn(),
            TrunkKind::Gstn { number, .. } | TrunkKind::Ecs { number, .. } => {
                tel_uri(number, &network.domain)
            }
        });
        draft.set(Name::Route, loose_route(&self.uri));
        draft.remove(Name::TocsinSource);
        if network.policy.nena_identifiers {
            identity::add_nena_identifiers(message, &mut draft, delivery.number, network);
        }

        // A redirecting server only routes, as the LRF does, and cannot without the location.
        if delivery.is_private && !self.redirects() {
            identity::conceal(message, &mut draft);
        } else {
            let callback = || identity::non_dialable_callback(message, network);
            if let Some(number) = self.particulars.query_key.clone().or_else(callback) {
                draft.set(Name::PAssertedIdentity, number);
            }
            self.add_location(message, &mut draft);
        }
        Outgoing::new(draft, self.hop.clone())
    }

    fn add_location(&self, invite: &Message, draft: &mut Draft) {
        if let TrunkKind::Gstn {
            location_number: Some(number),
            ..
        } = &self.kind
        {
            let access = format_args!("GSTN;gstn-location=\"{number}\";network-provided");
            draft.append(Name::PAccessNetworkInfo, access);
        }
        let Particulars {
            geolocation,
            document,
            ..
        } = &self.particulars;
        if geolocation.is_empty() {
            return;
        }
        if let Some((id, content)) = document {
            invite
                .body()
                .add_part(draft, "application/pidf+xml", id, content);
        }
        // On the caller's own line, as some PSAPs read only one.
        let values = geolocation.join(", ");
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

/// A telephone number, such as an ESRN, goes to the network's gateways. Without any, a SIP URI's
/// own host must serve as one.
fn trunk_to(uri: &str, name: &str, network: &Network) -> Trunk {
    let is_number = Uri::parse(uri).map_or(true, |uri| uri.params.get("user") == Some("phone"));
    let mut trunk = Trunk {
        name: name.to_owned(),
        uris: vec![uri.to_owned()],
        ..Trunk::default()
    };
    if let Some(number) = telephone_number(uri).filter(|_| is_number) {
        trunk.kind = TrunkKind::Gstn {
            number,
            location_number: None,
        };
        if !network.gateways.is_empty() {
            trunk.uris.clone_from(&network.gateways);
        }
    }
    trunk
}

/// The servers behind a URI, in the order in which to try them (RFC 3263).
pub fn hops_of(uri: &str, cx: &mut Context) -> Vec<Hop> {
    let servers = cx.sip.servers(uri).into_iter();
    let ranked = servers.map(|server| {
        (
            Rank {
                priority: server.priority,
                weight: server.weight,
            },
            server.hop,
        )
    });
    by_rank(ranked, cx)
}

/// Among equal priorities, each comes first in proportion to its weight (RFC 2782).
fn by_rank<T>(items: impl Iterator<Item = (Rank, T)>, cx: &mut Context) -> Vec<T> {
    let mut draw = |rank: Rank| {
        let uniform = (cx.sip.random() as f64 + 1.0) / (u64::MAX as f64 + 2.0);
        -uniform.ln() / f64::from(rank.weight)
    };
    let mut drawn: Vec<_> = items
        .map(|(rank, item)| (rank.priority, draw(rank), item))
        .collect();
    drawn.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    drawn.into_iter().map(|(_, _, item)| item).collect()
}
