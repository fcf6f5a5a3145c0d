//! Whole calls with a PCRF and a CLF behind freeDiameter.

use tocsin_diameter::e2::Line;
use tocsin_diameter::testing::{Command, FreeDiameter, SERVER_REALM, Script, StandIn, lte_cell};
use tocsin_sip::Name;

use crate::support::*;

fn server(agent: &FreeDiameter) -> String {
    // A busy test machine must not turn a slow answer into a missing one.
    format!(
        "{{peers: ['{}'], realm: {SERVER_REALM}, deadlineMs: 2000}}",
        agent.address()
    )
}

#[test]
fn the_pcrf_names_and_locates_a_caller_and_is_told_of_the_calls_media_and_end() {
    if skip_unless(FreeDiameter::is_available(), FreeDiameter::NEEDS) {
        return;
    }
    let script = Script {
        msisdn: Some("436601234567".into()),
        location: lte_cell("0010100010019B01"),
        ..Script::default()
    };
    let (pcrf, psaps) = (
        StandIn::start("pcrf", script).unwrap(),
        Psaps::on("127.0.0.1"),
    );
    let agent = FreeDiameter::start(&[&pcrf]).unwrap();
    let up = Up::start(&with_fields(
        &psaps.manifests(),
        IN_PCSCF,
        &format!("rx: {}", server(&agent)),
    ));
    agent
        .wait_for_client("rx-127-0-0-1.ims.example.at")
        .unwrap();
    psaps.0[0].ask(|psap| psap.sdp = "v=0\r\nc=IN IP4 127.0.0.9\r\nm=audio 30000 RTP/AVP 8\r\n");

    call(up.sip(), &["--dial", "144"]);
    let invite = psaps.0[0].ask(|psap| psap.requests("INVITE")[0].clone());
    assert_eq!(
        invite.header(Name::PAssertedIdentity),
        Some("<tel:+436601234567>")
    );
    let ends = pcrf.wait_for(Command::Str, 1).unwrap();
    let [first, update] = &pcrf.received(Command::Aar)[..] else {
        panic!("{:?}", pcrf.messages());
    };
    assert_eq!(
        (first.service.as_str(), &first.session),
        ("sos.ambulance", &ends[0].session)
    );
    assert!(
        invite
            .header(Name::PChargingVector)
            .unwrap()
            .contains(&first.charging_id)
    );
    assert!(
        update
            .flows
            .iter()
            .any(|flow| flow.ends_with("to 127.0.0.9 30000")),
        "{update:?}"
    );

    agent.kill();
    call(up.sip(), &["--cell", GRAZ_CELL]);
    assert_eq!(psaps.calls(), [1, 1, 0]);
}

#[test]
fn the_clfs_line_overrides_what_a_fixed_phone_says() {
    if skip_unless(FreeDiameter::is_available(), FreeDiameter::NEEDS) {
        return;
    }
    let line = Line {
        id: Some("graz-7/1".into()),
        civic: Some(b"\x02AT\x01\x0aSteiermark\x03\x04Graz".into()),
        geospatial: None,
    };
    let script = Script {
        line: Some(line),
        ..Script::default()
    };
    let (clf, psaps) = (
        StandIn::start("clf", script).unwrap(),
        Psaps::on("127.0.0.1"),
    );
    let agent = FreeDiameter::start(&[&clf]).unwrap();
    let fields = format!(
        "fixedAccess: {{addresses: [127.0.0.1], location: Override, clf: {}}}",
        server(&agent)
    );
    let up = Up::start(&with_fields(&psaps.manifests(), IN_PCSCF, &fields));
    agent
        .wait_for_client("e2-127-0-0-1.ims.example.at")
        .unwrap();

    call(up.sip(), &["--at", VIENNA]);
    assert_eq!(psaps.calls(), [0, 1, 0]);
    let invite = format!(
        "{:?}",
        psaps.0[1].ask(|psap| psap.requests("INVITE")[0].clone())
    );
    assert!(
        invite.contains("dsl-location=\"graz-7/1\";network-provided")
            && !invite.contains("48.2082")
    );
}

#[test]
fn a_call_is_recorded_in_a_file_and_over_rf_and_can_be_found() {
    if skip_unless(FreeDiameter::is_available(), FreeDiameter::NEEDS) {
        return;
    }
    let (cdf, psaps) = (
        StandIn::start("cdf", Script::default()).unwrap(),
        Psaps::on("127.0.0.1"),
    );
    let agent = FreeDiameter::start(&[&cdf]).unwrap();
    let fields = format!(
        "callRecords: {{rf: {{peers: ['{}'], realm: {SERVER_REALM}}}}}",
        agent.address()
    );
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    let flags = ["--sip", "127.0.0.1:0", "--call-records", path];
    let mut up = Up::with(
        &flags,
        &with_fields(&psaps.manifests(), IN_NETWORK, &fields),
    );
    call(up.sip(), &["--cell", GRAZ_CELL]);
    let requests = cdf.wait_for(Command::Acr, 2).unwrap();
    up.process.signal("TERM");
    assert!(up.process.exit_status().success());

    let (succeeded, found) = outcome(&mut tocsin(&["calls", "--trunk", "graz", "--json", path]));
    assert!(succeeded && found.lines().count() == 1, "{found}");
    for fact in [&requests[1].session, "47.0707", "\"by\":\"caller\""] {
        assert!(found.contains(fact), "{fact} in {found}");
    }
}
