//! Mutual TLS in both directions.

use std::fs;

use tocsin_sip::Hop;

use crate::element::{Element, answer};
use crate::openssl::Authority;
use crate::support::{Process, skip_without, until};

const REQUEST: &str = "OPTIONS sip:ecscf.test SIP/2.0\r\n\
    Via: SIP/2.0/TLS 127.0.0.1;branch=z9hG4bK1\r\nFrom: <sip:a@b>;tag=1\r\nTo: <sip:c@d>\r\n\
    Call-ID: inbound\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n";

fn hop(host: &str, port: u16) -> Hop {
    Hop::parse(&format!("sips:{host}:{port}")).unwrap()
}

/// False if the peer's request brings a TLS alert instead of a response.
async fn is_answered(peer: &mut Process) -> bool {
    peer.write(REQUEST);
    let verdict = async || {
        let output = peer.output();
        let is_answered = output.contains("SIP/2.0 200");
        (is_answered || output.contains("alert")).then_some(is_answered)
    };
    until("a response or an alert", verdict).await
}

#[tokio::test]
async fn a_server_is_reached_by_name_or_address_and_can_send_requests_back() {
    if skip_without("openssl") {
        return;
    }
    let authority = Authority::new("ours");
    let element = Element::start(&authority.issue("ecscf.test"));
    for host in ["localhost", "127.0.0.1"] {
        let psap = authority.issue(host);
        let (mut server, port) = psap.serve().await;
        element.assert_reaches(hop(host, port), &mut server).await;

        let output = server.output();
        assert!(output.contains("ecscf.test"), "{output}");
        assert!(output.contains(&format!("Via: SIP/2.0/TLS {};", element.mutual_tls)));
        assert!(is_answered(&mut server).await);
    }
}

#[tokio::test]
async fn a_server_with_a_wrong_name_or_a_strangers_certificate_is_sent_nothing() {
    if skip_without("openssl") {
        return;
    }
    let authority = Authority::new("ours");
    let element = Element::start(&authority.issue("ecscf.test"));
    let stranger = Authority::new("theirs").issue("localhost");
    stranger.trust(&authority);
    for psap in [authority.issue("other.test"), stranger] {
        let (server, port) = psap.serve().await;
        element
            .assert_cannot_reach(hop("localhost", port), &server)
            .await;
    }
}

#[tokio::test]
async fn without_all_three_files_no_server_is_reached() {
    if skip_without("openssl") {
        return;
    }
    let authority = Authority::new("ours");
    let psap = authority.issue("localhost");
    let (server, port) = psap.serve().await;
    for file in ["tls.crt", "tls.key", "ca.crt"] {
        let own = authority.issue("ecscf.test");
        fs::remove_file(own.folder().join(file)).unwrap();
        let element = Element::start(&own);
        element
            .assert_cannot_reach(hop("localhost", port), &server)
            .await;
    }
}

#[tokio::test]
async fn a_connection_serves_only_its_own_name_and_transport() {
    if skip_without("openssl") {
        return;
    }
    let authority = Authority::new("ours");
    let element = Element::start(&authority.issue("ecscf.test"));
    let psap = authority.issue("localhost");
    let (mut server, port) = psap.serve().await;
    let waiting = element.send("first", hop("localhost", port)).await;
    server.printed("OPTIONS sip:first", "\n").await;

    let plain = Hop::parse(&format!("sip:127.0.0.1:{port};transport=tcp")).unwrap();
    element.send("secret", plain).await;
    element
        .assert_cannot_reach(hop("127.0.0.1", port), &server)
        .await;

    answer("first", &mut server).await;
    assert_eq!(element.outcome(waiting).await, Ok(200));
    // The server takes one connection at a time, so this must be the same one.
    element
        .assert_reaches(hop("localhost", port), &mut server)
        .await;
}

#[tokio::test]
async fn only_the_mutual_listener_asks_for_a_certificate() {
    if skip_without("openssl") {
        return;
    }
    let authority = Authority::new("ours");
    let element = Element::start(&authority.issue("ecscf.test"));
    let psap = authority.issue("psap.test");
    let stranger = Authority::new("theirs").issue("psap.test");

    assert!(is_answered(&mut psap.connect(element.mutual_tls)).await);
    assert!(!is_answered(&mut stranger.connect(element.mutual_tls)).await);
    assert!(!is_answered(&mut psap.connect_anonymously(element.mutual_tls)).await);
    assert!(is_answered(&mut psap.connect_anonymously(element.phones_tls)).await);
    assert!(is_answered(&mut stranger.connect(element.phones_tls)).await);
}

#[tokio::test]
async fn a_renewed_certificate_and_new_authorities_take_effect() {
    if skip_without("openssl") {
        return;
    }
    let (old, new) = (Authority::new("old"), Authority::new("new"));
    let own = old.issue("ecscf.test");
    let mut element = Element::start(&own);
    let psap = new.issue("localhost");
    let (mut server, port) = psap.serve().await;
    assert!(!element.reload());
    assert!(!is_answered(&mut psap.connect(element.mutual_tls)).await);

    own.trust(&new);
    assert!(element.reload());
    assert!(is_answered(&mut psap.connect(element.mutual_tls)).await);
    // Now it is the server that refuses us.
    element
        .assert_cannot_reach(hop("localhost", port), &server)
        .await;

    fs::write(own.folder().join("ca.crt"), "half written").unwrap();
    fs::copy(psap.folder().join("tls.key"), own.folder().join("tls.key")).unwrap();
    assert!(!element.reload(), "broken files replace nothing");

    new.renew(&own, "ecscf.test");
    assert!(element.reload());
    element
        .assert_reaches(hop("localhost", port), &mut server)
        .await;
}
