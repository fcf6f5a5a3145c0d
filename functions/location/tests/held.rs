//! Dereferencing a location URI.

mod common;

use std::time::UNIX_EPOCH;

use common::*;
use tocsin_location::{Location, held};

fn request(types: &str, exact: bool) -> String {
    let types = format!("<locationType exact='{exact}'>{types}</locationType>");
    format!(
        "<locationRequest xmlns='urn:ietf:params:xml:ns:geopriv:held'>{types}</locationRequest>"
    )
}

fn outcome(body: &str, location: Option<&Location>) -> String {
    held_outcome(&held::answer(body.as_bytes(), location, ENTITY, UNIX_EPOCH))
}

#[test]
fn the_types_asked_for_are_given_in_their_order() {
    let both = Location {
        shape: Some(spot(48.0, 16.0)),
        ..addressed("a1=Wien")
    };
    for (body, expected) in [
        (String::new(), "Point civicAddress"),
        (request("any", true), "Point civicAddress"),
        (request("civic geodetic civic", true), "civicAddress Point"),
        (request("\n geodetic ", true), "Point"),
        (request("civic locationURI", false), "civicAddress"),
        (request("civic locationURI", true), "cannotProvideLiType"),
    ] {
        assert_eq!(outcome(&body, Some(&both)), expected, "{body}");
    }
}

#[test]
fn a_missing_type_is_replaced_unless_the_request_is_exact() {
    let location = located(spot(48.0, 16.0));
    let ask_for_civic = |exact| outcome(&request("civic", exact), Some(&location));
    assert_eq!(ask_for_civic(false), "Point");
    assert_eq!(ask_for_civic(true), "cannotProvideLiType");
}

#[test]
fn errors_name_their_cause() {
    assert_eq!(outcome("<locationRequest", None), "xmlError");
    assert_eq!(outcome("<locationRequest/>", None), "unsupportedMessage");
    assert_eq!(outcome("", None), "locationUnknown");
    assert_eq!(outcome("", Some(&Location::default())), "locationUnknown");
}
