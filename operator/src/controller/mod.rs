//! Keeps a cluster in step with its custom resources.
//!
//! The unit of work is a namespace, because a plan is made from many objects and a thousand edits
//! should cost a few compiles.

mod api;
mod cache;
mod children;
mod health;
mod namespace;
mod network;
mod plans;
mod refresh;
mod report;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use futures::StreamExt;
use futures::channel::mpsc::{self, UnboundedReceiver, UnboundedSender};
use kube::Client;
use kube::runtime::scheduler::{ScheduleRequest, scheduler};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::Instant;

use crate::Options;
use cache::Cache;
use health::Health;
use namespace::Namespace;

/// How many writes may be on their way at once.
const CONCURRENT_WRITES: usize = 8;

/// Runs the operator until SIGTERM or SIGINT.
pub async fn run(options: Options) -> anyhow::Result<()> {
    let mut terminate = signal(SignalKind::terminate())?;
    let client = Client::try_default().await;
    let client = client.context("found no Kubernetes cluster to operate")?;
    let health = Arc::new(Health::new()?);
    // Every step can be repeated, so the work may stop anywhere.
    tokio::select! {
        result = health::serve(options.address, health.clone()) => result,
        result = operate(client, &options, &health) => result,
        _ = terminate.recv() => Ok(()),
        _ = tokio::signal::ctrl_c() => Ok(()),
    }
}

async fn operate(client: Client, options: &Options, health: &Health) -> anyhow::Result<()> {
    let (queue, requests) = Queue::new();
    let cache = Cache::watch(&client, &queue).await?;
    health.set_ready();
    tracing::info!(image = options.image, "watching all namespaces");

    let mut namespaces = HashMap::new();
    let mut due = std::pin::pin!(scheduler(requests));
    while let Some(name) = due.next().await {
        let snapshot = cache.snapshot(&name);
        if snapshot.manifests.metadata().next().is_none() {
            namespaces.remove(&name);
            continue;
        }
        let namespace = namespaces.entry(name.clone());
        let namespace = namespace.or_insert_with(|| Namespace::new(&client, &name));
        let pass = namespace.reconcile(&snapshot, options).await;
        health.count(pass.succeeded);
        if let Some(delay) = pass.again_in {
            queue.push(name, delay);
        }
    }
    Ok(())
}

/// The namespaces that need a reconcile. Of several requests for one, the earliest counts.
#[derive(Clone)]
struct Queue(UnboundedSender<ScheduleRequest<String>>);

impl Queue {
    fn new() -> (Self, UnboundedReceiver<ScheduleRequest<String>>) {
        let (sender, receiver) = mpsc::unbounded();
        (Self(sender), receiver)
    }

    fn push(&self, namespace: String, delay: Duration) {
        let request = ScheduleRequest {
            message: namespace,
            run_at: Instant::now() + delay,
        };
        // The receiver is gone only when the operator is stopping.
        let _ = self.0.unbounded_send(request);
    }
}
