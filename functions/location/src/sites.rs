//! The network's own knowledge of where a caller is.

use std::collections::{BTreeSet, HashMap};
use std::net::IpAddr;

use ipnet::IpNet;
use tocsin_plan::{Place, Plan, Site, SiteKind};

use crate::Location;
use crate::location::shape_of;

// From IANA's registry of method tokens (RFC 4119 section 6.1).
const CELL: &str = "Cell";
const WIFI: &str = "802.11";
const WIREMAP: &str = "Wiremap";

/// Finds where a cell, access point, line or IP address is.
///
/// Entries that name no usable place are left out, and the first of two for the same thing wins.
#[derive(Debug)]
pub struct Sites {
    /// Sorted by [`key`]. For a nation's cells, a hash table would take up to twice the memory.
    sites: Vec<Site>,
    subnets: HashMap<IpNet, Place>,
    prefix_lengths: BTreeSet<u8>,
}

impl Sites {
    pub fn new(plan: &Plan) -> Self {
        let mut sites = plan.sites.clone();
        sites.retain(|site| is_usable(&site.place));
        sites.sort_by(|a, b| key(a).cmp(&key(b)));
        sites.dedup_by(|a, b| key(a) == key(b));

        let mut subnets = HashMap::new();
        for subnet in plan.subnets.iter().filter(|net| is_usable(&net.place)) {
            let entry = subnets.entry(subnet.addresses.trunc());
            entry.or_insert_with(|| subnet.place.clone());
        }
        Self {
            sites,
            prefix_lengths: subnets.keys().map(IpNet::prefix_len).collect(),
            subnets,
        }
    }

    pub fn find(&self, kind: SiteKind, id_as_received: &str) -> Option<Location> {
        let id = kind.canonical_id(id_as_received);
        let index = self.sites.binary_search_by_key(&(kind, id.as_str()), key);
        let site = self.sites.get(index.ok()?)?;
        let method = match kind {
            SiteKind::Cell => CELL,
            SiteKind::AccessPoint => WIFI,
            SiteKind::Line => WIREMAP,
        };
        Some(Location::from_place(&site.place, method))
    }

    /// The place of the subnet with the longest prefix that holds the address.
    pub fn find_address(&self, address: IpAddr) -> Option<Location> {
        // A dual-stack socket reports an IPv4 peer as a mapped IPv6 address.
        let address = address.to_canonical();
        let place = self.prefix_lengths.iter().rev().find_map(|&length| {
            let subnet = IpNet::new(address, length).ok()?.trunc();
            self.subnets.get(&subnet)
        })?;
        Some(Location::from_place(place, WIREMAP))
    }
}

fn key(site: &Site) -> (SiteKind, &str) {
    (site.kind, &site.id)
}

fn is_usable(place: &Place) -> bool {
    place.position.and_then(shape_of).is_some() || !place.civic.is_empty()
}
