//! From manifests and plans to Kubernetes objects. Nothing here talks to a cluster.

pub mod files;
pub mod function;
pub mod labels;
pub mod peers;

use std::fmt;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde_json::{Value, json};
use tocsin_crds::{API_VERSION, Kind};

/// The kinds that the operator applies and watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ChildKind {
    ConfigMap,
    Deployment,
    Service,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ChildId {
    pub kind: ChildKind,
    pub name: String,
}

impl ChildId {
    pub fn new(kind: ChildKind, name: impl Into<String>) -> Self {
        let name = name.into();
        Self { kind, name }
    }
}

impl fmt::Display for ChildId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {}", self.kind, self.name)
    }
}

/// An object that should exist, with only the fields that the operator has an opinion on.
#[derive(Debug)]
pub struct Child {
    pub id: ChildId,
    pub manifest: Value,
}

/// The garbage collector removes a child with its owner.
fn owned_metadata(name: &str, labels: Value, owner_kind: Kind, owner: &ObjectMeta) -> Value {
    json!({
        "name": name,
        "labels": labels,
        "ownerReferences": [{
            "apiVersion": API_VERSION,
            "kind": owner_kind.as_str(),
            "name": owner.name,
            "uid": owner.uid,
            "controller": true,
        }],
    })
}
