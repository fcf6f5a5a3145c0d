//! Writing a presence document.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tocsin_plan::Civic;

use super::namespace::{CIVIC, GEOPRIV, GML, PIDF, POLICY, SHAPES};
use super::write_shape;
use crate::{Location, civic, xml};

/// The end of the year 9999, after which RFC 3339 has no way to write a time.
const LATEST_TIME: Duration = Duration::from_secs(253_402_300_799);

/// The two ways to state a location.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    Geodetic,
    Civic,
}

impl Form {
    pub const ALL: [Self; 2] = [Self::Geodetic, Self::Civic];

    pub fn is_in(self, location: &Location) -> bool {
        match self {
            Self::Geodetic => location.sound_shape().is_some(),
            Self::Civic => civic::valid_elements(&location.civic).next().is_some(),
        }
    }
}

/// A document that says where `entity`, a URI, was at a time.
///
/// What the schemas would reject is left out: an impossible shape, a civic element that RFC 5139
/// does not name, or a country that is not two letters.
pub fn write(location: &Location, entity: &str, at: SystemTime) -> String {
    xml::DECLARATION.to_owned() + &presence(location, &Form::ALL, entity, at)
}

/// The `presence` element, with those of `forms` that the location has, in that order.
pub(crate) fn presence(
    location: &Location,
    forms: &[Form],
    entity: &str,
    at: SystemTime,
) -> String {
    let in_form = |form: &Form| match form {
        Form::Geodetic => location.sound_shape().map(write_shape::shape),
        Form::Civic => address(&location.civic),
    };
    let info: String = forms.iter().filter_map(in_form).collect();
    let method = location.method.as_deref().map(method).unwrap_or_default();
    let entity = xml::escape(entity);
    let timestamp = timestamp(at);
    // Retransmission is allowed because an answering point passes the location on to responders.
    format!(
        r#"<presence xmlns="{PIDF}" xmlns:gp="{GEOPRIV}" xmlns:gbp="{POLICY}" xmlns:ca="{CIVIC}"
 xmlns:gml="{GML}" xmlns:gs="{SHAPES}" entity="{entity}">
<tuple id="location"><status><gp:geopriv>
<gp:location-info>{info}</gp:location-info>
<gp:usage-rules><gbp:retransmission-allowed>true</gbp:retransmission-allowed></gp:usage-rules>
{method}</gp:geopriv></status>
<timestamp>{timestamp}</timestamp></tuple>
</presence>
"#
    )
}

fn address(address: &Civic) -> Option<String> {
    let elements: String = civic::valid_elements(address)
        .map(|(name, value)| format!("<ca:{name}>{}</ca:{name}>", xml::escape(&value)))
        .collect();
    (!elements.is_empty()).then(|| format!("<ca:civicAddress>{elements}</ca:civicAddress>"))
}

fn method(token: &str) -> String {
    format!("<gp:method>{}</gp:method>", xml::escape(token))
}

fn timestamp(at: SystemTime) -> humantime::Rfc3339Timestamp {
    let since_epoch = at.duration_since(UNIX_EPOCH).unwrap_or_default();
    humantime::format_rfc3339_seconds(UNIX_EPOCH + since_epoch.min(LATEST_TIME))
}
