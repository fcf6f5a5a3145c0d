//! The search for someone who answers: the EATF, the LRF, then the trunks. Each step that fails
//! costs precision, never the call.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use tocsin_plan::{Function, Service};
use tocsin_runtime::Context;
use tocsin_sip::proxy::{Failure, Outcome, Search, Target, Verdict, upstream_hop};
use tocsin_sip::{Draft, Hop, Incoming, Message, Name, Outgoing, RecordRoute};

use crate::counting::count_call;
use crate::dialog::{End, Ticket};
use crate::lrf::{self, Record};
use crate::psap::{Delivery, Psap};
use crate::{anchoring, identity};

/// How many addresses of the EATF, and of the LRF, a call waits for.
const TRIES: usize = 2;
const EATF_SILENCE: Duration = Duration::from_millis(400);
const LRF_SILENCE: Duration = Duration::from_millis(250);
const PSAP_SILENCE: Duration = Duration::from_secs(1);
/// A queue at a busy PSAP is normal, and leaving it costs the caller their place.
const PSAP_RINGING: Duration = Duration::from_secs(120);

pub enum Attempt {
    Eatf(SocketAddr),
    Lrf,
    Psap {
        trunk: String,
        hop: Hop,
        /// `None` if it was tried before the LRF had answered.
        record: Option<Record>,
    },
}

pub struct Call {
    call_id: String,
    service: Service,
    /// Whether this is the pass that comes from the EATF.
    is_anchored: bool,
    is_private: bool,
    stage: Stage,
    /// The untried addresses of the EATF or the LRF.
    peers: VecDeque<SocketAddr>,
    lrf_answer: Option<Message>,
    record: Option<Record>,
    psaps: VecDeque<Psap>,
    tried: Vec<Psap>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Anchoring,
    Locating,
    Delivering,
    /// The LRF's routes have run out, and those of our own plan have been added.
    LastResort,
    Ended,
}

impl Call {
    pub fn new(request: &Incoming, service: Service, is_anchored: bool, cx: &mut Context) -> Self {
        let mut call = Self {
            call_id: request.message.call_id().to_owned(),
            service,
            is_anchored,
            is_private: identity::is_private(&request.message, &cx.plan.network),
            stage: Stage::Anchoring,
            peers: VecDeque::new(),
            lrf_answer: None,
            record: None,
            psaps: VecDeque::new(),
            tried: Vec::new(),
        };
        if cx.plan.anchoring && !is_anchored {
            call.turn_to(Stage::Anchoring, Function::Eatf, cx);
        } else {
            call.turn_to(Stage::Locating, Function::Lrf, cx);
        }
        call
    }

    fn turn_to(&mut self, stage: Stage, function: Function, cx: &mut Context) {
        self.stage = stage;
        self.peers = cx.addresses_of(function, TRIES).into();
        self.peers.truncate(TRIES);
    }

    fn next_eatf(&mut self, request: &Incoming, cx: &Context) -> Option<Target<Attempt>> {
        let eatf = self.peers.pop_front()?;
        let outgoing = anchoring::through(eatf, request, cx)?;
        let attempt = Attempt::Eatf(eatf);
        Some(Target {
            outgoing: self.record_routed(outgoing, &attempt, request, cx),
            attempt,
            silence: Some(EATF_SILENCE),
            ringing: None,
        })
    }

    fn next_lrf(&mut self, request: &Incoming, cx: &Context) -> Option<Target<Attempt>> {
        Some(Target {
            outgoing: lrf::question(self.peers.pop_front()?, request, cx),
            attempt: Attempt::Lrf,
            silence: Some(LRF_SILENCE),
            ringing: Some(LRF_SILENCE),
        })
    }

    fn next_psap(&mut self, request: &Incoming, cx: &Context) -> Option<Target<Attempt>> {
        let is_new = |psap: &Psap| self.tried.iter().all(|tried| tried.uri != psap.uri);
        let psap = std::iter::from_fn(|| self.psaps.pop_front()).find(is_new)?;
        match self.tried.last() {
            Some(last) if last.trunk == psap.trunk => cx.meter.fell_back("next_uri"),
            Some(_) => cx.meter.fell_back("next_trunk"),
            None => {}
        }
        let delivery = Delivery {
            service: &self.service,
            network: &cx.plan.network,
            lrf_answer: self.lrf_answer.as_ref(),
            is_private: self.is_private,
        };
        let outgoing = psap.invite(request, &delivery);
        let attempt = Attempt::Psap {
            trunk: psap.trunk.clone(),
            hop: psap.hop.clone(),
            record: self.record,
        };
        self.tried.push(psap);
        Some(Target {
            outgoing: self.record_routed(outgoing, &attempt, request, cx),
            attempt,
            silence: Some(PSAP_SILENCE),
            ringing: Some(PSAP_RINGING),
        })
    }

    fn record_routed(
        &self,
        mut outgoing: Outgoing,
        attempt: &Attempt,
        request: &Incoming,
        cx: &Context,
    ) -> Outgoing {
        let flow = request.flow;
        let upstream = upstream_hop(&request.message);
        let upstream = upstream.unwrap_or_else(|| Hop::new(flow.transport, flow.remote));
        // The INVITE may have come by TCP only for its size; this is how its sender wants to talk.
        let transport = upstream.transport;
        outgoing.record_route = Some(RecordRoute {
            token: self.token(End::Callee, Some(upstream), attempt, cx),
            upstream: (flow.local, transport),
        });
        outgoing
    }

    fn token(&self, holder: End, next: Option<Hop>, attempt: &Attempt, cx: &Context) -> String {
        let (is_private, record) = match attempt {
            Attempt::Psap { record, .. } => (self.is_private, *record),
            Attempt::Eatf(_) | Attempt::Lrf => (false, None),
        };
        let ticket = Ticket {
            holder,
            next,
            is_private,
            record,
        };
        cx.seal(&self.call_id, &ticket)
    }

    /// An answer that comes late still serves the trunks that have not been tried.
    fn take_lrf_answer(&mut self, answer: &Message, cx: &mut Context) {
        let record = Record::of(answer);
        let psaps = lrf::psaps(answer);
        if self.stage == Stage::Ended || self.lrf_answer.is_some() || psaps.is_empty() {
            if let Some(unneeded) = record {
                unneeded.report_end(&self.call_id, cx);
            }
            return;
        }
        self.stage = Stage::Delivering;
        self.psaps = psaps.into();
        self.record = record;
        self.lrf_answer = Some(answer.clone());
    }

    /// The record lives on only if the PSAP that answered was told of it.
    fn settle_record(&self, answering_trunk: Option<&str>, cx: &mut Context) {
        let Some(record) = self.record else {
            return;
        };
        let Some(trunk) = answering_trunk else {
            return record.report_end(&self.call_id, cx);
        };
        let holds_unused_key = |psap: &Psap| psap.query_key.is_some() && psap.trunk != trunk;
        if self.tried.iter().chain(&self.psaps).any(holds_unused_key) {
            record.report_answer(&self.call_id, trunk, cx);
        }
    }
}

impl Search for Call {
    type Context<'a> = Context;
    type Attempt = Attempt;

    fn next_target(&mut self, request: &Incoming, cx: &mut Context) -> Option<Target<Attempt>> {
        loop {
            let target = match self.stage {
                Stage::Anchoring => self.next_eatf(request, cx),
                Stage::Locating => self.next_lrf(request, cx),
                Stage::Delivering | Stage::LastResort => self.next_psap(request, cx),
                Stage::Ended => None,
            };
            match self.stage {
                _ if target.is_some() => return target,
                Stage::Anchoring => {
                    cx.meter.fell_back("unanchored");
                    self.turn_to(Stage::Locating, Function::Lrf, cx);
                }
                Stage::Locating => {
                    cx.meter.fell_back("no_lrf");
                    self.stage = Stage::Delivering;
                }
                Stage::Delivering => {
                    let first = self.tried.first().map_or("", |psap| &psap.trunk);
                    self.psaps.extend(Psap::chain(first, &cx.plan));
                    self.stage = Stage::LastResort;
                }
                Stage::LastResort | Stage::Ended => return None,
            }
        }
    }

    fn on_failure(&mut self, attempt: &Attempt, failure: &Failure, cx: &mut Context) -> Verdict {
        let redirection = failure.response().filter(|r| r.status() < 400);
        match (attempt, failure.response()) {
            (Attempt::Eatf(_), Some(response)) if response.header(Name::TocsinRouted).is_some() => {
                Verdict::Stop
            }
            (Attempt::Eatf(_), _) => Verdict::Conceal,
            (Attempt::Lrf, _) => {
                if let Some(answer) = redirection {
                    self.take_lrf_answer(answer, cx);
                }
                Verdict::Conceal
            }
            // A phone must not be sent anywhere on a PSAP's word.
            (Attempt::Psap { .. }, _) if redirection.is_some() => Verdict::Conceal,
            // Not even a 6xx ends the search: one PSAP cannot decline for all.
            (Attempt::Psap { .. }, _) => Verdict::Continue,
        }
    }

    fn edit_response(&mut self, _: Option<&Message>, draft: &mut Draft, cx: &mut Context) {
        if draft.status() < 300 {
            identity::announce_emergency(draft, &self.service, &cx.plan.network);
        } else if !self.tried.is_empty() {
            draft.set(Name::TocsinRouted, "all");
        }
    }

    fn token_for_caller(
        &mut self,
        attempt: &Attempt,
        _: &Message,
        next: Option<Hop>,
        cx: &mut Context,
    ) -> String {
        let next = match attempt {
            _ if next.is_some() => next.filter(|_| !self.is_anchored),
            Attempt::Psap { hop, .. } => Some(hop.clone()),
            Attempt::Eatf(address) => Some(Hop::udp(*address)),
            Attempt::Lrf => None,
        };
        self.token(End::Caller, next, attempt, cx)
    }

    fn on_end(&mut self, outcome: Outcome<'_, Attempt>, cx: &mut Context) {
        // While the EATF has the call, its other pass does the counting.
        let is_ours = self.stage != Stage::Anchoring;
        let first = self.tried.first().map(|psap| psap.trunk.as_str());
        let mut trunk_with_record = None;
        match outcome {
            Outcome::Answered(Attempt::Psap { trunk, record, .. }) => {
                trunk_with_record = record.and(Some(trunk.as_str()));
                count_call(Some(trunk), &self.service, "answered", cx);
            }
            Outcome::Failed if is_ours => count_call(first, &self.service, "failed", cx),
            Outcome::Cancelled if is_ours => count_call(first, &self.service, "cancelled", cx),
            _ => {}
        }
        self.settle_record(trunk_with_record, cx);
        // Only stray answers are handled from here on.
        self.stage = Stage::Ended;
        self.lrf_answer = None;
        self.psaps = VecDeque::new();
        self.tried = Vec::new();
    }
}
