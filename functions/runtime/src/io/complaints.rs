//! Warns of TLS faults, without a line for every call that meets the same one.

use std::collections::HashSet;
use std::io;
use std::net::IpAddr;
use std::time::Duration;

use tocsin_sip::{Host, Link};
use tokio::time::Instant;

const REPEAT_AFTER: Duration = Duration::from_secs(300);
/// In that time. Strangers can cause faults too.
const MAX_COMPLAINTS: usize = 1000;

pub(super) struct Complaints {
    made: HashSet<(IpAddr, Option<Host>)>,
    since: Instant,
}

impl Complaints {
    pub fn new() -> Self {
        Self {
            made: HashSet::new(),
            since: Instant::now(),
        }
    }

    pub fn warn(&mut self, link: &Link, error: &io::Error) {
        let peer = link.remote;
        let host = link.identity.as_ref().map(|identity| &identity.host);
        if !self.is_due(peer.ip(), host, Instant::now()) {
            return;
        }
        match host {
            Some(host) => tracing::warn!(%peer, %host, %error, "cannot reach a server by TLS"),
            None => tracing::warn!(%peer, %error, "refused a TLS connection"),
        }
    }

    fn is_due(&mut self, peer: IpAddr, host: Option<&Host>, now: Instant) -> bool {
        if now >= self.since + REPEAT_AFTER {
            self.made.clear();
            self.since = now;
        }
        self.made.len() < MAX_COMPLAINTS && self.made.insert((peer, host.cloned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_peers_fault_is_repeated_only_after_a_while() {
        let mut complaints = Complaints::new();
        let start = complaints.since;
        let (peer, other) = ([192, 0, 2, 1].into(), [192, 0, 2, 2].into());
        assert!(complaints.is_due(peer, None, start));
        assert!(!complaints.is_due(peer, None, start + REPEAT_AFTER / 2));
        assert!(complaints.is_due(other, None, start + REPEAT_AFTER / 2));
        assert!(complaints.is_due(peer, None, start + REPEAT_AFTER));
    }
}
