//! Where a caller is.

use tocsin_plan::{Civic, Place, Position};

use crate::{Point, Shape};

/// A shape on the ground, a civic address, or both.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Location {
    pub shape: Option<Shape>,
    /// Empty if there is no address.
    pub civic: Civic,
    /// How the location was found, as an IANA method token such as `GPS` or `Cell`.
    pub method: Option<String>,
}

impl Location {
    /// An impossible position gives no shape, and an impossible radius gives a point.
    pub fn from_place(place: &Place, method: &str) -> Self {
        Self {
            shape: place.position.and_then(shape_of),
            civic: place.civic.clone(),
            method: Some(method.to_owned()),
        }
    }

    /// Whether both can be true, give or take `tolerance` metres. `None` if one is only a shape
    /// and the other only an address.
    pub fn agrees_with(&self, other: &Self, tolerance: f64) -> Option<bool> {
        if let (Some(own), Some(others)) = (self.sound_shape(), other.sound_shape()) {
            let ((own_centre, own_reach), (centre, reach)) = (own.bounds()?, others.bounds()?);
            return Some(own_centre.distance_to(centre) <= own_reach + reach + tolerance);
        }
        let fold = |value: &String| value.trim().to_lowercase();
        let is_same = |(name, value)| Some(fold(other.civic.get(name)?) == fold(value));
        let common = self.civic.iter().filter_map(is_same);
        common.reduce(|all, one| all && one)
    }

    /// The fields are public, so a shape is checked again before it is routed on or written.
    pub(crate) fn sound_shape(&self) -> Option<&Shape> {
        self.shape.as_ref().filter(|shape| shape.is_sound())
    }
}

pub(crate) fn shape_of(position: Position) -> Option<Shape> {
    let centre = Point::new(position.latitude, position.longitude)?;
    Some(Shape::around(centre, position.radius))
}
