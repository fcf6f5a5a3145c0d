//! A free port on loopback, and the thread that accepts on it.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

pub(super) struct Acceptor {
    pub address: SocketAddr,
    is_stopping: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Acceptor {
    /// A connection that `adopt` fails on is closed, which its client will notice.
    pub fn start(adopt: impl Fn(TcpStream) -> io::Result<()> + Send + 'static) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let address = listener.local_addr()?;
        let is_stopping = Arc::<AtomicBool>::default();
        let must_stop = is_stopping.clone();
        let thread = thread::spawn(move || {
            while let Ok((stream, _)) = listener.accept()
                && !must_stop.load(Ordering::SeqCst)
            {
                let _ = stream.set_nodelay(true).and_then(|()| adopt(stream));
            }
        });
        Ok(Self {
            address,
            is_stopping,
            thread: Some(thread),
        })
    }

    pub fn stop(&mut self) {
        self.is_stopping.store(true, Ordering::SeqCst);
        // Nothing but a connection wakes the thread.
        if let Some(thread) = self.thread.take()
            && TcpStream::connect(self.address).is_ok()
        {
            let _ = thread.join();
        }
    }
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        self.stop();
    }
}
