//! Every fault, at every step of the chain.

use std::time::Duration;

use tocsin_plan::Plan;
use tocsin_sip::sim::{Condition, Manner};

use crate::world::*;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Silent,
    RefusesConnections,
    Behaves(Manner),
}

const FAULTS: [Fault; 8] = [
    Fault::Silent,
    Fault::RefusesConnections,
    Fault::Behaves(Manner::Refuses(486)),
    Fault::Behaves(Manner::Refuses(503)),
    Fault::Behaves(Manner::Refuses(603)),
    Fault::Behaves(Manner::Stalls),
    Fault::Behaves(Manner::AnswersUnannounced(Duration::from_secs(8))),
    Fault::Behaves(Manner::RingsThenAnswers(Duration::from_secs(3600))),
];

/// The trunk's two URIs, its fallback, the default trunk, and the last routing option's gateway.
const CHAIN: [&str; 5] = [WIEN, SECOND_CORE, GRAZ, NATIONAL, CORE];

fn uri(address: &str, fault: Fault) -> String {
    let transport = if matches!(fault, Fault::RefusesConnections) {
        ";transport=tcp"
    } else {
        ""
    };
    format!("sip:{address}{transport}")
}

fn inflict(world: &mut World, address: &str, fault: Fault) {
    match fault {
        Fault::Silent => world.silence([at(address)]),
        Fault::RefusesConnections => world
            .network
            .set_condition(at(address), Condition::RefusesTcp),
        Fault::Behaves(manner) => world.agent(address).manner = manner,
    }
}

fn assert_one_call_and_then_nothing(mut world: World, answerer: &str, case: &str) {
    world.dial(PHONE, SOS, in_cell(VIENNA_CELL));
    world.run(20.0);
    let up = CHAIN.map(|step| world.agent(step).calls_up());
    assert_eq!(
        up,
        CHAIN.map(|step| usize::from(step == answerer)),
        "{case}"
    );
    assert_eq!(world.agent(PHONE).calls_up(), 1, "{case}");
    assert_eq!(world.count(&["tocsin_emergency_calls_total"]), 1, "{case}");

    world.agent(PHONE).hang_up_all();
    world.assert_forgets_everything();
    for step in CHAIN {
        let is_over = |call: &tocsin_sip::sim::Call| call.status.is_some() && !call.is_up();
        assert!(
            world.agent(step).calls.values().all(is_over),
            "{step} in {case}"
        );
    }
}

fn with_chain(plan: &mut Plan, fault: Fault) {
    for (name, steps) in [
        ("wien", &CHAIN[..2]),
        ("graz", &CHAIN[2..3]),
        ("national", &CHAIN[3..4]),
    ] {
        let trunk = trunk(plan, name);
        trunk.uris = steps.iter().map(|step| uri(step, fault)).collect();
        trunk.ring_seconds = 3;
        trunk.max_calls = Some(10);
    }
    // A cycle must do no harm.
    trunk(plan, "graz").fallback = Some("wien".into());
    plan.network.gateways = vec![uri(CORE, fault)];
    plan.network.last_routing_option = Some("+43155500".into());
}

#[test]
fn each_fault_at_each_step_of_the_chain_ends_with_one_answered_call_and_no_state() {
    for fault in FAULTS {
        for last_broken in 0..CHAIN.len() - 1 {
            let mut world = World::with(0, |plan| with_chain(plan, fault));
            for step in &CHAIN[..=last_broken] {
                inflict(&mut world, step, fault);
            }
            let case = format!("{fault:?} up to step {last_broken}");
            assert_one_call_and_then_nothing(world, CHAIN[last_broken + 1], &case);
        }
    }
}

#[test]
fn each_fault_of_the_lrf_or_the_eatf_still_reaches_the_right_psap() {
    let answers_itself = Fault::Behaves(Manner::RingsThenAnswers(Duration::ZERO));
    for fault in FAULTS.into_iter().chain([answers_itself]) {
        let mut world = World::with(0, |plan| plan.network.lrf.uris = vec![uri(CORE, fault)]);
        inflict(&mut world, CORE, fault);
        assert_one_call_and_then_nothing(world, WIEN, &format!("{fault:?} of the LRF"));
    }
    // Ringing is left out: from an EATF it means that a PSAP is ringing.
    for &fault in &FAULTS[..FAULTS.len() - 1] {
        let mut world = World::with(0, |plan| plan.network.eatf_uris = vec![uri(CORE, fault)]);
        inflict(&mut world, CORE, fault);
        assert_one_call_and_then_nothing(world, WIEN, &format!("{fault:?} of the EATF"));
    }
}
