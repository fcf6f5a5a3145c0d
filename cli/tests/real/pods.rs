//! The functions as separate processes, configured by files as in their pods.

use std::fs;
use std::net::{SocketAddr, UdpSocket};
use std::path::Path;
use std::time::Duration;

use tocsin_operator::offline::compile_text;
use tocsin_plan::bundle::{Bundle, INDEX_FILE, PEERS_FILE, SIGNING_KEY_FILE, part_file};
use tocsin_plan::{Function, Group, HTTP_PORT, Peers, SIP_PORT};
use tocsin_sip::Hop;
use tocsin_sip::sim::Manner;

use crate::support::*;

/// The ports are fixed, so each run takes loopback addresses of its own.
fn address(function: Function, port: u16) -> SocketAddr {
    let [.., high, low] = std::process::id().to_be_bytes();
    SocketAddr::from(([127, 100 + function as u8, high, low], port))
}

fn start(function: Function, config: &Path) -> Process {
    let ip = address(function, 0).ip().to_string();
    let mut command = tocsin(&[
        function.as_str(),
        "--name",
        "pod",
        "--address",
        &ip,
        "--config",
    ]);
    Process(command.arg(config).spawn().unwrap())
}

fn await_page(function: Function, path: &str, wanted: &str) {
    eventually(|| get(address(function, HTTP_PORT), path).filter(|page| page.contains(wanted)));
}

fn publish_plan(config: &Path, manifests: &str) {
    let bundle = Bundle::pack(&compile_text("test", manifests).plans[0]).unwrap();
    fs::write(config.join(INDEX_FILE), bundle.index.to_json().unwrap()).unwrap();
    fs::write(config.join(part_file(0)), &bundle.parts[0]).unwrap();
    for function in Function::ALL {
        await_page(function, "/metrics", &bundle.index.digest);
    }
}

fn publish_peers(config: &Path) {
    let group = |function| Group {
        function,
        name: "pod".into(),
        services: vec![address(function, SIP_PORT)],
        replicas: vec![address(function, SIP_PORT)],
    };
    let groups = Function::ALL.map(group).into();
    fs::write(config.join(PEERS_FILE), Peers { groups }.to_json().unwrap()).unwrap();
}

#[test]
fn pods_become_ready_follow_their_plan_and_finish_a_ringing_call_before_they_stop() {
    let has_addresses = UdpSocket::bind(address(Function::Pcscf, 0)).is_ok();
    if skip_unless(has_addresses, "all of 127.0.0.0/8 on loopback") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (config, psaps) = (folder.path(), Psaps::on("127.0.0.1"));
    let mut pods = Function::ALL.map(|function| start(function, config));
    await_page(Function::Lrf, "/livez", "200 OK");
    await_page(Function::Lrf, "/readyz", "no plan yet");
    publish_plan(config, &psaps.manifests());
    await_page(Function::Lrf, "/readyz", "no signing key yet");
    fs::write(config.join(SIGNING_KEY_FILE), [7; 32]).unwrap();
    publish_peers(config);
    for function in Function::ALL {
        await_page(function, "/readyz", "200 OK");
    }

    let pcscf = address(Function::Pcscf, SIP_PORT);
    call(pcscf, &["--at", VIENNA]);
    publish_plan(config, &psaps.manifests().replace("48.32", "48.2"));
    call(pcscf, &["--at", VIENNA]);
    assert_eq!(psaps.calls(), [1, 0, 1]);

    let (phone, national) = (Peer::on("127.0.0.1"), &psaps.0[2]);
    national.ask(|psap| psap.manner = Manner::RingsThenAnswers(Duration::from_secs(5)));
    phone.ask(move |phone| phone.dial("call", "tel:112", "", Hop::udp(pcscf), |_| ()));
    eventually(|| (national.calls() == 2).then_some(()));
    pods[0].signal("TERM");
    await_page(Function::Pcscf, "/readyz", "shutting down");
    let status = eventually(|| phone.ask(|phone| phone.calls["call"].status));
    assert_eq!(status, 200);
    assert!(pods[0].exit_status().success());
}
