//! Where the network's cells, access points, lines and subnets are.

use std::collections::BTreeMap;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

/// A civic address: the element names of RFC 5139 in lower case (`country`, `a1`, `rd`), to values.
pub type Civic = BTreeMap<String, String>;

/// Degrees on WGS 84, and the uncertainty in metres (0 for a point).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub latitude: f64,
    pub longitude: f64,
    pub radius: f64,
}

/// A position, an address, or both.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Place {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    #[serde(skip_serializing_if = "Civic::is_empty")]
    pub civic: Civic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SiteKind {
    Cell,
    AccessPoint,
    Line,
}

impl SiteKind {
    /// The one spelling under which an identifier is stored and looked up.
    pub fn canonical_id(self, id: &str) -> String {
        match self {
            Self::Cell => id.trim().to_ascii_uppercase(),
            Self::AccessPoint => id.trim().replace([':', '-', '.'], "").to_ascii_uppercase(),
            Self::Line => id.trim().to_lowercase(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub kind: SiteKind,
    /// As [`SiteKind::canonical_id`] spells it.
    pub id: String,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Subnet {
    pub addresses: IpNet,
    pub place: Place,
}
