//! Turns Tocsin's custom resources into plans and pods.

#[cfg(test)]
mod chart_crds;
mod compile;
mod manifests;
pub mod offline;
mod problem;
#[cfg(test)]
mod testing;
