//! The whole network, with two replicas of each function, in simulated time.
#![allow(clippy::unwrap_used)]

mod anchoring;
mod border;
mod failures;
mod identity;
mod routing;
mod transfer;
mod world;
