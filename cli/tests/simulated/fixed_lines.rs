//! Fixed broadband (TS 23.167 Annex C).

use tocsin_diameter::e2;
use tocsin_plan::{AnonymousCalls, FixedAccess, Function, LineLocation};
use tocsin_sip::{Draft, Name};

use crate::backends::Health;
use crate::pcrf::{delay, server};
use crate::world::*;

/// Client location, country, A1 (RFC 4776).
const IN_VIENNA: &[u8] = b"\x02AT\x01\x04Wien";

fn world_with(fixed: FixedAccess, anonymous_calls: AnonymousCalls) -> World {
    World::with(0, |plan| {
        let addresses = vec!["198.51.100.0/24".parse().unwrap()];
        plan.pcscfs[0].fixed_access = Some(FixedAccess { addresses, ..fixed });
        plan.network.policy.anonymous_calls = anonymous_calls;
        plan.trunks[0].query_keys = None;
    })
}

fn world_with_clf(location: LineLocation, line: e2::Line) -> World {
    let clf = Some(server());
    let mut world = world_with(
        FixedAccess {
            clf,
            location,
            ..FixedAccess::default()
        },
        AnonymousCalls::Allow,
    );
    world.backends.line = Some(line);
    world
}

/// RFC 6225: about 50 m around Vienna's centre.
fn viennas_coordinates() -> Vec<u8> {
    let field = |degrees: f64| 19 << 34 | (degrees * f64::from(1 << 25)) as u128;
    let bits = field(48.2082) << 88 | field(16.3738) << 48 | 1 << 6 | 1;
    bits.to_be_bytes().into()
}

/// Which PSAP got the call, and how many location documents with it.
fn outcome(world: &mut World, edit: impl Fn(&mut Draft)) -> (&'static str, usize) {
    assert_eq!(world.call(FIXED_LINE, SOS, edit), Some(200));
    let psap = PSAPS
        .into_iter()
        .find(|psap| world.agent(psap).calls_up() > 0)
        .unwrap();
    let invite = world.last_request(psap, "INVITE");
    assert_eq!(
        invite.body().part("application/sdp").unwrap().content,
        PHONE_SDP.as_bytes()
    );
    let parts = invite.body().parts();
    (
        psap,
        parts
            .iter()
            .filter(|part| part.is("application/pidf+xml"))
            .count(),
    )
}

#[test]
fn the_lines_location_is_inserted_verified_or_put_in_place_by_policy() {
    use LineLocation::{Insert, Override, Verify};
    for (policy, reported, expected) in [
        (Insert, None, (WIEN, 1)),
        (Insert, Some("unknown"), (WIEN, 2)),
        (Insert, Some(GRAZ_POINT), (GRAZ, 1)),
        (Verify, Some("48.2090 16.3750"), (WIEN, 1)),
        (Verify, Some(GRAZ_POINT), (WIEN, 2)),
        (Override, Some(GRAZ_POINT), (WIEN, 1)),
    ] {
        let geospatial = Some(viennas_coordinates());
        let mut world = world_with_clf(
            policy,
            e2::Line {
                geospatial,
                ..e2::Line::default()
            },
        );
        let edit = |invite: &mut Draft| match reported {
            Some(position) => at_point(position)(invite),
            None => no_location(invite),
        };
        assert_eq!(
            outcome(&mut world, edit),
            expected,
            "{policy:?} of {reported:?}"
        );
    }
}

#[test]
fn an_address_that_cannot_be_compared_with_a_position_is_added_behind_it() {
    let line = e2::Line {
        civic: Some(IN_VIENNA.into()),
        ..e2::Line::default()
    };
    let mut world = world_with_clf(LineLocation::Verify, line);
    assert_eq!(outcome(&mut world, at_point(GRAZ_POINT)), (GRAZ, 2));
    let invite = world.last_request(GRAZ, "INVITE");
    assert!(values(&invite, Name::Geolocation)[1].ends_with(";loc-src=ims.example.at"));
}

#[test]
fn the_line_that_the_clf_names_replaces_the_one_that_the_phone_claims() {
    let line = e2::Line {
        id: Some("wien-dslam-7/1/12".into()),
        ..e2::Line::default()
    };
    let mut world = world_with_clf(LineLocation::Insert, line);
    assert_eq!(
        outcome(&mut world, in_cell("GPON;fiber-location=\"other\"")),
        (WIEN, 1)
    );
    let invite = world.last_request(WIEN, "INVITE");
    let provided = "GPON;fiber-location=\"wien-dslam-7/1/12\";network-provided";
    assert_eq!(values(&invite, Name::PAccessNetworkInfo), [provided]);
    assert_eq!(invite.header(Name::PAssertedIdentity), None);
}

#[test]
fn a_line_whose_location_is_unknown_keeps_what_the_phone_said() {
    let mut world = world_with_clf(LineLocation::Override, e2::Line::default());
    world.backends.line = None;
    assert_eq!(outcome(&mut world, at_point(VIENNA_POINT)), (WIEN, 1));
    assert_eq!(world.count(&["line_location_unknown"]), 1);
}

#[test]
fn a_line_can_serve_as_credentials_and_a_failing_clf_refuses_nobody() {
    let fixed = FixedAccess {
        clf: Some(server()),
        line_identity: true,
        ..FixedAccess::default()
    };
    let mut world = world_with(fixed, AnonymousCalls::Reject);
    assert_eq!(world.call(FIXED_LINE, SOS, no_location), Some(403));
    world.backends.line = Some(e2::Line {
        id: Some("a b>/7".into()),
        ..e2::Line::default()
    });
    assert_eq!(world.call(PHONE, SOS, no_location), Some(403));
    assert_eq!(world.call(FIXED_LINE, SOS, no_location), Some(200));
    let invite = world.last_request(GRAZ, "INVITE");
    assert_eq!(
        values(&invite, Name::PAssertedIdentity),
        ["<sip:a%20b%3E%2F7@ims.example.at>"]
    );

    world.backends.health = Health::Silent;
    assert_eq!(
        [delay(&mut world, FIXED_LINE), delay(&mut world, FIXED_LINE)],
        [210, 10]
    );
}

#[test]
fn without_a_clf_the_lrf_is_asked() {
    let fixed = FixedAccess {
        location: LineLocation::Override,
        ..FixedAccess::default()
    };
    let mut world = world_with(fixed.clone(), AnonymousCalls::Allow);
    assert_eq!(outcome(&mut world, at_point(VIENNA_POINT)), (GRAZ, 1));

    let mut world = world_with(fixed, AnonymousCalls::Allow);
    world.silence(replicas(Function::Lrf));
    assert_eq!(delay(&mut world, FIXED_LINE), 710);
}
