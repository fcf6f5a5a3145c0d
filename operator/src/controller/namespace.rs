//! One reconcile of one namespace: compile, publish, run, report.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use kube::Client;
use tocsin_crds::Kind;

use super::api::Apis;
use super::cache::Snapshot;
use super::children::Children;
use super::network::Publisher;
use super::plans::Compiler;
use super::report::Reporter;
use crate::Options;
use crate::manifests::{FunctionObject, name_of};
use crate::problem::ObjectId;
use crate::status::{Outcome, Rollout, Verdict};
use crate::workloads::{ChildId, ChildKind, function};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(30);

/// What the operator remembers of a namespace. All of it can be rebuilt from the cluster.
pub struct Namespace {
    apis: Apis,
    compiler: Compiler,
    children: Children,
    /// By the name of the network.
    publishers: HashMap<String, Publisher>,
    reporter: Reporter,
    retry: Option<Duration>,
}

pub struct Pass {
    pub succeeded: bool,
    /// When to reconcile again, even if nothing changes.
    pub again_in: Option<Duration>,
}

impl Namespace {
    pub fn new(client: &Client, name: &str) -> Self {
        let apis = Apis {
            client: client.clone(),
            namespace: name.into(),
        };
        Self {
            compiler: Compiler::default(),
            children: Children::new(apis.clone()),
            publishers: HashMap::new(),
            reporter: Reporter::new(apis.clone()),
            retry: None,
            apis,
        }
    }

    pub async fn reconcile(&mut self, snapshot: &Snapshot, options: &Options) -> Pass {
        self.retry = match self.converge(snapshot, options).await {
            Ok(()) => None,
            Err(error) => {
                tracing::warn!(namespace = self.apis.namespace, "{error}; will retry");
                Some(
                    self.retry
                        .map_or(FIRST_RETRY, |last| LONGEST_RETRY.min(last * 2)),
                )
            }
        };
        let stamps = self.publishers.values().filter_map(Publisher::again_in);
        Pass {
            succeeded: self.retry.is_none(),
            again_in: stamps.chain(self.retry).min(),
        }
    }

    async fn converge(&mut self, snapshot: &Snapshot, options: &Options) -> anyhow::Result<()> {
        let manifests = &snapshot.manifests;
        self.children.forget_deleted(snapshot);
        self.publishers
            .retain(|network, _| manifests.has_network(network));
        let compiled = self.compiler.compile(&self.apis, manifests).await?;
        let mut outcome = Outcome {
            manifests,
            compiled: &compiled,
            failures: BTreeMap::new(),
            rollouts: HashMap::new(),
            now: Time(Timestamp::now()),
        };
        self.publish_networks(snapshot, &mut outcome).await;
        self.run_functions(snapshot, options, &mut outcome).await;
        self.reporter.report(&outcome).await?;

        match outcome.failures.first_key_value() {
            Some((object, failure)) => anyhow::bail!("{object}: {}", failure.message),
            None => Ok(()),
        }
    }

    async fn publish_networks(&mut self, snapshot: &Snapshot, outcome: &mut Outcome<'_>) {
        for network in &snapshot.manifests.networks {
            let name = name_of(&network.metadata);
            let bundle = outcome.compiled.plans.get(name).map(|it| &it.bundle);
            let publisher = self.publishers.entry(name.into());
            let publisher = publisher.or_insert_with(|| Publisher::new(self.apis.clone()));
            let published =
                publisher.publish(&network.metadata, bundle, &mut self.children, snapshot);
            if let Err(failure) = published.await {
                outcome
                    .failures
                    .insert(ObjectId::new(Kind::ServingNetwork, name), failure);
            }
        }
    }

    async fn run_functions(
        &mut self,
        snapshot: &Snapshot,
        options: &Options,
        outcome: &mut Outcome<'_>,
    ) {
        for object in &snapshot.manifests.functions {
            // The pods of an object that an edit has broken go on as they are.
            let is_sound = !outcome.compiled.findings.has_error(&object.id());
            if is_sound && let Err(failure) = self.apply(object, snapshot, options).await {
                outcome.failures.insert(object.id(), failure);
            }
            outcome
                .rollouts
                .insert(object.id(), self.rollout(object, snapshot));
        }
    }

    async fn apply(
        &mut self,
        object: &FunctionObject,
        snapshot: &Snapshot,
        options: &Options,
    ) -> Result<(), Verdict> {
        // An object whose network is missing has an error, and does not get here.
        let Some(network) = snapshot.manifests.network(&object.workload.network) else {
            return Ok(());
        };
        self.children
            .ensure(function::service(object), snapshot)
            .await?;
        self.children
            .ensure(function::deployment(object, network, options), snapshot)
            .await
    }

    fn rollout(&self, object: &FunctionObject, snapshot: &Snapshot) -> Rollout {
        let deployment = snapshot.deployments.iter().find(|deployment| {
            let mut owners = deployment.metadata.owner_references.iter().flatten();
            owners.any(|owner| Some(&owner.uid) == object.metadata.uid.as_ref())
        });
        let applied = self
            .children
            .generation(&ChildId::new(ChildKind::Deployment, object.name()));
        Rollout::of(
            object,
            deployment.map(AsRef::as_ref),
            applied,
            &snapshot.pods,
        )
    }
}
