//! LocationTables. Each entry stands alone: a bad one does not take its table with it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry as Slot;

use ipnet::IpNet;
use tocsin_crds::{Entry, Kind, LocationTableSpec, Reason};
use tocsin_plan::{Network, Place, Plan, Position, Site, SiteKind, Subnet};

use super::{Findings, Scope, address, civic};
use crate::manifests::name_of;
use crate::problem::{Fault, ObjectId};

/// Sorted, so that the order of tables and entries does not change the plan.
#[derive(Default)]
pub struct Places {
    pub sites: Vec<Site>,
    pub subnets: Vec<Subnet>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Site(SiteKind, String),
    Subnet(IpNet),
}

/// An entry, and where it stands in its table.
struct Row<'a> {
    list: &'static str,
    index: usize,
    /// `None` for a subnet.
    kind: Option<SiteKind>,
    entry: &'a Entry,
}

pub fn compile(network: Option<&Network>, scope: &Scope, findings: &mut Findings) -> Places {
    let mut known = Known::default();
    // Keys whose entry is broken, or whose table's network name is.
    let mut in_doubt = Vec::new();

    for table in &scope.manifests.tables {
        let name = name_of(&table.metadata);
        if table.spec.network == scope.name {
            let id = ObjectId::new(Kind::LocationTable, name);
            for row in rows(&table.spec) {
                if let Err(fault) = known.add(name, &row) {
                    findings.add(&id, [fault]);
                    in_doubt.extend(row.key().ok());
                }
            }
            findings.add(&id, network.and_then(|it| foreign_cells(it, &table.spec)));
        } else if !scope.manifests.has_network(&table.spec.network) {
            in_doubt.extend(rows(&table.spec).filter_map(|row| row.key().ok()));
        }
    }
    for key in in_doubt {
        if let Some(last_good) = previous_place(scope.previous, &key) {
            known.0.insert(key, (last_good.clone(), ""));
        }
    }
    known.into_places()
}

/// Each key's place, and the table that gave it.
#[derive(Default)]
struct Known<'a>(BTreeMap<Key, (Place, &'a str)>);

impl<'a> Known<'a> {
    fn add(&mut self, table: &'a str, row: &Row) -> Result<(), Fault> {
        let key = row.key()?;
        let place = place(row.entry).map_err(|cause| Fault::invalid(row.field(""), cause))?;
        match self.0.entry(key) {
            Slot::Vacant(slot) => _ = slot.insert((place, table)),
            Slot::Occupied(slot) if slot.get().0 == place => {}
            Slot::Occupied(slot) => {
                let (id, holder) = (&row.entry.id, slot.get().1);
                let cause = format!("{id:?} is already at another place in the table {holder:?}");
                return Err(Fault::error(Reason::Conflict, row.field(".id"), cause));
            }
        }
        Ok(())
    }

    fn into_places(self) -> Places {
        let mut places = Places::default();
        for (key, (place, _)) in self.0 {
            match key {
                Key::Site(kind, id) => places.sites.push(Site { kind, id, place }),
                Key::Subnet(addresses) => places.subnets.push(Subnet { addresses, place }),
            }
        }
        places
    }
}

fn rows(spec: &LocationTableSpec) -> impl Iterator<Item = Row<'_>> {
    let lists = [
        ("cells", Some(SiteKind::Cell), &spec.cells),
        (
            "accessPoints",
            Some(SiteKind::AccessPoint),
            &spec.access_points,
        ),
        ("lines", Some(SiteKind::Line), &spec.lines),
        ("subnets", None, &spec.subnets),
    ];
    lists.into_iter().flat_map(|(list, kind, entries)| {
        let row = move |(index, entry)| Row {
            list,
            index,
            kind,
            entry,
        };
        entries.iter().enumerate().map(row)
    })
}

impl Row<'_> {
    fn field(&self, within: &str) -> String {
        format!("spec.{}[{}]{within}", self.list, self.index)
    }

    fn key(&self) -> Result<Key, Fault> {
        let written = &self.entry.id;
        let invalid = |cause| Fault::invalid(self.field(".id"), cause);
        let Some(kind) = self.kind else {
            let range = address::parse_range(written.trim()).map_err(invalid)?;
            return Ok(Key::Subnet(range));
        };
        let id = kind.canonical_id(written);
        let is_hex = !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_hexdigit());
        let (is_sound, expected) = match kind {
            SiteKind::Cell => (is_hex, "a cell identity in hexadecimal digits"),
            SiteKind::AccessPoint => (is_hex && id.len() == 12, "a MAC address"),
            SiteKind::Line => (!id.is_empty(), "a line identifier"),
        };
        if !is_sound {
            return Err(invalid(format!("must be {expected}, not {written:?}")));
        }
        Ok(Key::Site(kind, id))
    }
}

fn place(entry: &Entry) -> Result<Place, &'static str> {
    let position = match (entry.latitude, entry.longitude) {
        (Some(0.0), Some(0.0)) => return Err("0, 0 stands for a missing position"),
        (Some(latitude), Some(longitude)) => Some(Position {
            latitude,
            longitude,
            radius: entry.radius.unwrap_or_default(),
        }),
        (None, None) if entry.civic.is_none() => {
            return Err("needs latitude and longitude, or civic");
        }
        (None, None) if entry.radius.is_some() => {
            return Err("radius needs latitude and longitude");
        }
        (None, None) => None,
        _ => return Err("latitude and longitude go together"),
    };
    let civic = entry.civic.as_ref().map(civic).unwrap_or_default();
    Ok(Place { position, civic })
}

fn previous_place<'a>(previous: &'a Plan, key: &Key) -> Option<&'a Place> {
    match key {
        Key::Site(kind, id) => {
            let by_key = |site: &Site| (site.kind, &site.id).cmp(&(*kind, id));
            let index = previous.sites.binary_search_by(by_key).ok()?;
            Some(&previous.sites.get(index)?.place)
        }
        Key::Subnet(range) => {
            let by_key = |subnet: &Subnet| subnet.addresses.cmp(range);
            let index = previous.subnets.binary_search_by(by_key).ok()?;
            Some(&previous.subnets.get(index)?.place)
        }
    }
}

/// One warning for a table, however many of its cells are foreign.
fn foreign_cells(network: &Network, spec: &LocationTableSpec) -> Option<Fault> {
    let cells = spec.cells.iter().enumerate();
    let mut foreign = cells.filter(|(_, cell)| !network.owns_cell(cell.id.trim()));
    let (index, first) = foreign.next()?;
    let mut cause = format!("{:?} is in none of the network's plmns", first.id);
    match foreign.count() {
        0 => {}
        more => cause += &format!(", like {more} more of this table's cells"),
    }
    Some(Fault::warning(format!("spec.cells[{index}].id"), cause))
}
