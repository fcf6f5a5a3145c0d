//! A namespace's plans: compiled when a spec changes, and recovered after a restart.

use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::Api;
use tocsin_plan::bundle::{BundleError, MAX_PARTS};

use super::api::Apis;
use crate::compile::{Compiled, Packed, Plans, compile};
use crate::manifests::{Manifests, name_of};
use crate::workloads::files;

/// The uid and generation of each object.
type Inputs = Vec<(Option<String>, Option<i64>)>;

#[derive(Default)]
pub struct Compiler {
    last: Option<(Inputs, Arc<Compiled>)>,
}

impl Compiler {
    pub async fn compile(
        &mut self,
        apis: &Apis,
        manifests: &Arc<Manifests>,
    ) -> anyhow::Result<Arc<Compiled>> {
        let metadata = manifests.metadata();
        let inputs: Inputs = metadata.map(|it| (it.uid.clone(), it.generation)).collect();
        let previous = match &self.last {
            Some((known, compiled)) if *known == inputs => return Ok(compiled.clone()),
            Some((_, compiled)) => compiled.plans.clone(),
            None => published(apis, manifests).await?,
        };
        // A nation takes long enough to hold up the watches and the probes.
        let manifests = manifests.clone();
        let compiled = tokio::task::spawn_blocking(move || compile(&manifests, &previous));
        let compiled = Arc::new(compiled.await?);
        self.last = Some((inputs, compiled.clone()));
        Ok(compiled)
    }
}

/// The plans that the pods run. They hold the last good version of each broken object.
async fn published(apis: &Apis, manifests: &Manifests) -> kube::Result<Plans> {
    let api = Api::namespaced(apis.client.clone(), &apis.namespace);
    let mut plans = Plans::new();
    for network in &manifests.networks {
        let network = name_of(&network.metadata);
        let parts = parts(&api, network).await?;
        match unpack(&parts) {
            Ok(packed) => _ = plans.insert(network.into(), Arc::new(packed)),
            Err(_) if parts.is_empty() => {}
            Err(error) => tracing::warn!(network, %error, "cannot read the published plan"),
        }
    }
    Ok(plans)
}

async fn parts(api: &Api<ConfigMap>, network: &str) -> kube::Result<Vec<ConfigMap>> {
    let mut parts = Vec::new();
    for number in 0..MAX_PARTS {
        match api.get_opt(&files::part_name(network, number)).await? {
            Some(part) => parts.push(part),
            None => break,
        }
    }
    Ok(parts)
}

fn unpack(parts: &[ConfigMap]) -> Result<Packed, BundleError> {
    let bundle = files::bundle(parts)?;
    let plan = bundle.unpack()?;
    Ok(Packed { plan, bundle })
}
