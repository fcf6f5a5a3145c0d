//! Whatever is broken, somebody answers.

use std::time::Duration;

use tocsin_plan::Function;
use tocsin_sip::Name;
use tocsin_sip::sim::{Manner, Weather};

use crate::world::*;

const LONG_RINGING: Manner = Manner::RingsThenAnswers(Duration::from_secs(20));

#[test]
fn every_call_gets_through_once_under_loss_duplication_and_reordering() {
    for seed in 0..12 {
        let mut world = World::with(seed, |_| ());
        world.network.weather = Weather {
            loss: 0.05,
            duplication: 0.1,
            jitter: Duration::from_millis(30),
        };
        for _ in 0..10 {
            world.dial(PHONE, SOS, at_point(VIENNA_POINT));
            world.dial(PHONE, SOS, in_cell(GRAZ_CELL));
        }
        world.run(40.0);
        assert_eq!(world.agent(PHONE).calls_up(), 20, "seed {seed}");
        assert_eq!(world.calls_up().iter().sum::<usize>(), 20, "seed {seed}");

        let hangers: &[&str] = if seed % 2 == 0 { &[PHONE] } else { &PSAPS };
        for hanger in hangers {
            world.agent(hanger).hang_up_all();
        }
        world.assert_forgets_everything();
        assert_eq!(
            (world.agent(PHONE).calls_up(), world.calls_up()),
            (0, [0; 3])
        );
    }
}

#[test]
fn one_dead_replica_of_each_function_costs_no_call_and_soon_no_time() {
    for seed in 0..8 {
        let mut world = World::with(seed, |_| ());
        world.silence(Function::ALL.map(|function| replicas(function)[seed as usize % 2]));
        world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
        world.run(1.6);
        assert_eq!(world.calls_up(), [1, 0, 0], "seed {seed}");

        world.run(2.0);
        world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
        world.run(0.15);
        assert_eq!(world.calls_up(), [2, 0, 0], "seed {seed}");
        assert_eq!(world.count(&["tocsin_anchored_calls_total"]), 2);
    }
}

#[test]
fn without_an_eatf_a_call_goes_unanchored() {
    let mut world = World::new();
    world.silence(replicas(Function::Eatf));
    world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
    world.run(1.0);
    assert_eq!(
        (world.calls_up(), world.count(&["unanchored"])),
        ([1, 0, 0], 1)
    );
    world.agent(WIEN).hang_up_all();
    world.run(0.1);
    assert_eq!(world.agent(PHONE).calls_up(), 0);
}

#[test]
fn without_an_lrf_and_an_eatf_the_ecscf_routes_by_its_own_plan_within_two_seconds() {
    let mut world = World::new();
    world.silence(
        [Function::Lrf, Function::Eatf]
            .into_iter()
            .flat_map(replicas),
    );
    world.dial(PHONE, SOS, in_cell(GRAZ_CELL));
    world.dial(PHONE, SOS, no_location);
    world.run(1.5);
    assert_eq!((world.calls_up(), world.count(&["no_lrf"])), ([0, 1, 1], 2));
    let invite = world.last_request(GRAZ, "INVITE");
    assert!(invite.body().part("application/pidf+xml").is_some());
}

#[test]
fn a_failing_trunk_leads_to_its_fallback_and_then_the_default() {
    for status in [302, 404, 486, 503, 603] {
        let mut world = World::new();
        world.agent(WIEN).manner = Manner::Refuses(status);
        assert_eq!(world.call(PHONE, SOS, in_cell(VIENNA_CELL)), Some(200));
        assert_eq!(world.calls_up(), [0, 1, 0], "{status}");

        world.silence([at(GRAZ)]);
        world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
        world.run(1.2);
        assert_eq!(world.calls_up(), [0, 1, 1], "{status}");
    }
}

#[test]
fn a_trunks_second_uri_comes_before_its_fallback() {
    let mut world = World::with(0, |plan| {
        trunk(plan, "wien")
            .uris
            .insert(0, "sip:127.0.0.1:9;transport=tcp".into());
    });
    assert_eq!(world.call(PHONE, SOS, in_cell(VIENNA_CELL)), Some(200));
    assert_eq!(
        (world.calls_up(), world.count(&["next_uri"])),
        ([1, 0, 0], 1)
    );
}

#[test]
fn a_trunk_that_only_rings_is_left_after_two_minutes() {
    let mut world = World::new();
    world.agent(WIEN).manner = Manner::RingsThenAnswers(Duration::from_secs(3600));
    world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
    world.run(121.0);
    assert_eq!(
        (world.agent(PHONE).calls_up(), world.calls_up()),
        (1, [0, 1, 0])
    );
    let abandoned = world.agent(WIEN).calls.values().next().unwrap();
    assert_eq!(abandoned.status, Some(487));
    assert_eq!(world.sessions().iter().sum::<usize>(), 1);
}

#[test]
fn the_caller_hears_a_failure_only_after_each_trunk_was_tried_once() {
    let mut world = World::new();
    for psap in PSAPS {
        world.agent(psap).manner = Manner::Refuses(486);
    }
    assert_eq!(world.call(PHONE, SOS, in_cell(VIENNA_CELL)), Some(486));
    assert_eq!(
        PSAPS.map(|psap| world.agent(psap).requests("INVITE").len()),
        [1; 3]
    );
    assert_eq!(
        world
            .last_response(PHONE, "INVITE")
            .header(Name::TocsinRouted),
        None
    );
    assert_eq!(world.count(&["outcome=\"failed\"", "trunk=\"wien\""]), 1);
    assert_eq!(world.count(&["tocsin_emergency_calls_total"]), 1);
    world.assert_forgets_everything();
}

#[test]
fn a_late_answer_is_hung_up() {
    let mut world = World::new();
    world.agent(WIEN).manner = Manner::AnswersUnannounced(Duration::from_secs(3));
    world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
    world.run(4.0);
    assert_eq!(world.agent(WIEN).requests("BYE").len(), 1);
    assert_eq!(
        (world.agent(PHONE).calls_up(), world.calls_up()),
        (1, [0, 1, 0])
    );
    assert_eq!(world.records(), 1);
}

#[test]
fn a_cancel_at_any_moment_leaves_nobody_on_a_dead_line() {
    for milliseconds in (0..16).chain(100..125) {
        let mut world = World::new();
        world.dial(PHONE, SOS, in_cell(GRAZ_CELL));
        world.network.run_for(Duration::from_millis(milliseconds));
        world.agent(PHONE).cancel_all();
        world.run(2.0);
        let callers = world.agent(PHONE).calls_up();
        assert_eq!(world.calls_up(), [0, callers, 0], "after {milliseconds} ms");
        assert_eq!(world.records(), callers, "after {milliseconds} ms");
        assert_eq!(world.count(&["tocsin_emergency_calls_total"]), 1);
    }
}

#[test]
fn a_ringing_call_outlives_the_replica_that_carries_it() {
    for function in [Function::Ecscf, Function::Eatf] {
        let mut world = World::new();
        world.agent(WIEN).manner = LONG_RINGING;
        world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
        world.run(1.0);
        let is_busy = |&replica: &_| !world.node(replica).is_idle();
        let carrier = replicas(function).into_iter().find(is_busy);
        world.silence(carrier);
        world.run(30.0);
        assert_eq!(world.agent(PHONE).calls_up(), 1, "{function}");
    }
}

#[test]
fn an_established_call_ends_through_proxies_that_never_saw_it() {
    for (hanger, other) in [(PHONE, WIEN), (WIEN, PHONE)] {
        for dead in [0, 1] {
            let mut world = World::new();
            world.call(PHONE, SOS, in_cell(VIENNA_CELL));
            world.silence([Function::Pcscf, Function::Ecscf].map(|f| replicas(f)[dead]));
            world.run(4.0);
            world.agent(hanger).hang_up_all();
            world.run(0.1);
            assert_eq!((world.agent(other).calls_up(), world.records()), (0, 0));
        }
    }
}

#[test]
fn a_draining_replica_finishes_its_calls_and_gets_no_new_ones() {
    let mut world = World::new();
    world.agent(WIEN).manner = LONG_RINGING;
    world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
    world.run(1.0);
    let is_busy = |&replica: &_| !world.node(replica).is_idle();
    let draining = replicas(Function::Ecscf).into_iter().find(is_busy).unwrap();
    world.node(draining).drain();
    world.run(20.0);
    assert_eq!(world.calls_up(), [1, 0, 0]);

    for _ in 0..20 {
        world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
    }
    world.run(1.0);
    assert_eq!(world.agent(WIEN).requests("INVITE").len(), 21);
    assert!(world.node(draining).is_idle());
}
