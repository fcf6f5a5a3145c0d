//! Writing the shapes of RFC 5491 section 5.2.

use crate::{Point, Shape};

const WGS84: &str = "urn:ogc:def:crs:EPSG::4326";
const METRES: &str = "urn:ogc:def:uom:EPSG::9001";
const DEGREES: &str = "urn:ogc:def:uom:EPSG::9102";

pub(super) fn shape(shape: &Shape) -> String {
    match *shape {
        Shape::Point(point) => element("gml:Point", &[position(point)]),
        Shape::Circle { centre, radius } => element(
            "gs:Circle",
            &[position(centre), measure("radius", radius, METRES)],
        ),
        Shape::Ellipse {
            centre,
            semi_major,
            semi_minor,
            orientation,
        } => element(
            "gs:Ellipse",
            &[
                position(centre),
                measure("semiMajorAxis", semi_major, METRES),
                measure("semiMinorAxis", semi_minor, METRES),
                measure("orientation", orientation, DEGREES),
            ],
        ),
        Shape::ArcBand {
            centre,
            inner_radius,
            outer_radius,
            start_angle,
            opening_angle,
        } => element(
            "gs:ArcBand",
            &[
                position(centre),
                measure("innerRadius", inner_radius, METRES),
                measure("outerRadius", outer_radius, METRES),
                measure("startAngle", start_angle, DEGREES),
                measure("openingAngle", opening_angle, DEGREES),
            ],
        ),
        Shape::Polygon(ref vertices) => element("gml:Polygon", &[exterior(vertices)]),
    }
}

fn element(name: &str, children: &[String]) -> String {
    format!(
        r#"<{name} srsName="{WGS84}">{}</{name}>"#,
        children.concat()
    )
}

fn position(point: Point) -> String {
    format!("<gml:pos>{} {}</gml:pos>", point.latitude, point.longitude)
}

fn measure(name: &str, value: f64, unit: &str) -> String {
    format!(r#"<gs:{name} uom="{unit}">{value}</gs:{name}>"#)
}

fn exterior(vertices: &[Point]) -> String {
    let closed_ring = vertices.iter().chain(vertices.first());
    let positions: String = closed_ring.copied().map(position).collect();
    format!("<gml:exterior><gml:LinearRing>{positions}</gml:LinearRing></gml:exterior>")
}
