//! Turns Tocsin's custom resources into plans and pods.
//!
//! Three steps are pure: `compile` (manifests to plans), `workloads` (plans to Kubernetes objects)
//! and `status` (findings to conditions). The `controller` runs them against an API server, and
//! [`offline`] runs the first against files.

#[cfg(test)]
mod chart_crds;
mod compile;
mod controller;
mod manifests;
pub mod offline;
mod options;
mod problem;
mod status;
#[cfg(test)]
mod testing;
mod workloads;

pub use controller::run;
pub use options::Options;
