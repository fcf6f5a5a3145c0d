//! Which area a shape belongs to.

mod common;

use common::*;
use tocsin_location::{Router, Shape};
use tocsin_plan::Polygon;

/// They meet at 11° E, where 0.001° is about 110 m.
fn neighbours() -> Router {
    router([
        trunk("west", [rectangle(10.0, 10.0, 11.0, 11.0)]),
        trunk("east", [rectangle(11.0, 10.0, 13.0, 11.0)]),
    ])
}

fn polygon<const N: usize>(vertices: [(f64, f64); N]) -> Shape {
    Shape::Polygon(
        vertices
            .map(|(latitude, longitude)| point(latitude, longitude))
            .into(),
    )
}

#[test]
fn a_hole_is_outside_whatever_the_winding() {
    let mut area = rectangle(10.0, 10.0, 13.0, 13.0);
    area.holes.push(rectangle(11.0, 11.0, 12.0, 12.0).outline);
    for _ in 0..2 {
        area.outline.reverse();
        let router = router([trunk("ring", [area.clone()])]);
        assert_eq!(trunk_for(&router, spot(11.0, 10.5)), "ring");
        assert_eq!(trunk_for(&router, circle(11.5, 11.5, 30.0)), DEFAULT);
    }
}

#[test]
fn a_point_on_a_border_belongs_to_an_area() {
    let triangle = |outline: &[[f64; 2]]| Polygon {
        outline: outline.into(),
        holes: Vec::new(),
    };
    // Only one side has a vertex partway along the border, so the two sides round differently.
    let router = router([
        trunk("above", [triangle(&[[1.0, 1.0], [4.0, 2.0], [1.0, 2.0]])]),
        trunk(
            "below",
            [triangle(&[
                [1.0, 1.0],
                [4.0, 1.0],
                [4.0, 2.0],
                [2.0, 1.333_333_333],
            ])],
        ),
    ]);
    for step in 0..=1000 {
        let along = f64::from(step) / 1000.0;
        assert_ne!(
            trunk_for(&router, spot(1.0 + along, 1.0 + 3.0 * along)),
            DEFAULT
        );
    }
}

#[test]
fn an_overlap_goes_to_the_smaller_area_then_the_first_name() {
    let router = router([
        trunk("a-state", [rectangle(10.0, 10.0, 15.0, 15.0)]),
        trunk("city-twin", [rectangle(11.0, 11.0, 12.0, 12.0)]),
        trunk("city", [rectangle(11.0, 11.0, 12.0, 12.0)]),
    ]);
    assert_eq!(trunk_for(&router, spot(11.5, 11.5)), "city");
    assert_eq!(trunk_for(&router, circle(11.5, 11.001, 500.0)), "city");
    assert_eq!(trunk_for(&router, circle(11.5, 10.999, 500.0)), "a-state");
}

#[test]
fn a_circle_goes_where_most_of_it_is_not_where_its_centre_is() {
    let router = router([
        trunk("strip", [rectangle(11.0, 10.0, 11.002, 11.0)]),
        trunk("plain", [rectangle(11.002, 10.0, 12.0, 11.0)]),
    ]);
    assert_eq!(trunk_for(&router, circle(10.5, 11.001, 30.0)), "strip");
    assert_eq!(trunk_for(&router, circle(10.5, 11.001, 2000.0)), "plain");
}

#[test]
fn a_circle_that_only_grazes_an_area_finds_it() {
    let router = neighbours();
    // The centre is 1,111.95 m north of the border.
    assert_eq!(trunk_for(&router, circle(11.01, 10.5, 1113.0)), "west");
    assert_eq!(trunk_for(&router, circle(11.01, 10.5, 1111.0)), DEFAULT);
}

#[test]
fn an_arc_band_is_where_it_points_not_where_the_antenna_is() {
    let band = |start_angle| Shape::ArcBand {
        centre: point(10.5, 10.999),
        inner_radius: 1000.0,
        outer_radius: 2000.0,
        start_angle,
        opening_angle: 60.0,
    };
    assert_eq!(trunk_for(&neighbours(), band(60.0)), "east");
    assert_eq!(trunk_for(&neighbours(), band(240.0)), "west");
}

#[test]
fn an_ellipse_is_turned_clockwise_from_north() {
    let ellipse = |orientation| Shape::Ellipse {
        centre: point(9.99, 11.0),
        semi_major: 5000.0,
        semi_minor: 100.0,
        orientation,
    };
    assert_eq!(trunk_for(&neighbours(), ellipse(30.0)), "east");
    assert_eq!(trunk_for(&neighbours(), ellipse(150.0)), "west");
    assert_eq!(trunk_for(&neighbours(), ellipse(90.0)), DEFAULT);
}

#[test]
fn a_polygon_goes_where_most_of_it_is_even_without_width() {
    let wedge = polygon([(10.5, 10.8), (10.4, 11.1), (10.6, 11.1)]);
    let line = polygon([(10.5, 12.9), (10.5, 13.1), (10.5, 13.2)]);
    assert_eq!(trunk_for(&neighbours(), wedge), "east");
    assert_eq!(trunk_for(&neighbours(), line), "east");
}

#[test]
fn shapes_and_areas_may_straddle_the_antimeridian() {
    let router = router([
        trunk(
            "islands",
            [
                rectangle(179.0, 50.0, 180.0, 51.0),
                rectangle(-180.0, 50.0, -179.0, 52.0),
            ],
        ),
        trunk("europe", [rectangle(-10.0, 40.0, 30.0, 60.0)]),
    ]);
    for shape in [
        spot(50.5, 179.5),
        spot(50.5, -179.5),
        spot(51.5, 180.0),
        circle(51.5, 179.999, 500.0),
        polygon([(51.4, 179.9), (51.4, -179.9), (51.6, 179.9)]),
    ] {
        assert_eq!(trunk_for(&router, shape), "islands");
    }
    assert_eq!(trunk_for(&router, spot(50.5, 100.0)), DEFAULT);
}

#[test]
fn a_broken_polygon_leaves_the_rest_of_the_area() {
    let polygons = [
        Polygon::default(),
        rectangle(f64::NAN, 10.0, 11.0, 11.0),
        rectangle(20.0, 20.0, 21.0, 21.0),
    ];
    let router = router([trunk("patchy", polygons)]);
    assert_eq!(trunk_for(&router, spot(20.5, 20.5)), "patchy");
    assert_eq!(trunk_for(&router, spot(10.5, 10.5)), DEFAULT);
}
