//! What holds for a serving network as a whole.

use std::net::IpAddr;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::Service;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Network {
    pub name: String,
    pub domain: String,
    pub plmns: Vec<Plmn>,
    pub emergency_numbers: Vec<EmergencyNumber>,
    pub default_trunk: String,
    pub trusted_peers: Vec<IpNet>,
    pub policy: Policy,
}

impl Network {
    pub fn trusts(&self, address: IpAddr) -> bool {
        let address = address.to_canonical();
        let mut peers = self.trusted_peers.iter();
        peers.any(|peer| peer.contains(&address))
    }

    /// Whether a cell identity belongs to this network. With no PLMN listed, every cell does.
    pub fn owns_cell(&self, cell: &str) -> bool {
        let owns = |plmn: &Plmn| {
            let after_country = cell.strip_prefix(&plmn.mcc);
            after_country.is_some_and(|rest| rest.starts_with(&plmn.mnc))
        };
        self.plmns.is_empty() || self.plmns.iter().any(owns)
    }
}

/// A mobile network's codes. They are text, because MNC `01` and `001` are different networks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plmn {
    pub mcc: String,
    pub mnc: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EmergencyNumber {
    /// Digits only.
    pub number: String,
    pub service: Service,
}

/// The choices that TS 23.167 leaves to regulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Policy {
    pub anonymous_calls: AnonymousCalls,
    pub dialled_numbers: DialledNumbers,
    pub caller_privacy: CallerPrivacy,
    pub non_dialable_callback: bool,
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
