//! What the E-CSCF writes down.

use std::time::Duration;

use tocsin_plan::Function;
use tocsin_records::{Attempt, Outcome, Party, Record};
use tocsin_sip::sim::Manner;
use tocsin_sip::{Draft, Name};

use crate::world::*;

fn from_vienna(invite: &mut Draft) {
    in_cell(VIENNA_CELL)(invite);
    invite.append(
        Name::PAssertedIdentity,
        "<sip:ann@ims.example.at>, <tel:+436601234567>",
    );
}

fn only_attempt(world: &World) -> Attempt {
    match &world.call_records.try_iter().collect::<Vec<_>>()[..] {
        [Record::Attempt(attempt)] => (**attempt).clone(),
        other => panic!("{other:?}"),
    }
}

fn tried(attempt: &Attempt) -> Vec<(&str, &str)> {
    attempt
        .tried
        .iter()
        .map(|tried| (tried.trunk.as_str(), tried.result.as_str()))
        .collect()
}

#[test]
fn an_answered_call_has_a_record_of_who_where_and_why_and_any_replica_adds_its_end() {
    for dead in replicas(Function::Ecscf) {
        let mut world = World::new();
        world.silence([at(WIEN)]);
        world.dial(TRUSTED, "urn:service:sos.fire", from_vienna);
        world.run(2.0);
        let attempt = only_attempt(&world);
        assert_eq!(
            attempt.outcome,
            Outcome::Answered {
                trunk: "graz".into()
            }
        );
        assert_eq!(tried(&attempt), [("wien", "silent"), ("graz", "answered")]);
        assert!(
            attempt.tried[1]
                .query_key
                .as_ref()
                .unwrap()
                .starts_with("316555")
        );
        assert_eq!(
            (attempt.service.as_str(), attempt.caller.imei.as_deref()),
            ("urn:service:sos.fire", Some("35209900176148"))
        );
        let location = attempt.location.as_ref().unwrap();
        assert_eq!(
            (
                location.source.as_str(),
                location.position.as_ref().unwrap().radius
            ),
            ("cell", 800.0)
        );
        assert_eq!(
            (
                attempt.route.decided_by.as_str(),
                attempt.route.basis.as_deref()
            ),
            ("lrf", Some("polygon"))
        );
        assert!(attempt.charging_id.is_some());
        assert_eq!(
            attempt
                .decided
                .duration_since(attempt.received)
                .unwrap()
                .as_millis()
                / 100,
            11
        );

        world.silence([dead]);
        world.agent(GRAZ).hang_up_all();
        world.run(0.1);
        let Ok(Record::End(end)) = world.call_records.try_recv() else {
            panic!("no end")
        };
        assert_eq!((end.id, end.by), (attempt.id, Party::Psap));
    }
}

#[test]
fn failed_and_abandoned_calls_have_a_record_with_the_callback_number() {
    let mut world = World::new();
    for (psap, status) in PSAPS.into_iter().zip([603, 503, 486]) {
        world.agent(psap).manner = Manner::Refuses(status);
    }
    world.call(TRUSTED, SOS, from_vienna);
    let failed = only_attempt(&world);
    assert_eq!(failed.outcome, Outcome::Failed { status: 486 });
    assert_eq!(
        tried(&failed),
        [("wien", "603"), ("graz", "503"), ("national", "486")]
    );

    world.agent(WIEN).manner = Manner::RingsThenAnswers(Duration::from_secs(60));
    for expected in [vec![("wien", "cancelled")], vec![]] {
        world.dial(TRUSTED, SOS, from_vienna);
        world.run(0.2);
        world.agent(TRUSTED).cancel_all();
        world.run(7.0);
        let abandoned = only_attempt(&world);
        assert_eq!(
            (&abandoned.outcome, tried(&abandoned)),
            (&Outcome::Abandoned, expected)
        );
        assert_eq!(
            abandoned.caller.callback_number.as_deref(),
            Some("+436601234567")
        );
        // The next is given up before it has got past the EATF.
        world.silence(replicas(Function::Eatf));
    }
}
