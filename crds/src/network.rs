//! The ServingNetwork kind.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{DNS_NAME, NetworkStatus, SERVICE};

/// The network's identity, its emergency numbers and its policy.
#[derive(CustomResource, Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "tocsin.dev",
    version = "v1alpha1",
    kind = "ServingNetwork",
    shortname = "snet",
    namespaced,
    status = "NetworkStatus",
    doc = "A network that takes emergency calls. Functions, trunks and location tables in the \
           same namespace join it by naming it in spec.network.",
    printcolumn(name = "Domain", type_ = "string", json_path = ".spec.domain"),
    printcolumn(name = "Default", type_ = "string", json_path = ".spec.defaultTrunk"),
    printcolumn(name = "Plan", type_ = "string", json_path = ".status.planDigest")
)]
#[serde(rename_all = "camelCase")]
pub struct ServingNetworkSpec {
    /// The network's SIP domain in lower case, such as ims.example.at.
    #[schemars(length(max = 253), pattern(DNS_NAME))]
    pub domain: String,

    /// The mobile networks whose cells are this network's. With none listed, every cell is.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64))]
    pub plmns: Vec<Plmn>,

    /// The dialled numbers that make a call an emergency call. A list given here replaces the
    /// default, which is 112 and 911.
    #[serde(default = "universal_numbers")]
    #[schemars(
        length(min = 1, max = 128),
        extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["number"])
    )]
    pub emergency_numbers: Vec<EmergencyNumber>,

    /// The PSAPTrunk that gets a call when the caller's location is unknown, when no trunk serves
    /// it, or when the trunks that do have failed.
    #[schemars(length(max = 253), pattern(DNS_NAME))]
    pub default_trunk: String,

    /// The core peers (S-CSCF, I-CSCF, MSC server, AS) whose assertions are believed, each an IP
    /// address or a CIDR range. The network's own functions need not be listed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(
        length(max = 256),
        inner(length(max = 49)),
        extend("x-kubernetes-validations" = [{
            "rule": "self.all(peer, isIP(peer) || isCIDR(peer))",
            "message": "must be an IP address or a CIDR range",
        }])
    )]
    pub trusted_peers: Vec<String>,

    /// The choices that TS 23.167 leaves to national regulation.
    #[serde(default)]
    pub policy: Policy,
}

/// A mobile network's codes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Plmn {
    /// Mobile country code: three digits, in quotes.
    #[schemars(pattern("^[0-9]{3}$"))]
    pub mcc: String,

    /// Mobile network code: two or three digits, in quotes. "01" and "001" are different networks.
    #[schemars(pattern("^[0-9]{2,3}$"))]
    pub mnc: String,
}

/// A dialled number and the service that it asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct EmergencyNumber {
    /// The digits, in quotes.
    #[schemars(pattern("^[0-9]{2,15}$"))]
    pub number: String,

    /// The service (RFC 5031) without "urn:service:", such as sos or sos.fire.
    #[serde(default = "general_service")]
    #[schemars(length(max = 128), pattern(SERVICE))]
    pub service: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Policy {
    /// Whether callers who are not registered may call. The P-CSCF does not register phones yet,
    /// so Reject refuses every caller that is not a trusted peer.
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

pub(crate) fn general_service() -> String {
    "sos".into()
}

fn universal_numbers() -> Vec<EmergencyNumber> {
    let general = |number: &str| EmergencyNumber {
        number: number.into(),
        service: general_service(),
    };
    vec![general("112"), general("911")]
}
