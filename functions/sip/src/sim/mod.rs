//! A network in simulated time that loses, duplicates and reorders datagrams, for tests.
//!
//! It jumps from one deadline to the next, so a 32-second timeout costs no waiting, and a run
//! replays from its seed.

mod agent;

pub use agent::{Agent, Call, Manner};

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{
    Endpoint, Flow, Identity, Link, Machine, Message, Output, ServiceRecord, Time, Transport,
    earliest,
};

const LATENCY: Duration = Duration::from_millis(1);

/// What happens to datagrams. TCP and TLS stay whole and in order.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weather {
    pub loss: f64,
    pub duplication: f64,
    /// Each datagram is delayed by up to this much more, which reorders them.
    pub jitter: Duration,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Condition {
    #[default]
    Up,
    /// It has no TCP socket.
    RefusesTcp,
    /// A firewall drops its TCP in silence.
    DropsTcp,
    /// Nothing gets in or out.
    Silent,
}

/// A message as it left its sender.
#[derive(Clone, Debug)]
pub struct Sent {
    pub at: Time,
    pub flow: Flow,
    /// Whom a TLS server would have had to prove to be. The simulator checks no certificates.
    pub identity: Option<Arc<Identity>>,
    pub message: Message,
}

trait AnyMachine: Machine + Any {}

impl<M: Machine + Any> AnyMachine for M {}

enum Delivery {
    Bytes(Flow, Bytes),
    Refused(Link),
}

pub struct Network {
    pub weather: Weather,
    pub dns: HashMap<String, Vec<IpAddr>>,
    /// Priority, weight, target and port, by a name such as `_sip._udp.psap.example`.
    pub srv: HashMap<String, Vec<(u16, u16, String, u16)>>,
    /// Makes every look-up fail.
    pub dns_is_down: bool,
    pub sent: Vec<Sent>,
    now: Time,
    random: StdRng,
    machines: Vec<Box<dyn AnyMachine>>,
    listeners: HashMap<SocketAddr, usize>,
    services: HashMap<SocketAddr, Vec<SocketAddr>>,
    conditions: HashMap<SocketAddr, Condition>,
    /// By time of arrival, then by order of sending.
    in_flight: BTreeMap<(Time, usize), (SocketAddr, Delivery)>,
    posted: usize,
}

impl Network {
    pub fn new(seed: u64) -> Self {
        Self {
            weather: Weather::default(),
            dns: HashMap::new(),
            srv: HashMap::new(),
            dns_is_down: false,
            sent: Vec::new(),
            now: Time::default(),
            random: StdRng::seed_from_u64(seed),
            machines: Vec::new(),
            listeners: HashMap::new(),
            services: HashMap::new(),
            conditions: HashMap::new(),
            in_flight: BTreeMap::new(),
            posted: 0,
        }
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Adds the machine that `build` makes around an endpoint on these addresses. Each takes TLS
    /// too, as do the TLS listeners that `build` sets.
    pub fn add<M: Machine + Any>(
        &mut self,
        listeners: &[SocketAddr],
        build: impl FnOnce(Endpoint) -> M,
    ) {
        let endpoint = Endpoint::new(listeners.to_vec(), self.random.random(), self.now);
        let mut machine = build(endpoint);
        for &listener in listeners.iter().chain(machine.endpoint().tls_listeners()) {
            self.listeners.insert(listener, self.machines.len());
        }
        self.machines.push(Box::new(machine));
    }

    /// Adds an address that leads each sender to one of these replicas, but not to a silent one.
    pub fn add_service(&mut self, address: SocketAddr, replicas: &[SocketAddr]) {
        self.services.insert(address, replicas.to_vec());
    }

    fn behind_service(&self, flow: Flow) -> Option<SocketAddr> {
        let is_up = |replica: &&_| self.conditions.get(*replica) != Some(&Condition::Silent);
        let replicas: Vec<_> = self
            .services
            .get(&flow.remote)?
            .iter()
            .filter(is_up)
            .collect();
        let sender = self.listeners.get(&flow.local).copied().unwrap_or_default();
        Some(*replicas[sender.checked_rem(replicas.len())?])
    }

    /// The machine at an address, if it is of this type.
    pub fn machine<M: Any>(&mut self, address: SocketAddr) -> Option<&mut M> {
        let machine = self.machines.get_mut(*self.listeners.get(&address)?)?;
        (machine.as_mut() as &mut dyn Any).downcast_mut()
    }

    pub fn set_condition(&mut self, address: SocketAddr, condition: Condition) {
        self.conditions.insert(address, condition);
    }

    /// Sends bytes from an address at which there need be no machine.
    pub fn inject(&mut self, from: SocketAddr, to: SocketAddr, bytes: impl Into<Bytes>) {
        self.carry(Flow::new(Transport::Udp, from, to), None, bytes.into());
    }

    /// The messages that were sent to an address, whether or not they arrived.
    pub fn sent_to(&self, address: SocketAddr) -> impl Iterator<Item = &Sent> {
        self.sent
            .iter()
            .filter(move |sent| sent.flow.remote == address)
    }

    pub fn run_for(&mut self, duration: Duration) {
        let end = self.now + duration;
        loop {
            self.step();
            let arrival = self.in_flight.keys().next().map(|&(time, _)| time);
            let wakes = self.machines.iter().map(|machine| machine.next_wake());
            match earliest(wakes.chain([arrival])) {
                Some(next) if next <= end => self.now = self.now.max(next),
                _ if self.now < end => self.now = end,
                _ => return,
            }
        }
    }

    fn step(&mut self) {
        for index in 0..self.machines.len() {
            self.machines[index].endpoint().advance(self.now);
            self.run_machine(index);
        }
        while let Some(entry) = self.in_flight.first_entry()
            && entry.key().0 <= self.now
        {
            let (to, delivery) = entry.remove();
            let Some(&index) = self.listeners.get(&to) else {
                continue;
            };
            let endpoint = self.machines[index].endpoint();
            match delivery {
                // What is unreadable has been answered, if it could be.
                Delivery::Bytes(flow, bytes) => endpoint.receive(bytes, flow).unwrap_or_default(),
                Delivery::Refused(link) => endpoint.connection_lost(&link),
            }
            self.run_machine(index);
        }
    }

    fn run_machine(&mut self, index: usize) {
        self.machines[index].run();
        while let Some(output) = self.machines[index].endpoint().poll_output() {
            match output {
                Output::Send {
                    flow,
                    identity,
                    bytes,
                } => self.carry(flow, identity, bytes),
                Output::Mark(_) => {}
                Output::Resolve(name) => {
                    let addresses = self.dns.get(&name).filter(|_| !self.dns_is_down);
                    let addresses = addresses.cloned().unwrap_or_default();
                    self.machines[index].endpoint().resolved(&name, addresses);
                    self.machines[index].run();
                }
                Output::ResolveService(name) => {
                    let answer = (!self.dns_is_down).then(|| self.service_records(&name));
                    self.machines[index]
                        .endpoint()
                        .service_resolved(&name, answer);
                    self.machines[index].run();
                }
            }
        }
    }

    fn service_records(&self, name: &str) -> Vec<ServiceRecord> {
        let record = |(priority, weight, target, port)| ServiceRecord {
            priority,
            weight,
            target,
            port,
        };
        let records = self.srv.get(name).into_iter().flatten();
        records.cloned().map(record).collect()
    }

    fn carry(&mut self, mut flow: Flow, identity: Option<Arc<Identity>>, bytes: Bytes) {
        flow.remote = self.behind_service(flow).unwrap_or(flow.remote);
        let condition = |address| self.conditions.get(&address).copied().unwrap_or_default();
        let (sender, receiver) = (condition(flow.local), condition(flow.remote));
        if sender == Condition::Silent {
            return;
        }
        if let Ok(message) = Message::parse(bytes.clone()) {
            let (at, identity) = (self.now, identity.clone());
            self.sent.push(Sent {
                at,
                flow,
                identity,
                message,
            });
        }

        let reverse = Flow::new(flow.transport, flow.remote, flow.local);
        match (flow.transport, receiver) {
            (_, Condition::Silent) | (Transport::Tcp | Transport::Tls, Condition::DropsTcp) => {}
            (Transport::Tcp | Transport::Tls, Condition::Up)
                if self.listeners.contains_key(&flow.remote) =>
            {
                self.post(LATENCY, flow.remote, Delivery::Bytes(reverse, bytes));
            }
            (Transport::Tcp | Transport::Tls, _) => {
                let link = Link::new(flow, identity);
                self.post(LATENCY, flow.local, Delivery::Refused(link));
            }
            (Transport::Udp, _) => {
                let is_doubled = self.random.random_bool(self.weather.duplication);
                for _ in 0..=usize::from(is_doubled) {
                    let delay = LATENCY + self.weather.jitter.mul_f64(self.random.random());
                    if !self.random.random_bool(self.weather.loss) {
                        self.post(delay, flow.remote, Delivery::Bytes(reverse, bytes.clone()));
                    }
                }
            }
        }
    }

    fn post(&mut self, delay: Duration, to: SocketAddr, delivery: Delivery) {
        self.posted += 1;
        let order = (self.now + delay, self.posted);
        self.in_flight.insert(order, (to, delivery));
    }
}
