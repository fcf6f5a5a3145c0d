//! What the P-CSCF tells the PCRF, and learns from it.

use tocsin_diameter::rx::{Notice, Subscriber};
use tocsin_pcscf::Reply;
use tocsin_plan::{DiameterServer, Function};
use tocsin_sip::sim::Manner;
use tocsin_sip::{Hop, Name};

use crate::backends::Health;
use crate::world::*;

const NETWORK_CELL: &str = "3GPP-E-UTRAN;utran-cell-id-3gpp=0010100010019B01";

pub fn server() -> DiameterServer {
    DiameterServer {
        peers: vec!["server:3868".into()],
        realm: "example".into(),
        deadline_ms: 200,
    }
}

fn world_with_pcrf() -> World {
    let mut world = World::with(0, |plan| plan.pcscfs[0].rx = Some(server()));
    world.backends.reported_access = Some(NETWORK_CELL);
    world
}

/// How many milliseconds a call takes to reach any PSAP, to the next ten.
pub fn delay(world: &mut World, from: &str) -> usize {
    let invites = |world: &mut World| PSAPS.map(|psap| world.agent(psap).calls.len());
    let before = invites(world);
    world.dial(from, SOS, no_location);
    let steps = (1..100).find(|_| {
        world.run(0.01);
        invites(world) != before
    });
    steps.unwrap() * 10
}

fn abort(world: &mut World, is_handover: bool) {
    let session = world.backends.authorisations[0].session.clone();
    let replica = world.network.sent[0].flow.remote;
    world.tell(
        replica,
        Reply::Notice(Notice::Aborted {
            session,
            is_handover,
        }),
    );
}

#[test]
fn the_pcrf_learns_of_the_offer_each_answer_and_the_end() {
    for hanger in [PHONE, WIEN] {
        let mut world = world_with_pcrf();
        world.agent(WIEN).sdp = "first answer";
        world.call(PHONE, "tel:122", no_location);
        world.agent(PHONE).sdp = "second answer";
        world.agent(WIEN).send_in_all("INVITE", |offer| {
            offer.draft.set_body("application/sdp", "second offer")
        });
        world.run(0.1);
        world.agent(hanger).hang_up_all();
        world.assert_forgets_everything();

        let requests = &world.backends.authorisations;
        let told: Vec<_> = requests
            .iter()
            .map(|r| (r.is_update, r.phone_sdp.as_deref(), r.remote_sdp.as_deref()))
            .collect();
        let expected = [
            (false, Some(PHONE_SDP), None),
            (true, Some(PHONE_SDP), Some("first answer")),
            (true, Some("second answer"), Some("second offer")),
        ];
        assert_eq!(told, expected);
        assert_eq!(
            (requests[0].service.as_str(), requests[0].address),
            ("sos.fire", at(PHONE).ip())
        );
        assert_eq!(world.backends.terminations, [requests[0].session.clone()]);
    }
}

#[test]
fn a_session_ends_with_a_call_that_fails_is_cancelled_or_loses_its_replica() {
    let endings: [fn(&mut World); 3] = [
        |world| {
            for psap in PSAPS {
                world.agent(psap).manner = Manner::Refuses(486);
            }
        },
        |world| {
            world.backends.health = Health::Silent;
            world.run(0.1);
            world.agent(PHONE).cancel_all();
        },
        |world| {
            world.run(0.5);
            world.silence([world.network.sent[0].flow.remote]);
            world.run(4.0);
            world.agent(WIEN).hang_up_all();
        },
    ];
    for end in endings {
        let mut world = world_with_pcrf();
        world.dial(PHONE, SOS, no_location);
        end(&mut world);
        world.run(2.0);
        assert_eq!(
            world.backends.terminations,
            [world.backends.authorisations[0].session.clone()]
        );
    }
}

#[test]
fn an_anonymous_caller_gets_the_identity_and_location_that_the_network_knows() {
    let mut world = world_with_pcrf();
    world.backends.subscriber = Subscriber {
        imsi: Some("001010123456789".into()),
        msisdn: Some("436601234567".into()),
        imei: Some("49015420323751".into()),
        access: None,
    };
    world.call(PHONE, SOS, in_cell(GRAZ_CELL));
    let invite = world.last_request(WIEN, "INVITE");
    let expected = [
        "<sip:001010123456789@ims.example.at>",
        "<tel:+436601234567>",
    ];
    assert_eq!(values(&invite, Name::PAssertedIdentity), expected);
    let instance = invite.contact().unwrap().params.as_str();
    assert_eq!(
        instance,
        ";+sip.instance=\"<urn:gsma:imei:49015420-323751-0>\""
    );
    let provided = format!("{NETWORK_CELL};network-provided");
    assert_eq!(
        values(&invite, Name::PAccessNetworkInfo),
        [&provided, GRAZ_CELL]
    );
}

#[test]
fn a_cdma2000_network_is_not_asked_for_a_location() {
    let mut world = world_with_pcrf();
    world.call(PHONE, SOS, in_cell("3GPP2-1X-HRPD;ci-3gpp2=1234"));
    assert!(!world.backends.authorisations[0].wants_location);
    assert_eq!(
        (world.calls_up(), world.count(&["no_pcrf"])),
        ([0, 0, 1], 0)
    );
}

#[test]
fn a_silent_pcrf_costs_one_call_its_deadline_and_the_next_nothing() {
    let mut world = world_with_pcrf();
    assert_eq!(delay(&mut world, PHONE), 20);
    world.backends.health = Health::Silent;
    assert_eq!(
        [delay(&mut world, PHONE), delay(&mut world, PHONE)],
        [210, 10]
    );
    world.backends.health = Health::Up;
    assert_eq!(
        [delay(&mut world, PHONE), delay(&mut world, PHONE)],
        [10, 20]
    );
    world.backends.health = Health::Down;
    assert_eq!(delay(&mut world, PHONE), 20);
}

#[test]
fn a_pcrf_that_reports_no_locations_is_waited_for_only_once() {
    let mut world = world_with_pcrf();
    world.backends.reported_access = None;
    assert_eq!(
        [delay(&mut world, PHONE), delay(&mut world, PHONE)],
        [210, 20]
    );
}

#[test]
fn a_call_whose_bearer_is_gone_is_released_unless_it_is_handed_over_or_recovers() {
    let calls_up_after = |is_handover, meanwhile: fn(&mut World)| {
        let mut world = world_with_pcrf();
        world.call(PHONE, SOS, no_location);
        abort(&mut world, is_handover);
        world.run(7.0);
        assert_eq!(
            (world.calls_up(), world.backends.terminations.len()),
            ([1, 0, 0], 1)
        );
        meanwhile(&mut world);
        world.run(3.0);
        (world.agent(PHONE).calls_up(), world.calls_up()[0])
    };
    assert_eq!(calls_up_after(false, |_| ()), (0, 0));
    assert_eq!(calls_up_after(true, |_| ()), (1, 1));
    assert_eq!(
        calls_up_after(false, |world| world
            .agent(PHONE)
            .send_in_all("UPDATE", |_| ())),
        (1, 1)
    );

    let unannounced_handover = |world: &mut World| {
        let eatf = Hop::udp(service(Function::Eatf));
        world.dial_via(eatf, TRUSTED, "tel:+43155500112", no_location);
    };
    assert_eq!(calls_up_after(false, unannounced_handover), (0, 1));
}

#[test]
fn a_call_that_is_out_of_hops_leaves_no_session() {
    let mut world = world_with_pcrf();
    let spent = crate::subscribers::Request::invite(SOS).with(Name::MaxForwards, "0");
    assert_eq!(spent.status(&mut world), 483);
    assert_eq!(world.backends.terminations.len(), 1);
}
