//! One TCP connection, served by a task.

use std::io;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::sync::mpsc;
use tokio::time::timeout;

use crate::codec::{Frame, PREFIX_BYTES};
use crate::node::{Event, MAX_PENDING};

/// Room for every pending request, and for as many answers.
const MAX_QUEUED_MESSAGES: usize = 2 * MAX_PENDING;
const WRITE_TIMEOUT: Duration = Duration::from_secs(4);
/// For the peer to close its side. Closing with bytes unread could discard our last message.
const LINGER: Duration = Duration::from_secs(1);

/// Tells a connection from the earlier ones to the same peer.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ConnectionId {
    pub peer: usize,
    pub serial: u64,
}

pub(super) type Events = mpsc::Sender<(ConnectionId, Event)>;

/// Dropping it closes the connection, once what is queued has been written.
pub(super) struct Connection {
    pub id: ConnectionId,
    queue: mpsc::Sender<Vec<u8>>,
}

impl Connection {
    pub fn open(id: ConnectionId, address: String, events: Events) -> Self {
        let (queue, queued) = mpsc::channel(MAX_QUEUED_MESSAGES);
        tokio::spawn(async move {
            if let Err(error) = serve(id, &address, queued, &events).await {
                tracing::debug!(peer = address, %error, "a Diameter connection ended");
            }
            let _ = events.send((id, Event::Lost)).await;
        });
        Self { id, queue }
    }

    /// False if the connection has ended or the peer has stopped reading.
    pub fn send(&self, bytes: Vec<u8>) -> bool {
        self.queue.try_send(bytes).is_ok()
    }
}

async fn serve(
    id: ConnectionId,
    address: &str,
    mut queued: mpsc::Receiver<Vec<u8>>,
    events: &Events,
) -> io::Result<()> {
    let mut stream = tokio::select! {
        stream = TcpStream::connect(address) => stream?,
        // Nothing is queued before the connection is reported, so it has been given up.
        _ = queued.recv() => return Ok(()),
    };
    stream.set_nodelay(true)?;
    let local = stream.local_addr()?.ip();
    let _ = events.send((id, Event::Connected { local })).await;

    let (reader, writer) = stream.split();
    tokio::select! {
        biased;
        ended = write(writer, queued) => ended,
        ended = read(reader, id, events) => ended,
    }
}

async fn read(reader: ReadHalf<'_>, id: ConnectionId, events: &Events) -> io::Result<()> {
    let mut reader = BufReader::new(reader);
    loop {
        let mut prefix = [0; PREFIX_BYTES];
        reader.read_exact(&mut prefix).await?;
        let mut bytes = prefix.to_vec();
        bytes.resize(Frame::length(prefix)?, 0);
        reader.read_exact(&mut bytes[PREFIX_BYTES..]).await?;
        let _ = events
            .send((id, Event::Received(Frame::decode(&bytes)?)))
            .await;
    }
}

async fn write(mut writer: WriteHalf<'_>, mut queued: mpsc::Receiver<Vec<u8>>) -> io::Result<()> {
    while let Some(bytes) = queued.recv().await {
        timeout(WRITE_TIMEOUT, writer.write_all(&bytes)).await??;
    }
    tokio::time::sleep(LINGER).await;
    Ok(())
}
