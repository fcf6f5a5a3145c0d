//! The whole network, with two replicas of each function, in simulated time.
#![allow(clippy::unwrap_used, clippy::panic)]

mod anchoring;
mod backends;
mod border;
mod failures;
mod fixed_lines;
mod identity;
mod overload;
mod pcrf;
mod policy;
mod registration;
mod routing;
mod subscribers;
mod transfer;
mod world;
