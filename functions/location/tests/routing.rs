//! The order in which services, locations and civic rules are tried.

mod common;

use common::*;
use tocsin_location::{Basis, Location, Router, Sites};
use tocsin_plan::{Service, Trunk};

fn serving(service: &str, trunk: Trunk) -> Trunk {
    Trunk {
        services: Service::parse(service).into_iter().collect(),
        ..trunk
    }
}

fn civic_trunk(name: &str, rule: &str) -> Trunk {
    let mut trunk = trunk(name, []);
    trunk.area.civic.push(civic(rule));
    trunk
}

/// As `trunk basis index`.
fn decide(router: &Router, service: &str, locations: &[&Location]) -> Option<String> {
    let decision = router.route(&Service::parse(service)?, locations);
    let index = decision
        .location
        .map_or("-".into(), |index| index.to_string());
    Some(format!(
        "{} {} {index}",
        decision.trunk,
        decision.basis.as_str()
    ))
}

#[test]
fn the_indexes_can_be_shared_between_threads() {
    let router = router([]);
    let sites = Sites::new(&Default::default());
    let look_up = || {
        (
            route(&router, &Location::default()),
            sites.find_address([10, 0, 0, 1].into()),
        )
    };
    let (decision, site) = std::thread::scope(|scope| scope.spawn(look_up).join().unwrap());
    assert_eq!((decision.basis, site), (Basis::Default, None));
}

#[test]
fn the_most_specific_service_is_tried_first() {
    let router = router([
        trunk("city", [rectangle(10.0, 10.0, 12.0, 12.0)]),
        serving(
            "sos.fire",
            trunk("brigade", [rectangle(10.0, 10.0, 11.0, 11.0)]),
        ),
        serving("sos.marine", trunk("coast-b", [])),
        serving("sos.marine", trunk("coast-a", [])),
        trunk("another", []),
        trunk(DEFAULT, []),
    ]);
    for (service, degrees, expected) in [
        ("sos.fire.forest", 10.5, "brigade polygon 0"),
        ("sos.fire", 11.5, "city polygon 0"),
        ("sos", 10.5, "city polygon 0"),
        ("sos.marine", 10.5, "coast-a service -"),
        ("sos.fire", 20.0, "national default -"),
    ] {
        let location = located(spot(degrees, degrees));
        assert_eq!(decide(&router, service, &[&location]).unwrap(), expected);
    }
}

#[test]
fn locations_are_tried_in_order_and_a_shape_before_its_address() {
    let router = router([
        trunk("mapped", [rectangle(10.0, 10.0, 12.0, 12.0)]),
        civic_trunk("named", "a1=Wien"),
    ]);
    let in_wien = |degrees| Location {
        shape: Some(spot(degrees, degrees)),
        ..addressed("a1=Wien")
    };
    let (inside, outside, nowhere) = (in_wien(11.0), in_wien(20.0), located(spot(f64::NAN, 1.0)));
    let decide = |locations: &[&Location]| decide(&router, "sos", locations).unwrap();
    assert_eq!(decide(&[&inside]), "mapped polygon 0");
    assert_eq!(decide(&[&outside, &inside]), "named civic 0");
    assert_eq!(decide(&[&nowhere, &inside]), "mapped polygon 1");
    assert_eq!(decide(&[]), "national default -");
}

#[test]
fn the_civic_rule_with_the_most_elements_wins_then_the_first_name() {
    let router = router([
        civic_trunk("state", "country=AT;a1=Kärnten"),
        civic_trunk("town-twin", "country=AT;a1=Kärnten;a3=Weißensee"),
        civic_trunk("town", "country=AT;a1=Kärnten;a3=Weißensee"),
        civic_trunk("postcode", "country=AT;pc=9762"),
        civic_trunk("empty", ""),
    ]);
    for (address, expected) in [
        ("country=at;a1= KÄRNTEN ;a3=WEISSENSEE;hno=1", "town"),
        ("country=AT;a1=Kärnten;a3=Villach", "state"),
        ("country=AT;a1=Kärnten;pc=9762", "postcode"),
        ("a1=Kärnten;a3=Weißensee", DEFAULT),
    ] {
        assert_eq!(route(&router, &addressed(address)).trunk, expected);
    }
}
