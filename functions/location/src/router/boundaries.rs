//! Finding the trunk whose area holds a shape.
//!
//! Ground where areas overlap belongs to the smallest of them. A shape goes to the area that has
//! the most of its ground.

use std::collections::BTreeMap;

use geo::{Coord, Rect};
use rstar::{RTree, RTreeObject};
use tocsin_plan::{Polygon, Trunk};

use super::footprint;
use super::region::{Envelope, Region, envelope, ring_size};
use crate::Shape;

/// About a centimetre. A point this near to an area is in it, so that rounding cannot drop a call
/// between two neighbours.
const BORDER_WIDTH: Coord = Coord { x: 1e-7, y: 1e-7 };

/// A shape that lies across a border is measured along this many parallels. That is good to about
/// 2% of it, and unlike clipping it costs little whatever shape a caller sends. The number is odd
/// so that one parallel runs through the centre and settles a near draw.
const PARALLELS: u32 = 65;

/// A trunk's place in [`Boundaries::trunks`]. The lower rank wins an overlap or a tie.
type Rank = usize;

#[derive(Debug)]
pub(super) struct Boundaries {
    /// Names, from the smallest area to the largest.
    trunks: Vec<String>,
    parts: RTree<Part>,
}

/// One polygon of a trunk's area. Each is indexed alone, so that an area with parts on both sides
/// of the antimeridian does not span the globe.
#[derive(Debug)]
struct Part {
    rank: Rank,
    region: Region,
}

impl RTreeObject for Part {
    type Envelope = Envelope;

    fn envelope(&self) -> Envelope {
        envelope(self.region.bounds())
    }
}

impl Boundaries {
    /// Of two areas of the same size, the earlier ranks first.
    pub fn new(trunks: &[&Trunk]) -> Self {
        let mut areas: Vec<_> = trunks.iter().map(|trunk| Area::of(trunk)).collect();
        areas.sort_by(|a, b| a.size.total_cmp(&b.size));

        let mut trunks = Vec::new();
        let mut parts = Vec::new();
        for (rank, area) in areas.into_iter().enumerate() {
            trunks.push(area.trunk);
            parts.extend(area.regions.into_iter().map(|region| Part { rank, region }));
        }
        Self {
            trunks,
            parts: RTree::bulk_load(parts),
        }
    }

    pub fn find(&self, shape: &Shape) -> Option<&str> {
        let bounds = footprint::bounds(shape)?;
        let rank = if matches!(shape, Shape::Point(_)) || self.is_clear_of_borders(bounds) {
            self.at(bounds.center())
        } else {
            self.across_borders(&footprint::outline(shape), bounds)
        };
        self.trunks.get(rank?).map(String::as_str)
    }

    fn is_clear_of_borders(&self, bounds: Rect) -> bool {
        footprint::turns(bounds).all(|turn| {
            let window = shifted(bounds, turn);
            !self
                .near(window)
                .any(|part| part.region.has_border_in(window))
        })
    }

    fn at(&self, point: Coord) -> Option<Rank> {
        let spot = Rect::new(point - BORDER_WIDTH, point + BORDER_WIDTH);
        let holders = footprint::turns(spot).flat_map(|turn| {
            let spot = shifted(spot, turn);
            self.near(spot).filter(move |Part { region, .. }| {
                region.contains(spot.center()) || region.has_border_in(spot)
            })
        });
        holders.map(|part| part.rank).min()
    }

    fn across_borders(&self, outline: &[Coord], bounds: Rect) -> Option<Rank> {
        let turned = |turn| Region::new(&[outline.iter().map(|&vertex| vertex + turn).collect()]);
        let footprints: Vec<Region> = footprint::turns(bounds).map(turned).collect();
        // The parallels miss an area that is only grazed, and a shape that has no width.
        self.holding_most(&footprints)
            .or_else(|| self.touched_by(&footprints))
            .or_else(|| self.at(*outline.first()?))
    }

    fn holding_most(&self, footprints: &[Region]) -> Option<Rank> {
        let mut shares: BTreeMap<Rank, f64> = BTreeMap::new();
        for footprint in footprints {
            for latitude in parallels(footprint.bounds()) {
                let mut parts: Vec<&Part> = self.near(footprint.parallel(latitude)).collect();
                parts.sort_by_key(|part| part.rank);
                let mut unclaimed = footprint.spans(latitude);
                for part in parts {
                    let degrees = unclaimed.remove(&part.region.spans(latitude));
                    *shares.entry(part.rank).or_default() += degrees * latitude.to_radians().cos();
                }
            }
        }
        let holders = shares.into_iter().filter(|&(_, share)| share > 0.0);
        let largest = holders.min_by(|(_, a), (_, b)| b.total_cmp(a));
        largest.map(|(rank, _)| rank)
    }

    fn touched_by(&self, footprints: &[Region]) -> Option<Rank> {
        let touched = footprints.iter().flat_map(|footprint| {
            let near = self.near(footprint.bounds());
            near.filter(|part| part.region.reaches_into(footprint))
        });
        touched.map(|part| part.rank).min()
    }

    fn near(&self, window: Rect) -> impl Iterator<Item = &Part> {
        self.parts.locate_in_envelope_intersecting(envelope(window))
    }
}

/// All the polygons of one trunk.
struct Area {
    trunk: String,
    regions: Vec<Region>,
    size: f64,
}

impl Area {
    fn of(trunk: &Trunk) -> Self {
        let mut regions = Vec::new();
        let mut size = 0.0;
        for rings in trunk.area.polygons.iter().filter_map(rings) {
            let mut sizes = rings.iter().map(|ring| ring_size(ring));
            let outline = sizes.next().unwrap_or_default();
            size += outline - sizes.sum::<f64>();
            regions.push(Region::new(&rings));
        }
        Self {
            trunk: trunk.name.clone(),
            regions,
            size,
        }
    }
}

/// The outline and then the holes. A broken hole is left out; a broken outline leaves nothing.
fn rings(polygon: &Polygon) -> Option<Vec<Vec<Coord>>> {
    let mut rings = vec![ring(&polygon.outline)?];
    rings.extend(polygon.holes.iter().filter_map(|hole| ring(hole)));
    Some(rings)
}

fn ring(vertices: &[[f64; 2]]) -> Option<Vec<Coord>> {
    // Reprojected boundaries overshoot the edge of the map a little.
    let is_on_map = |[x, y]: &[f64; 2]| x.abs() <= 181.0 && y.abs() <= 91.0;
    let is_sound = vertices.len() >= 3 && vertices.iter().all(is_on_map);
    is_sound.then(|| vertices.iter().copied().map(Coord::from).collect())
}

/// The middles of equal strips from south to north.
fn parallels(bounds: Rect) -> impl Iterator<Item = f64> {
    let strip = bounds.height() / f64::from(PARALLELS);
    (0..PARALLELS).map(move |index| bounds.min().y + strip * (f64::from(index) + 0.5))
}

fn shifted(bounds: Rect, by: Coord) -> Rect {
    Rect::new(bounds.min() + by, bounds.max() + by)
}
