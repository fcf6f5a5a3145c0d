//! Who has registered on which flow. Each replica holds those that it made, and shares them through
//! the store.

use std::collections::HashMap;
use std::fmt;
use std::net::SocketAddr;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use slotmap::SlotMap;
use tocsin_runtime::Context;
use tocsin_sip::{Destination, Draft, Flow, Incoming, Outgoing, Time, Timers, Transport, earliest};

use crate::errand::{Errand, Errands};

/// The version of the store's records.
const FORMAT: u32 = 1;
/// Further ordinary registrations are only in the store.
const MAX_FLOWS: usize = 100_000;
/// A PBX may register each of its extensions.
const MAX_BINDINGS_OF_A_FLOW: usize = 64;
/// How long a copy of another replica's record is believed.
const COPY_LIFETIME: Duration = Duration::from_secs(30);
/// Many NATs forget a UDP flow after 30 s.
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(25);
/// How long after an emergency call a call to the phone may be the PSAP's.
const CALLBACK_WINDOW: Duration = Duration::from_secs(30 * 60);

/// What identifies a phone from one request to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FlowKey {
    /// A phone with an address of its own, and the port in its Via. It is the same phone when it
    /// opens a connection from another port for a large request.
    Direct(SocketAddr),
    /// Behind a NAT, only the source port tells neighbours apart. Over TLS, only the connection counts.
    Exact(Transport, SocketAddr),
}

impl FlowKey {
    pub fn of(request: &Incoming) -> Self {
        let (flow, source) = (request.flow, request.source);
        let sent_by = request
            .message
            .top_via()
            .and_then(|via| via.host.parse().ok());
        if sent_by == Some(source.ip()) && flow.transport != Transport::Tls {
            Self::Direct(SocketAddr::new(source.ip(), flow.listening_port))
        } else {
            Self::Exact(flow.transport, source)
        }
    }

    pub fn in_store(self, cx: &Context) -> String {
        format!("tocsin:{}:bindings:{self}", cx.plan.network.name)
    }
}

impl fmt::Display for FlowKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Direct(address) => write!(f, "{address}"),
            Self::Exact(transport, address) => write!(f, "{transport}/{address}"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Binding {
    /// The address of record.
    pub registered: String,
    pub is_emergency: bool,
    pub home_domain: String,
    /// The URIs that the home network vouches for, the default first.
    pub identities: Vec<String>,
    pub service_route: Vec<String>,
    pub path: String,
    /// In Unix seconds.
    pub expires: u64,
}

#[derive(Serialize, Deserialize)]
struct Record {
    format: u32,
    bindings: Vec<Binding>,
}

slotmap::new_key_type! {
    struct EntryId;
}

struct Entry {
    key: FlowKey,
    bindings: Vec<Binding>,
    origin: Origin,
    called_for_help: Option<Time>,
}

#[derive(Clone, Copy)]
enum Origin {
    Own { keep_alive: Option<(Flow, Time)> },
    Copy { until: Time },
}

pub struct Bindings {
    entries: SlotMap<EntryId, Entry>,
    by_key: HashMap<FlowKey, EntryId>,
    timers: Timers<EntryId>,
    errands: Errands,
}

impl Bindings {
    pub fn new(errands: Errands) -> Self {
        Self {
            entries: SlotMap::default(),
            by_key: HashMap::new(),
            timers: Timers::default(),
            errands,
        }
    }

    pub fn of(&self, key: FlowKey) -> &[Binding] {
        self.entry(key).map_or(&[], |entry| &entry.bindings)
    }

    pub fn knows_sender(&self, request: &Incoming) -> bool {
        self.by_key.contains_key(&FlowKey::of(request))
    }

    pub fn note_emergency_call(&mut self, key: FlowKey, now: Time) {
        if let Some(entry) = self
            .by_key
            .get(&key)
            .and_then(|&id| self.entries.get_mut(id))
        {
            entry.called_for_help = Some(now);
        }
    }

    pub fn expects_callback(&self, key: FlowKey, now: Time) -> bool {
        let called = self.entry(key).and_then(|entry| entry.called_for_help);
        called.is_some_and(|called| now - called < CALLBACK_WINDOW)
    }

    fn entry(&self, key: FlowKey) -> Option<&Entry> {
        self.entries.get(*self.by_key.get(&key)?)
    }

    /// Adds or renews a binding, or removes it if it has expired. An emergency binding lives beside
    /// the ordinary one (TS 23.167 clause 7.2).
    pub fn bind(&mut self, key: FlowKey, binding: Binding, flow: Flow, cx: &Context) {
        let now = cx.sip.now();
        let is_replaced = |old: &Binding| {
            old.registered == binding.registered && old.is_emergency == binding.is_emergency
        };
        let mut bindings = self.of(key).to_vec();
        bindings.retain(|old| !is_replaced(old));
        if bindings.len() == MAX_BINDINGS_OF_A_FLOW {
            bindings.remove(0);
        }
        bindings.push(binding);
        bindings.retain(|binding| binding.expires > now.unix_seconds());
        self.save(key, &bindings, cx);

        let is_behind_nat = matches!(key, FlowKey::Exact(Transport::Udp, _));
        let keep_alive = is_behind_nat.then_some((flow, now + KEEP_ALIVE_INTERVAL));
        self.put(key, bindings, Origin::Own { keep_alive }, cx);
    }

    /// Takes what the store holds for a flow. False if it cannot be read.
    pub fn adopt(&mut self, key: FlowKey, stored: &str, cx: &Context) -> bool {
        let record = serde_json::from_str(stored).ok();
        let Some(Record {
            format: FORMAT,
            bindings,
        }) = record
        else {
            return false;
        };
        if !self.by_key.contains_key(&key) {
            let until = cx.sip.now() + COPY_LIFETIME;
            self.put(key, bindings, Origin::Copy { until }, cx);
        }
        true
    }

    fn put(&mut self, key: FlowKey, bindings: Vec<Binding>, origin: Origin, cx: &Context) {
        let known = self.by_key.get(&key).copied();
        let is_dispensable = matches!(origin, Origin::Own { .. })
            && !bindings.iter().any(|binding| binding.is_emergency);
        if known.is_none() && is_dispensable && self.entries.len() >= MAX_FLOWS {
            return cx.meter.fell_back("bindings_full");
        }
        let earlier = known.and_then(|id| self.remove(id));
        let id = self.entries.insert(Entry {
            key,
            bindings,
            origin,
            called_for_help: earlier.and_then(|entry| entry.called_for_help),
        });
        self.by_key.insert(key, id);
        self.tend(id, cx.sip.now());
    }

    fn remove(&mut self, id: EntryId) -> Option<Entry> {
        let entry = self.entries.remove(id)?;
        self.by_key.remove(&entry.key);
        self.timers.set(id, None);
        Some(entry)
    }

    /// Drops what has expired, and sets the entry's next deadline.
    fn tend(&mut self, id: EntryId, now: Time) {
        let Some(entry) = self.entries.get_mut(id) else {
            return;
        };
        let expiry = |binding: &Binding| Time::from_unix_seconds(binding.expires);
        entry.bindings.retain(|binding| expiry(binding) > now);
        let (is_stale, chore) = match entry.origin {
            Origin::Own { keep_alive } => (false, keep_alive.map(|(_, due)| due)),
            Origin::Copy { until } => (until <= now, Some(until)),
        };
        match entry.bindings.iter().map(expiry).min() {
            first if first.is_some() && !is_stale => self.timers.set(id, earliest([first, chore])),
            _ => drop(self.remove(id)),
        }
    }

    fn save(&self, key: FlowKey, bindings: &[Binding], cx: &Context) {
        if cx.plan.network.store_url.is_none() {
            return;
        }
        let last_expiry = bindings.iter().map(|binding| binding.expires).max();
        let record = Record {
            format: FORMAT,
            bindings: bindings.to_vec(),
        };
        self.errands.send(Errand::Save {
            key: key.in_store(cx),
            value: serde_json::to_string(&record).unwrap_or_default(),
            lifetime: Time::from_unix_seconds(last_expiry.unwrap_or_default()) - cx.sip.now(),
        });
    }

    pub fn write_back(&self, cx: &Context) {
        for entry in self.entries.values() {
            if matches!(entry.origin, Origin::Own { .. }) {
                self.save(entry.key, &entry.bindings, cx);
            }
        }
    }

    pub fn wake(&mut self, cx: &mut Context) {
        let now = cx.sip.now();
        while let Some(id) = self.timers.pop_due(now) {
            if let Some(entry) = self.entries.get_mut(id)
                && let Origin::Own {
                    keep_alive: Some((flow, due)),
                } = &mut entry.origin
                && *due <= now
            {
                *due = now + KEEP_ALIVE_INTERVAL;
                keep_open(*flow, cx);
            }
            self.tend(id, now);
        }
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.timers.next()
    }
}

/// A request, because some NATs count only the packets that leave, such as its response.
fn keep_open(flow: Flow, cx: &mut Context) {
    let (uri, call_id) = (
        format!("sip:{}", flow.remote),
        format!("{:016x}", cx.sip.random()),
    );
    let ping = Draft::initial("OPTIONS", &uri, &call_id, cx.sip.random());
    cx.sip
        .send(Outgoing::new(ping, Destination::Flow(flow)).stateless());
}
