//! Where the other functions are, and which of their pods answer.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use tocsin_plan::{Function, Peers};
use tocsin_sip::{ClientId, Draft, Endpoint, Event, Hop, Outgoing, Time};

const PROBE_INTERVAL: Duration = Duration::from_secs(1);
/// A pod that has been silent for this long gets no new calls.
const DOWN_AFTER: Duration = Duration::from_millis(2500);
/// Calls that still ring through a pod that has been silent for this long are tried elsewhere.
const LOST_AFTER: Duration = Duration::from_secs(5);
/// A pod that leaves the list may still finish calls, or die while it does.
const WATCHED_AFTER_LEAVING: Duration = Duration::from_secs(120);

#[derive(Default)]
pub struct Directory {
    peers: Peers,
    watched: BTreeMap<SocketAddr, Pod>,
    next_probe: Option<Time>,
}

struct Pod {
    last_heard: Time,
    is_willing: bool,
    /// The latest probes, of which any may still be answered.
    probes: [ClientId; 4],
    left_at: Option<Time>,
}

impl Directory {
    /// Takes a new list, and probes the pods of the `wanted` functions from now on.
    pub(crate) fn update(&mut self, peers: Peers, wanted: &[Function], sip: &Endpoint) {
        let now = sip.now();
        self.peers = peers;
        for pod in self.watched.values_mut() {
            pod.left_at.get_or_insert(now);
        }
        let pods = wanted.iter().flat_map(|&function| self.replicas(function));
        let is_other = |address: &SocketAddr| !sip.listeners().contains(address);
        let is_reachable = |address: &SocketAddr| sip.listener_for(address.ip()).is_some();
        let pods: Vec<_> = pods.filter(is_other).filter(is_reachable).collect();
        for address in pods {
            let pod = self.watched.entry(address).or_insert(Pod {
                last_heard: now,
                is_willing: true,
                probes: Default::default(),
                left_at: None,
            });
            pod.left_at = None;
        }
        if !self.watched.is_empty() {
            self.next_probe.get_or_insert(now + PROBE_INTERVAL);
        }
    }

    /// Every pod of a function that takes new calls, healthy or not.
    pub fn replicas(&self, function: Function) -> impl Iterator<Item = SocketAddr> {
        let groups = self.peers.groups_of(function);
        groups.flat_map(|group| group.replicas.iter().copied())
    }

    /// Whether another pod answers its probes, if only to say that it is draining.
    pub fn is_alive(&self, address: SocketAddr, now: Time) -> bool {
        let pod = self.watched.get(&address);
        pod.is_some_and(|pod| now - pod.last_heard < DOWN_AFTER)
    }

    pub(crate) fn choose(
        &self,
        function: Function,
        replicas: usize,
        sip: &mut Endpoint,
    ) -> Vec<SocketAddr> {
        let takes_calls = |address: &SocketAddr| {
            let is_willing = self.watched.get(address).is_some_and(|pod| pod.is_willing);
            is_willing && self.is_alive(*address, sip.now())
        };
        let mut chosen: Vec<_> = self.replicas(function).filter(takes_calls).collect();
        if chosen.len() > 1 {
            let start = sip.random() as usize % chosen.len();
            chosen.rotate_left(start);
            chosen.truncate(replicas);
        }
        // The list of pods goes stale while the operator is down; a Service does not.
        for group in self.peers.groups_of(function) {
            let mut services = group.services.iter();
            let service = services.find(|service| sip.listener_for(service.ip()).is_some());
            chosen.extend(service.filter(|service| !chosen.contains(service)));
        }
        chosen
    }

    /// Whether the event was the answer to a probe.
    pub(crate) fn absorbs(&mut self, event: &Event, now: Time) -> bool {
        let Event::Response(client, response) = event else {
            return false;
        };
        let mut pods = self.watched.values_mut();
        let Some(pod) = pods.find(|pod| pod.probes.contains(client)) else {
            return false;
        };
        pod.last_heard = now;
        pod.is_willing = response.status() != 503;
        true
    }

    pub(crate) fn next_wake(&self) -> Option<Time> {
        self.next_probe
    }

    pub(crate) fn wake(&mut self, sip: &mut Endpoint) {
        let now = sip.now();
        let Some(due) = self.next_probe.take_if(|due| *due <= now) else {
            return;
        };
        for (&address, pod) in &mut self.watched {
            // While we were stalled ourselves, we asked nothing: that is not the pod's silence.
            pod.last_heard = now.min(pod.last_heard + (now - due));
            if now - pod.last_heard >= LOST_AFTER {
                sip.peer_lost(address);
            }
            let probe = probe(address, sip);
            pod.probes.rotate_right(1);
            pod.probes[0] = sip.send(probe);
        }
        let is_gone = |left_at: Time| now - left_at >= WATCHED_AFTER_LEAVING;
        self.watched
            .retain(|_, pod| !pod.left_at.is_some_and(is_gone));
        self.next_probe = (!self.watched.is_empty()).then(|| now + PROBE_INTERVAL);
    }
}

fn probe(address: SocketAddr, sip: &mut Endpoint) -> Outgoing {
    let uri = format!("sip:{address}");
    let call_id = format!("{:016x}", sip.random());
    let draft = Draft::initial("OPTIONS", &uri, &call_id, sip.random());
    Outgoing::new(draft, Hop::udp(address))
}
