//! Locations as DHCP encodes them, which is also how a CLF delivers them (ETSI ES 283 035).

use std::ops::RangeInclusive;

use tocsin_plan::Civic;

use crate::{Point, Shape, civic};

/// RFC 4776 section 3.4 and RFC 5139 section 3: the elements with types 1 to 6, and from 16.
const DIVISIONS: [&str; 6] = ["a1", "a2", "a3", "a4", "a5", "a6"];
const FIRST_DETAIL: usize = 16;
const DETAILS: [&str; 24] = [
    "prd", "pod", "sts", "hno", "hns", "lmk", "loc", "nam", "pc", "bld", "unit", "flr", "room",
    "plc", "pcn", "pobox", "addcode", "seat", "rd", "rdsec", "rdbr", "rdsubbr", "prm", "pom",
];
/// The `what` of the nearest network element, and of the client. 0 is the DHCP server's own place.
const NEAR_THE_CLIENT: RangeInclusive<u8> = 1..=2;

/// WGS 84, and two forms of NAD 83, which is within two metres of it.
const DATUMS: RangeInclusive<u64> = 1..=3;
/// Zero stands for unknown, and higher values are reserved (RFC 6225 section 2.3.2).
const PRECISIONS: RangeInclusive<u64> = 1..=34;
const DEGREE_BITS: u32 = 34;
const FRACTION_BITS: i32 = 25;
const METRES_PER_DEGREE: f64 = 111_320.0;

/// Reads a civic address (RFC 4776 section 3.1), without the option's code and length.
///
/// Of an element that comes in several languages the first is kept. A broken element is left out.
pub fn civic(bytes: &[u8]) -> Option<Civic> {
    let (what, rest) = bytes.split_first()?;
    let (country, mut rest) = rest.split_at_checked(2)?;
    if !NEAR_THE_CLIENT.contains(what) || !country.iter().all(u8::is_ascii_alphabetic) {
        return None;
    }

    let country = str::from_utf8(country).ok()?;
    let mut address = Civic::from([("country".to_owned(), country.to_owned())]);
    while let [element_type, length, tail @ ..] = rest
        && let Some((value, tail)) = tail.split_at_checked(usize::from(*length))
    {
        if let (Some(key), Ok(value)) = (element(*element_type), str::from_utf8(value)) {
            address.entry(key.to_owned()).or_insert(value.to_owned());
        }
        rest = tail;
    }
    let valid = civic::valid_elements(&address);
    Some(
        valid
            .map(|(name, value)| (name.to_ascii_lowercase(), value))
            .collect(),
    )
}

fn element(element_type: u8) -> Option<&'static str> {
    let number = usize::from(element_type);
    match number.checked_sub(FIRST_DETAIL) {
        Some(index) => DETAILS.get(index).copied(),
        None => DIVISIONS.get(number.checked_sub(1)?).copied(),
    }
}

/// Reads coordinates (RFC 6225 section 2.2), without the option's code and length.
///
/// The result is the circle around the stated box, or a point if the precision is unknown.
pub fn coordinates(bytes: &[u8]) -> Option<Shape> {
    let bits = u128::from_be_bytes(bytes.try_into().ok()?);
    // By its offset from the start, and its width.
    let field = |offset: u32, width: u32| ((bits << offset) >> (u128::BITS - width)) as u64;
    let (version, datum) = (field(120, 2), field(125, 3));
    if version > 1 || !DATUMS.contains(&datum) {
        return None;
    }

    let is_resolution = version == 0;
    let (latitude, longitude) = (
        degrees(field(6, DEGREE_BITS)),
        degrees(field(46, DEGREE_BITS)),
    );
    let stated = Point::new(latitude, longitude)?;
    let (Some(height), Some(width)) = (extent(field(0, 6)), extent(field(40, 6))) else {
        return Some(Shape::Point(stated));
    };

    // A resolution counts the bits that are valid, so the box lies on a grid (Appendix A.1.1.1).
    let middle = |value: f64, extent: f64| ((value / extent).floor() + 0.5) * extent;
    let centre = if is_resolution {
        Point::new(middle(latitude, height), middle(longitude, width))?
    } else {
        stated
    };
    let diagonal = height.hypot(width * centre.latitude.to_radians().cos());
    Some(Shape::around(centre, diagonal / 2.0 * METRES_PER_DEGREE))
}

/// Of a fixed-point number in two's complement.
fn degrees(field: u64) -> f64 {
    let unused_bits = u64::BITS - DEGREE_BITS;
    let signed = (field << unused_bits).cast_signed() >> unused_bits;
    signed as f64 / 2f64.powi(FRACTION_BITS)
}

/// A side of the box, in degrees. It is the same for a resolution and for an uncertainty.
fn extent(precision: u64) -> Option<f64> {
    PRECISIONS
        .contains(&precision)
        .then(|| 2f64.powi(9 - precision as i32))
}
