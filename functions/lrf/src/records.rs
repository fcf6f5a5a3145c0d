//! What is kept for each call, from the question until its end.

use std::time::Duration;

use slotmap::{Key, KeyData, SlotMap};
use tocsin_location::Location;
use tocsin_plan::Trunk;
use tocsin_runtime::{Context, Meter};
use tocsin_sip::{Time, Timers};

use crate::keys::{Keys, Share};

/// For a call whose end is never reported.
const LIFETIME: Duration = Duration::from_secs(6 * 3600);
/// Beyond this, the oldest record makes room.
const MAX_RECORDS: usize = 100_000;

slotmap::new_key_type! {
    pub struct RecordId;
}

impl RecordId {
    pub fn number(self) -> u64 {
        self.data().as_ffi()
    }

    fn parse(number: &str) -> Option<Self> {
        Some(KeyData::from_ffi(number.parse().ok()?).into())
    }
}

struct Record {
    call_id: String,
    /// Knowing it is the only authorisation that a PSAP needs (RFC 6753 section 4.1).
    secret: u128,
    location: Option<Location>,
    keys: Vec<(String, u64)>,
}

#[derive(Default)]
pub struct Records {
    records: SlotMap<RecordId, Record>,
    expiries: Timers<RecordId>,
    keys: Keys,
}

impl Records {
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Returns the new record's id and secret.
    pub fn open(
        &mut self,
        call_id: &str,
        location: Option<Location>,
        cx: &mut Context,
    ) -> (RecordId, u128) {
        let expiry = cx.sip.now() + LIFETIME;
        if self.len() >= MAX_RECORDS
            && let Some(oldest) = self.expiries.pop_due(expiry)
        {
            cx.meter.fell_back("record_evicted");
            self.close(oldest);
        }
        let secret = u128::from(cx.sip.random()) << 64 | u128::from(cx.sip.random());
        let id = self.records.insert(Record {
            call_id: call_id.to_owned(),
            secret,
            location,
            keys: Vec::new(),
        });
        self.expiries.set(id, Some(expiry));
        (id, secret)
    }

    /// `None` if the trunk has no pool, or none of its keys is free.
    pub fn assign_key(
        &mut self,
        id: RecordId,
        trunk: &Trunk,
        share: Option<Share>,
        meter: &Meter,
    ) -> Option<String> {
        let pool = trunk.query_keys.as_ref()?;
        let record = self.records.get_mut(id)?;
        let Some(key) = share.and_then(|share| self.keys.take(&trunk.name, pool, share)) else {
            meter.fell_back("no_query_key");
            return None;
        };
        record.keys.push((trunk.name.clone(), key));
        Some(pool.format(key))
    }

    /// Numbers start again when a replica does, so the Call-ID must agree too.
    pub fn find(&self, number: &str, call_id: &str) -> Option<RecordId> {
        let id = RecordId::parse(number)?;
        (self.records.get(id)?.call_id == call_id).then_some(id)
    }

    /// The outer `None` is an unknown call; the inner one, a call whose location is unknown.
    pub fn location(&self, number: &str, secret: u128) -> Option<Option<Location>> {
        let record = self.records.get(RecordId::parse(number)?)?;
        (record.secret == secret).then(|| record.location.clone())
    }

    pub fn keep_only_key_of(&mut self, id: RecordId, answering_trunk: &str) {
        let Some(record) = self.records.get_mut(id) else {
            return;
        };
        let is_unused = |(trunk, _): &mut (String, u64)| trunk != answering_trunk;
        for (trunk, key) in record.keys.extract_if(.., is_unused) {
            self.keys.give_back(&trunk, key);
        }
    }

    pub fn close(&mut self, id: RecordId) {
        self.expiries.set(id, None);
        let keys = self.records.remove(id).map(|record| record.keys);
        for (trunk, key) in keys.into_iter().flatten() {
            self.keys.give_back(&trunk, key);
        }
    }

    pub fn expire(&mut self, cx: &Context) {
        while let Some(id) = self.expiries.pop_due(cx.sip.now()) {
            cx.meter.fell_back("record_expired");
            self.close(id);
        }
    }

    pub fn next_expiry(&self) -> Option<Time> {
        self.expiries.next()
    }
}
