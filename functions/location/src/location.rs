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

    /// The fields are public, so a shape is checked again before it is routed on or written.
    pub(crate) fn sound_shape(&self) -> Option<&Shape> {
        self.shape.as_ref().filter(|shape| shape.is_sound())
    }
}

pub(crate) fn shape_of(position: Position) -> Option<Shape> {
    let centre = Point::new(position.latitude, position.longitude)?;
    Some(Shape::around(centre, position.radius))
}
