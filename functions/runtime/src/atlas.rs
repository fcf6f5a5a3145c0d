//! Finds a caller's location, and the trunk that serves it (TS 23.167 clause 7.6).

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tocsin_location::{Basis, Location, Router, Sites, pidf};
use tocsin_plan::{Network, Plan, Service, SiteKind};
use tocsin_sip::{Message, Name, Params, Part};

use crate::{Context, Meter};

/// More documents or access entries than these are passed on unread.
const MAX_CLUES_OF_A_KIND: usize = 4;

/// What RFC 2392 has escaped in a `cid:` URI.
const CONTENT_ID: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'@');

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
    pub basis: Basis,
    /// The source of the location that decided, if one did.
    pub decided_by: Option<&'static str>,
    /// The best that is known, whether or not it decided.
    pub best: Option<Clue>,
    conveyance: Conveyance,
    /// Why other clues were of no use.
    misses: Vec<&'static str>,
}

/// What an INVITE lacks for carrying its location by value.
pub struct ByValue {
    /// A `cid:` URI for Geolocation.
    pub uri: String,
    /// The Content-ID and PIDF-LO of a part to add, unless the caller's own is meant.
    pub part: Option<(String, String)>,
}

impl Finding {
    pub fn count(&self, meter: &Meter) {
        meter.decided(self.decided_by.unwrap_or("none"), self.basis.as_str());
        self.misses
            .iter()
            .for_each(|reason| meter.fell_back(reason));
    }

    pub fn by_value(&self, cx: &mut Context) -> Option<ByValue> {
        let (id, document) = match (&self.conveyance, &self.best) {
            (Conveyance::Named, _) | (Conveyance::Absent, None) => return None,
            (Conveyance::Unnamed(id), _) => (id.clone(), None),
            (Conveyance::Absent, Some(best)) => {
                let id = format!("{:016x}@{}", cx.sip.random(), cx.plan.network.domain);
                let document =
                    pidf::write(&best.location, &format!("pres:{id}"), cx.sip.now().into());
                (id, Some(document))
            }
        };
        Some(ByValue {
            uri: format!("cid:{}", utf8_percent_encode(&id, CONTENT_ID)),
            part: document.map(|document| (id, document)),
        })
    }
}

/// How the caller's own INVITE carries its location.
enum Conveyance {
    Named,
    /// In the part with this Content-ID, which Geolocation does not name.
    Unnamed(String),
    Absent,
}

pub struct Clue {
    pub location: Location,
    pub source: &'static str,
}

#[derive(Default)]
struct Clues {
    /// Best first.
    found: Vec<Clue>,
    misses: Vec<&'static str>,
}

impl Atlas {
    pub fn new(plan: &Plan) -> Self {
        Self {
            router: Router::new(plan),
            sites: Sites::new(plan),
        }
    }

    pub fn locate(&self, invite: &Message, service: &Service, network: &Network) -> Finding {
        let mut clues = Clues::default();
        let conveyance = reported(invite, &mut clues);
        self.access_network(invite, &mut clues, network);
        let Clues { mut found, misses } = clues;
        let source = "subnet";
        found.extend(
            self.subnet(invite)
                .map(|location| Clue { location, source }),
        );

        let locations: Vec<_> = found.iter().map(|clue| &clue.location).collect();
        let decision = self.router.route(service, &locations);
        let deciding = decision.location.and_then(|index| found.get(index));
        Finding {
            trunk: decision.trunk,
            basis: decision.basis,
            decided_by: deciding.map(|clue| clue.source),
            best: found.into_iter().next(),
            conveyance,
            misses,
        }
    }

    fn access_network(&self, invite: &Message, clues: &mut Clues, network: &Network) {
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
                SiteKind::Cell if !network.owns_cell(id) => ("cell", "foreign_cell"),
                SiteKind::Cell => ("cell", "unknown_cell"),
                SiteKind::AccessPoint => ("access_point", "unknown_access_point"),
                SiteKind::Line => ("line", "unknown_line"),
            };
            match self.sites.find(kind, id) {
                Some(location) => clues.found.push(Clue { location, source }),
                None => clues.misses.push(unknown),
            }
        }
    }

    /// Where the address is that the P-CSCF saw the caller at.
    pub fn subnet(&self, request: &Message) -> Option<Location> {
        let (address, _) = Params::split_off(request.header(Name::TocsinSource)?);
        self.sites.find_address(address.parse().ok()?)
    }
}

/// Reads the caller's documents, in the order in which Geolocation names them. They count whatever
/// Geolocation-Routing says (RFC 6881 section 9.3).
fn reported(invite: &Message, clues: &mut Clues) -> Conveyance {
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
            clues.misses.push("unusable_location");
            continue;
        };
        if clues.found.is_empty() {
            conveyance = match part.content_id {
                _ if is_named(part) => Conveyance::Named,
                Some(id) => Conveyance::Unnamed(id.to_owned()),
                // Nothing can name it, so a PSAP may not find it.
                None => Conveyance::Absent,
            };
        }
        let source = "reported";
        clues.found.push(Clue { location, source });
    }
    conveyance
}

/// RFC 2392.
fn content_id(uri: &str) -> Option<String> {
    let (scheme, id) = uri.split_once(':')?;
    let decoded = || percent_decode_str(id).decode_utf8_lossy().into_owned();
    scheme.eq_ignore_ascii_case("cid").then(decoded)
}
