//! A watched copy of the custom resources, and of what the operator has made from them.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use k8s_openapi::api::apps::v1::Deployment;
use k8s_openapi::api::core::v1::{ConfigMap, Pod, Service};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::core::PartialObjectMeta;
use kube::runtime::reflector::{Store, store::Writer};
use kube::runtime::watcher::{Config, Event};
use kube::runtime::{WatchStreamExt, watcher};
use kube::{Api, Client, Resource, ResourceExt};
use serde::de::DeserializeOwned;
use tocsin_crds::{EATF, ECSCF, LRF, LocationTable, PCSCF, PSAPTrunk, ServingNetwork};

use super::Queue;
use crate::manifests::{FunctionObject, Manifests, name_of};
use crate::workloads::{ChildId, ChildKind, labels};

/// Lets the objects of one `kubectl apply` share a reconcile.
const GATHER: Duration = Duration::from_millis(100);

trait Watched:
    Resource<DynamicType = ()> + Clone + Debug + DeserializeOwned + Send + Sync + 'static
{
}
impl<K> Watched for K where
    K: Resource<DynamicType = ()> + Clone + Debug + DeserializeOwned + Send + Sync + 'static
{
}

pub struct Cache {
    networks: Store<ServingNetwork>,
    pcscfs: Store<PCSCF>,
    ecscfs: Store<ECSCF>,
    eatfs: Store<EATF>,
    lrfs: Store<LRF>,
    trunks: Store<PSAPTrunk>,
    tables: Store<LocationTable>,
    config_maps: Store<PartialObjectMeta<ConfigMap>>,
    deployments: Store<Deployment>,
    services: Store<Service>,
    pods: Store<Pod>,
}

/// One namespace at one moment.
pub struct Snapshot {
    pub manifests: Arc<Manifests>,
    pub children: HashMap<ChildId, ObjectMeta>,
    pub deployments: Vec<Arc<Deployment>>,
    pub services: Vec<Arc<Service>>,
    pub pods: Vec<Arc<Pod>>,
}

impl Cache {
    /// Returns once everything is listed: a plan from half a list would lack trunks.
    pub async fn watch(client: &Client, queue: &Queue) -> anyhow::Result<Self> {
        let all = Config::default();
        let ours =
            Config::default().labels(&format!("{}={}", labels::MANAGED_BY, labels::OPERATOR));
        Ok(Self {
            networks: mirror(client, &all, queue).await?,
            pcscfs: mirror(client, &all, queue).await?,
            ecscfs: mirror(client, &all, queue).await?,
            eatfs: mirror(client, &all, queue).await?,
            lrfs: mirror(client, &all, queue).await?,
            trunks: mirror(client, &all, queue).await?,
            tables: mirror(client, &all, queue).await?,
            config_maps: mirror(client, &ours, queue).await?,
            deployments: mirror(client, &ours, queue).await?,
            services: mirror(client, &ours, queue).await?,
            pods: mirror(client, &ours, queue).await?,
        })
    }

    pub fn snapshot(&self, namespace: &str) -> Snapshot {
        let mut manifests = Manifests {
            networks: wanted(&self.networks, namespace),
            trunks: wanted(&self.trunks, namespace),
            tables: wanted(&self.tables, namespace),
            functions: [
                functions(&self.pcscfs, namespace),
                functions(&self.ecscfs, namespace),
                functions(&self.eatfs, namespace),
                functions(&self.lrfs, namespace),
            ]
            .concat(),
        };
        manifests.sort_by_age();

        let config_maps = within(&self.config_maps, namespace);
        let deployments = within(&self.deployments, namespace);
        let services = within(&self.services, namespace);
        let children = by_id(ChildKind::ConfigMap, &config_maps)
            .chain(by_id(ChildKind::Deployment, &deployments))
            .chain(by_id(ChildKind::Service, &services));
        Snapshot {
            manifests: Arc::new(manifests),
            children: children.collect(),
            deployments,
            services,
            pods: within(&self.pods, namespace),
        }
    }
}

fn within<K: Watched>(store: &Store<K>, namespace: &str) -> Vec<Arc<K>> {
    store.state_filter(|object| object.meta().namespace.as_deref() == Some(namespace))
}

/// Leaves out the objects that are being deleted, whose children must not be made again.
fn wanted<K: Watched>(store: &Store<K>, namespace: &str) -> Vec<Arc<K>> {
    let mut objects = within(store, namespace);
    objects.retain(|object| object.meta().deletion_timestamp.is_none());
    objects
}

fn functions<K: Watched>(store: &Store<K>, namespace: &str) -> Vec<FunctionObject>
where
    FunctionObject: for<'a> From<&'a K>,
{
    let objects = wanted(store, namespace);
    objects
        .iter()
        .map(|object| object.as_ref().into())
        .collect()
}

fn by_id<K: Watched>(
    kind: ChildKind,
    objects: &[Arc<K>],
) -> impl Iterator<Item = (ChildId, ObjectMeta)> {
    let metadata = objects.iter().map(|object| object.meta());
    metadata.map(move |it| (ChildId::new(kind, name_of(it)), it.clone()))
}

async fn mirror<K: Watched>(
    client: &Client,
    config: &Config,
    queue: &Queue,
) -> anyhow::Result<Store<K>> {
    let writer = Writer::default();
    let store = writer.as_reader();
    tokio::spawn(follow(
        Api::all(client.clone()),
        config.clone(),
        writer,
        queue.clone(),
    ));
    store.wait_until_ready().await?;
    Ok(store)
}

async fn follow<K: Watched>(api: Api<K>, config: Config, mut writer: Writer<K>, queue: Queue) {
    let store = writer.as_reader();
    let all_namespaces = || store.state().into_iter().filter_map(|it| it.namespace());
    let mut events = watcher(api, config).default_backoff().modify(slim).boxed();
    while let Some(event) = events.next().await {
        let event = match event {
            Ok(event) => event,
            Err(error) => {
                tracing::warn!(kind = %K::kind(&()), %error, "cannot watch; will retry");
                continue;
            }
        };
        let mut changed = BTreeSet::new();
        match &event {
            Event::Apply(object) | Event::Delete(object) => changed.extend(object.namespace()),
            // A new list does not say what was deleted, so the old one's namespaces count too.
            Event::InitDone => changed.extend(all_namespaces()),
            Event::Init | Event::InitApply(_) => {}
        }
        writer.apply_watcher_event(&event);
        if matches!(event, Event::InitDone) {
            changed.extend(all_namespaces());
        }
        for namespace in changed {
            queue.push(namespace, GATHER);
        }
    }
}

/// Drops what can be larger than the object itself and is never read.
fn slim<K: Watched>(object: &mut K) {
    let metadata = object.meta_mut();
    metadata.managed_fields = None;
    if let Some(annotations) = &mut metadata.annotations {
        annotations.remove("kubectl.kubernetes.io/last-applied-configuration");
    }
}
