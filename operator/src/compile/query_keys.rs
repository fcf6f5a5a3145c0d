//! Pools of query keys (ESQK).

use tocsin_crds::{Kind, QueryKeys, Reason};
use tocsin_plan::KeyPool;

use super::trunks::Trunks;
use super::{Findings, Scope};
use crate::problem::{Fault, ObjectId};

const FIELD: &str = "spec.queryKeys";

pub fn pool(keys: &QueryKeys) -> Result<KeyPool, Fault> {
    let global = keys.from.starts_with('+');
    if keys.from.len() != keys.to.len() || global != keys.to.starts_with('+') {
        let cause = "from and to must have the same number of digits, \
                     and both or neither a plus sign";
        return Err(Fault::invalid(FIELD, cause));
    }
    let number = |key: &str| {
        let invalid = |_| Fault::invalid(FIELD, format!("{key:?} is not a number"));
        key.parse::<u64>().map_err(invalid)
    };
    let (first, last) = (number(&keys.from)?, number(&keys.to)?);
    if first > last {
        return Err(Fault::invalid(FIELD, "from must not be greater than to"));
    }
    Ok(KeyPool {
        first,
        last,
        digits: keys.from.trim_start_matches('+').len(),
        global,
    })
}

/// Leaves no key in two pools, since a PSAP would then be shown another caller's location.
///
/// A pool that is already in force wins. The loser goes on taking calls, with its previous pool
/// if that is still free, and otherwise without keys.
pub fn separate(trunks: &mut Trunks, scope: &Scope, findings: &mut Findings) {
    let previous_pool = |name: &str| scope.previous.trunk(name)?.query_keys;
    let mut claims: Vec<(String, KeyPool)> = trunks
        .values_mut()
        .filter_map(|trunk| Some((trunk.name.clone(), trunk.query_keys.take()?)))
        .collect();
    claims.sort_by_key(|(name, pool)| previous_pool(name) != Some(*pool));

    let mut granted = Granted::default();
    let mut losers = Vec::new();
    for (name, pool) in claims {
        if let Some(holder) = granted.holder_of(&pool) {
            let cause = format!("overlaps the keys of {holder:?}, and is not in force");
            let fault = Fault::error(Reason::Conflict, FIELD, cause);
            findings.add(&ObjectId::new(Kind::PsapTrunk, &name), [fault]);
            losers.push(name);
        } else {
            granted.0.push((name, pool));
        }
    }
    for name in losers {
        let still_free = previous_pool(&name).filter(|pool| granted.holder_of(pool).is_none());
        granted.0.extend(still_free.map(|pool| (name, pool)));
    }
    for (name, pool) in granted.0 {
        if let Some(trunk) = trunks.get_mut(&name) {
            trunk.query_keys = Some(pool);
        }
    }
}

#[derive(Default)]
struct Granted(Vec<(String, KeyPool)>);

impl Granted {
    /// A plus sign does not tell two keys apart: gateways add and drop it.
    fn holder_of(&self, pool: &KeyPool) -> Option<&str> {
        let overlaps = |other: &KeyPool| {
            other.digits == pool.digits && other.first <= pool.last && pool.first <= other.last
        };
        let (name, _) = self.0.iter().find(|(_, other)| overlaps(other))?;
        Some(name)
    }
}
