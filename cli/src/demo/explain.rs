//! Puts into words what the functions counted during a call, and what the PSAP was told.

use std::collections::HashSet;

use tocsin_location::{Location, Shape, pidf};
use tocsin_runtime::telephone_number;
use tocsin_sip::{Message, Name};

/// Labels of the routing metrics, in the order in which they make a sentence.
const PHRASES: [(&str, &str); 9] = [
    (
        r#"source="reported""#,
        "the position that the phone reported",
    ),
    (r#"source="cell""#, "the cell"),
    (r#"source="access_point""#, "the access point"),
    (r#"source="line""#, "the line's address"),
    (r#"source="none""#, "no area holds the caller"),
    (r#"basis="polygon""#, " lies in a trunk's area"),
    (r#"basis="civic""#, " matches a trunk's civic rule"),
    (r#"basis="default""#, ", so the default trunk takes it"),
    (
        r#"reason="next_trunk""#,
        "; that trunk failed, so its fallback was tried",
    ),
];

/// From the metrics before and after a call.
pub fn why(before: &str, after: &str) -> String {
    let unchanged: HashSet<&str> = before.lines().collect();
    let risen = || after.lines().filter(|line| !unchanged.contains(line));
    let has_risen = |label: &str| risen().any(|line| line.contains(label));
    let phrases = PHRASES.iter().filter(|(label, _)| has_risen(label));
    phrases.map(|(_, phrase)| *phrase).collect()
}

pub fn told(invite: &Message) -> String {
    let document = invite.body().part(pidf::MEDIA_TYPE);
    let location = document.and_then(|part| pidf::parse(part.content).ok());
    let mut facts = vec![invite.request_uri().to_owned()];
    facts.push(location.map_or("no location".into(), |location| place(&location)));
    let identity = invite.addresses(Name::PAssertedIdentity).next();
    let key = identity.and_then(|identity| telephone_number(identity.uri));
    facts.extend(key.map(|key| format!("query key {key}")));
    facts.join(", ")
}

fn place(location: &Location) -> String {
    match &location.shape {
        Some(Shape::Point(point)) => format!("{} {}", point.latitude, point.longitude),
        Some(Shape::Circle { centre, radius }) => {
            format!(
                "within {radius} m of {} {}",
                centre.latitude, centre.longitude
            )
        }
        Some(_) => "an area".into(),
        None => {
            let elements = ["rd", "hno", "a3", "a1"].into_iter();
            let known = elements.filter_map(|element| location.civic.get(element).cloned());
            known.collect::<Vec<_>>().join(" ")
        }
    }
}
