//! The TCP and TLS connections of one event loop, each served by a task.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use socket2::{SockRef, TcpKeepalive};
use tocsin_sip::{Flow, Frame, Framer, Transport};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout, timeout_at};

use super::CertificateSlot;
use super::driver::Input;
use super::listeners::mark;

/// Further connections from peers are closed at once.
const MAX_CONNECTIONS: usize = 10_000;
const MAX_QUEUED_MESSAGES: usize = 4096;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
/// For the first message, for the rest of one that has begun, and for a write.
const STALL_TIMEOUT: Duration = Duration::from_secs(32);
/// A connection is silent for as long as its call lasts, and may be the only way to the phone.
const IDLE_TIMEOUT: Duration = Duration::from_secs(6 * 3600);
const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(100);
const READ_BYTES: usize = 4096;

pub(super) struct Connections {
    by_peer: HashMap<SocketAddr, mpsc::Sender<Bytes>>,
    shared: Shared,
}

/// What each connection's task is given.
#[derive(Clone)]
struct Shared {
    inputs: mpsc::Sender<Input>,
    certificate: CertificateSlot,
    dscp: u8,
}

impl Connections {
    pub fn new(inputs: mpsc::Sender<Input>, certificate: CertificateSlot) -> Self {
        Self {
            by_peer: HashMap::new(),
            shared: Shared {
                inputs,
                certificate,
                dscp: 0,
            },
        }
    }

    /// For the connections that are opened from now on.
    pub fn set_dscp(&mut self, dscp: u8) {
        self.shared.dscp = dscp;
    }

    pub fn listen(&self, transport: Transport, local: SocketAddr, listener: TcpListener) {
        let inputs = self.shared.inputs.clone();
        tokio::spawn(async move {
            while !inputs.is_closed() {
                match listener.accept().await {
                    Ok((stream, remote)) => {
                        let flow = Flow::new(transport, local, remote);
                        let _ = inputs.send(Input::Accepted(flow, stream)).await;
                    }
                    Err(_) => tokio::time::sleep(PAUSE_AFTER_ACCEPT_ERROR).await,
                }
            }
        });
    }

    /// False if there are too many.
    pub fn adopt(&mut self, flow: Flow, stream: TcpStream) -> bool {
        let has_room = self.by_peer.len() < MAX_CONNECTIONS;
        if has_room {
            self.open(flow, Some(stream));
        }
        has_room
    }

    /// False if the peer has stopped reading.
    pub fn send(&mut self, flow: Flow, bytes: Bytes) -> bool {
        match self.by_peer.get(&flow.remote) {
            Some(queue) if !queue.is_closed() => queue.try_send(bytes).is_ok(),
            _ => self.open(flow, None).try_send(bytes).is_ok(),
        }
    }

    /// Forgets a connection that has ended. False if a new one has already taken its place.
    pub fn forget(&mut self, peer: SocketAddr) -> bool {
        let has_ended = self.by_peer.get(&peer).is_some_and(mpsc::Sender::is_closed);
        has_ended && self.by_peer.remove(&peer).is_some()
    }

    fn open(&mut self, flow: Flow, accepted: Option<TcpStream>) -> mpsc::Sender<Bytes> {
        let (queue, queued) = mpsc::channel(MAX_QUEUED_MESSAGES);
        let shared = self.shared.clone();
        tokio::spawn(async move {
            if let Err(error) = serve(flow, accepted, queued, &shared).await {
                tracing::debug!(%error, "a connection ended");
            }
            let _ = shared.inputs.send(Input::Closed(flow.remote)).await;
        });
        self.by_peer.insert(flow.remote, queue.clone());
        queue
    }
}

async fn serve(
    flow: Flow,
    accepted: Option<TcpStream>,
    queued: mpsc::Receiver<Bytes>,
    shared: &Shared,
) -> io::Result<()> {
    let stream = match (accepted, flow.transport) {
        (Some(stream), _) => stream,
        (None, Transport::Tls) => return Err(io::ErrorKind::NotConnected.into()),
        (None, _) => timeout(CONNECT_TIMEOUT, connect(flow)).await??,
    };
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER))?;
    mark(SockRef::from(&stream), flow.local, shared.dscp);
    if flow.transport != Transport::Tls {
        return converse(stream, flow, queued, &shared.inputs).await;
    }
    // Boxed, so that a plain connection's task does not carry room for a TLS session.
    let secured = Box::pin(async {
        let handshake = shared.certificate.acceptor()?.accept(stream);
        let stream = timeout(STALL_TIMEOUT, handshake).await??;
        converse(stream, flow, queued, &shared.inputs).await
    });
    secured.await
}

/// Reads and writes side by side, or two peers that both write would wait for each other.
async fn converse(
    stream: impl AsyncRead + AsyncWrite,
    flow: Flow,
    queued: mpsc::Receiver<Bytes>,
    inputs: &mpsc::Sender<Input>,
) -> io::Result<()> {
    let (reader, writer) = tokio::io::split(stream);
    tokio::select! {
        biased;
        ended = write(writer, queued) => ended,
        ended = read(reader, flow, inputs) => ended,
    }
}

async fn connect(flow: Flow) -> io::Result<TcpStream> {
    let socket = match flow.remote {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.bind(SocketAddr::new(flow.local.ip(), 0))?;
    let peer = SocketAddr::new(flow.remote.ip(), flow.listening_port);
    socket.connect(peer).await
}

async fn read(
    mut reader: impl AsyncRead + Unpin,
    flow: Flow,
    inputs: &mpsc::Sender<Input>,
) -> io::Result<()> {
    let mut framer = Framer::default();
    let mut deadline = Instant::now() + STALL_TIMEOUT;
    loop {
        framer.buffer().reserve(READ_BYTES);
        if timeout_at(deadline, reader.read_buf(framer.buffer())).await?? == 0 {
            return Ok(());
        }
        while let Some(frame) = framer.next_frame().map_err(io::Error::other)? {
            let input = match frame {
                Frame::Message(bytes) => Input::Message(flow, bytes),
                Frame::Ping => Input::Ping(flow),
            };
            inputs.send(input).await.map_err(io::Error::other)?;
            deadline = Instant::now() + IDLE_TIMEOUT;
        }
        if framer.is_mid_message() {
            deadline = deadline.min(Instant::now() + STALL_TIMEOUT);
        }
    }
}

async fn write(
    mut writer: impl AsyncWrite + Unpin,
    mut queued: mpsc::Receiver<Bytes>,
) -> io::Result<()> {
    while let Some(bytes) = queued.recv().await {
        timeout(STALL_TIMEOUT, writer.write_all(&bytes)).await??;
        timeout(STALL_TIMEOUT, writer.flush()).await??;
    }
    Ok(())
}
