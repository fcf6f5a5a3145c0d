//! PSAPTrunks.

use std::collections::{BTreeMap, HashSet};

use tocsin_crds::{self as api, Kind, PSAPTrunk, PSAPTrunkSpec, Reason};
use tocsin_plan::{Area, Trunk};

use super::{Faults, Findings, Scope, boundary, civic, query_keys, service};
use crate::manifests::name_of;
use crate::problem::{Fault, ObjectId};

/// By name.
pub type Trunks = BTreeMap<String, Trunk>;

/// The network's sound trunks, and the last good version of each of the others.
pub fn compile(scope: &Scope, findings: &mut Findings) -> Trunks {
    let mut trunks = Trunks::new();
    for object in &scope.manifests.trunks {
        let name = name_of(&object.metadata);
        let id = ObjectId::new(Kind::PsapTrunk, name);
        if object.spec.network == scope.name {
            match trunk(name, &object.spec) {
                Ok(trunk) => {
                    trunks.insert(name.into(), trunk);
                    continue;
                }
                Err(faults) => findings.add(&id, faults),
            }
        } else if scope.manifests.has_network(&object.spec.network) {
            continue;
        }
        // The trunk is broken, or its network's name is.
        if let Some(last_good) = scope.previous.trunk(name) {
            trunks.insert(name.into(), last_good.clone());
            findings.carried_over.insert(id);
        }
    }
    trunks
}

/// A trunk whose fallback is missing stays in the plan: its calls fall back on the default trunk.
pub fn check_fallbacks(trunks: &Trunks, scope: &Scope, findings: &mut Findings) {
    let objects = scope.manifests.trunks.iter().map(AsRef::as_ref);
    let members: Vec<&PSAPTrunk> = objects.filter(|it| it.spec.network == scope.name).collect();
    let names: HashSet<&str> = members.iter().map(|it| name_of(&it.metadata)).collect();

    for object in members {
        let Some(fallback) = &object.spec.fallback else {
            continue;
        };
        let effect = "until then the default trunk stands in for it";
        let fault = if !names.contains(fallback.as_str()) {
            let cause = format!("add a PSAPTrunk {fallback:?} to this network; {effect}");
            Fault::error(Reason::FallbackMissing, "spec.fallback", cause)
        } else if !trunks.contains_key(fallback) {
            let cause = format!("mend the error in {fallback:?}; {effect}");
            Fault::warning("spec.fallback", cause)
        } else {
            continue;
        };
        let id = ObjectId::new(Kind::PsapTrunk, name_of(&object.metadata));
        findings.add(&id, [fault]);
    }
}

fn trunk(name: &str, spec: &PSAPTrunkSpec) -> Result<Trunk, Vec<Fault>> {
    let mut faults = Faults::default();
    let mut trunk = Trunk {
        name: name.into(),
        fallback: spec.fallback.clone(),
        ..Trunk::default()
    };
    for (index, name) in spec.services.iter().enumerate() {
        let service = service(format!("spec.services[{index}]"), name);
        trunk.services.extend(faults.note(service));
    }
    if let Some(written) = &spec.area {
        trunk.area = faults.note(area(written)).unwrap_or_default();
    }
    trunk.uris = faults.uris("spec.sip.uris", &spec.sip.uris);
    if spec.fallback.as_deref() == Some(name) {
        let cause = "a trunk cannot be its own fallback";
        faults.0.push(Fault::invalid("spec.fallback", cause));
    }
    if let Some(keys) = &spec.query_keys {
        trunk.query_keys = faults.note(query_keys::pool(keys));
    }
    faults.or_else(trunk)
}

fn area(area: &api::Area) -> Result<Area, Fault> {
    let polygons = match &area.geojson {
        Some(text) => boundary::parse(text).map_err(|e| Fault::invalid("spec.area.geojson", e))?,
        None => Vec::new(),
    };
    let civic = area.civic.iter().map(civic).collect();
    let area = Area { polygons, civic };
    if area.is_empty() {
        let cause = "needs geojson or civic; leave the area out to serve everywhere";
        return Err(Fault::invalid("spec.area", cause));
    }
    Ok(area)
}
