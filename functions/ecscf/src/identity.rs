//! What each end learns of the other (TS 23.167 clauses 4.1, 7.1.2 and 7.4).

use tocsin_plan::{CallerPrivacy, Network, Service};
use tocsin_runtime::Imei;
use tocsin_sip::{Draft, Message, Name};

const LOCATION_TYPE: &str = "application/pidf+xml";

/// Whether the caller asks for privacy (RFC 3323, RFC 3325) and the network grants it.
pub fn is_private(invite: &Message, network: &Network) -> bool {
    let hides_the_caller = |value: &str| {
        let is_value = |known: &str| value.trim().eq_ignore_ascii_case(known);
        ["id", "header", "user"].into_iter().any(is_value)
    };
    let mut values = invite
        .values(Name::Privacy)
        .flat_map(|list| list.split(';'));
    network.policy.caller_privacy == CallerPrivacy::Honour && values.any(hides_the_caller)
}

/// Removes all that the network knows of who and where the caller is.
pub fn conceal(message: &Message, draft: &mut Draft) {
    draft.remove_if(|name| {
        matches!(
            name,
            Name::PAssertedIdentity
                | Name::PPreferredIdentity
                | Name::RemotePartyId
                | Name::Geolocation
                | Name::GeolocationRouting
                | Name::PAccessNetworkInfo
                | Name::CellularNetworkInfo
        )
    });
    draft.remove_param(Name::Contact, "+sip.instance");
    let body = message.body();
    body.remove_parts(draft, |part| part.is(LOCATION_TYPE));
}

/// A number for a caller that has none, which tells the PSAP that it cannot call back.
pub fn non_dialable_callback(invite: &Message, network: &Network) -> Option<String> {
    let has_identity = invite.header(Name::PAssertedIdentity).is_some();
    if has_identity || !network.policy.non_dialable_callback {
        return None;
    }
    let digits = Imei::of(invite)?.last_seven_digits();
    Some(format!(
        "<tel:911{digits};phone-context={}>",
        network.domain
    ))
}

/// Asserts an emergency number in a response: that is how a phone learns what it has dialled.
pub fn announce_emergency(response: &mut Draft, service: &Service, network: &Network) {
    let numbers = &network.emergency_numbers;
    let number_of = |name: &str| numbers.iter().find(|known| known.service.as_str() == name);
    if let Some(known) = service.lineage().find_map(number_of).or(numbers.first()) {
        response.set(
            Name::PAssertedIdentity,
            format_args!("<tel:{}>", known.number),
        );
    }
}
