//! The choices that the standard leaves to regulation.

use tocsin_plan::{
    AnonymousCalls, DialledNumbers, EmergencyRegistration, HomeCalls, Plan, PolicyException,
    PrivateNetwork, PrivateTraffic, SubscribersAbroad,
};
use tocsin_sip::Name;
use tocsin_sip::sim::Manner;

use crate::subscribers::*;
use crate::world::*;

const REGISTER_FIRST: (u16, Option<&str>) = (380, Some("emergency-registration"));
const CALL_ANOTHER_WAY: (u16, Option<&str>) = (380, Some("no action"));
const SERVED: (u16, Option<&str>) = (200, None);

#[track_caller]
fn assert_gets(world: &mut World, request: Request, expected: (u16, Option<&str>)) {
    let response = request.send(world);
    assert_eq!((response.status(), advice(&response)), expected);
}

#[test]
fn a_roamer_must_register_for_the_emergency_and_is_then_served_here() {
    let mut world = world_with_core(|plan| plan.network.policy.home_calls = HomeCalls::ViaCore);
    Request::register(ABROAD).send(&mut world);
    assert_gets(&mut world, Request::invite(SOS), REGISTER_FIRST);
    let refusal = Request::invite(SOS).send(&mut world);
    let register = world.last_request(SECOND_CORE, "REGISTER");
    assert_eq!(
        refusal.header(Name::PAssertedIdentity),
        register.header(Name::Path)
    );
    assert_eq!(
        world.call(PHONE, SOS, no_location),
        Some(200),
        "anonymously"
    );

    Request::register(ABROAD).for_emergency().send(&mut world);
    assert_gets(&mut world, Request::invite(SOS), SERVED);
    assert_eq!(world.calls_up(), [0, 0, 2]);
    assert!(
        [CORE, SECOND_CORE]
            .iter()
            .all(|core| world.agent(core).requests("INVITE").is_empty())
    );
}

#[test]
fn a_home_subscriber_need_not_register_again_unless_policy_says_so() {
    use DialledNumbers::{Mark, Redirect};
    use EmergencyRegistration::{Refuse, Require, RequireOfRoamers};
    for (registration, dialled, to_urn, to_number) in [
        (RequireOfRoamers, Mark, SERVED, SERVED),
        (RequireOfRoamers, Redirect, SERVED, CALL_ANOTHER_WAY),
        (Require, Mark, REGISTER_FIRST, SERVED),
        (Require, Redirect, REGISTER_FIRST, REGISTER_FIRST),
        (Refuse, Redirect, SERVED, CALL_ANOTHER_WAY),
    ] {
        let mut world = world_with_core(|plan| {
            plan.network.policy.emergency_registration = registration;
            plan.network.policy.dialled_numbers = dialled;
        });
        Request::register(HOME).send(&mut world);
        assert_gets(&mut world, Request::invite(SOS), to_urn);
        assert_gets(&mut world, Request::invite("tel:112"), to_number);
    }
}

#[test]
fn a_roamers_home_numbers_count_for_that_roamer_only() {
    for (domain, calls) in [(Some(ABROAD), 1), (Some(HOME), 0), (None, 1)] {
        let mut world = world_with_core(|_| ());
        domain.map(|domain| Request::register(domain).send(&mut world));
        assert_eq!(
            Request::invite("sip:15@ims.example.at;user=phone").status(&mut world),
            200
        );
        let invites = world.agent(NATIONAL).requests("INVITE");
        let uris: Vec<_> = invites.iter().map(|invite| invite.request_uri()).collect();
        assert_eq!(uris, vec!["urn:service:sos.ambulance"; calls], "{domain:?}");
    }
}

#[test]
fn a_subscriber_abroad_is_told_to_call_there() {
    let in_cell = |uri, cell: &str| {
        let access = format!("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={cell}");
        Request::invite(uri).with(Name::PAccessNetworkInfo, &access)
    };
    for (policy, expected) in [
        (SubscribersAbroad::Redirect, CALL_ANOTHER_WAY),
        (SubscribersAbroad::Serve, SERVED),
    ] {
        let mut world = world_with_core(|plan| plan.network.policy.subscribers_abroad = policy);
        Request::register(HOME).send(&mut world);
        for uri in [SOS, "tel:112"] {
            assert_gets(&mut world, in_cell(uri, "9999900010000001"), expected);
        }
        assert_gets(&mut world, in_cell(SOS, "0000000000000000"), SERVED);
        assert_gets(&mut world, in_cell(SOS, "0010100010019B01"), SERVED);
    }
}

#[test]
fn exceptions_apply_by_access_type_and_by_area() {
    let mut world = world_with_core(|plan| {
        plan.network.policy_exceptions = vec![
            PolicyException {
                cells: vec!["001010002".into()],
                emergency_registration: Some(EmergencyRegistration::Refuse),
                ..PolicyException::default()
            },
            PolicyException {
                access_types: vec!["ieee-802.11".into()],
                anonymous_calls: Some(AnonymousCalls::Reject),
                emergency_registration: Some(EmergencyRegistration::Refuse),
                ..PolicyException::default()
            },
            PolicyException {
                access_types: vec!["3GPP-E-UTRAN".into()],
                dialled_numbers: Some(DialledNumbers::Redirect),
                ..PolicyException::default()
            },
        ];
    });
    let on = |access, request: Request| request.with(Name::PAccessNetworkInfo, access);
    let register = || Request::register(HOME).for_emergency();
    assert_gets(
        &mut world,
        on(GRAZ_CELL, register()),
        (403, Some("anonymous-emergencycall")),
    );
    assert_gets(
        &mut world,
        on(GRAZ_CELL, Request::invite("tel:112")),
        SERVED,
    );
    assert_gets(&mut world, on("IEEE-802.11n", register()), (403, None));
    assert_gets(
        &mut world,
        on("IEEE-802.11n", Request::invite(SOS)),
        (403, None),
    );
    assert_gets(
        &mut world,
        on(VIENNA_CELL, Request::invite("tel:112")),
        CALL_ANOTHER_WAY,
    );
    assert_gets(&mut world, on(VIENNA_CELL, register()), SERVED);
    assert_gets(
        &mut world,
        on(VIENNA_CELL, Request::invite("tel:112")),
        SERVED,
    );
}

#[test]
fn a_home_call_can_go_by_way_of_the_core_which_may_challenge_it_but_cannot_lose_it() {
    let mut world = world_with_core(|plan| plan.network.policy.home_calls = HomeCalls::ViaCore);
    Request::register(HOME).send(&mut world);
    assert_eq!(Request::invite("tel:133").status(&mut world), 200);
    assert_eq!(
        world.last_request(CORE, "INVITE").request_uri(),
        "urn:service:sos.police"
    );
    world.agent(CORE).manner = Manner::Refuses(407);
    assert_eq!(Request::invite(SOS).status(&mut world), 407);
    assert_eq!(world.calls_up(), [0; 3]);

    world.agent(CORE).manner = Manner::Refuses(403);
    assert_eq!(Request::invite(SOS).status(&mut world), 200);
    world.silence([at(CORE)]);
    Request::invite(SOS).post(&mut world);
    world.run(0.9);
    assert_eq!(
        (world.calls_up(), world.count(&["core_bypassed"])),
        ([0, 0, 2], 2)
    );
}

fn with_private_network(plan: &mut Plan) {
    plan.network.private_networks = vec![PrivateNetwork {
        domain: "hospital.example".into(),
        addresses: vec!["203.0.113.0/24".parse().unwrap()],
    }];
}

#[test]
fn private_traffic_goes_to_the_core_undetected_until_the_core_fails_or_the_phone_registers() {
    let mut world = world_with_core(|plan| {
        with_private_network(plan);
        plan.network.policy.dialled_numbers = DialledNumbers::Redirect;
    });
    for uri in ["tel:112", SOS, "tel:4711"] {
        assert_eq!(Request::invite(uri).status(&mut world), 200);
        let invite = world.last_request(CORE, "INVITE");
        assert_eq!(invite.request_uri(), uri);
        assert_eq!(
            invite.header(Name::PPrivateNetworkIndication),
            Some("hospital.example")
        );
    }
    assert_eq!(world.calls_up(), [0; 3]);

    world.agent(CORE).manner = Manner::Refuses(404);
    assert_eq!(Request::invite("tel:112").status(&mut world), 200);
    Request::register(HOME).for_emergency().send(&mut world);
    assert_eq!(Request::invite(SOS).status(&mut world), 200);
    assert_eq!(
        (world.calls_up(), world.agent(CORE).requests("INVITE").len()),
        ([0, 0, 2], 4)
    );
}

#[test]
fn policy_can_have_emergencies_detected_in_private_traffic() {
    let mut world = world_with_core(|plan| {
        with_private_network(plan);
        plan.network.policy.private_traffic = PrivateTraffic::Detect;
    });
    for uri in ["tel:112", "tel:4711"] {
        assert_eq!(Request::invite(uri).status(&mut world), 200);
    }
    let invite = world.last_request(NATIONAL, "INVITE");
    assert_eq!(invite.header(Name::PPrivateNetworkIndication), None);
    assert_eq!(
        (world.calls_up(), world.agent(CORE).calls_up()),
        ([0, 0, 1], 1)
    );
}

#[test]
fn an_emergency_call_carries_its_priority_and_a_charging_id() {
    for priority in [Some("esnet.3"), None] {
        let mut world = World::with(0, |plan| {
            plan.network.priority.resource_priority = priority.map(Into::into)
        });
        Request::invite("tel:112")
            .with(Name::ResourcePriority, "esnet.4")
            .send(&mut world);
        let invite = world.last_request(NATIONAL, "INVITE");
        assert_eq!(
            values(&invite, Name::ResourcePriority),
            Vec::from_iter(priority)
        );
        assert!(
            invite
                .header(Name::PChargingVector)
                .unwrap()
                .ends_with(";orig-ioi=ims.example.at")
        );
    }
}

#[test]
fn a_core_that_stalls_does_not_hold_an_emergency_call() {
    let mut world = world_with_core(with_private_network);
    world.agent(CORE).manner = Manner::Stalls;
    world.dial(PHONE, "tel:112", no_location);
    world.run(3.3);
    assert_eq!(
        (world.calls_up(), world.agent(PHONE).calls_up()),
        ([0, 0, 1], 1)
    );
}

#[test]
fn a_roamer_in_a_private_network_can_dial_a_home_number() {
    let mut world = world_with_core(with_private_network);
    Request::register(ABROAD).send(&mut world);
    Request::invite("tel:15").send(&mut world);
    assert_eq!(world.calls_up(), [0, 0, 1]);
}
