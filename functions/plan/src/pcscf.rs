//! What differs between the P-CSCFs of one network.

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PcscfSettings {
    /// The name of the PCSCF object.
    pub name: String,
    pub max_transactions: usize,
    pub rx: Option<DiameterServer>,
    pub fixed_access: Option<FixedAccess>,
}

impl PcscfSettings {
    pub const DEFAULT_MAX_TRANSACTIONS: usize = 150_000;
}

impl Default for PcscfSettings {
    fn default() -> Self {
        Self {
            name: String::new(),
            max_transactions: Self::DEFAULT_MAX_TRANSACTIONS,
            rx: None,
            fixed_access: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DiameterServer {
    /// Each is `host:port`.
    pub peers: Vec<String>,
    pub realm: String,
    pub deadline_ms: u32,
}

/// TS 23.167 Annex C.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct FixedAccess {
    pub addresses: Vec<IpNet>,
    /// Without one, the LRF is asked.
    pub clf: Option<DiameterServer>,
    pub location: LineLocation,
    pub line_identity: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum LineLocation {
    #[default]
    Insert,
    Verify,
    Override,
}
