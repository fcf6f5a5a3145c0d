//! A function that runs on real sockets.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tocsin_plan::Plan;

use crate::io::{CertificateSlot, Driver, Handle, Listeners};
use crate::{Changes, Metrics, Node, Preparation, Role, Store};

/// Peers and kube-proxy need a moment to stop choosing a pod.
const SHORTEST_DRAIN: Duration = Duration::from_secs(3);
/// For the retransmissions of the last responses.
const LINGER: Duration = Duration::from_secs(2);
/// Below the 90 seconds that a pod is given.
const LONGEST_DRAIN: Duration = Duration::from_secs(80);
const DRAIN_POLL: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Instance {
    node: Handle<Node>,
    prepare: fn(&Plan) -> Preparation,
    certificate: CertificateSlot,
    store: Store,
}

impl Instance {
    /// It runs until the last clone is dropped.
    pub fn start<R: Role>(
        role: R,
        name: &str,
        listeners: Listeners,
        metrics: &Metrics,
    ) -> io::Result<Self> {
        let certificate = listeners.certificate.clone();
        let driver = Driver::new(listeners, metrics.meter(role.function().as_str()));
        let node = driver.spawn(|sip| Node::new(role, name, sip, metrics))?;
        Ok(Self {
            node,
            prepare: R::prepare,
            certificate,
            store: Store::default(),
        })
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn node(&self) -> &Handle<Node> {
        &self.node
    }

    pub async fn apply(&self, changes: Changes) {
        if let Some(certificate) = changes.certificate {
            self.certificate.set(certificate);
        }
        if let Some(password) = changes.store_password {
            self.store.set_password(password);
        }
        let mut prepared = None;
        if let Some((plan, digest)) = changes.plan {
            self.store.set_url(plan.network.store_url.clone());
            let (prepare, source) = (self.prepare, Arc::clone(&plan));
            match tokio::task::spawn_blocking(move || prepare(&source)).await {
                Ok(preparation) => prepared = Some((plan, digest, preparation)),
                Err(error) => tracing::error!(%error, digest, "cannot index a plan"),
            }
        }
        let apply = move |node: &mut Node| {
            if let Some((plan, digest, preparation)) = prepared {
                node.set_plan(plan, digest, preparation);
            }
            if let Some(signer) = changes.signer {
                node.set_signer(signer);
            }
            if let Some(peers) = changes.peers {
                node.set_peers(peers);
            }
        };
        self.node.ask(apply).await;
    }

    /// Returns once it has handed over and finished its work, or has run out of time.
    pub async fn drain(&self) {
        self.node.ask(Node::drain).await;
        let until_idle = async {
            tokio::time::sleep(SHORTEST_DRAIN).await;
            while self.node.ask(|node| node.is_idle()).await == Some(false) {
                tokio::time::sleep(DRAIN_POLL).await;
            }
            tokio::time::sleep(LINGER).await;
        };
        let drained = tokio::time::timeout(LONGEST_DRAIN, until_idle).await;
        if drained.is_err() {
            tracing::warn!("stopping with calls in progress");
        }
    }
}
