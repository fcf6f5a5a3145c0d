//! The kinds of trunk, and which address gets a call.

use std::time::Duration;

use tocsin_plan::{Rank, TrunkKind};
use tocsin_sip::sim::{Condition, Manner};
use tocsin_sip::{Draft, Name};

use crate::pcrf::delay;
use crate::world::*;

fn calls_to_the_default(world: &mut World, count: usize) -> [usize; 3] {
    for _ in 0..count {
        world.dial(PHONE, SOS, no_location);
    }
    world.run(0.5);
    world.calls_up()
}

#[test]
fn targets_share_calls_by_weight_within_the_lowest_priority_that_works() {
    let mut world = World::with(0, |plan| {
        let national = trunk(plan, "national");
        national.uris = PSAPS.map(|psap| format!("sip:{psap}")).into();
        national.ranks = [(0, 3), (0, 1), (1, 100)]
            .map(|(priority, weight)| Rank { priority, weight })
            .into();
    });
    let [heavy, light, spare] = calls_to_the_default(&mut world, 200);
    assert_eq!((heavy + light, spare), (200, 0));
    assert!((130..170).contains(&heavy), "{heavy}");
    for psap in [WIEN, GRAZ] {
        world.agent(psap).manner = Manner::Refuses(503);
    }
    assert_eq!(calls_to_the_default(&mut world, 1)[2], 1);
}

#[test]
fn each_server_of_an_srv_record_is_tried_in_turn() {
    let mut world = World::with(0, |plan| {
        trunk(plan, "national").uris = vec!["sip:psap.example".into()]
    });
    let records = [(20, 15072), (10, 15071)]
        .map(|(priority, port)| (priority, 1, "host.example".into(), port));
    world
        .network
        .srv
        .insert("_sip._udp.psap.example".into(), records.into());
    world
        .network
        .dns
        .insert("host.example".into(), vec![at(WIEN).ip()]);
    world.run(0.1);
    assert_eq!(calls_to_the_default(&mut world, 1), [1, 0, 0]);
    world.agent(WIEN).manner = Manner::Refuses(500);
    assert_eq!(calls_to_the_default(&mut world, 1), [1, 1, 0]);
}

fn world_with_two_uris() -> World {
    World::with(0, |plan| {
        trunk(plan, "national").uris.push(format!("sip:{GRAZ}"))
    })
}

#[test]
fn a_silent_uri_costs_a_second_and_then_nothing_until_it_is_back() {
    let mut world = world_with_two_uris();
    world.run(11.0);
    world.silence([at(NATIONAL)]);
    world.dial(PHONE, SOS, no_location);
    world.run(1.12);
    assert_eq!(world.calls_up(), [0, 1, 0]);
    world.run(12.0);
    assert_eq!(
        (delay(&mut world, PHONE), world.count(&["uri_down"])),
        (10, 1)
    );

    world.network.set_condition(at(NATIONAL), Condition::Up);
    world.run(5.0);
    assert_eq!(calls_to_the_default(&mut world, 1), [0, 2, 1]);
}

#[test]
fn a_psap_that_ignores_probes_keeps_its_calls() {
    let mut world = world_with_two_uris();
    world.agent(NATIONAL).other_status = 0;
    world.run(60.0);
    assert_eq!(calls_to_the_default(&mut world, 10), [0, 0, 10]);
}

#[test]
fn when_all_look_down_all_are_tried() {
    let mut world = world_with_two_uris();
    world.run(11.0);
    for psap in PSAPS {
        world.agent(psap).other_status = 0;
    }
    world.agent(NATIONAL).manner = Manner::Refuses(486);
    world.run(15.0);
    assert_eq!(
        (
            calls_to_the_default(&mut world, 1),
            world.count(&["uri_down"])
        ),
        ([0, 1, 0], 2)
    );
}

#[test]
fn a_full_trunk_overflows_until_its_calls_end_and_still_takes_what_nobody_else_will() {
    let mut world = World::with(0, |plan| trunk(plan, "wien").max_calls = Some(4));
    for hanger in [PHONE, WIEN, PHONE] {
        for _ in 0..20 {
            world.call(PHONE, SOS, in_cell(VIENNA_CELL));
        }
        assert_eq!(world.calls_up(), [4, 16, 0]);
        for end in [hanger, GRAZ] {
            world.agent(end).hang_up_all();
            world.run(0.1);
        }
    }
    for psap in [GRAZ, NATIONAL] {
        world.agent(psap).manner = Manner::Refuses(486);
    }
    for _ in 0..10 {
        world.call(PHONE, SOS, in_cell(VIENNA_CELL));
    }
    assert_eq!(world.calls_up(), [10, 0, 0]);
}

#[test]
fn a_diverted_trunk_gets_no_call_unless_there_is_no_other() {
    let mut world = World::with(0, |plan| {
        trunk(plan, "wien").is_diverted = true;
        trunk(plan, "national").is_diverted = true;
    });
    world.call(PHONE, SOS, in_cell(VIENNA_CELL));
    assert_eq!(world.calls_up(), [0, 1, 0]);
    world.agent(GRAZ).manner = Manner::Refuses(486);
    assert_eq!(world.call(PHONE, SOS, in_cell(VIENNA_CELL)), Some(486));
    assert_eq!(calls_to_the_default(&mut world, 1), [0, 1, 1]);
}

#[test]
fn a_gateway_gets_the_psaps_number_the_query_key_and_the_location() {
    let mut world = World::with(0, |plan| {
        let (number, location_number) = ("+433165550112".into(), Some("8010".into()));
        trunk(plan, "graz").kind = TrunkKind::Gstn {
            number,
            location_number,
        };
    });
    world.call(PHONE, SOS, in_cell(GRAZ_CELL));
    let invite = world.last_request(GRAZ, "INVITE");
    assert_eq!(invite.request_uri(), "tel:+433165550112");
    assert_eq!(
        values(&invite, Name::Route),
        ["<sip:graz@127.0.0.1:15072;lr>"]
    );
    assert!(
        invite
            .header(Name::PAssertedIdentity)
            .unwrap()
            .starts_with("<tel:316555000")
    );
    assert_eq!(
        values(&invite, Name::PAccessNetworkInfo)[1],
        "GSTN;gstn-location=\"8010\";network-provided"
    );
    assert!(invite.body().part("application/pidf+xml").is_some());
}

#[test]
fn the_last_routing_option_is_called_with_the_callers_own_number() {
    let mut world = World::with(0, |plan| {
        plan.network.gateways = vec![format!("sip:{CORE}")];
        plan.network.last_routing_option = Some("+43155500".into());
    });
    for psap in PSAPS {
        world.agent(psap).manner = Manner::Refuses(503);
    }
    world.call(TRUSTED, SOS, |invite| {
        in_cell(GRAZ_CELL)(invite);
        invite.append(Name::PAssertedIdentity, "<tel:+43660>");
    });
    let invite = world.last_request(CORE, "INVITE");
    assert_eq!(
        (invite.request_uri(), invite.header(Name::PAssertedIdentity)),
        ("tel:+43155500", Some("<tel:+43660>"))
    );
    assert_eq!(world.count(&["answered", "(last routing option)"]), 1);
}

#[test]
fn a_test_call_follows_the_real_route_and_rings_only_a_trunk_that_opts_in() {
    let mut world = World::with(0, |plan| trunk(plan, "graz").takes_test_calls = true);
    let test = "urn:service:test.sos.fire";
    assert_eq!(world.call(PHONE, test, in_cell(VIENNA_CELL)), Some(404));
    let refusal = world.last_response(PHONE, "INVITE");
    assert!(refusal.header(Name::Warning).unwrap().contains("'wien'"));

    assert_eq!(world.call(PHONE, test, in_cell(GRAZ_CELL)), Some(200));
    let invite = world.last_request(GRAZ, "INVITE");
    assert_eq!(
        (invite.request_uri(), invite.header(Name::ResourcePriority)),
        (test, None)
    );
    world.agent(GRAZ).manner = Manner::Refuses(486);
    world.call(PHONE, test, in_cell(GRAZ_CELL));
    assert_eq!(PSAPS.map(|psap| world.agent(psap).calls.len()), [0, 2, 0]);
    assert_eq!(world.count(&["tocsin_emergency_calls_total"]), 0);
}

#[test]
fn a_slow_psap_keeps_its_call_when_the_next_only_says_that_it_is_trying() {
    let mut world = world_with_two_uris();
    world.agent(NATIONAL).manner = Manner::AnswersUnannounced(Duration::from_millis(1500));
    world.agent(GRAZ).manner = Manner::Stalls;
    world.dial(PHONE, SOS, no_location);
    world.run(1.7);
    assert_eq!(
        (world.calls_up(), world.agent(PHONE).calls_up()),
        ([0, 0, 1], 1)
    );
}

#[test]
fn a_queue_that_was_left_for_a_psap_that_then_fails_is_joined_again() {
    let mut world = World::with(0, |plan| {
        trunk(plan, "national").uris.push(format!("sip:{GRAZ}"));
        trunk(plan, "national").ring_seconds = 3;
    });
    for psap in [NATIONAL, GRAZ] {
        world.agent(psap).manner = Manner::RingsThenAnswers(Duration::from_secs(60));
    }
    world.dial(PHONE, SOS, no_location);
    world.run(4.0);
    world.agent(NATIONAL).manner = Manner::RingsThenAnswers(Duration::ZERO);
    let invite = world.last_request(GRAZ, "INVITE");
    world.respond(GRAZ, Draft::response(&invite, 486));
    world.run(0.1);
    assert_eq!(world.agent(NATIONAL).requests("ACK").len(), 1);
    assert_eq!(world.agent(PHONE).calls_up(), 1);
}

#[test]
fn a_call_does_not_count_against_its_own_trunk() {
    let mut world = World::with(0, |plan| {
        trunk(plan, "wien").uris.insert(0, format!("sip:{CORE}"));
        trunk(plan, "wien").max_calls = Some(1);
    });
    world.agent(CORE).manner = Manner::Refuses(503);
    world.call(PHONE, SOS, in_cell(VIENNA_CELL));
    assert_eq!(world.calls_up(), [1, 0, 0]);
}

#[test]
fn a_gateways_srv_records_are_at_hand_without_any_call() {
    let mut world = World::with(0, |plan| {
        plan.network.gateways = vec!["sip:gateway.example".into()];
        plan.network.last_routing_option = Some("+43155500".into());
    });
    world.run(1.0);
    world.network.srv.insert(
        "_sip._udp.gateway.example".into(),
        vec![(0, 1, "host.example".into(), 15071)],
    );
    world
        .network
        .dns
        .insert("host.example".into(), vec![at(WIEN).ip()]);
    world.agent(NATIONAL).manner = Manner::Refuses(503);
    world.run(31.0);
    assert_eq!(calls_to_the_default(&mut world, 1), [1, 0, 0]);
}
