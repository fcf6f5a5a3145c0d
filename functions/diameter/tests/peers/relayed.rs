//! With freeDiameter as the client's peer.

use tocsin_diameter::rx::{self, Notice};
use tocsin_diameter::testing::{self, Command, FreeDiameter, Script, StandIn};
use tocsin_diameter::{Error, e2};

use crate::support::{HOST, connect, next, request, skip_unless, until, until_received};
use crate::tshark::{self, Tree};

const SESSION: &str = "rx.pcscf.ims.example.at;1;1";
const PHONE_SDP: &str = "v=0\r\nc=IN IP4 198.51.100.7\r\n\
    m=audio 49170 RTP/AVP 97\r\nb=AS:41\r\na=rtpmap:97 AMR-WB/16000\r\n\
    m=video 49172 RTP/AVP 99\r\n";
const REMOTE_SDP: &str = "v=0\r\nc=IN IP4 203.0.113.9\r\n\
    m=audio 30000 RTP/AVP 97\r\nb=AS:38\r\n\
    m=video 0 RTP/AVP 99\r\n";

fn lacks_free_diameter() -> bool {
    skip_unless(FreeDiameter::is_available(), FreeDiameter::NEEDS)
}

fn lacks_tools() -> bool {
    lacks_free_diameter() || skip_unless(tshark::is_available(), "tshark")
}

fn known_caller() -> Script {
    Script {
        imsi: Some("232011234567890".into()),
        msisdn: Some("436641234567".into()),
        imei: Some("3520990017618410".into()),
        location: testing::lte_cell("0010100010019B01"),
        ..Script::default()
    }
}

#[tokio::test]
async fn rx_learns_the_caller_and_hears_the_pcrf_through_freediameter() {
    if lacks_free_diameter() {
        return;
    }
    let pcrf = StandIn::start("pcrf", known_caller()).unwrap();
    let agent = FreeDiameter::start(&[&pcrf]).unwrap();
    let (client, mut notices) = connect(&[agent.address()]).await;
    agent.wait_for_client(HOST).unwrap();

    let initial = rx::Request {
        wants_location: true,
        ..request(SESSION)
    };
    let subscriber = client.authorise(&initial).await.unwrap();
    assert_eq!(subscriber.imsi.unwrap(), "232011234567890");
    assert_eq!(subscriber.msisdn.unwrap(), "436641234567");
    assert_eq!(subscriber.imei.unwrap(), "35209900176184");

    let session = || SESSION.to_owned();
    let access = "3GPP-E-UTRAN;utran-cell-id-3gpp=0010100010019B01".to_owned();
    assert_eq!(
        next(&mut notices).await,
        Notice::Located {
            session: session(),
            access
        }
    );
    pcrf.lose_bearer(SESSION).unwrap();
    assert_eq!(
        next(&mut notices).await,
        Notice::BearerLost { session: session() }
    );
    for is_handover in [false, true] {
        pcrf.abort(SESSION, is_handover).unwrap();
        assert_eq!(
            next(&mut notices).await,
            Notice::Aborted {
                session: session(),
                is_handover
            }
        );
    }
    for command in [Command::Raa, Command::Asa] {
        until_received(&pcrf, command, 2).await;
        assert!(
            pcrf.received(command)
                .iter()
                .all(|answer| answer.result == Some(2001))
        );
    }
    assert_eq!(client.terminate(SESSION).await, Ok(()));
}

#[tokio::test]
async fn tshark_decodes_every_rx_request_relayed_by_freediameter() {
    if lacks_tools() {
        return;
    }
    let pcrf = StandIn::start("pcrf", Script::default()).unwrap();
    let agent = FreeDiameter::start(&[&pcrf]).unwrap();
    let (client, _) = connect(&[agent.address()]).await;
    let initial = rx::Request {
        address: "2001:db8::7".parse().unwrap(),
        wants_location: true,
        ..request(SESSION)
    };
    let update = rx::Request {
        is_update: true,
        phone_sdp: Some(PHONE_SDP.into()),
        remote_sdp: Some(REMOTE_SDP.into()),
        ..request(SESSION)
    };
    client.authorise(&initial).await.unwrap();
    client.authorise(&update).await.unwrap();
    client.terminate(SESSION).await.unwrap();

    let trees =
        tshark::decode(&[pcrf.received(Command::Aar), pcrf.received(Command::Str)].concat());
    for tree in &trees {
        tree.assert("Session-Id", &[SESSION]);
        tree.assert("Auth-Application-Id", &["3GPP Rx (16777236)"]);
        tree.assert("Origin-Realm", &["ims.example.at"]);
        tree.assert("Destination-Realm", &["epc.example.at"]);
        // Added by freeDiameter.
        tree.assert("Route-Record", &[HOST]);
    }
    assert_initial(&trees[0]);
    assert_update(&trees[1]);
    trees[2].assert("Termination-Cause", &["DIAMETER_LOGOUT (1)"]);
    trees[2].assert("Destination-Host", &["pcrf.epc.example.at"]);
}

fn assert_initial(aar: &Tree) {
    aar.assert("Rx-Request-Type", &["INITIAL_REQUEST (0)"]);
    aar.assert("Destination-Host", &[]);
    aar.assert_shows("2001:db8::7");
    aar.assert("Service-URN", &[r#""sos.fire""#]);
    aar.assert("AF-Charging-Identifier", &[r#""icid-1""#]);
    aar.assert("Reservation-Priority", &["PRIORITY-FIFTEEN (15)"]);
    aar.assert("AF-Requested-Data", &["1"]);
    aar.assert("Required-Access-Info", &["USER_LOCATION (0)"]);
    aar.assert_shows("NetLoc: Supported");
    let actions = [
        "INDICATION_OF_LOSS_OF_BEARER (2)",
        "INDICATION_OF_RELEASE_OF_BEARER (4)",
        "ACCESS_NETWORK_INFO_REPORT (12)",
    ];
    aar.assert("Specific-Action", &actions);
}

fn assert_update(aar: &Tree) {
    aar.assert("Rx-Request-Type", &["UPDATE_REQUEST (1)"]);
    aar.assert("Destination-Host", &["pcrf.epc.example.at"]);
    aar.assert("Framed-IP-Address Address", &["198.51.100.7"]);
    aar.assert("AF-Requested-Data", &[]);
    aar.assert("Required-Access-Info", &[]);
    aar.assert("Media-Component-Number", &["1", "2"]);
    aar.assert("Media-Type", &["AUDIO (0)", "VIDEO (1)"]);
    aar.assert("Flow-Status", &["ENABLED (2)", "REMOVED (4)"]);
    aar.assert("Max-Requested-Bandwidth-UL", &["38000"]);
    aar.assert("Max-Requested-Bandwidth-DL", &["41000"]);
    aar.assert("Flow-Number", &["1", "2"]);
    aar.assert("Flow-Usage", &["RTCP (1)"]);
    let flows = [
        "permit out 17 from 203.0.113.9 to 198.51.100.7 49170",
        "permit in 17 from 198.51.100.7 to 203.0.113.9 30000",
        "permit out 17 from 203.0.113.9 to 198.51.100.7 49171",
        "permit in 17 from 198.51.100.7 to 203.0.113.9 30001",
    ];
    aar.assert("Flow-Description", &flows);
    let codecs = [
        r"uplink\noffer\nm=audio 49170 RTP/AVP 97\na=rtpmap:97 AMR-WB/16000\n",
        r"downlink\nanswer\nm=audio 30000 RTP/AVP 97\n",
    ];
    aar.assert("Codec-Data", &codecs);
}

#[tokio::test]
async fn e2_finds_the_line_through_freediameter_and_tshark_decodes_it() {
    if lacks_tools() {
        return;
    }
    let clf = StandIn::start("clf", Script::default()).unwrap();
    let agent = FreeDiameter::start(&[&clf]).unwrap();
    let client = e2::Client::start(testing::settings("e2.ims.example.at", &[agent.address()]));
    until(|| client.is_connected()).await;
    assert_eq!(
        client.locate("2001:db8::7".parse().unwrap()).await,
        Ok(None)
    );
    let line = e2::Line {
        id: Some("exch4/2/17".into()),
        civic: Some(b"\x02AT\x03\x04Wien".into()),
        geospatial: Some(vec![7; 16]),
    };
    clf.edit(|script| script.line = Some(line.clone()));
    assert_eq!(
        client.locate([198, 51, 100, 7].into()).await,
        Ok(Some(line))
    );

    let trees = tshark::decode(&clf.received(Command::Udr));
    trees[0].assert_shows("2001:db8::7");
    let udr = &trees[1];
    udr.assert_shows("AVP: Globally-Unique-Address(300)");
    udr.assert("Framed-IP-Address Address", &["198.51.100.7"]);
    udr.assert(
        "Auth-Application-Id",
        &["Diameter e2e4 Application (16777231)"],
    );
    udr.assert("Auth-Session-State", &["NO_STATE_MAINTAINED (1)"]);
    udr.assert("AF-Application-Identifier", &[r#""e2.ims.example.at""#]);
    udr.assert("Requested-Information-353", &["LOCATION-INFORMATION (1)"]);
}

#[tokio::test]
async fn the_client_returns_to_a_restarted_freediameter() {
    if lacks_free_diameter() {
        return;
    }
    let pcrf = StandIn::start("pcrf", Script::default()).unwrap();
    let agent = FreeDiameter::start(&[&pcrf]).unwrap();
    let (client, _) = connect(&[agent.address()]).await;
    client.authorise(&request(SESSION)).await.unwrap();

    agent.kill();
    until(|| !client.is_connected()).await;
    assert_eq!(
        client.authorise(&request("other")).await,
        Err(Error::NoPeer)
    );

    agent.restart(&[&pcrf]).unwrap();
    until(|| client.is_connected()).await;
    assert_eq!(client.terminate(SESSION).await, Ok(()));
}

#[tokio::test]
async fn a_request_fails_over_from_a_killed_freediameter() {
    if lacks_free_diameter() {
        return;
    }
    let silent = StandIn::start(
        "silent",
        Script {
            is_silent: true,
            ..Script::default()
        },
    )
    .unwrap();
    let spare = StandIn::start("spare", known_caller()).unwrap();
    let first = FreeDiameter::start(&[&silent]).unwrap();
    let (client, _) = connect(&[first.address(), spare.address()]).await;
    until_received(&spare, Command::Dwa, 1).await;

    // Until freeDiameter's CEA has been read, the spare answers and there is nothing to fail over.
    let ask = async {
        for attempt in 0..100_000 {
            client
                .authorise(&request(&format!("{HOST};{attempt}")))
                .await
                .unwrap();
            if !silent.received(Command::Aar).is_empty() {
                break;
            }
        }
    };
    let kill = async {
        until_received(&silent, Command::Aar, 1).await;
        first.kill();
    };
    tokio::join!(ask, kill);

    let lost = silent.received(Command::Aar).remove(0);
    let resent = spare.received(Command::Aar).pop().unwrap();
    assert_eq!(resent.session, lost.session);
    assert_eq!(
        (lost.is_retransmission, resent.is_retransmission),
        (false, true)
    );
}
