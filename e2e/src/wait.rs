//! Waits for a cluster to catch up.

use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::Result;

/// Only ends a test that would hang. No test depends on how fast the machine is.
const PATIENCE: Duration = Duration::from_secs(180);
const PAUSE: Duration = Duration::from_millis(200);

/// Repeats `attempt` until it succeeds, or gives its last error.
pub fn eventually<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(_) if start.elapsed() < PATIENCE => sleep(PAUSE),
            result => return result,
        }
    }
}
