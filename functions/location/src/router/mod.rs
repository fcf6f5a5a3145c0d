//! Choosing the trunk for a service and a location: the routing function of TS 23.167.

mod addresses;
mod boundaries;
mod footprint;
mod region;
mod spans;

use std::collections::HashMap;

use tocsin_plan::{Plan, Service, Trunk};

use crate::Location;
use addresses::Addresses;
use boundaries::Boundaries;

/// Where a call goes, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decision {
    pub trunk: String,
    pub basis: Basis,
    /// The index of the location that decided, if one did.
    pub location: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// A shape lies in the trunk's area.
    Polygon,
    /// An address matches one of the trunk's civic rules.
    Civic,
    /// No area holds the caller, and the trunk takes the service anywhere.
    Service,
    /// No area holds the caller, and the trunk is the network's default.
    Default,
}

impl Basis {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Polygon => "polygon",
            Self::Civic => "civic",
            Self::Service => "service",
            Self::Default => "default",
        }
    }
}

/// The service areas of a plan, indexed.
#[derive(Debug)]
pub struct Router {
    services: HashMap<String, Coverage>,
    default_trunk: String,
}

impl Router {
    pub fn new(plan: &Plan) -> Self {
        let mut trunks_by_service: HashMap<&str, Vec<&Trunk>> = HashMap::new();
        for trunk in &plan.trunks {
            for service in &trunk.services {
                let trunks = trunks_by_service.entry(service.as_str()).or_default();
                trunks.push(trunk);
            }
        }
        let default_trunk = plan.network.default_trunk.clone();
        let services = trunks_by_service
            .into_iter()
            .map(|(service, trunks)| (service.to_owned(), Coverage::new(trunks, &default_trunk)))
            .collect();
        Self {
            services,
            default_trunk,
        }
    }

    /// Decides from `locations`, given in order of preference.
    ///
    /// For the service and then each of its parents, this tries every location (its shape, then
    /// its address), and then a trunk without an area. The default trunk takes what is left.
    pub fn route(&self, service: &Service, locations: &[&Location]) -> Decision {
        service
            .lineage()
            .filter_map(|name| self.services.get(name))
            .find_map(|coverage| {
                let without_location = || Some(self.unlocated(coverage.anywhere.as_ref()?));
                coverage.locate(locations).or_else(without_location)
            })
            .unwrap_or_else(|| self.unlocated(&self.default_trunk))
    }

    fn unlocated(&self, trunk: &str) -> Decision {
        let basis = if trunk == self.default_trunk {
            Basis::Default
        } else {
            Basis::Service
        };
        Decision {
            trunk: trunk.to_owned(),
            basis,
            location: None,
        }
    }
}

/// The trunks that list one service.
#[derive(Debug)]
struct Coverage {
    boundaries: Boundaries,
    addresses: Addresses,
    /// The trunk that takes the service wherever no area does.
    anywhere: Option<String>,
}

impl Coverage {
    fn new(mut trunks: Vec<&Trunk>, default_trunk: &str) -> Self {
        // Every tie further down goes to the earlier trunk.
        trunks.sort_by_key(|trunk| &trunk.name);
        let anywhere = trunks
            .iter()
            .filter(|trunk| trunk.area.is_empty())
            .min_by_key(|trunk| trunk.name != default_trunk);
        Self {
            boundaries: Boundaries::new(&trunks),
            addresses: Addresses::new(&trunks),
            anywhere: anywhere.map(|trunk| trunk.name.clone()),
        }
    }

    fn locate(&self, locations: &[&Location]) -> Option<Decision> {
        locations.iter().enumerate().find_map(|(index, location)| {
            let (trunk, basis) = self.find(location)?;
            Some(Decision {
                trunk: trunk.to_owned(),
                basis,
                location: Some(index),
            })
        })
    }

    fn find(&self, location: &Location) -> Option<(&str, Basis)> {
        let shape = location.sound_shape();
        match shape.and_then(|shape| self.boundaries.find(shape)) {
            Some(trunk) => Some((trunk, Basis::Polygon)),
            None => Some((self.addresses.find(&location.civic)?, Basis::Civic)),
        }
    }
}
