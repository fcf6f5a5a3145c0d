//! Finds a caller's location, and the trunk that serves it (TS 23.167 clause 7.6).

use percent_encoding::percent_decode_str;
use tocsin_location::{Location, Router, Sites, pidf};
use tocsin_plan::{Plan, Service, SiteKind};
use tocsin_runtime::Context;
use tocsin_sip::{Message, Name, Params, Part};

/// More documents or access entries than these are passed on unread.
const MAX_CLUES_OF_A_KIND: usize = 4;

/// The parameters of P-Access-Network-Info that name a place (RFC 7315).
const IDENTIFIERS: [(&str, SiteKind); 8] = [
    ("utran-cell-id-3gpp", SiteKind::Cell),
    ("cgi-3gpp", SiteKind::Cell),
    ("utran-sai-3gpp", SiteKind::Cell),
    ("ci-3gpp2", SiteKind::Cell),
    ("i-wlan-node-id", SiteKind::AccessPoint),
    ("dsl-location", SiteKind::Line),
    ("eth-location", SiteKind::Line),
    ("fiber-location", SiteKind::Line),
];

pub struct Atlas {
    router: Router,
    sites: Sites,
}

pub struct Finding {
    pub trunk: String,
    /// The best that is known, whether or not it decided.
    pub location: Option<Location>,
    pub conveyance: Conveyance,
}

/// How the caller's own INVITE carries its location.
#[derive(PartialEq)]
pub enum Conveyance {
    Named,
    /// In the part with this Content-ID, which Geolocation does not name.
    Unnamed(String),
    Absent,
}

struct Clue {
    location: Location,
    source: &'static str,
}

impl Atlas {
    pub fn new(plan: &Plan) -> Self {
        Self {
            router: Router::new(plan),
            sites: Sites::new(plan),
        }
    }

    pub fn locate(&self, invite: &Message, service: &Service, cx: &Context) -> Finding {
        let mut clues = Vec::new();
        let conveyance = reported(invite, &mut clues, cx);
        self.access_network(invite, &mut clues, cx);
        let source = "subnet";
        clues.extend(
            self.subnet(invite)
                .map(|location| Clue { location, source }),
        );

        let locations: Vec<_> = clues.iter().map(|clue| &clue.location).collect();
        let decision = self.router.route(service, &locations);
        let deciding = decision.location.and_then(|index| clues.get(index));
        let source = deciding.map_or("none", |clue| clue.source);
        cx.meter.decided(source, decision.basis.as_str());
        Finding {
            trunk: decision.trunk,
            location: clues.into_iter().next().map(|clue| clue.location),
            conveyance,
        }
    }

    fn access_network(&self, invite: &Message, clues: &mut Vec<Clue>, cx: &Context) {
        let current = invite.values(Name::PAccessNetworkInfo);
        // A phone on Wi-Fi names the cell that it last saw.
        let entries = current.chain(invite.values(Name::CellularNetworkInfo));
        let entries = entries.take(MAX_CLUES_OF_A_KIND);
        let mut entries: Vec<_> = entries.map(|entry| Params::split_off(entry).1).collect();
        entries.sort_by_key(|params| !params.has("network-provided"));

        for params in entries {
            let named = |&(name, kind)| Some((kind, params.get(name)?));
            let Some((kind, id)) = IDENTIFIERS.iter().find_map(named) else {
                continue;
            };
            let (source, unknown) = match kind {
                SiteKind::Cell if !cx.plan.network.owns_cell(id) => ("cell", "foreign_cell"),
                SiteKind::Cell => ("cell", "unknown_cell"),
                SiteKind::AccessPoint => ("access_point", "unknown_access_point"),
                SiteKind::Line => ("line", "unknown_line"),
            };
            match self.sites.find(kind, id) {
                Some(location) => clues.push(Clue { location, source }),
                None => cx.meter.fell_back(unknown),
            }
        }
    }

    /// Where the address is that the P-CSCF saw the caller at.
    pub fn subnet(&self, request: &Message) -> Option<Location> {
        let address = request.header(Name::TocsinSource)?.parse().ok()?;
        self.sites.find_address(address)
    }
}

/// Reads the caller's documents, in the order in which Geolocation names them. They count whatever
/// Geolocation-Routing says (RFC 6881 section 9.3).
fn reported(invite: &Message, clues: &mut Vec<Clue>, cx: &Context) -> Conveyance {
    let references = invite.addresses(Name::Geolocation);
    let named: Vec<_> = references
        .filter_map(|value| content_id(value.uri))
        .collect();
    let rank = |part: &Part| {
        named
            .iter()
            .position(|id| Some(id.as_str()) == part.content_id)
    };
    let is_named = |part: &Part| rank(part).is_some();
    let mut parts = invite.body().parts();
    parts.retain(|part| part.is(pidf::MEDIA_TYPE) || is_named(part));
    parts.sort_by_cached_key(|part| rank(part).unwrap_or(usize::MAX));

    let mut conveyance = Conveyance::Absent;
    for part in parts.iter().take(MAX_CLUES_OF_A_KIND) {
        let Ok(location) = pidf::parse(part.content) else {
            cx.meter.fell_back("unusable_location");
            continue;
        };
        if clues.is_empty() {
            conveyance = match part.content_id {
                _ if is_named(part) => Conveyance::Named,
                Some(id) => Conveyance::Unnamed(id.to_owned()),
                // Nothing can name it, so a PSAP may not find it.
                None => Conveyance::Absent,
            };
        }
        let source = "reported";
        clues.push(Clue { location, source });
    }
    conveyance
}

/// RFC 2392.
fn content_id(uri: &str) -> Option<String> {
    let (scheme, id) = uri.split_once(':')?;
    let decoded = || percent_decode_str(id).decode_utf8_lossy().into_owned();
    scheme.eq_ignore_ascii_case("cid").then(decoded)
}
