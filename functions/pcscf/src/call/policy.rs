//! When a caller is told to call another way (TS 23.167 clauses 4.1, 7.1.2 and 7.3).

use tocsin_plan::{DialledNumbers, EmergencyRegistration, PrivateTraffic, SubscribersAbroad};
use tocsin_runtime::{Context, Emergency};
use tocsin_sip::{Message, Name};

use crate::alternative_service::Advice;
use crate::caller::Caller;

pub fn redirection(
    invite: &Message,
    emergency: &Emergency,
    caller: &Caller,
    cx: &Context,
) -> Option<Advice> {
    if emergency.is_test {
        return None;
    }
    let policy = caller.policy;
    let skips_detection =
        policy.private_traffic == PrivateTraffic::ToCore && !cx.plan.network.core.is_empty();
    if caller.private_network.is_some() && skips_detection {
        return None;
    }
    if caller
        .binding
        .as_ref()
        .is_some_and(|binding| binding.is_emergency)
    {
        return None;
    }
    // A phone whose emergency registration failed calls anonymously, and must not be sent back.
    let is_registered = caller.has_only_ordinary_registration() && !is_anonymous(invite);
    let is_abroad = is_registered && !caller.is_roamer && caller.is_in_foreign_cell;
    if is_abroad && policy.subscribers_abroad == SubscribersAbroad::Redirect {
        return Some(Advice::UseVisitedNetwork);
    }
    let must_register = is_registered
        && match policy.emergency_registration {
            EmergencyRegistration::RequireOfRoamers => caller.is_roamer,
            EmergencyRegistration::Require => true,
            EmergencyRegistration::Refuse => false,
        };
    match (emergency.is_dialled, policy.dialled_numbers) {
        (true, DialledNumbers::Mark) => None,
        _ if must_register => Some(Advice::RegisterFirst),
        (true, DialledNumbers::Redirect) => Some(Advice::Redial),
        (false, _) => None,
    }
}

/// RFC 3323 section 4.1.1.3.
fn is_anonymous(invite: &Message) -> bool {
    let from = invite.addresses(Name::From).next();
    from.is_some_and(|from| from.uri.to_ascii_lowercase().contains("@anonymous.invalid"))
}
