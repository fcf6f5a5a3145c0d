//! The calls that this replica anchors.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use slotmap::SlotMap;
use tocsin_runtime::{Context, Imei, telephone_number};
use tocsin_sip::{Dialog, Message, Name, Time, Timers};

use crate::leg::Leg;
use crate::media::Media;

/// A call whose end we never saw is then forgotten. It is not hung up, in case it is real.
const LIFETIME: Duration = Duration::from_secs(24 * 3600);
/// How long the old leg outlives a transfer.
const GUARD_TIME: Duration = Duration::from_secs(8);

slotmap::new_key_type! {
    pub struct SessionId;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Access,
    Remote,
    /// The access leg that a transfer has replaced.
    Retired,
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Remote => Self::Access,
            Self::Access | Self::Retired => Self::Remote,
        }
    }
}

/// What an MSC server can know a call by.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Identity {
    Equipment(Imei),
    Number(String),
}

impl Identity {
    /// The equipment first: a caller without a SIM has nothing else.
    pub fn all_of(invite: &Message) -> Vec<Self> {
        let asserted = invite.addresses(Name::PAssertedIdentity);
        let numbers = asserted.filter_map(|identity| telephone_number(identity.uri));
        let equipment = Imei::of(invite).map(Self::Equipment).into_iter();
        equipment.chain(numbers.take(2).map(Self::Number)).collect()
    }
}

pub struct Session {
    pub access: Leg,
    pub remote: Leg,
    pub media: Media,
    retired: Option<Leg>,
    identities: Vec<Identity>,
}

impl Session {
    pub fn new(access: Leg, remote: Leg, media: Media) -> Self {
        Self {
            access,
            remote,
            media,
            retired: None,
            identities: Vec::new(),
        }
    }

    pub fn legs(&mut self) -> impl Iterator<Item = &mut Leg> {
        let current = [&mut self.access, &mut self.remote];
        current.into_iter().chain(&mut self.retired)
    }

    pub fn retired(&mut self) -> Option<&mut Leg> {
        self.retired.as_mut()
    }

    /// The leg of `side`, and the one opposite.
    pub fn facing(&mut self, side: Side) -> (&mut Leg, &mut Leg) {
        match side {
            Side::Remote => (&mut self.remote, &mut self.access),
            Side::Access | Side::Retired => (&mut self.access, &mut self.remote),
        }
    }
}

#[derive(Default)]
pub struct Sessions {
    table: SlotMap<SessionId, Session>,
    /// By a keyed hash of the dialog's id, which spares a copy of its three parts.
    by_dialog: HashMap<u64, (SessionId, Side)>,
    hasher: RandomState,
    by_identity: HashMap<Identity, SessionId>,
    timers: Timers<SessionId>,
}

impl Sessions {
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn get(&mut self, id: SessionId) -> Option<&mut Session> {
        self.table.get_mut(id)
    }

    pub fn insert(&mut self, session: Session, now: Time) -> SessionId {
        let access = self.key(&session.access.dialog);
        let remote = self.key(&session.remote.dialog);
        let id = self.table.insert(session);
        self.by_dialog.insert(access, (id, Side::Access));
        self.by_dialog.insert(remote, (id, Side::Remote));
        self.timers.set(id, Some(now + LIFETIME));
        id
    }

    pub fn remove(&mut self, id: SessionId) -> Option<Session> {
        let mut session = self.table.remove(id)?;
        for leg in session.legs() {
            self.by_dialog.remove(&self.key(&leg.dialog));
        }
        for identity in &session.identities {
            if self.by_identity.get(identity) == Some(&id) {
                self.by_identity.remove(identity);
            }
        }
        self.timers.set(id, None);
        Some(session)
    }

    pub fn of_request(&self, request: &Message) -> Option<(SessionId, Side)> {
        self.find(request, Name::To, Name::From)
    }

    pub fn of_response(&self, response: &Message) -> Option<SessionId> {
        Some(self.find(response, Name::From, Name::To)?.0)
    }

    fn find(&self, message: &Message, ours: Name, theirs: Name) -> Option<(SessionId, Side)> {
        let dialog = (message.call_id(), message.tag(ours), message.tag(theirs));
        self.by_dialog.get(&self.hasher.hash_one(dialog)).copied()
    }

    fn key(&self, dialog: &Dialog) -> u64 {
        let id = (dialog.call_id(), dialog.local_tag(), dialog.remote_tag());
        self.hasher.hash_one(id)
    }

    /// A phone's newest call wins: it dials again when it has lost the last one.
    pub fn make_transferable(&mut self, id: SessionId, identities: Vec<Identity>) {
        if let Some(session) = self.table.get_mut(id) {
            let entries = identities.iter().map(|identity| (identity.clone(), id));
            self.by_identity.extend(entries);
            session.identities = identities;
        }
    }

    pub fn of_caller(&self, identities: &[Identity]) -> Option<SessionId> {
        let mut identities = identities.iter();
        identities.find_map(|identity| self.by_identity.get(identity).copied())
    }

    /// Puts a new access leg in place, and starts the old one's guard time.
    pub fn replace_access(&mut self, id: SessionId, leg: Leg, cx: &mut Context) {
        if let Some(mut earlier) = self.take_retired(id, cx.sip.now()) {
            earlier.hang_up(cx);
        }
        let new_key = self.key(&leg.dialog);
        let Some(session) = self.table.get_mut(id) else {
            return;
        };
        let old = std::mem::replace(&mut session.access, leg);
        let old_key = self.key(&old.dialog);
        self.by_dialog.insert(old_key, (id, Side::Retired));
        self.by_dialog.insert(new_key, (id, Side::Access));
        self.table[id].retired = Some(old);
        self.timers.set(id, Some(cx.sip.now() + GUARD_TIME));
    }

    pub fn take_retired(&mut self, id: SessionId, now: Time) -> Option<Leg> {
        let leg = self.table.get_mut(id)?.retired.take()?;
        self.by_dialog.remove(&self.key(&leg.dialog));
        self.timers.set(id, Some(now + LIFETIME));
        Some(leg)
    }

    pub fn wake(&mut self, cx: &mut Context) {
        let now = cx.sip.now();
        while let Some(id) = self.timers.pop_due(now) {
            if let Some(mut retired) = self.take_retired(id, now) {
                retired.hang_up(cx);
            } else {
                cx.meter.fell_back("session_expired");
                self.remove(id);
            }
        }
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.timers.next()
    }
}
