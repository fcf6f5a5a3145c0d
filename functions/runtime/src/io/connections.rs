//! The TCP and TLS connections of one event loop, each served by a task.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tocsin_sip::{Flow, Identity, Link, Transport};
use tokio::net::TcpListener;
use tokio::sync::mpsc;

use super::driver::Input;
use super::tcp::{Accepted, Connection};
use super::tls::{Admission, CertificateSlot};

/// Further connections from peers are closed at once.
const MAX_CONNECTIONS: usize = 10_000;
const MAX_QUEUED_MESSAGES: usize = 4096;
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(100);

pub(super) struct Connections {
    queues: HashMap<Link, mpsc::Sender<Bytes>>,
    /// Of the TLS connections that we opened to an address, the last that brought a request.
    ways_back: HashMap<SocketAddr, Link>,
    inputs: mpsc::Sender<Input>,
    certificate: CertificateSlot,
    dscp: u8,
}

impl Connections {
    pub fn new(inputs: mpsc::Sender<Input>, certificate: CertificateSlot) -> Self {
        Self {
            queues: HashMap::new(),
            ways_back: HashMap::new(),
            inputs,
            certificate,
            dscp: 0,
        }
    }

    /// For the connections that are opened from now on.
    pub fn set_dscp(&mut self, dscp: u8) {
        self.dscp = dscp;
    }

    /// With an admission it listens for TLS.
    pub fn listen(&self, local: SocketAddr, listener: TcpListener, admission: Option<Admission>) {
        let transport = admission.map_or(Transport::Tcp, |_| Transport::Tls);
        let inputs = self.inputs.clone();
        tokio::spawn(async move {
            while !inputs.is_closed() {
                match listener.accept().await {
                    Ok((stream, remote)) => {
                        let flow = Flow::new(transport, local, remote);
                        let accepted = Accepted { stream, admission };
                        let _ = inputs.send(Input::Accepted(flow, accepted)).await;
                    }
                    Err(_) => tokio::time::sleep(PAUSE_AFTER_ACCEPT_ERROR).await,
                }
            }
        });
    }

    /// False if there are too many.
    pub fn adopt(&mut self, flow: Flow, accepted: Accepted) -> bool {
        let has_room = self.queues.len() < MAX_CONNECTIONS;
        if has_room {
            self.open(flow, Link::new(flow, None), Some(accepted));
        }
        has_room
    }

    pub fn note_request(&mut self, link: Link) {
        if link.identity.is_some() {
            self.ways_back.insert(link.remote, link);
        }
    }

    /// False if the peer has stopped reading.
    pub fn send(&mut self, flow: Flow, identity: Option<Arc<Identity>>, bytes: Bytes) -> bool {
        let link = Link::new(flow, identity);
        match self.queue(&link).or_else(|| self.way_back(&link)) {
            Some(queue) => queue.try_send(bytes).is_ok(),
            None => self.open(flow, link, None).try_send(bytes).is_ok(),
        }
    }

    /// Forgets a connection that has ended. False if a new one has already taken its place.
    pub fn forget(&mut self, link: &Link) -> bool {
        let has_ended = self.queues.get(link).is_some_and(mpsc::Sender::is_closed);
        if has_ended {
            self.queues.remove(link);
            if self.ways_back.get(&link.remote) == Some(link) {
                self.ways_back.remove(&link.remote);
            }
        }
        has_ended
    }

    fn queue(&self, link: &Link) -> Option<&mpsc::Sender<Bytes>> {
        self.queues.get(link).filter(|queue| !queue.is_closed())
    }

    fn way_back(&self, link: &Link) -> Option<&mpsc::Sender<Bytes>> {
        let goes_back_by_tls = link.transport == Transport::Tls && link.identity.is_none();
        let opened = self.ways_back.get(&link.remote);
        self.queue(opened.filter(|_| goes_back_by_tls)?)
    }

    fn open(&mut self, flow: Flow, link: Link, accepted: Option<Accepted>) -> mpsc::Sender<Bytes> {
        let (queue, queued) = mpsc::channel(MAX_QUEUED_MESSAGES);
        let connection = Connection {
            flow,
            link: link.clone(),
            inputs: self.inputs.clone(),
            certificate: self.certificate.clone(),
            dscp: self.dscp,
        };
        tokio::spawn(connection.run(accepted, queued));
        self.queues.insert(link, queue.clone());
        queue
    }
}
