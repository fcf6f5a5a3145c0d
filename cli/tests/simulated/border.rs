//! What is let in, and what is believed.

use tocsin_plan::{AnonymousCalls, DialledNumbers, Function};
use tocsin_sip::{Address, Draft, Hop, Name};

use crate::world::*;

fn with_assertions(invite: &mut Draft) {
    no_location(invite);
    invite.append(Name::PAssertedIdentity, "<tel:+436601234567>");
    invite.append(Name::ResourcePriority, "esnet.4");
    invite.append(
        Name::CellularNetworkInfo,
        "3GPP-GERAN;cgi-3gpp=forged;network-provided",
    );
    invite.append(Name::PChargingVector, "icid-value=forged");
    invite.append(Name::PChargingFunctionAddresses, "ccf=forged");
    invite.append(Name::PPrivateNetworkIndication, "forged.example");
    invite.append(
        Name::Geolocation,
        "<https://lis.example/1>;loc-src=forged.example",
    );
    invite.append(Name::TocsinSource, "198.51.100.7");
    let access = format!("{GRAZ_CELL}, {VIENNA_CELL};network-provided");
    invite.append(Name::PAccessNetworkInfo, access);
}

#[test]
fn only_emergency_calls_are_served() {
    let mut world = World::new();
    for uri in ["tel:112", "sip:+911@ims.example.at", "URN:SERVICE:SOS.Gas"] {
        assert_eq!(world.call(PHONE, uri, no_location), Some(200), "{uri}");
    }
    for uri in [
        "tel:1125550",
        "sip:wien@127.0.0.1:15071",
        "urn:service:counseling",
    ] {
        assert_eq!(world.call(PHONE, uri, no_location), Some(403), "{uri}");
    }
    assert_eq!(world.calls_up(), [0, 0, 3]);
    assert_eq!(world.count(&["tocsin_refused_requests_total"]), 3);
}

#[test]
fn a_phones_assertions_are_removed_and_a_trusted_peers_believed() {
    let mut world = World::new();
    world.call(TRUSTED, SOS, with_assertions);
    let believed = world.last_request(WIEN, "INVITE");
    assert_eq!(
        believed.header(Name::PAssertedIdentity),
        Some("<tel:+436601234567>")
    );

    let mut world = World::with(0, |plan| plan.trunks[0].query_keys = None);
    world.call(PHONE, SOS, with_assertions);
    world
        .agent(PHONE)
        .send_in_all("INFO", |info| with_assertions(&mut info.draft));
    world.run(0.1);
    for method in ["INVITE", "INFO"] {
        let request = world.last_request(GRAZ, method);
        assert_eq!(request.header(Name::PAccessNetworkInfo), Some(GRAZ_CELL));
        assert!(!format!("{request:?}").contains("forged"), "{request:?}");
        assert!(!values(&request, Name::ResourcePriority).contains(&"esnet.4"));
        for name in [Name::PAssertedIdentity, Name::TocsinSource] {
            assert_eq!(request.header(name), None, "{name} in {method}");
        }
    }
}

#[test]
fn policy_can_refuse_callers_that_nobody_vouches_for() {
    let mut world = World::with(0, |plan| {
        plan.network.policy.anonymous_calls = AnonymousCalls::Reject;
    });
    assert_eq!(world.call(PHONE, SOS, with_assertions), Some(403));
    assert_eq!(world.call(TRUSTED, SOS, with_assertions), Some(200));
}

#[test]
fn policy_can_tell_a_phone_to_dial_again_as_an_emergency() {
    let mut world = World::with(0, |plan| {
        plan.network.policy.dialled_numbers = DialledNumbers::Redirect;
    });
    assert_eq!(world.call(PHONE, "tel:122", no_location), Some(380));
    let response = world.last_response(PHONE, "INVITE");
    let urn = response.contact().unwrap().uri;
    assert_eq!(urn, "urn:service:sos.fire");
    let body = response.body().part("application/3gpp-ims+xml").unwrap();
    assert!(
        str::from_utf8(body.content)
            .unwrap()
            .contains("<type>emergency</type>")
    );
    assert_eq!(world.call(PHONE, urn, no_location), Some(200));
}

#[test]
fn an_invite_may_have_64_kib() {
    let mut world = World::new();
    let sized = |size| move |invite: &mut Draft| invite.set_body("x/y", vec![b'x'; size]);
    assert_eq!(world.call(FIXED_LINE, SOS, sized(65_000)), Some(200));
    let invite = world.last_request(GRAZ, "INVITE");
    assert_eq!(invite.body().part("x/y").unwrap().content.len(), 65_000);
    assert_eq!(world.call(FIXED_LINE, SOS, sized(65_536)), Some(513));
}

#[test]
fn the_inner_functions_serve_no_stranger() {
    let mut world = World::new();
    for function in [Function::Ecscf, Function::Eatf, Function::Lrf] {
        let call_id = world.dial_via(Hop::udp(service(function)), PHONE, SOS, |invite| {
            invite.append(Name::Route, format!("<sip:a;lr;ts=AQE>, <sip:{WIEN};lr>"));
        });
        world.run(0.5);
        assert_eq!(
            world.agent(PHONE).calls[&call_id].status,
            Some(403),
            "{function}"
        );
    }
    world.dial_via(
        Hop::udp(service(Function::Ecscf)),
        TRUSTED,
        "tel:112",
        no_location,
    );
    world.run(0.5);
    assert_eq!(world.calls_up(), [0, 0, 1]);
}

#[test]
fn a_ticket_leads_only_to_the_other_end_of_its_own_call() {
    let mut world = World::with(0, |plan| plan.anchoring = false);
    world.call(PHONE, SOS, in_cell(VIENNA_CELL));
    let answer = world.last_response(PHONE, "INVITE");
    let routes: Vec<_> = answer.values(Name::RecordRoute).collect();
    let (ecscf, pcscf) = (routes[0], routes[routes.len() - 1]);
    assert!(Address::parse(ecscf).uri.starts_with("sip:10.96.0.1:"));

    let stranger = format!("<sip:{NATIONAL};lr>");
    let attempts = [
        (answer.call_id(), format!("{pcscf}, {stranger}")),
        (answer.call_id(), format!("{pcscf}, {ecscf}, {stranger}")),
        ("another-call", format!("{pcscf}, {ecscf}")),
        (answer.call_id(), stranger.clone()),
    ];
    for (number, (call_id, route)) in attempts.into_iter().enumerate() {
        let request = format!(
            "INFO sip:{NATIONAL} SIP/2.0\r\nVia: SIP/2.0/UDP {PHONE};branch=z9hG4bK{number}\r\n\
             Route: {route}\r\nFrom: <sip:a@b>;tag=1\r\nTo: <sip:c@d>;tag=2\r\n\
             Call-ID: {call_id}\r\nCSeq: 2 INFO\r\n\r\n"
        );
        world
            .network
            .inject(at(PHONE), service(Function::Pcscf), request);
    }
    world.run(1.0);
    assert_eq!(world.agent(NATIONAL).requests("INFO").len(), 0);
    assert_eq!(world.agent(WIEN).requests("INFO").len(), 1);
    assert_eq!(world.count(&["unknown_dialog"]), 3);
}

#[test]
fn the_psaps_requests_reach_a_phone_by_the_replica_that_it_called() {
    for replica in replicas(Function::Pcscf) {
        let mut world = World::new();
        world.dial_via(Hop::udp(replica), PHONE, SOS, no_location);
        world.run(0.5);
        world.agent(NATIONAL).hang_up_all();
        world.run(0.1);
        let bye = world.network.sent_to(at(PHONE)).last().unwrap();
        assert_eq!(
            (bye.message.method_name(), bye.flow.local),
            ("BYE", replica)
        );
    }
}
