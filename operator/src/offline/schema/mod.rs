//! Holds a document against its CRD, as the API server does for `kubectl apply`.
//!
//! The CRDs' CEL rules are not run here. Those on names are restated in [`metadata`] and the
//! others in `compile`; `crds/refused.yaml` keeps both in step with a real API server.

mod metadata;
mod walk;

use std::collections::HashMap;
use std::sync::LazyLock;

use serde_json::{Value, json};
use tocsin_crds::{Kind, definition};

use crate::problem::Fault;

static SCHEMAS: LazyLock<HashMap<Kind, Value>> =
    LazyLock::new(|| Kind::ALL.map(|kind| (kind, schema_of(kind))).into());

/// Also drops what the API server drops: nulls, and the status.
pub fn validate(kind: Kind, document: &mut Value) -> Vec<Fault> {
    if let Some(fields) = document.as_object_mut() {
        fields.remove("status");
    }
    let mut faults = Vec::new();
    if let Some(schema) = SCHEMAS.get(&kind) {
        walk::check(schema, document, "", &mut faults);
    }
    faults.extend(metadata::check(kind, &document["metadata"]));
    faults
}

fn schema_of(kind: Kind) -> Value {
    let definition = json!(definition(kind));
    let mut schema = definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"].clone();
    schema["properties"]["apiVersion"] = json!({"type": "string"});
    schema["properties"]["kind"] = json!({"type": "string"});
    schema["properties"]["metadata"] = metadata::schema();
    schema
}

/// The end of a message that names what was probably meant, or nothing.
pub fn suggestion<'a>(written: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let written = written.to_lowercase();
    let distance = |name: &str| strsim::damerau_levenshtein(&written, &name.to_lowercase());
    let nearest = known.into_iter().min_by_key(|name| distance(name));
    match nearest.filter(|name| distance(name) <= name.len().div_ceil(3)) {
        Some(name) => format!("; did you mean {name:?}?"),
        None => String::new(),
    }
}
