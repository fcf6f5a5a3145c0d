//! Query keys (ESQK): the numbers by which a PSAP asks for a call's location.

use std::collections::{HashMap, HashSet};

use tocsin_plan::{Function, KeyPool};
use tocsin_runtime::Context;

/// This replica's part of every pool: each `count`th key, from the one at `index`.
#[derive(Clone, Copy)]
pub struct Share {
    index: u64,
    count: u64,
}

impl Share {
    /// `None` while the other replicas do not know of this one, and so use its keys.
    pub fn of(cx: &Context) -> Option<Self> {
        let replicas = || cx.peers.replicas(Function::Lrf);
        let index = replicas().position(|replica| cx.sip.listeners().contains(&replica))?;
        Some(Self {
            index: index as u64,
            count: replicas().count() as u64,
        })
    }
}

#[derive(Default)]
pub struct Keys {
    by_trunk: HashMap<String, Lent>,
}

#[derive(Default)]
struct Lent {
    keys: HashSet<u64>,
    /// Going round the pool leaves a freed key unused for as long as possible.
    turn: u64,
}

impl Keys {
    pub fn take(&mut self, trunk: &str, pool: &KeyPool, share: Share) -> Option<u64> {
        let first = pool.first.checked_add(share.index)?;
        let size = (pool.last.checked_sub(first)? / share.count).saturating_add(1);
        let lent = self.by_trunk.entry(trunk.to_owned()).or_default();
        for _ in 0..size {
            let key = first + (lent.turn % size) * share.count;
            lent.turn = lent.turn.wrapping_add(1);
            if lent.keys.insert(key) {
                return Some(key);
            }
        }
        None
    }

    pub fn give_back(&mut self, trunk: &str, key: u64) {
        if let Some(lent) = self.by_trunk.get_mut(trunk) {
            lent.keys.remove(&key);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POOL: KeyPool = KeyPool {
        first: 10,
        last: 14,
        digits: 2,
        global: false,
    };

    fn all(keys: &mut Keys, index: u64, count: u64) -> Vec<u64> {
        std::iter::from_fn(|| keys.take("a", &POOL, Share { index, count })).collect()
    }

    #[test]
    fn replicas_split_a_pool_without_overlap() {
        assert_eq!(all(&mut Keys::default(), 0, 2), [10, 12, 14]);
        assert_eq!(all(&mut Keys::default(), 1, 2), [11, 13]);
        assert!(all(&mut Keys::default(), 5, 6).is_empty());
    }

    #[test]
    fn a_freed_key_is_used_last() {
        let mut keys = Keys::default();
        let key = keys.take("a", &POOL, Share { index: 0, count: 1 });
        keys.give_back("a", key.unwrap());
        assert_eq!(all(&mut keys, 0, 1), [11, 12, 13, 14, 10]);
    }
}
