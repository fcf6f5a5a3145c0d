//! Sends JSON Lines over TCP.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::{Failure, Sink};
use crate::buffer::Entry;

const TIMEOUT: Duration = Duration::from_secs(4);

pub(super) struct Collector {
    address: String,
    stream: Option<TcpStream>,
}

impl Collector {
    pub fn new(address: String) -> Self {
        Self {
            address,
            stream: None,
        }
    }

    fn connect(&self) -> io::Result<TcpStream> {
        let mut connection = Err(io::Error::other("the collector's name has no address"));
        for address in self.address.to_socket_addrs()? {
            connection = TcpStream::connect_timeout(&address, TIMEOUT);
            if connection.is_ok() {
                break;
            }
        }
        let stream = connection?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }
}

impl Sink for Collector {
    fn deliver(&mut self, entry: &Entry) -> Result<(), Failure> {
        let mut stream = match self.stream.take() {
            Some(stream) if is_open(&stream).unwrap_or(false) => stream,
            _ => self.connect()?,
        };
        stream.set_write_timeout(Some(TIMEOUT))?;
        stream.write_all(entry.line.as_bytes())?;
        self.stream = Some(stream);
        Ok(())
    }
}

/// The first write after the collector has closed would succeed, and its record vanish.
fn is_open(mut stream: &TcpStream) -> io::Result<bool> {
    const MAX_IGNORED_BYTES: u64 = 64 * 1024;
    stream.set_nonblocking(true)?;
    let replies = &mut Read::by_ref(&mut stream).take(MAX_IGNORED_BYTES);
    let reading = io::copy(replies, &mut io::sink());
    stream.set_nonblocking(false)?;
    Ok(reading.is_err_and(|error| error.kind() == ErrorKind::WouldBlock))
}
