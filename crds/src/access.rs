//! What a P-CSCF has beyond the other functions: its side of the access network.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::connection::{HOST_AND_PORT, number};
use crate::{AddressRanges, DNS_NAME};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Access {
    /// Takes SIP over TLS on port 5061 as well.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tls: Option<Tls>,

    /// When requests are shed.
    #[serde(default)]
    pub admission: Admission,

    /// The PCRF, which is told of each emergency call's media over Rx, and asked who and where the
    /// caller is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rx: Option<DiameterServer>,

    /// How callers on fixed broadband lines are located (TS 23.167 Annex C).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fixed_access: Option<FixedAccess>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Tls {
    /// A Secret in the same namespace with tls.crt and tls.key. A renewal needs no restart.
    #[schemars(length(max = 253), pattern(DNS_NAME))]
    pub secret_name: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Admission {
    /// How many SIP transactions one pod may hold; a call leaves four for 32 seconds. Ordinary
    /// requests are shed from half of this, and new emergency calls only beyond it.
    #[schemars(range(min = 1000, max = 100_000_000))]
    pub max_transactions: i32,
}

impl Default for Admission {
    /// Fits the default memory.
    fn default() -> Self {
        Self {
            max_transactions: 150_000,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct DiameterServer {
    /// Each is HOST:PORT, of the server or of a Diameter agent in front of it. The first that is
    /// up is used.
    #[schemars(
        length(min = 1, max = 16),
        inner(length(max = 260), pattern(HOST_AND_PORT))
    )]
    pub peers: Vec<String>,

    /// The server's Diameter realm.
    #[schemars(length(max = 253), pattern(DNS_NAME))]
    pub realm: String,

    /// How many milliseconds a call waits for the answer. After one miss, calls do not wait until
    /// the server answers again.
    #[serde(default = "number::<200>")]
    #[schemars(range(min = 1, max = 2000))]
    pub deadline_ms: i32,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FixedAccess {
    /// The IP addresses or CIDR ranges of the lines.
    pub addresses: AddressRanges,

    /// The CLF, which is asked over e2 for the line behind an address. Without one, the LRF is
    /// asked, which knows the subnets of the LocationTables.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clf: Option<DiameterServer>,

    /// Insert adds the line's location when the phone gives none. Verify also adds it when the
    /// phone's does not agree, and routes by it. Override always puts it in place of the phone's.
    #[serde(default)]
    pub location: LineLocation,

    /// Whether the line that the CLF names serves as the identity of a caller that has no other.
    #[serde(default)]
    pub line_identity: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum LineLocation {
    #[default]
    Insert,
    Verify,
    Override,
}
