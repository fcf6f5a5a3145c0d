//! The ServingNetwork's own part of a plan.

use tocsin_crds::{self as api, Kind, Reason, ServingNetwork, ServingNetworkSpec};
use tocsin_plan::{
    AnonymousCalls, CallerPrivacy, DialledNumbers, EmergencyNumber, Network, Plmn, Policy,
};

use super::trunks::Trunks;
use super::{Faults, Findings, Scope, address, service};
use crate::manifests::name_of;
use crate::problem::{Fault, ObjectId};

/// The network as written, or else its last good version.
pub fn compile(object: &ServingNetwork, scope: &Scope, findings: &mut Findings) -> Option<Network> {
    let faults = match network(scope.name, &object.spec) {
        Ok(network) => return Some(network),
        Err(faults) => faults,
    };
    let id = ObjectId::new(Kind::ServingNetwork, scope.name);
    findings.add(&id, faults);
    let last_good = &scope.previous.network;
    if last_good.name != scope.name {
        return None;
    }
    findings.carried_over.insert(id);
    Some(last_good.clone())
}

/// When the default trunk is unusable, the previous plan's stays, even if it has been deleted.
pub fn ensure_default_trunk(
    network: &mut Network,
    trunks: &mut Trunks,
    scope: &Scope,
    findings: &mut Findings,
) {
    let wanted = &network.default_trunk;
    if trunks.contains_key(wanted) {
        return;
    }
    let mut objects = scope.manifests.trunks.iter();
    let state = match objects.find(|trunk| name_of(&trunk.metadata) == wanted) {
        None => format!("there is no PSAPTrunk {wanted:?}"),
        Some(trunk) if trunk.spec.network == scope.name => format!("{wanted:?} has an error"),
        Some(_) => format!("{wanted:?} is not in this network"),
    };
    let effect = match scope.previous.trunk(&scope.previous.network.default_trunk) {
        Some(last_good) => {
            let name = &last_good.name;
            trunks.entry(name.clone()).or_insert(last_good.clone());
            network.default_trunk = name.clone();
            format!("the last good default, {name:?}, stays in force")
        }
        None => "calls that no other trunk serves will fail".into(),
    };
    let cause = format!("{state}; {effect}");
    let fault = Fault::error(Reason::DefaultTrunkMissing, "spec.defaultTrunk", cause);
    findings.add(&ObjectId::new(Kind::ServingNetwork, scope.name), [fault]);
}

fn network(name: &str, spec: &ServingNetworkSpec) -> Result<Network, Vec<Fault>> {
    let mut faults = Faults::default();
    let mut network = Network {
        name: name.into(),
        domain: spec.domain.clone(),
        plmns: spec.plmns.iter().map(plmn).collect(),
        default_trunk: spec.default_trunk.clone(),
        policy: policy(spec.policy),
        ..Network::default()
    };
    for (index, entry) in spec.emergency_numbers.iter().enumerate() {
        let field = format!("spec.emergencyNumbers[{index}].service");
        if let Some(service) = faults.note(service(field, &entry.service)) {
            let number = entry.number.clone();
            let number = EmergencyNumber { number, service };
            network.emergency_numbers.push(number);
        }
    }
    for (index, peer) in spec.trusted_peers.iter().enumerate() {
        let invalid = |cause| Fault::invalid(format!("spec.trustedPeers[{index}]"), cause);
        let range = address::parse_range(peer).map_err(invalid);
        network.trusted_peers.extend(faults.note(range));
    }
    faults.or_else(network)
}

fn plmn(plmn: &api::Plmn) -> Plmn {
    Plmn {
        mcc: plmn.mcc.clone(),
        mnc: plmn.mnc.clone(),
    }
}

fn policy(policy: api::Policy) -> Policy {
    Policy {
        anonymous_calls: match policy.anonymous_calls {
            api::AnonymousCalls::Allow => AnonymousCalls::Allow,
            api::AnonymousCalls::Reject => AnonymousCalls::Reject,
        },
        dialled_numbers: match policy.dialled_numbers {
            api::DialledNumbers::Mark => DialledNumbers::Mark,
            api::DialledNumbers::Redirect => DialledNumbers::Redirect,
        },
        caller_privacy: match policy.caller_privacy {
            api::CallerPrivacy::Ignore => CallerPrivacy::Ignore,
            api::CallerPrivacy::Honour => CallerPrivacy::Honour,
        },
        non_dialable_callback: policy.non_dialable_callback,
    }
}
