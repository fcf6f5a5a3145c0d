//! Serves one TCP or TLS connection.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use socket2::{SockRef, TcpKeepalive};
use tocsin_sip::{Flow, Framer, Identity, Link, Transport};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_rustls::rustls;

use super::CertificateSlot;
use super::driver::Input;
use super::listeners::mark;
use super::tls::Admission;

/// For the connection, and again for our handshake on it.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
/// For the first message, for the rest of one that has begun, and for a write.
const STALL_TIMEOUT: Duration = Duration::from_secs(32);
/// A connection is silent for as long as its call lasts, and may be the only way to the phone.
const IDLE_TIMEOUT: Duration = Duration::from_secs(6 * 3600);
const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);
const READ_BYTES: usize = 4096;

/// A connection that a peer has opened.
pub(super) struct Accepted {
    pub stream: TcpStream,
    /// Set on a TLS listener.
    pub admission: Option<Admission>,
}

pub(super) struct Connection {
    pub flow: Flow,
    pub link: Link,
    pub inputs: mpsc::Sender<Input>,
    pub certificate: CertificateSlot,
    pub dscp: u8,
}

enum Fault {
    Ordinary(io::Error),
    /// Mutual TLS failed, which takes an operator to mend.
    Trust(io::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Ordinary(error)
    }
}

impl Fault {
    /// Tells a refusal from a peer that merely went away, as a port check does.
    fn of_mutual_tls(error: io::Error) -> Self {
        match error.get_ref() {
            Some(cause) if cause.is::<rustls::Error>() => Self::Trust(error),
            _ => Self::Ordinary(error),
        }
    }
}

type Queued = mpsc::Receiver<Bytes>;

impl Connection {
    /// Opens the connection unless it was accepted, and reports its end.
    pub async fn run(self, accepted: Option<Accepted>, queued: Queued) {
        let trust_fault = match self.serve(accepted, queued).await {
            Ok(()) => None,
            Err(Fault::Trust(error)) => Some(error),
            Err(Fault::Ordinary(error)) => {
                tracing::debug!(%error, "a connection ended");
                None
            }
        };
        let closed = Input::Closed(self.link, trust_fault);
        let _ = self.inputs.send(closed).await;
    }

    /// TLS is boxed, so that a plain connection's task does not carry room for a session.
    async fn serve(&self, accepted: Option<Accepted>, queued: Queued) -> Result<(), Fault> {
        let stream = match (accepted, &self.link.identity) {
            (Some(Accepted { stream, admission }), _) => {
                self.tune(&stream)?;
                match admission {
                    Some(who) => return Box::pin(self.accept_tls(stream, who, queued)).await,
                    None => stream,
                }
            }
            (None, Some(identity)) => return Box::pin(self.open_tls(identity, queued)).await,
            (None, None) if self.flow.transport == Transport::Tls => {
                return Err(Fault::Ordinary(io::ErrorKind::NotConnected.into()));
            }
            (None, None) => self.open().await?,
        };
        Ok(self.converse(stream, queued).await?)
    }

    async fn accept_tls(
        &self,
        stream: TcpStream,
        admission: Admission,
        queued: Queued,
    ) -> Result<(), Fault> {
        let acceptor = self.certificate.acceptor(admission);
        let stream = match admission {
            Admission::Anyone => within(STALL_TIMEOUT, acceptor?.accept(stream)).await?,
            Admission::Certified => {
                let handshake = acceptor.map_err(Fault::Trust)?.accept(stream);
                let secured = within(STALL_TIMEOUT, handshake).await;
                secured.map_err(Fault::of_mutual_tls)?
            }
        };
        Ok(self.converse(stream, queued).await?)
    }

    async fn open_tls(&self, identity: &Identity, queued: Queued) -> Result<(), Fault> {
        let (connector, name) = self.certificate.connector(identity).map_err(Fault::Trust)?;
        let handshake = connector.connect(name, self.open().await?);
        let secured = within(CONNECT_TIMEOUT, handshake).await;
        // In TLS 1.3 a server refuses our certificate only after our side of the handshake.
        let ended = self.converse(secured.map_err(Fault::Trust)?, queued).await;
        ended.map_err(Fault::of_mutual_tls)
    }

    async fn open(&self) -> io::Result<TcpStream> {
        let stream = within(CONNECT_TIMEOUT, connect(self.flow)).await?;
        self.tune(&stream)?;
        Ok(stream)
    }

    fn tune(&self, stream: &TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        SockRef::from(stream).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER))?;
        mark(SockRef::from(stream), self.flow.local, self.dscp);
        Ok(())
    }

    /// Reads and writes side by side, or two peers that both write would wait for each other.
    async fn converse(
        &self,
        stream: impl AsyncRead + AsyncWrite,
        queued: Queued,
    ) -> io::Result<()> {
        let (reader, writer) = tokio::io::split(stream);
        tokio::select! {
            biased;
            ended = write(writer, queued) => ended,
            ended = self.read(reader) => ended,
        }
    }

    async fn read(&self, mut reader: impl AsyncRead + Unpin) -> io::Result<()> {
        let mut framer = Framer::default();
        let mut deadline = Instant::now() + STALL_TIMEOUT;
        loop {
            framer.buffer().reserve(READ_BYTES);
            if timeout_at(deadline, reader.read_buf(framer.buffer())).await?? == 0 {
                return Ok(());
            }
            while let Some(frame) = framer.next_frame().map_err(io::Error::other)? {
                let input = Input::Frame(self.flow, self.link.identity.clone(), frame);
                self.inputs.send(input).await.map_err(io::Error::other)?;
                deadline = Instant::now() + IDLE_TIMEOUT;
            }
            if framer.is_mid_message() {
                deadline = deadline.min(Instant::now() + STALL_TIMEOUT);
            }
        }
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(limit, work).await?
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

async fn write(mut writer: impl AsyncWrite + Unpin, mut queued: Queued) -> io::Result<()> {
    while let Some(bytes) = queued.recv().await {
        timeout(STALL_TIMEOUT, writer.write_all(&bytes)).await??;
        timeout(STALL_TIMEOUT, writer.flush()).await??;
    }
    Ok(())
}
