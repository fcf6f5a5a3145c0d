//! The EATF as a back-to-back user agent.

use std::time::Duration;

use tocsin_sip::sim::Manner;
use tocsin_sip::{Draft, Hop, Name};

use crate::world::*;

#[test]
fn the_psap_has_a_dialog_of_its_own_that_says_all_that_the_phones_does() {
    let mut world = World::new();
    world.agent(NATIONAL).sdp = "v=0\r\ns=psap\r\n";
    world.call(PHONE, SOS, |invite| {
        no_location(invite);
        invite.append("Session-Expires", "1800;refresher=uac");
    });
    let (invite, answer) = (
        world.last_request(NATIONAL, "INVITE"),
        world.last_response(PHONE, "INVITE"),
    );
    assert_ne!(invite.call_id(), answer.call_id());
    assert_ne!(invite.tag(Name::From), answer.tag(Name::From));
    assert_eq!(invite.values(Name::Via).count(), 2);
    assert_eq!(
        invite.other_header("Session-Expires"),
        Some("1800;refresher=uac")
    );
    assert_eq!(invite.contact().unwrap().params.as_str(), INSTANCE);
    assert_eq!(answer.body().bytes(), b"v=0\r\ns=psap\r\n");
}

#[test]
fn requests_and_their_answers_cross_in_both_directions() {
    let mut world = World::new();
    world.call(PHONE, SOS, no_location);
    for status in [200, 488] {
        for (sender, receiver) in [(PHONE, NATIONAL), (NATIONAL, PHONE)] {
            for method in ["INVITE", "UPDATE", "INFO", "REFER", "NOTIFY"] {
                let body = format!("{method} {status}");
                world.agent(receiver).other_status = status;
                world.agent(sender).send_in_all(method, |request| {
                    request.draft.set_body("text/plain", body.clone());
                });
                world.run(0.1);
                let request = world.last_request(receiver, method);
                assert_eq!(request.body().bytes(), body.as_bytes());
                assert_eq!(world.last_response(sender, method).status(), status);
            }
        }
    }
    assert_eq!(
        [PHONE, NATIONAL].map(|end| world.agent(end).requests("ACK").len()),
        [1, 2]
    );
    world.agent(PHONE).hang_up_all();
    world.assert_forgets_everything();
}

#[test]
fn a_prack_crosses_while_the_call_rings() {
    let mut world = World::new();
    world.agent(NATIONAL).manner = Manner::RingsThenAnswers(Duration::from_secs(2));
    world.call(PHONE, SOS, no_location);
    world.agent(PHONE).send_in_all("PRACK", |prack| {
        prack.draft.append(Name::RAck, "5 1 INVITE")
    });
    world.run(2.0);
    let invite = world.last_request(NATIONAL, "INVITE");
    let expected = format!("5 {} INVITE", invite.cseq().unwrap().number);
    let prack = world.last_request(NATIONAL, "PRACK");
    assert_eq!(prack.header(Name::RAck), Some(expected.as_str()));

    world.agent(PHONE).hang_up_all();
    world.run(0.1);
    let bye = world.last_request(NATIONAL, "BYE");
    assert!(bye.cseq().unwrap().number > prack.cseq().unwrap().number);
}

#[test]
fn a_caller_that_never_acknowledges_does_not_keep_the_psap_waiting() {
    let mut world = World::new();
    world.agent(PHONE).acknowledges = false;
    world.call(PHONE, SOS, no_location);
    world.assert_forgets_everything();
    let call = world.agent(NATIONAL).calls.values().next().unwrap();
    assert!(call.is_acknowledged && call.is_hung_up);
}

#[test]
fn any_media_and_binary_data_pass_untouched_and_so_does_a_psaps_refusal() {
    let body: &[u8] = b"--b\r\nContent-Type: application/sdp\r\n\r\nm=text 2 RTP/AVP 98\r\nm=video 4 RTP/AVP 99\r\n\
        --b\r\nContent-Type: application/EmergencyCallData.eCall.MSD\r\n\r\n\x00\xff\r\n--b--\r\n";
    let mut world = World::new();
    world.agent(NATIONAL).manner = Manner::Refuses(603);
    world.agent(NATIONAL).headers = vec![(
        Name::CallInfo,
        "<cid:ack>;purpose=EmergencyCallData.Control".into(),
    )];
    world.call(PHONE, "urn:service:sos.ecall.automatic", |invite| {
        invite.set_body("multipart/mixed;boundary=b", body)
    });
    assert_eq!(world.last_request(NATIONAL, "INVITE").body().bytes(), body);
    let refusal = world.last_response(PHONE, "INVITE");
    assert_eq!(
        (refusal.status(), refusal.header(Name::CallInfo).is_some()),
        (603, true)
    );
}

#[test]
fn a_call_that_an_lte_phone_did_not_know_for_an_emergency_is_not_anchored() {
    for (uri, access, anchored) in [
        ("tel:112", VIENNA_CELL, 0),
        (SOS, VIENNA_CELL, 1),
        ("tel:112", "IEEE-802.11", 1),
    ] {
        let mut world = World::new();
        assert_eq!(world.call(PHONE, uri, in_cell(access)), Some(200));
        assert_eq!(world.count(&["tocsin_anchored_calls_total"]), anchored);
    }
}

#[test]
fn a_phone_cannot_go_round_the_pcscf_to_the_eatf() {
    let mut world = World::new();
    world.call(PHONE, SOS, no_location);
    let eatf = Hop::parse(world.last_response(PHONE, "INVITE").contact().unwrap().uri).unwrap();
    world
        .agent(PHONE)
        .send_in_all("UPDATE", |update| update.destination = eatf.clone().into());
    world.run(0.1);
    assert_eq!(world.last_response(PHONE, "UPDATE").status(), 403);
}

#[test]
fn reliable_early_media_reaches_the_phone() {
    let mut world = World::new();
    world.agent(NATIONAL).manner = Manner::Stalls;
    world.call(PHONE, SOS, no_location);
    let invite = world.last_request(NATIONAL, "INVITE");
    let mut progress = Draft::response(&invite, 183);
    progress.insert_after(invite.header(Name::To).unwrap(), ";tag=announcement");
    progress.append(Name::Require, "100rel");
    progress.append("RSeq", 7);
    progress.set_body("application/sdp", "a=sendonly");
    world.respond(NATIONAL, progress);
    world.run(30.0);

    let heard = world.last_response(PHONE, "INVITE");
    assert_eq!(
        (heard.status(), heard.other_header("RSeq")),
        (183, Some("7"))
    );
    assert_eq!(heard.body().bytes(), b"a=sendonly");
}
