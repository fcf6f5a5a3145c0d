//! The API's choices as the plan's. The types are apart so that each can change without the other.

use tocsin_crds as api;
use tocsin_plan as plan;

macro_rules! same_choices {
    ($($function:ident: $name:ident { $($variant:ident),* })*) => {
        $(pub fn $function(choice: api::$name) -> plan::$name {
            match choice {
                $(api::$name::$variant => plan::$name::$variant,)*
            }
        })*
    };
}

same_choices! {
    anonymous_calls: AnonymousCalls { Allow, Reject }
    caller_privacy: CallerPrivacy { Ignore, Honour }
    dialled_numbers: DialledNumbers { Mark, Redirect }
    emergency_registration: EmergencyRegistration { RequireOfRoamers, Require, Refuse }
    home_calls: HomeCalls { Direct, ViaCore }
    line_location: LineLocation { Insert, Verify, Override }
    private_traffic: PrivateTraffic { ToCore, Detect }
    subscribers_abroad: SubscribersAbroad { Redirect, Serve }
}

pub fn general(policy: &api::Policy) -> plan::Policy {
    plan::Policy {
        anonymous_calls: anonymous_calls(policy.anonymous_calls),
        dialled_numbers: dialled_numbers(policy.dialled_numbers),
        caller_privacy: caller_privacy(policy.caller_privacy),
        emergency_registration: emergency_registration(policy.emergency_registration),
        home_calls: home_calls(policy.home_calls),
        private_traffic: private_traffic(policy.private_traffic),
        subscribers_abroad: subscribers_abroad(policy.subscribers_abroad),
        non_dialable_callback: policy.non_dialable_callback,
        nena_identifiers: policy.nena_identifiers,
    }
}

pub fn exception(exception: &api::PolicyException) -> plan::PolicyException {
    plan::PolicyException {
        access_types: exception.access_types.clone(),
        cells: exception.cells.clone(),
        anonymous_calls: exception.anonymous_calls.map(anonymous_calls),
        dialled_numbers: exception.dialled_numbers.map(dialled_numbers),
        emergency_registration: exception.emergency_registration.map(emergency_registration),
    }
}
