//! Publishes one network's files: its plan, its peers and its signing key.

use std::time::Duration;

use k8s_openapi::api::core::v1::{Pod, Secret};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::PostParams;
use ring::rand::{self, SystemRandom};
use tocsin_crds::Reason;
use tocsin_plan::bundle::{Bundle, MAX_PARTS, digest};
use tokio::time::Instant;

use super::api::{self, Apis};
use super::cache::Snapshot;
use super::children::Children;
use super::refresh::{self, Refresh};
use crate::manifests::name_of;
use crate::status::Verdict;
use crate::workloads::{ChildId, ChildKind, files, peers};

const KEY_BYTES: usize = 32;

pub struct Publisher {
    apis: Apis,
    refresh: Refresh,
    has_key: bool,
}

impl Publisher {
    pub fn new(apis: Apis) -> Self {
        Self {
            apis,
            refresh: Refresh::default(),
            has_key: false,
        }
    }

    pub fn again_in(&self) -> Option<Duration> {
        self.refresh.again_in(Instant::now())
    }

    /// Each step is tried even if another fails, since pods need their peers whatever the plan.
    pub async fn publish(
        &mut self,
        network: &ObjectMeta,
        bundle: Option<&Bundle>,
        children: &mut Children,
        snapshot: &Snapshot,
    ) -> Result<(), Verdict> {
        let name = name_of(network);
        let plan_written = match bundle {
            Some(bundle) => write_plan(network, bundle, children, snapshot).await,
            None => Ok(()),
        };
        let peers = peers::of_network(name, &snapshot.services, &snapshot.pods);
        let peers_file = files::peers(network, &peers).map_err(unwritable)?;
        let peers_written = children.ensure(peers_file, snapshot).await;

        // A file that was not written is left out, so that the stamp changes when it is.
        let plan_digest = bundle
            .filter(|_| plan_written.is_ok())
            .map(|it| &it.index.digest);
        let written = (plan_digest, peers_written.is_ok().then_some(&peers));
        let files_digest = digest(serde_json::json!(written).to_string().as_bytes());
        let pods = snapshot.pods.iter().map(AsRef::as_ref);
        let pods: Vec<&Pod> = pods.filter(|it| peers::is_in(name, &it.metadata)).collect();
        let stamps = self.refresh.due(&pods, &files_digest, Instant::now());

        let mut key_written = Ok(());
        if !self.has_key || !stamps.is_empty() {
            key_written = self.create_key(network).await;
            self.has_key = key_written.is_ok();
        }
        let stamped = refresh::stamp(&self.apis, stamps).await;
        plan_written
            .and(peers_written)
            .and(key_written)
            .and(stamped)
    }

    /// The operator may not read Secrets. It offers a key whenever pods are about to reload their
    /// files, and the API server keeps the one that it has.
    async fn create_key(&self, network: &ObjectMeta) -> Result<(), Verdict> {
        let random = rand::generate::<[u8; KEY_BYTES]>(&SystemRandom::new());
        let key = random.map_err(|_| unwritable("the system gives no random numbers"))?;
        let secret = files::signing_key(network, &key.expose());
        let secret = serde_json::from_value(secret).map_err(unwritable)?;
        match self
            .apis
            .of::<Secret>()
            .create(&PostParams::default(), &secret)
            .await
        {
            Ok(_) => Ok(()),
            Err(kube::Error::Api(status)) if status.is_already_exists() => Ok(()),
            Err(error) => Err(api::failure("create the signing key", &error)),
        }
    }
}

async fn write_plan(
    network: &ObjectMeta,
    bundle: &Bundle,
    children: &mut Children,
    snapshot: &Snapshot,
) -> Result<(), Verdict> {
    // The part with the index goes last.
    for part in files::plan(network, bundle)
        .map_err(unwritable)?
        .into_iter()
        .rev()
    {
        children.ensure(part, snapshot).await?;
    }
    for number in bundle.parts.len()..MAX_PARTS {
        let surplus = files::part_name(name_of(network), number);
        children
            .remove(&ChildId::new(ChildKind::ConfigMap, surplus), snapshot)
            .await?;
    }
    Ok(())
}

fn unwritable(cause: impl std::fmt::Display) -> Verdict {
    Verdict::new(
        Reason::ApplyFailed,
        format!("cannot make the network's files: {cause}"),
    )
}
