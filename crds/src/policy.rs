//! A ServingNetwork's policy.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Policy {
    /// Whether callers may call who are not registered, and for whom no trusted peer, private
    /// network or fixed line vouches.
    pub anonymous_calls: AnonymousCalls,

    /// What happens when a phone dials an emergency number as an ordinary call. Mark carries it on
    /// as an emergency call. Redirect answers 380, and the phone redials as an emergency call.
    pub dialled_numbers: DialledNumbers,

    /// Whether a caller's request for privacy is ignored, or honoured by withholding identity and
    /// location from the PSAP. Choose Honour only where regulation grants it.
    pub caller_privacy: CallerPrivacy,

    /// Whether a caller without a number is presented to the PSAP with a non-dialable callback
    /// number.
    pub non_dialable_callback: bool,

    /// Whether PSAPs get the call and incident identifiers of NENA i3.
    pub nena_identifiers: bool,

    /// Who must make an emergency registration before an emergency call, although registered
    /// already: roamers (RequireOfRoamers) or everyone (Require). Refuse takes no emergency
    /// registrations, and asks for none.
    pub emergency_registration: EmergencyRegistration,

    /// Whether the emergency calls of this network's own registered subscribers go straight to the
    /// E-CSCF (Direct), or by way of their S-CSCF (ViaCore). If the core fails, they go straight.
    pub home_calls: HomeCalls,

    /// Whether an emergency call from a private network goes to the core like its other calls
    /// (ToCore), or is detected and treated as public (Detect). If the core fails, it is detected.
    pub private_traffic: PrivateTraffic,

    /// What happens when one of this network's subscribers calls from a cell outside its PLMNs.
    /// Redirect answers 380, and the phone calls in the visited network. Serve takes the call.
    pub subscribers_abroad: SubscribersAbroad,

    /// Other choices for some access types or cells. The first that matches applies.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub exceptions: Vec<PolicyException>,
}

/// It matches a phone whose P-Access-Network-Info fits both lists. An empty list fits any phone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PolicyException {
    /// Access types or their beginnings, such as 3GPP-E-UTRAN or IEEE-802.11.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(
        length(max = 32),
        inner(length(max = 64), pattern(r"^[-+.a-zA-Z0-9]+$"))
    )]
    pub access_types: Vec<String>,

    /// Cell identities or their beginnings, in quotes. The PLMN and the tracking area come first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 1024), inner(pattern("^[0-9a-fA-F]{3,21}$")))]
    pub cells: Vec<String>,

    /// Replaces the policy's anonymousCalls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub anonymous_calls: Option<AnonymousCalls>,

    /// Replaces the policy's dialledNumbers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dialled_numbers: Option<DialledNumbers>,

    /// Replaces the policy's emergencyRegistration.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub emergency_registration: Option<EmergencyRegistration>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum AnonymousCalls {
    #[default]
    Allow,
    Reject,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum DialledNumbers {
    #[default]
    Mark,
    Redirect,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum CallerPrivacy {
    #[default]
    Ignore,
    Honour,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum EmergencyRegistration {
    #[default]
    RequireOfRoamers,
    Require,
    Refuse,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum HomeCalls {
    #[default]
    Direct,
    ViaCore,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum PrivateTraffic {
    #[default]
    ToCore,
    Detect,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum SubscribersAbroad {
    #[default]
    Redirect,
    Serve,
}
