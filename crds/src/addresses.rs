//! Lists of IP addresses and ranges.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AddressRanges(
    #[schemars(
        length(max = 256),
        inner(length(max = 49)),
        extend("x-kubernetes-validations" = [{
            "rule": "self.all(peer, isIP(peer) || isCIDR(peer))",
            "message": "must be an IP address or a CIDR range",
        }])
    )]
    pub Vec<String>,
);

impl AddressRanges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
