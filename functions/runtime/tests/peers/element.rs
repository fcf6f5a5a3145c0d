//! A SIP element on real sockets that sends OPTIONS, and answers all requests with 200.

use std::collections::HashMap;
use std::net::SocketAddr;

use tocsin_runtime::io::{CertificateSlot, Driver, Handle, Listeners};
use tocsin_runtime::{ConfigFiles, Metrics};
use tocsin_sip::{
    ClientId, Draft, Endpoint, Event, Hop, Machine, NoResponse, Outgoing, Server, Time,
};

use crate::openssl::Credentials;
use crate::support::{Process, until};

type Outcome = Result<u16, NoResponse>;

struct Prober {
    sip: Endpoint,
    outcomes: HashMap<ClientId, Outcome>,
}

impl Machine for Prober {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.sip
    }

    fn run(&mut self) {
        while let Some(event) = self.sip.poll_event() {
            match event {
                Event::Request(request) => self.sip.respond(request.id, request.response(200)),
                Event::Response(id, response) => {
                    self.outcomes.insert(id, Ok(response.status()));
                }
                Event::Failed(id, cause) => {
                    self.outcomes.insert(id, Err(cause));
                }
                _ => {}
            }
        }
    }

    fn next_wake(&self) -> Option<Time> {
        self.sip.next_deadline()
    }
}

pub struct Element {
    pub mutual_tls: SocketAddr,
    pub phones_tls: SocketAddr,
    prober: Handle<Prober>,
    files: ConfigFiles,
    certificate: CertificateSlot,
}

impl Element {
    pub fn start(credentials: &Credentials) -> Self {
        Self::start_with(credentials, |driver| driver)
    }

    pub fn start_with(credentials: &Credentials, configure: impl FnOnce(Driver) -> Driver) -> Self {
        let any_port = "127.0.0.1:0".parse().unwrap();
        let mut listeners = Listeners::bind(&[any_port]).unwrap();
        listeners.add_mutual_tls(any_port).unwrap();
        listeners.add_tls(any_port).unwrap();
        let (addresses, certificate) = (listeners.tls_addresses(), listeners.certificate());
        let driver = Driver::new(listeners, Metrics::new().unwrap().meter("test"));
        let outcomes = HashMap::new();
        let mut element = Self {
            mutual_tls: addresses[0],
            phones_tls: addresses[1],
            prober: configure(driver)
                .spawn(|sip| Prober { sip, outcomes })
                .unwrap(),
            files: ConfigFiles::new(credentials.folder().into()),
            certificate,
        };
        element.reload();
        element
    }

    /// Whether the files had changed.
    pub fn reload(&mut self) -> bool {
        let renewed = self.files.poll_certificate();
        renewed
            .map(|certificate| self.certificate.set(certificate))
            .is_some()
    }

    pub async fn servers(&self, uri: &'static str) -> Vec<Server> {
        let ask = |prober: &mut Prober| prober.sip.servers(uri);
        self.prober.ask(ask).await.unwrap()
    }

    pub async fn send(&self, user: &'static str, hop: Hop) -> ClientId {
        let send = move |prober: &mut Prober| {
            let request = Draft::initial("OPTIONS", &format!("sip:{user}@psap.test"), user, 1);
            prober.sip.send(Outgoing::new(request, hop))
        };
        self.prober.ask(send).await.unwrap()
    }

    pub async fn outcome(&self, id: ClientId) -> Outcome {
        let look = move |prober: &mut Prober| prober.outcomes.get(&id).copied();
        until("an outcome", async || self.prober.ask(look).await?).await
    }

    pub async fn assert_cannot_reach(&self, hop: Hop, server: &Process) {
        let id = self.send("secret", hop).await;
        assert_eq!(self.outcome(id).await, Err(NoResponse::Unreachable));
        assert!(!server.output().contains("sip:secret"));
    }

    pub async fn assert_reaches(&self, hop: Hop, server: &mut Process) {
        let id = self.send("hello", hop).await;
        answer("hello", server).await;
        assert_eq!(self.outcome(id).await, Ok(200));
    }
}

pub async fn answer(user: &str, server: &mut Process) {
    let request = server
        .printed(&format!("OPTIONS sip:{user}@"), "\n\n")
        .await;
    let headers: Vec<_> = request.lines().skip(1).collect();
    server.write(&format!(
        "SIP/2.0 200 OK\r\n{}\r\n\r\n",
        headers.join("\r\n")
    ));
}
