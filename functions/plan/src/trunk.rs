//! Answering points and the areas that they serve.

use serde::{Deserialize, Serialize};

use crate::{Civic, Service};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Trunk {
    pub name: String,
    pub services: Vec<Service>,
    /// Empty for a trunk that serves its services wherever no other trunk's area does.
    pub area: Area,
    /// SIP URIs, tried in order.
    pub uris: Vec<String>,
    pub fallback: Option<String>,
    pub query_keys: Option<KeyPool>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Area {
    pub polygons: Vec<Polygon>,
    /// An address is in the area if it has every element of one of these.
    pub civic: Vec<Civic>,
}

impl Area {
    pub fn is_empty(&self) -> bool {
        self.polygons.is_empty() && self.civic.is_empty()
    }
}

/// Closed rings of `[longitude, latitude]`, wound either way.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Polygon {
    pub outline: Vec<[f64; 2]>,
    pub holes: Vec<Vec<[f64; 2]>>,
}

/// A range of query keys (ESQK), both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct KeyPool {
    pub first: u64,
    pub last: u64,
    /// How many digits a key has, leading zeros included.
    pub digits: usize,
    /// Whether keys are written with a leading `+`.
    pub global: bool,
}

impl KeyPool {
    pub fn format(&self, key: u64) -> String {
        let plus = if self.global { "+" } else { "" };
        format!("{plus}{key:0width$}", width = self.digits)
    }
}
