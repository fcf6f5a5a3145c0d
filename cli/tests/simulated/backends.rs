//! A store, a PCRF and a CLF that answer the P-CSCF's errands in simulated time.

use std::collections::HashMap;
use std::net::SocketAddr;

use tocsin_diameter::{Error, e2, rx};
use tocsin_pcscf::{Errand, Reply};
use tocsin_plan::Function;
use tocsin_runtime::StoreUnavailable;
use tokio::sync::mpsc::UnboundedReceiver;

use crate::world::replicas;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Health {
    #[default]
    Up,
    /// Known to be down, so that each request fails at once.
    Down,
    Silent,
}

#[derive(Default)]
pub struct Backends {
    pub errands: Vec<UnboundedReceiver<Errand>>,
    pub health: Health,
    pub store: HashMap<String, String>,
    pub subscriber: rx::Subscriber,
    /// What the PCRF reports after its answer.
    pub reported_access: Option<&'static str>,
    pub line: Option<e2::Line>,
    pub authorisations: Vec<rx::Request>,
    pub terminations: Vec<String>,
}

impl Backends {
    pub fn run_errands(&mut self) -> Vec<(SocketAddr, Reply)> {
        let mut replies = Vec::new();
        for (index, replica) in replicas(Function::Pcscf).into_iter().enumerate() {
            while let Ok(errand) = self.errands[index].try_recv() {
                let answers = self.run(errand).into_iter();
                let answers = answers.filter(|_| self.health != Health::Silent);
                replies.extend(answers.map(|reply| (replica, reply)));
            }
        }
        replies
    }

    fn run(&mut self, errand: Errand) -> Vec<Reply> {
        let is_up = self.health == Health::Up;
        match errand {
            Errand::Configure { .. } => {}
            Errand::Save { .. } if !is_up => {}
            Errand::Save { key, lifetime, .. } if lifetime.is_zero() => {
                drop(self.store.remove(&key))
            }
            Errand::Save { key, value, .. } => drop(self.store.insert(key, value)),
            Errand::Terminate { session } => self.terminations.push(session),
            Errand::Load { waiter, key } => {
                let found = is_up.then(|| self.store.get(&key).cloned());
                return vec![Reply::Loaded(waiter, found.ok_or(StoreUnavailable))];
            }
            Errand::Locate { waiter, .. } => {
                let found = is_up.then(|| self.line.clone());
                return vec![Reply::Located(waiter, found.ok_or(Error::NoPeer))];
            }
            Errand::Authorise(request) => return self.authorise(request),
        }
        Vec::new()
    }

    fn authorise(&mut self, request: rx::Request) -> Vec<Reply> {
        let (is_up, session) = (self.health == Health::Up, request.session.clone());
        let wants_report = is_up && request.wants_location && !request.is_update;
        let report = self.reported_access.filter(|_| wants_report).map(|access| {
            let (session, access) = (session.clone(), access.to_owned());
            Reply::Notice(rx::Notice::Located { session, access })
        });
        self.authorisations.push(request);
        let result = is_up.then(|| self.subscriber.clone()).ok_or(Error::NoPeer);
        let answer = Reply::Authorised { session, result };
        [answer].into_iter().chain(report).collect()
    }
}
