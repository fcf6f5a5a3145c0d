//! The choices that TS 23.167 leaves to regulation.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Policy {
    pub anonymous_calls: AnonymousCalls,
    pub dialled_numbers: DialledNumbers,
    pub caller_privacy: CallerPrivacy,
    pub non_dialable_callback: bool,
    pub nena_identifiers: bool,
    pub emergency_registration: EmergencyRegistration,
    pub home_calls: HomeCalls,
    pub private_traffic: PrivateTraffic,
    pub subscribers_abroad: SubscribersAbroad,
}

/// Other choices for some access types or cells. An empty list matches every phone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PolicyException {
    pub access_types: Vec<String>,
    pub cells: Vec<String>,
    pub anonymous_calls: Option<AnonymousCalls>,
    pub dialled_numbers: Option<DialledNumbers>,
    pub emergency_registration: Option<EmergencyRegistration>,
}

impl PolicyException {
    pub(crate) fn applies_to(&self, access_type: &str, cell: &str) -> bool {
        let has_prefix = |text: &str, prefixes: &[String]| {
            let starts_with = |prefix: &String| {
                let start = text.get(..prefix.len());
                start.is_some_and(|start| start.eq_ignore_ascii_case(prefix))
            };
            prefixes.is_empty() || prefixes.iter().any(starts_with)
        };
        has_prefix(access_type, &self.access_types) && has_prefix(cell, &self.cells)
    }

    pub(crate) fn change(&self, policy: Policy) -> Policy {
        let registration = self.emergency_registration;
        Policy {
            anonymous_calls: self.anonymous_calls.unwrap_or(policy.anonymous_calls),
            dialled_numbers: self.dialled_numbers.unwrap_or(policy.dialled_numbers),
            emergency_registration: registration.unwrap_or(policy.emergency_registration),
            ..policy
        }
    }
}

/// Clause 7.4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum AnonymousCalls {
    #[default]
    Allow,
    Reject,
}

/// Clause 7.1.2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum DialledNumbers {
    #[default]
    Mark,
    Redirect,
}

/// Clause 4.1, principle 21.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum CallerPrivacy {
    #[default]
    Ignore,
    Honour,
}

/// Clauses 6.2.1 and 7.3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum EmergencyRegistration {
    #[default]
    RequireOfRoamers,
    Require,
    Refuse,
}

/// Clause 6.2.1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum HomeCalls {
    #[default]
    Direct,
    ViaCore,
}

/// Clause 4.1, principle 25.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum PrivateTraffic {
    #[default]
    ToCore,
    Detect,
}

/// Clause 4.1, principle 10.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum SubscribersAbroad {
    #[default]
    Redirect,
    Serve,
}
