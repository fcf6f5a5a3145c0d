//! What the function objects add to a plan.

use std::collections::{BTreeSet, HashMap};

use tocsin_crds::{Kind, Reason};
use tocsin_plan::Function;

use super::{Findings, Scope};
use crate::manifests::Manifests;
use crate::problem::Fault;

/// A function's name is also that of its Service and Deployment, whatever its kind.
pub fn check(manifests: &Manifests, findings: &mut Findings) {
    let mut holders: HashMap<&str, Kind> = HashMap::new();
    for object in &manifests.functions {
        let holder = *holders.entry(object.name()).or_insert(object.kind());
        if holder != object.kind() {
            let cause = format!("the {holder} has this name too, and each needs its own Service");
            let fault = Fault::error(Reason::Conflict, "metadata.name", cause);
            findings.add(&object.id(), [fault]);
        }
    }
}

/// Whether the network anchors its calls, and its transfer numbers.
pub fn anchoring(scope: &Scope) -> (bool, Vec<String>) {
    let Scope {
        name,
        manifests,
        previous,
    } = scope;
    let functions = manifests.functions.iter();
    let eatfs: Vec<_> = functions
        .filter(|it| it.function == Function::Eatf)
        .collect();
    let own: Vec<_> = eatfs
        .iter()
        .filter(|it| it.workload.network == *name)
        .collect();

    // An EATF whose network is misspelt may be this network's, and its pods still run.
    let has_stray = eatfs
        .iter()
        .any(|it| !manifests.has_network(&it.workload.network));
    if own.is_empty() && has_stray {
        return (previous.anchoring, previous.transfer_numbers.clone());
    }
    let numbers: BTreeSet<_> = own
        .iter()
        .filter_map(|it| it.transfer_number.clone())
        .collect();
    (!own.is_empty(), numbers.into_iter().collect())
}
