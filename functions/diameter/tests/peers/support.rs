use std::io::Write;
use std::net::SocketAddr;
use std::time::Duration;

use tocsin_diameter::rx::{self, Notice};
use tocsin_diameter::testing::{self, StandIn};
use tokio::sync::mpsc::Receiver;

pub const HOST: &str = "rx.pcscf.ims.example.at";
const PATIENCE: Duration = Duration::from_secs(30);

/// Says so, or fails where tools are required, and then returns true.
pub fn skip_unless(is_available: bool, what: &str) -> bool {
    if !is_available {
        let is_required = std::env::var_os("TOCSIN_REQUIRE_TOOLS").is_some();
        assert!(!is_required, "this test needs {what}");
        // Not by `eprintln!`, whose output a passing test hides.
        writeln!(std::io::stderr(), "SKIPPED: a test needs {what}").unwrap();
    }
    !is_available
}

/// Lets the client's tasks run meanwhile, which the blocking waits of a stand-in would not.
pub async fn until(is_done: impl Fn() -> bool) {
    let wait = async {
        while !is_done() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(PATIENCE, wait).await.unwrap();
}

pub async fn until_received(server: &StandIn, command: testing::Command, count: usize) {
    until(|| server.received(command).len() >= count).await;
}

pub async fn next(notices: &mut Receiver<Notice>) -> Notice {
    tokio::time::timeout(PATIENCE, notices.recv())
        .await
        .unwrap()
        .unwrap()
}

pub async fn connect(peers: &[SocketAddr]) -> (rx::Client, Receiver<Notice>) {
    let (client, notices) = rx::Client::start(testing::settings(HOST, peers));
    until(|| client.is_connected()).await;
    (client, notices)
}

pub fn request(session: &str) -> rx::Request {
    rx::Request {
        session: session.to_owned(),
        is_update: false,
        address: [198, 51, 100, 7].into(),
        service: "sos.fire".to_owned(),
        charging_id: "icid-1".to_owned(),
        wants_location: false,
        phone_sdp: None,
        remote_sdp: None,
    }
}
