//! Prints messages as the rungs of a ladder.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::time::Instant;

use tocsin_runtime::io::Direction;
use tocsin_sip::{Flow, Message};

const WIDTH: usize = 48;

pub struct Ladder {
    started: Option<Instant>,
    is_verbose: bool,
}

impl Ladder {
    pub fn start(peer: SocketAddr, is_verbose: bool) -> io::Result<Self> {
        writeln!(io::stdout(), "{:>9}  {:<WIDTH$} {peer}", "ms", "caller")?;
        let started = None;
        Ok(Self {
            started,
            is_verbose,
        })
    }

    pub fn add(&mut self, direction: Direction, flow: Flow, bytes: &[u8]) -> io::Result<()> {
        let elapsed = self.started.get_or_insert_with(Instant::now).elapsed();
        let milliseconds = elapsed.as_secs_f64() * 1000.0;
        let label = format!(" {} ", printable(&label(bytes)));
        let inner = WIDTH - 1;
        let rung = match direction {
            Direction::Sent => format!("{label:-^inner$}>"),
            Direction::Received => format!("<{label:-^inner$}"),
        };
        let mut out = io::stdout().lock();
        writeln!(out, "{milliseconds:>9.1}  |{rung}| {}", flow.transport)?;
        if self.is_verbose {
            for line in String::from_utf8_lossy(bytes).lines() {
                writeln!(out, "{:11}|  {}", "", printable(line))?;
            }
        }
        Ok(())
    }
}

fn label(bytes: &[u8]) -> String {
    let Ok(message) = Message::parse(bytes.to_vec().into()) else {
        return "(not SIP)".into();
    };
    match message.method_name() {
        "INVITE" => format!("INVITE {}", message.request_uri()),
        "" => {
            let status = message.start_line().split_once(' ').unwrap_or_default().1;
            let method = message.cseq().map_or("?", |cseq| cseq.method_name);
            format!("{status} ({method})")
        }
        method => method.to_owned(),
    }
}

/// A peer's text must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
