//! A server that plays the PCRF, the CLF and the charging data function.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use super::acceptor::Acceptor;
use super::{Command, Recorded, SERVER_REALM, Script, lock, wait_until};
use crate::codec::{Avp, Frame, Message, PREFIX_BYTES};
use crate::dictionary::application::{ACCOUNTING, BASE, E2, RX};
use crate::dictionary::{avp, command, result, value};
use crate::identity::{Identity, capabilities};

/// An Abort-Cause.
const BEARER_RELEASED: u32 = 0;

pub struct StandIn {
    acceptor: Acceptor,
    server: Arc<Mutex<Server>>,
}

impl StandIn {
    /// `name` is the first label of its Origin-Host, and [`SERVER_REALM`] the rest.
    pub fn start(name: &str, script: Script) -> io::Result<Self> {
        let identity = Identity {
            host: format!("{name}.{SERVER_REALM}"),
            realm: SERVER_REALM.to_owned(),
        };
        let server = Arc::new(Mutex::new(Server {
            identity,
            script,
            links: Vec::new(),
            sessions: HashMap::new(),
            received: Vec::new(),
        }));
        let shared = server.clone();
        let acceptor = Acceptor::start(move |stream| {
            adopt(&shared, stream);
            Ok(())
        })?;
        Ok(Self { acceptor, server })
    }

    /// For a client that connects without freeDiameter.
    pub fn address(&self) -> SocketAddr {
        self.acceptor.address
    }

    pub fn edit(&self, change: impl FnOnce(&mut Script)) {
        change(&mut lock(&self.server).script);
    }

    /// Every message so far.
    pub fn messages(&self) -> Vec<Recorded> {
        lock(&self.server).received.clone()
    }

    pub fn received(&self, command: Command) -> Vec<Recorded> {
        let mut messages = self.messages();
        messages.retain(|message| message.command == command);
        messages
    }

    /// Waits until at least `count` such messages have come in all, and returns them.
    pub fn wait_for(&self, command: Command, count: usize) -> io::Result<Vec<Recorded>> {
        let what = format!("{count} of {command:?}");
        wait_until(&what, || self.received(command).len() >= count)?;
        Ok(self.received(command))
    }

    /// Waits until `count` connections in all have become ready for requests.
    pub fn wait_for_connections(&self, count: usize) -> io::Result<()> {
        // Each gets one DWR, after the capabilities exchange.
        self.wait_for(Command::Dwa, count).map(drop)
    }

    /// Sends an ASR.
    pub fn abort(&self, session: &str, is_handover: bool) -> io::Result<()> {
        let cause = if is_handover {
            value::PS_TO_CS_HANDOVER
        } else {
            BEARER_RELEASED
        };
        let avps = vec![avp::ABORT_CAUSE.number(cause)];
        lock(&self.server).tell(session, command::ABORT_SESSION, avps)
    }

    /// Sends an RAR that reports the loss of a bearer.
    pub fn lose_bearer(&self, session: &str) -> io::Result<()> {
        let avps = vec![avp::SPECIFIC_ACTION.number(value::LOSS_OF_BEARER)];
        lock(&self.server).tell(session, command::RE_AUTH, avps)
    }

    /// Closes every connection without a word, and goes on listening.
    pub fn hang_up(&self) {
        for link in lock(&self.server).links.drain(..) {
            let _ = link.shutdown(Shutdown::Both);
        }
    }

    /// Connects to an agent, and waits until that is ready to relay.
    pub(super) fn join(&self, agent: SocketAddr) -> io::Result<()> {
        let connections = self.received(Command::Dwa).len();
        let stream = TcpStream::connect(agent)?;
        stream.set_nodelay(true)?;
        let link = adopt(&self.server, stream);
        let cer =
            lock(&self.server).base_request(command::CAPABILITIES_EXCHANGE, own_capabilities());
        send(&link, &cer)?;
        self.wait_for_connections(connections + 1)
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        self.acceptor.stop();
        self.hang_up();
    }
}

type Link = Arc<TcpStream>;

struct Server {
    identity: Identity,
    script: Script,
    links: Vec<Link>,
    /// The last AAR of each session, and where it came from.
    sessions: HashMap<String, (Link, Message)>,
    received: Vec<Recorded>,
}

impl Server {
    fn on_message(&mut self, link: &Link, message: Message, bytes: Vec<u8>) -> io::Result<()> {
        let recorded = Recorded::new(&message, bytes);
        self.received.push(recorded.clone());
        if recorded.command == Command::Aar {
            self.sessions
                .insert(recorded.session.clone(), (link.clone(), message.clone()));
        }

        match (recorded.command, self.script.refusal) {
            (Command::Cer, _) => {
                let mut cea = self.identity.answer(&message, result::SUCCESS);
                cea.extend(own_capabilities());
                send(link, &cea)?;
                self.send_dwr(link)
            }
            (Command::Cea, _) => self.send_dwr(link),
            _ if self.script.is_silent || !message.is_request => Ok(()),
            (Command::Aar | Command::Str | Command::Udr | Command::Acr, Some(code)) => {
                send(link, &self.identity.answer(&message, code))
            }
            (Command::Aar, None) => {
                send(link, &self.script.aaa(&self.identity, &message))?;
                self.report_location(&recorded)
            }
            (Command::Udr, None) => send(link, &self.script.uda(&self.identity, &message)),
            (Command::Acr, None) => send(link, &aca(&self.identity, &message)),
            (Command::Other, _) => send(
                link,
                &self.identity.answer(&message, result::COMMAND_UNSUPPORTED),
            ),
            _ => send(link, &self.identity.answer(&message, result::SUCCESS)),
        }
    }

    fn report_location(&self, aar: &Recorded) -> io::Result<()> {
        let Some(location) = self.script.location.as_ref().filter(|_| aar.wants_location) else {
            return Ok(());
        };
        let avps = vec![
            avp::SPECIFIC_ACTION.number(value::ACCESS_NETWORK_INFO_REPORT),
            avp::USER_LOCATION_INFO.bytes(location),
        ];
        self.tell(&aar.session, command::RE_AUTH, avps)
    }

    /// Sends a request to the client that holds the session.
    fn tell(&self, session: &str, command: u32, avps: Vec<Avp>) -> io::Result<()> {
        let unknown = || io::Error::other(format!("no AAR has come for {session}"));
        let (link, aar) = self.sessions.get(session).ok_or_else(unknown)?;
        let of_client = |kind| aar.avps.bytes(kind).unwrap_or_default();
        let mut request = Message::request(command, RX.id, vec![avp::SESSION_ID.bytes(session)]);
        request.extend(self.identity.origin());
        request.extend([
            avp::DESTINATION_REALM.bytes(of_client(avp::ORIGIN_REALM)),
            avp::DESTINATION_HOST.bytes(of_client(avp::ORIGIN_HOST)),
            avp::AUTH_APPLICATION_ID.number(RX.id),
        ]);
        request.extend(avps);
        (request.hop_by_hop, request.end_to_end) = rand::random();
        send(link, &request)
    }

    fn send_dwr(&self, link: &Link) -> io::Result<()> {
        send(
            link,
            &self.base_request(command::DEVICE_WATCHDOG, Vec::new()),
        )
    }

    fn base_request(&self, command: u32, avps: Vec<Avp>) -> Message {
        let mut request = Message::request(command, BASE, self.identity.origin().into());
        request.extend(avps);
        (request.hop_by_hop, request.end_to_end) = rand::random();
        request
    }
}

fn aca(identity: &Identity, acr: &Message) -> Message {
    let mut aca = identity.answer(acr, result::SUCCESS);
    for echoed in [avp::ACCOUNTING_RECORD_TYPE, avp::ACCOUNTING_RECORD_NUMBER] {
        aca.extend(acr.avps.all(echoed).cloned());
    }
    aca
}

fn own_capabilities() -> Vec<Avp> {
    capabilities(Ipv4Addr::LOCALHOST.into(), &[RX, E2, ACCOUNTING])
}

fn adopt(server: &Arc<Mutex<Server>>, stream: TcpStream) -> Link {
    let link = Arc::new(stream);
    lock(server).links.push(link.clone());
    let (server, served) = (server.clone(), link.clone());
    thread::spawn(move || {
        while serve_one(&server, &served).is_ok() {}
        let _ = served.shutdown(Shutdown::Both);
    });
    link
}

fn serve_one(server: &Mutex<Server>, link: &Link) -> io::Result<()> {
    let mut prefix = [0; PREFIX_BYTES];
    link.as_ref().read_exact(&mut prefix)?;
    let mut bytes = prefix.to_vec();
    bytes.resize(Frame::length(prefix)?, 0);
    link.as_ref().read_exact(&mut bytes[PREFIX_BYTES..])?;
    match Frame::decode(&bytes)? {
        Frame::Sound(message) => lock(server).on_message(link, message, bytes),
        Frame::Broken(_) => Err(io::ErrorKind::InvalidData.into()),
    }
}

fn send(link: &Link, message: &Message) -> io::Result<()> {
    link.as_ref()
        .write_all(&message.encode().map_err(io::Error::other)?)
}
