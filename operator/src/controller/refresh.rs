//! Gets changed files into running pods.
//!
//! The kubelet updates a pod's volumes about once a minute, or at once when the pod changes. So
//! each pod is stamped with the digest of its files. The stamp can overtake the files on the way
//! to the kubelet, which is why a second one follows.

use std::time::Duration;

use futures::{StreamExt, stream};
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use kube::api::{Patch, PatchParams};
use serde_json::json;
use tokio::time::Instant;

use super::CONCURRENT_WRITES;
use super::api::{self, Apis};
use crate::status::Verdict;

const ANNOTATION: &str = "tocsin.dev/files";
const SECOND_STAMP_AFTER: Duration = Duration::from_millis(1500);

/// The stamping of one network's pods.
#[derive(Default)]
pub struct Refresh {
    second_stamp_at: Option<Instant>,
}

/// A pod's name, and the value to give it.
pub type Stamp = (String, String);

impl Refresh {
    pub fn due(&mut self, pods: &[&Pod], digest: &str, now: Instant) -> Vec<Stamp> {
        let first = format!("{digest}-new");
        self.second_stamp_at.take_if(|at| *at <= now);
        let is_second_due = self.second_stamp_at.is_none();

        let mut stamps = Vec::new();
        for pod in pods {
            match pod.annotations().get(ANNOTATION) {
                Some(stamp) if stamp == digest => {}
                Some(stamp) if *stamp == first => {
                    stamps.extend(is_second_due.then(|| (pod.name_any(), digest.into())));
                }
                _ => {
                    stamps.push((pod.name_any(), first.clone()));
                    self.second_stamp_at = Some(now + SECOND_STAMP_AFTER);
                }
            }
        }
        stamps
    }

    pub fn again_in(&self, now: Instant) -> Option<Duration> {
        Some(self.second_stamp_at?.saturating_duration_since(now))
    }
}

pub async fn stamp(apis: &Apis, stamps: Vec<Stamp>) -> Result<(), Verdict> {
    let pods = &apis.of::<Pod>();
    let write = |(name, value): Stamp| async move {
        let patch = Patch::Merge(json!({"metadata": {"annotations": {ANNOTATION: value}}}));
        match pods
            .patch_metadata(&name, &PatchParams::default(), &patch)
            .await
        {
            Err(error) if !api::is_gone(&error) => Err(api::failure("annotate a pod", &error)),
            _ => Ok(()),
        }
    };
    let writes = stream::iter(stamps).map(write).buffered(CONCURRENT_WRITES);
    writes.collect::<Vec<_>>().await.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_is_stamped_twice_and_then_left_alone() {
        let (mut refresh, mut pod) = (Refresh::default(), Pod::default());
        let start = Instant::now();
        let mut stamp_at = |second: u64, digest: &str| {
            let now = start + Duration::from_secs(second);
            let (_, value) = refresh.due(&[&pod], digest, now).pop()?;
            pod.annotations_mut()
                .insert(ANNOTATION.into(), value.clone());
            Some(value)
        };
        assert_eq!(stamp_at(0, "a").as_deref(), Some("a-new"));
        assert_eq!(stamp_at(1, "a"), None);
        assert_eq!(stamp_at(1, "b").as_deref(), Some("b-new"));
        assert_eq!(stamp_at(2, "b"), None);
        assert_eq!(stamp_at(3, "b").as_deref(), Some("b"));
        assert_eq!(stamp_at(9, "b"), None);
        assert_eq!(refresh.again_in(start), None);
    }
}
