//! The labels on what the operator makes.

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde_json::{Value, json};

use crate::manifests::FunctionObject;

const NAME: &str = "app.kubernetes.io/name";
pub const COMPONENT: &str = "app.kubernetes.io/component";
pub const INSTANCE: &str = "app.kubernetes.io/instance";
pub const MANAGED_BY: &str = "app.kubernetes.io/managed-by";
pub const NETWORK: &str = "tocsin.dev/network";

/// The operator's name in labels, managed fields and Events.
pub const OPERATOR: &str = "tocsin-operator";

pub fn get<'a>(metadata: &'a ObjectMeta, label: &str) -> Option<&'a str> {
    metadata.labels.as_ref()?.get(label).map(String::as_str)
}

pub fn of_network(network: &str) -> Value {
    json!({NAME: "tocsin", MANAGED_BY: OPERATOR, NETWORK: network})
}

pub fn of_function(object: &FunctionObject) -> Value {
    let mut labels = of_network(&object.workload.network);
    labels[COMPONENT] = object.function.as_str().into();
    labels[INSTANCE] = object.name().into();
    labels
}

/// Leaves the network out: that can be edited, and a Deployment's selector cannot.
pub fn selector(object: &FunctionObject) -> Value {
    json!({NAME: "tocsin", COMPONENT: object.function, INSTANCE: object.name()})
}

/// The same, as `kubectl get --selector` takes it.
pub fn selector_text(object: &FunctionObject) -> String {
    let (function, name) = (object.function, object.name());
    format!("{NAME}=tocsin,{COMPONENT}={function},{INSTANCE}={name}")
}
