//! With no agent between the client and the servers.

use tocsin_diameter::testing::{self, Command, Script, StandIn};
use tocsin_diameter::{Error, e2, rx};

use crate::support::{HOST, connect, next, request, skip_unless, until, until_received};
use crate::tshark;

fn silent() -> Script {
    Script {
        is_silent: true,
        ..Script::default()
    }
}

#[tokio::test]
async fn without_peers_a_request_fails() {
    let (client, _) = rx::Client::start(testing::settings(HOST, &[]));
    assert_eq!(client.authorise(&request("a")).await, Err(Error::NoPeer));
}

#[tokio::test]
async fn a_peer_is_found_by_name() {
    let pcrf = StandIn::start("pcrf", Script::default()).unwrap();
    let mut settings = testing::settings(HOST, &[]);
    settings.peers = vec![
        "no port".into(),
        format!("localhost:{}", pcrf.address().port()),
    ];
    let (client, _) = rx::Client::start(settings);
    until(|| client.is_connected()).await;
    assert_eq!(client.terminate("a").await, Ok(()));
}

#[tokio::test]
async fn requests_of_a_session_go_out_in_the_order_of_their_first_polls() {
    let pcrf = StandIn::start("pcrf", Script::default()).unwrap();
    let (client, _) = connect(&[pcrf.address()]).await;
    let initial = request("a");
    let update = rx::Request {
        is_update: true,
        ..request("a")
    };
    let outcomes = tokio::join!(biased; client.authorise(&initial), client.authorise(&update), client.terminate("a"));
    assert_eq!(
        outcomes,
        (Ok(Default::default()), Ok(Default::default()), Ok(()))
    );

    let messages = pcrf.messages();
    let of_session = messages.iter().filter(|message| message.session == "a");
    let seen: Vec<_> = of_session
        .map(|message| (message.command, message.is_update))
        .collect();
    assert_eq!(
        seen,
        [
            (Command::Aar, false),
            (Command::Aar, true),
            (Command::Str, false)
        ]
    );
}

#[tokio::test]
async fn a_silent_peer_times_out_and_is_then_known_to_be_down() {
    let pcrf = StandIn::start("pcrf", silent()).unwrap();
    let (client, _) = connect(&[pcrf.address()]).await;
    assert_eq!(client.authorise(&request("a")).await, Err(Error::Timeout));
    until(|| !client.is_connected()).await;
    assert_eq!(client.authorise(&request("b")).await, Err(Error::NoPeer));
}

#[tokio::test]
async fn a_busy_peer_is_passed_over() {
    let busy = StandIn::start(
        "busy",
        Script {
            refusal: Some(3004),
            ..Script::default()
        },
    )
    .unwrap();
    let spare = StandIn::start("spare", Script::default()).unwrap();
    let (client, _) = connect(&[busy.address(), spare.address()]).await;
    until_received(&busy, Command::Dwa, 1).await;
    until_received(&spare, Command::Dwa, 1).await;
    client.authorise(&request("a")).await.unwrap();
    assert_eq!(busy.received(Command::Aar).len(), 1);
    assert_eq!(spare.received(Command::Aar).len(), 1);
}

#[tokio::test]
async fn e2_tells_a_refusal_from_an_unknown_user_and_drops_an_unsafe_line_id() {
    let clf = StandIn::start("clf", Script::default()).unwrap();
    let client = e2::Client::start(testing::settings(HOST, &[clf.address()]));
    until(|| client.is_connected()).await;
    let address = [198, 51, 100, 7].into();
    assert_eq!(client.locate(address).await, Ok(None));

    let line = e2::Line {
        id: Some("line\r\nVia: x".into()),
        ..Default::default()
    };
    clf.edit(|script| script.line = Some(line));
    assert_eq!(client.locate(address).await, Ok(None));

    clf.edit(|script| script.refusal = Some(5001));
    assert_eq!(client.locate(address).await, Err(Error::Refused(5001)));
}

#[tokio::test]
async fn tshark_decodes_the_base_protocol_and_our_answers() {
    if skip_unless(tshark::is_available(), "tshark") {
        return;
    }
    let pcrf = StandIn::start("pcrf", silent()).unwrap();
    let (client, mut notices) = connect(&[pcrf.address()]).await;
    until_received(&pcrf, Command::Dwa, 1).await;
    // The timeout brings the DWR forward.
    assert_eq!(client.authorise(&request("a")).await, Err(Error::Timeout));
    pcrf.lose_bearer("a").unwrap();
    pcrf.abort("a", false).unwrap();
    next(&mut notices).await;
    next(&mut notices).await;
    drop(client);
    until_received(&pcrf, Command::Dpr, 1).await;
    assert_eq!(notices.recv().await, None);

    use Command::{Asa, Cer, Dpr, Dwa, Dwr, Raa};
    let messages = [Cer, Dwa, Dwr, Raa, Asa, Dpr].map(|command| pcrf.received(command).remove(0));
    let trees = tshark::decode(&messages);
    trees
        .iter()
        .for_each(|tree| tree.assert("Origin-Host", &[HOST]));
    let [cer, dwa, dwr, raa, asa, dpr] = &trees[..] else {
        unreachable!()
    };
    cer.assert("Host-IP-Address Address", &["127.0.0.1"]);
    cer.assert("Product-Name", &["Tocsin"]);
    cer.assert("Supported-Vendor-Id", &["10415", "13019"]);
    cer.assert("Auth-Application-Id", &["3GPP Rx (16777236)"]);
    dwr.assert("Flags", &["0x80, Request"]);
    for answer in [dwa, raa, asa] {
        answer.assert("Result-Code", &["DIAMETER_SUCCESS (2001)"]);
    }
    dpr.assert("Disconnect-Cause", &["REBOOTING (0)"]);
}
