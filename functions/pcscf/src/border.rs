//! What may not cross between the access side and the core (RFC 3325, RFC 7315, RFC 8787).

use tocsin_sip::{Draft, Message, Name, Params};

/// For a message from a phone.
pub fn remove_assertions(message: &Message, draft: &mut Draft) {
    remove_internals(message, draft);
    draft.remove_if(|name| {
        matches!(
            name,
            Name::PAssertedIdentity
                | Name::PPreferredIdentity
                | Name::RemotePartyId
                | Name::ResourcePriority
        )
    });
    let claims_the_network = |access: &str| Params::split_off(access).1.has("network-provided");
    draft.remove_values(Name::PAccessNetworkInfo, claims_the_network);
    draft.remove_param(Name::Geolocation, "loc-src");
}

/// For a message to a phone.
pub fn remove_internals(_: &Message, draft: &mut Draft) {
    remove_own_headers(draft);
    draft.remove(Name::PChargingVector);
    draft.remove(Name::PChargingFunctionAddresses);
}

/// Not even a trusted peer speaks for Tocsin's functions.
pub fn remove_own_headers(draft: &mut Draft) {
    draft.remove(Name::TocsinRouted);
    draft.remove(Name::TocsinSource);
}
