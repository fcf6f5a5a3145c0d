//! A phone that places one call, stays on the line, and hangs up.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use anyhow::Context;
use tocsin_runtime::Metrics;
use tocsin_runtime::io::{Direction, Driver, Listeners};
use tocsin_sip::{
    ClientId, Destination, Dialog, Endpoint, Event, Flow, Hop, Incoming, Machine, Message, Method,
    Name, NoResponse, Outgoing, Time, Transport, earliest,
};
use tokio::sync::oneshot;

use super::Script;

/// For the answer to a CANCEL or a BYE.
const CLOSING_TIME: Duration = Duration::from_secs(4);

pub struct TestCall {
    pub address: SocketAddr,
    pub transport: Transport,
    pub script: Script,
    pub hold: Duration,
    pub patience: Duration,
}

pub enum Ending {
    Completed { after: Duration },
    Failed(String),
}

impl TestCall {
    pub async fn place(
        self,
        tap: impl FnMut(Direction, Flow, &[u8]) + Send + 'static,
    ) -> anyhow::Result<Ending> {
        let own_ip = source_for(self.address);
        let own_ip = own_ip.with_context(|| format!("cannot reach {}", self.address))?;
        let listeners = Listeners::bind(&[SocketAddr::new(own_ip, 0)])?;
        let own = *listeners.addresses().first().context("no socket")?;
        let driver = Driver::new(listeners, Metrics::new()?.meter("caller")).tapped(tap);
        let (report, ending) = oneshot::channel();
        let caller = driver.spawn(|sip| Caller::dial(self, own, sip, report))?;
        let ending = ending.await?;
        // Returns only once the last message has been sent.
        caller.ask(|_| ()).await;
        Ok(ending)
    }
}

/// Connecting a UDP socket sends nothing, but makes the kernel choose a source address.
fn source_for(remote: SocketAddr) -> std::io::Result<IpAddr> {
    let socket = match remote {
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
    };
    socket.connect(remote)?;
    Ok(socket.local_addr()?.ip())
}

enum State {
    Calling,
    Cancelling,
    Talking,
    HangingUp,
}

struct Caller {
    sip: Endpoint,
    /// Everything goes to the P-CSCF, as from a phone.
    flow: Flow,
    invite: ClientId,
    hold: Duration,
    dialled_at: Time,
    state: State,
    deadline: Option<Time>,
    /// The call, and how long it took to set up.
    answered: Option<(Dialog, Duration)>,
    report: Option<oneshot::Sender<Ending>>,
}

impl Caller {
    fn dial(
        call: TestCall,
        own: SocketAddr,
        mut sip: Endpoint,
        report: oneshot::Sender<Ending>,
    ) -> Self {
        let draft = call.script.invite(own, call.transport, &mut sip);
        let hop = Hop::new(call.transport, call.address);
        Self {
            flow: Flow::new(call.transport, own, call.address),
            invite: sip.send(Outgoing::new(draft, hop)),
            hold: call.hold,
            dialled_at: sip.now(),
            state: State::Calling,
            deadline: Some(sip.now() + call.patience),
            answered: None,
            report: Some(report),
            sip,
        }
    }

    fn send(&mut self, request: Option<Outgoing>) {
        if let Some(mut request) = request {
            request.destination = Destination::Flow(self.flow);
            self.sip.send(request);
        }
    }

    fn enter(&mut self, state: State, lasting: Duration) {
        self.state = state;
        self.deadline = Some(self.sip.now() + lasting);
    }

    fn end(&mut self, ending: Ending) {
        if let Some(report) = self.report.take() {
            let _ = report.send(ending);
        }
    }

    fn fail(&mut self, why: impl Into<String>) {
        self.end(Ending::Failed(why.into()));
    }

    fn complete(&mut self) {
        if let Some((_, after)) = self.answered {
            self.end(Ending::Completed { after });
        }
    }

    fn on_deadline(&mut self) {
        match self.state {
            State::Calling => {
                self.sip.cancel(self.invite);
                self.enter(State::Cancelling, CLOSING_TIME);
            }
            State::Talking => {
                let bye = self.answered.as_mut().and_then(|(dialog, _)| dialog.bye());
                self.send(bye);
                self.enter(State::HangingUp, CLOSING_TIME);
            }
            State::Cancelling => self.fail("nobody answered in time"),
            State::HangingUp => self.fail("the call was answered, but its BYE was not"),
        }
    }

    fn on_answer(&mut self, answer: &Message) {
        let dialog = Dialog::of_caller(answer);
        self.send(dialog.request("ACK", 1));
        if self.answered.is_none() {
            self.answered = Some((dialog, self.sip.now() - self.dialled_at));
            self.enter(State::Talking, self.hold);
        }
    }

    fn on_response(&mut self, client: ClientId, response: &Message) {
        match response.status() {
            ..200 => {}
            200..300 if client == self.invite => self.on_answer(response),
            200..300 => self.complete(),
            487 if matches!(self.state, State::Cancelling) => self.fail("nobody answered in time"),
            _ => {
                let what = if client == self.invite { "call" } else { "BYE" };
                let status = response.start_line().split_once(' ').unwrap_or_default().1;
                let warning = response.header(Name::Warning);
                let warning = warning.map(|text| format!(" ({text})")).unwrap_or_default();
                let why = format!("the {what} was refused with {status}{warning}");
                self.fail(why.replace(char::is_control, " "));
            }
        }
    }

    fn on_request(&mut self, request: &Incoming) {
        let is_bye = request.message.is(Method::Bye);
        let status = if is_bye { 200 } else { 405 };
        self.sip.respond(request.id, request.response(status));
        if is_bye {
            self.complete();
        }
    }
}

impl Machine for Caller {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.sip
    }

    fn run(&mut self) {
        let now = self.sip.now();
        if self.deadline.take_if(|deadline| *deadline <= now).is_some() {
            self.on_deadline();
        }
        while let Some(event) = self.sip.poll_event() {
            let peer = self.flow.remote;
            match event {
                Event::Response(client, response) => self.on_response(client, &response),
                Event::Request(request) => self.on_request(&request),
                Event::Failed(_, NoResponse::Timeout) => self.fail(format!("{peer} is silent")),
                Event::Failed(..) => self.fail(format!("cannot connect to {peer}")),
                _ => {}
            }
        }
    }

    fn next_wake(&self) -> Option<Time> {
        earliest([self.sip.next_deadline(), self.deadline])
    }
}
