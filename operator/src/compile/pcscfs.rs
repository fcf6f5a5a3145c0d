//! Each P-CSCF's own part of a plan.

use tocsin_crds::{self as api, Access};
use tocsin_plan::{DiameterServer, FixedAccess, PcscfSettings};

use super::{Faults, Findings, Scope, policy};
use crate::problem::Fault;

/// A P-CSCF that is broken, or whose network is misspelt, keeps its last good settings.
pub fn compile(scope: &Scope, findings: &mut Findings) -> Vec<PcscfSettings> {
    let mut compiled = Vec::new();
    for object in &scope.manifests.functions {
        let Some(access) = &object.access else {
            continue;
        };
        let mut previous = scope.previous.pcscfs.iter();
        let last_good = previous.find(|old| old.name == object.name()).cloned();
        let network = &object.workload.network;
        if network != scope.name {
            compiled.extend(last_good.filter(|_| !scope.manifests.has_network(network)));
            continue;
        }
        match settings(object.name(), access) {
            Ok(settings) => compiled.push(settings),
            Err(faults) => {
                findings.add(&object.id(), faults);
                findings
                    .carried_over
                    .extend(last_good.as_ref().map(|_| object.id()));
                compiled.extend(last_good);
            }
        }
    }
    compiled.sort_by(|a, b| a.name.cmp(&b.name));
    compiled
}

fn settings(name: &str, access: &Access) -> Result<PcscfSettings, Vec<Fault>> {
    let mut faults = Faults::default();
    let settings = PcscfSettings {
        name: name.into(),
        max_transactions: access.admission.max_transactions.unsigned_abs() as usize,
        rx: access
            .rx
            .as_ref()
            .map(|rx| server("spec.rx", rx, &mut faults)),
        fixed_access: access
            .fixed_access
            .as_ref()
            .map(|fixed| fixed_access(fixed, &mut faults)),
    };
    faults.or_else(settings)
}

fn fixed_access(fixed: &api::FixedAccess, faults: &mut Faults) -> FixedAccess {
    if fixed.line_identity && fixed.clf.is_none() {
        let cause = "needs a clf, since only that knows a caller's line";
        faults
            .0
            .push(Fault::invalid("spec.fixedAccess.lineIdentity", cause));
    }
    FixedAccess {
        addresses: faults.ranges("spec.fixedAccess.addresses", &fixed.addresses),
        clf: fixed
            .clf
            .as_ref()
            .map(|clf| server("spec.fixedAccess.clf", clf, faults)),
        location: policy::line_location(fixed.location),
        line_identity: fixed.line_identity,
    }
}

fn server(field: &str, server: &api::DiameterServer, faults: &mut Faults) -> DiameterServer {
    DiameterServer {
        peers: faults.peers(field, &server.peers),
        realm: server.realm.clone(),
        deadline_ms: server.deadline_ms.unsigned_abs(),
    }
}
