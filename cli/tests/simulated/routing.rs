//! Where calls go, and what the answering point is told.

use tocsin_location::{Point, Shape, pidf};
use tocsin_sip::{Draft, Message, Name};

use crate::world::*;

fn centre(invite: &Message) -> Point {
    let named = invite.addresses(Name::Geolocation);
    let ids: Vec<_> = named
        .filter_map(|value| value.uri.strip_prefix("cid:"))
        .collect();
    let mut parts = invite.body().parts();
    parts.retain(|part| part.content_id.is_some_and(|id| ids.contains(&id)));
    let location = parts.iter().find_map(|part| pidf::parse(part.content).ok());
    match location.unwrap().shape.unwrap() {
        Shape::Point(centre) | Shape::Circle { centre, .. } => centre,
        other => unreachable!("{other:?}"),
    }
}

#[test]
fn each_kind_of_location_reaches_its_trunk() {
    type Edit = Box<dyn Fn(&mut Draft)>;
    let both = |position| -> Edit {
        Box::new(move |invite| {
            at_point(position)(invite);
            invite.append(Name::PAccessNetworkInfo, VIENNA_CELL);
        })
    };
    let access = |value| -> Edit { Box::new(in_cell(value)) };
    let cases: [(&str, Edit, &str, &str); 10] = [
        (PHONE, Box::new(at_point(VIENNA_POINT)), WIEN, "reported"),
        (PHONE, both(GRAZ_POINT), GRAZ, "reported"),
        (PHONE, both("0 0"), WIEN, "cell"),
        (PHONE, both("51.5 -0.1"), WIEN, "cell"),
        (PHONE, access(GRAZ_CELL), GRAZ, "cell"),
        (
            PHONE,
            access("IEEE-802.11;i-wlan-node-id=02005e100001"),
            WIEN,
            "access_point",
        ),
        (
            PHONE,
            access("ADSL;dsl-location=\"wien-dslam-7/1/12\""),
            WIEN,
            "line",
        ),
        (
            PHONE,
            access("3GPP-GERAN;cgi-3gpp=2320100010001"),
            NATIONAL,
            "none",
        ),
        (FIXED_LINE, Box::new(no_location), GRAZ, "subnet"),
        (PHONE, Box::new(no_location), NATIONAL, "none"),
    ];
    for (number, (from, edit, psap, source)) in cases.into_iter().enumerate() {
        let mut world = World::new();
        assert_eq!(world.call(from, SOS, edit), Some(200), "case {number}");
        let expected = PSAPS.map(|candidate| usize::from(candidate == psap));
        assert_eq!(world.calls_up(), expected, "case {number}");
        assert_eq!(
            world.count(&[&format!("source=\"{source}\"")]),
            1,
            "case {number}"
        );
    }
}

#[test]
fn the_psap_gets_its_uri_as_route_the_urn_and_the_location_both_ways() {
    let mut world = World::new();
    world.call(PHONE, "tel:133", in_cell(VIENNA_CELL));
    let invite = world.last_request(WIEN, "INVITE");
    assert_eq!(invite.request_uri(), "urn:service:sos.police");
    let routes: Vec<_> = invite.values(Name::Route).collect();
    assert_eq!(routes, ["<sip:wien@127.0.0.1:15071;lr>"]);
    assert_eq!(centre(&invite), Point::new(48.2082, 16.3738).unwrap());
    let reference = invite.addresses(Name::Geolocation).last().unwrap().uri;
    assert!(reference.starts_with("http://10.0.3.9:8080/location/"));
    assert_eq!(invite.header(Name::GeolocationRouting), Some("yes"));
    assert_eq!(invite.header(Name::TocsinSource), None);
    let sdp = invite.body().part("application/sdp").unwrap();
    assert_eq!(sdp.content, PHONE_SDP.as_bytes());

    let answer = world.last_response(PHONE, "INVITE");
    let asserted: Vec<_> = answer.values(Name::PAssertedIdentity).collect();
    assert_eq!(asserted, ["<tel:133>"]);
    let labels = [
        "outcome=\"answered\"",
        "service=\"sos.police\"",
        "trunk=\"wien\"",
    ];
    assert_eq!(world.count(&labels), 1);
    assert_eq!(world.count(&["tocsin_emergency_calls_total"]), 1);
    assert_eq!(world.count(&["tocsin_fallbacks_total"]), 0);
}

#[test]
fn a_reported_location_passes_untouched_and_a_useless_one_gets_the_cells_beside_it() {
    let mut world = World::new();
    world.call(PHONE, SOS, at_point(VIENNA_POINT));
    let sent = world.network.sent[0].message.clone();
    let invite = world.last_request(WIEN, "INVITE");
    assert_eq!(invite.body().bytes(), sent.body().bytes());

    world.call(PHONE, SOS, |invite| {
        at_point("48.2")(invite);
        invite.append(Name::PAccessNetworkInfo, GRAZ_CELL);
    });
    let invite = world.last_request(GRAZ, "INVITE");
    assert_eq!(invite.body().parts().len(), 3);
    assert_eq!(centre(&invite), Point::new(47.0707, 15.4395).unwrap());
    assert_eq!(world.count(&["unusable_location"]), 1);
}

#[test]
fn a_call_ends_from_either_side_with_or_without_an_anchor() {
    for anchoring in [true, false] {
        for (hanger, other) in [(PHONE, WIEN), (WIEN, PHONE)] {
            let mut world = World::with(0, |plan| plan.anchoring = anchoring);
            world.call(PHONE, SOS, at_point(VIENNA_POINT));
            assert_eq!(
                world.count(&["tocsin_anchored_calls_total"]),
                u64::from(anchoring)
            );
            assert_eq!(
                (world.agent(WIEN).requests("ACK").len(), world.records()),
                (1, 1)
            );

            world.agent(hanger).hang_up_all();
            world.run(0.1);
            assert_eq!(world.agent(other).requests("BYE").len(), 1);
            assert_eq!(world.last_response(hanger, "BYE").status(), 200);
            world.assert_forgets_everything();
        }
    }
}

#[test]
fn a_made_up_service_is_served_and_counted_as_its_parent() {
    let mut world = World::new();
    world.call(PHONE, "urn:service:sos.fire.made-up", in_cell(GRAZ_CELL));
    let invite = world.last_request(GRAZ, "INVITE");
    assert_eq!(invite.request_uri(), "urn:service:sos.fire.made-up");
    assert_eq!(world.count(&["service=\"sos.fire\""]), 1);
}

#[test]
fn a_plmn_tells_a_foreign_cell_from_one_that_the_table_lacks() {
    let mut world = World::new();
    world.call(PHONE, SOS, in_cell("3GPP-GERAN;cgi-3gpp=2320100010001"));
    assert_eq!(
        (
            world.count(&["foreign_cell"]),
            world.count(&["unknown_cell"])
        ),
        (1, 0)
    );
    world.call(PHONE, SOS, in_cell("3GPP-GERAN;cgi-3gpp=0010100010001"));
    assert_eq!(
        (
            world.count(&["foreign_cell"]),
            world.count(&["unknown_cell"])
        ),
        (1, 1)
    );
}
