//! Applies an object only when what is wanted has changed, or the object has.

use std::collections::HashMap;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::api::{DeleteParams, Patch};
use tocsin_crds::Reason;
use tocsin_plan::bundle::digest;

use super::api::{self, Apis};
use super::cache::Snapshot;
use crate::status::Verdict;
use crate::workloads::{Child, ChildId, labels};

pub struct Children {
    apis: Apis,
    applied: HashMap<ChildId, Applied>,
}

struct Applied {
    manifest_digest: String,
    version: Version,
}

/// Changes with an object's content, but not with a Deployment's status.
#[derive(PartialEq)]
struct Version {
    uid: Option<String>,
    generation: Option<i64>,
    resource_version: Option<String>,
}

impl Version {
    fn of(metadata: &ObjectMeta) -> Self {
        let generation = metadata.generation;
        Self {
            uid: metadata.uid.clone(),
            generation,
            resource_version: metadata
                .resource_version
                .clone()
                .filter(|_| generation.is_none()),
        }
    }
}

impl Children {
    pub fn new(apis: Apis) -> Self {
        let applied = HashMap::new();
        Self { apis, applied }
    }

    /// The generation that a child had when it was last applied.
    pub fn generation(&self, id: &ChildId) -> Option<i64> {
        self.applied.get(id)?.version.generation
    }

    pub fn forget_deleted(&mut self, snapshot: &Snapshot) {
        self.applied
            .retain(|id, _| snapshot.children.contains_key(id));
    }

    pub async fn ensure(&mut self, child: Child, snapshot: &Snapshot) -> Result<(), Verdict> {
        let Child { id, manifest } = child;
        let manifest_digest = digest(manifest.to_string().as_bytes());
        let is_current = |live: &ObjectMeta, applied: &Applied| {
            applied.manifest_digest == manifest_digest && applied.version == Version::of(live)
        };
        match (snapshot.children.get(&id), self.applied.get(&id)) {
            (Some(live), Some(applied)) if is_current(live, applied) => return Ok(()),
            (Some(_), _) => {}
            (None, _) => self.check_name_is_free(&id).await?,
        }

        tracing::debug!(child = %id, "applying");
        let api = self.apis.of_child(id.kind);
        let (params, patch) = (api::server_side_apply(), Patch::Apply(manifest));
        let result = api.patch_metadata(&id.name, &params, &patch).await;
        let stored = result.map_err(|error| api::failure(&format!("apply the {id}"), &error))?;
        let version = Version::of(&stored.metadata);
        self.applied.insert(
            id,
            Applied {
                manifest_digest,
                version,
            },
        );
        Ok(())
    }

    pub async fn remove(&self, id: &ChildId, snapshot: &Snapshot) -> Result<(), Verdict> {
        if !snapshot.children.contains_key(id) {
            return Ok(());
        }
        let api = self.apis.of_child(id.kind);
        match api.delete(&id.name, &DeleteParams::default()).await {
            Err(error) if !api::is_gone(&error) => {
                Err(api::failure(&format!("delete the {id}"), &error))
            }
            _ => Ok(()),
        }
    }

    /// A forced apply would take over somebody else's object.
    async fn check_name_is_free(&self, id: &ChildId) -> Result<(), Verdict> {
        let found = self.apis.of_child(id.kind).get_metadata_opt(&id.name).await;
        let found = found.map_err(|error| api::failure(&format!("read the {id}"), &error))?;
        if found.is_none_or(|object| is_ours(&object.metadata)) {
            return Ok(());
        }
        let cause = format!("the {id} exists and is not Tocsin's; remove it or use another name");
        Err(Verdict::new(Reason::Conflict, cause))
    }
}

fn is_ours(metadata: &ObjectMeta) -> bool {
    let mut owners = metadata.owner_references.iter().flatten();
    labels::get(metadata, labels::MANAGED_BY) == Some(labels::OPERATOR)
        || owners.any(|owner| owner.api_version == tocsin_crds::API_VERSION)
}
