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

pub fn anchoring(scope: &Scope) -> bool {
    let mut functions = scope.manifests.functions_of(scope.name);
    functions.any(|object| object.function == Function::Eatf)
}

pub fn transfer_numbers(scope: &Scope) -> Vec<String> {
    let functions = scope.manifests.functions_of(scope.name);
    let numbers = functions.filter_map(|object| object.transfer_number.clone());
    numbers.collect::<BTreeSet<_>>().into_iter().collect()
}
