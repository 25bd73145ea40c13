use std::f64::consts::PI;

use glam::{DVec2, DVec3};
use sagrada_detdesc::*;

use crate::random::{KINDS, Random, boolean, cuboid, solid, tube};
use crate::textbook;

/// How near to a surface, in mm, the two methods may differ.
const MARGIN: f64 = 1e-6;

/// Several of each primitive, then nested booleans.
fn for_each_solid(each: u64, check: impl Fn(&Solid, &mut Random)) {
    for seed in 0..each * (KINDS as u64 + 6) {
        let random = &mut Random::new(seed);
        let solid = match (seed / each) as usize {
            kind @ ..KINDS => random.primitive(kind),
            _ => random.solid(2),
        };
        check(&solid, random);
    }
}

/// Compares the intervals of a segment with the textbook, beside each end and at random.
fn check_segment(solid: &Solid, start: DVec3, direction: DVec3, random: &mut Random) -> Vec<f64> {
    let intervals = solid.intervals(start.into(), (start + 60.0 * direction).into());
    let ends: Vec<_> = intervals
        .iter()
        .flat_map(|interval| [interval.start, interval.end])
        .collect();
    assert!(ends.is_sorted_by(|a, b| a < b), "{solid:?}: {intervals:?}");
    let beside = ends.iter().flat_map(|end| [end - MARGIN, end + MARGIN]);
    for t in beside
        .chain((0..20).map(|_| random.between(0.0, 60.0)))
        .filter(|t| (0.0..60.0).contains(t))
    {
        let (point, is_inside) = (
            start + t * direction,
            intervals.iter().any(|interval| interval.contains(&t)),
        );
        let agrees = |step: DVec3| textbook::contains(solid, point + 1e-9 * step) == is_inside;
        // On a sharp edge, only a few directions lead inside.
        let around = (0..24).map(|step| DVec2::from_angle(f64::from(step) * PI / 12.0));
        let around = around.flat_map(|flat| [-1.0, 0.0, 1.0].map(|z| flat.extend(z).normalize()));
        let mut steps = [DVec3::ZERO, DVec3::Z, DVec3::NEG_Z]
            .into_iter()
            .chain(around);
        assert!(
            steps.any(agrees),
            "{solid:?} at {t} from {start} along {direction}: {intervals:?}"
        );
    }
    ends
}

#[test]
fn containment_and_safety_agree_with_the_definitions() {
    for_each_solid(12, |solid, random| {
        let [low, high] = solid.bounds().map(DVec3::from);
        for _ in 0..200 {
            let point = random.point(9.0);
            let is_inside = textbook::contains(solid, point);
            assert_eq!(
                solid.contains(point.into()),
                is_inside,
                "{solid:?} at {point}"
            );
            assert!(
                !is_inside || point.clamp(low, high) == point,
                "{solid:?} at {point}"
            );
            let safety = solid.safety(point.into());
            assert_eq!(safety > 0.0, is_inside, "{solid:?} at {point}");
            let moved = point + random.direction() * safety * 0.999;
            assert_eq!(
                textbook::contains(solid, moved),
                is_inside,
                "{solid:?} at {point}"
            );
        }
    });
}

#[test]
fn intervals_agree_with_the_definitions_from_afar_and_from_the_surface() {
    for_each_solid(12, |solid, random| {
        for _ in 0..30 {
            let direction = random.direction();
            let start = random.point(6.0) - 30.0 * direction;
            for t in check_segment(solid, start, direction, random) {
                check_segment(solid, start + t * direction, random.direction(), random);
            }
        }
    });
}

#[test]
fn rays_through_vertices_and_along_edges_graze_without_harm() {
    for_each_solid(4, |solid, random| {
        let mesh = Mesh::new(solid, 8);
        let vertices: Vec<_> = mesh.vertices().map(DVec3::from).collect();
        for _ in 0..mesh.triangles().len().min(30) {
            let triangle = mesh.triangles()[random.below(mesh.triangles().len())];
            let [a, b, _] = triangle.map(|index| vertices[index as usize]);
            let tangent = a.cross(DVec3::Z).normalize_or(DVec3::X);
            for direction in [(b - a).normalize(), tangent, random.direction()] {
                check_segment(solid, a - 30.0 * direction, direction, random);
            }
        }
    });
}

#[test]
fn the_bounds_of_dddb_primitives_are_tight() {
    for seed in 0..70 {
        let solid = Random::new(seed).primitive(seed as usize % 7);
        let mesh = Mesh::new(&solid, 128);
        let vertices = mesh.vertices().map(DVec3::from);
        let extremes = [
            vertices.clone().reduce(DVec3::min),
            vertices.reduce(DVec3::max),
        ];
        for (bound, extreme) in solid.bounds().into_iter().zip(extremes) {
            assert!(
                extreme.unwrap().abs_diff_eq(bound.into(), 0.01),
                "{solid:?}"
            );
        }
    }
}

#[test]
fn a_mesh_encloses_the_volume_that_rays_measure() {
    const ROWS: usize = 50;
    for_each_solid(2, |solid, random| {
        let [low, high] = solid.bounds().map(DVec3::from);
        let cell = (high - low).max(DVec3::ZERO) / ROWS as f64;
        let mut measured = 0.0;
        for index in 0..ROWS * ROWS {
            let [x, y] =
                [index % ROWS, index / ROWS].map(|row| row as f64 + random.between(0.0, 1.0));
            let start = low + cell * DVec3::new(x, y, 0.0);
            for interval in solid.intervals(start.into(), start.with_z(high.z).into()) {
                measured += (interval.end - interval.start) * cell.x * cell.y;
            }
        }
        let enclosed = Mesh::new(solid, 32).volume();
        assert!(
            (enclosed - measured).abs() < 0.04 * measured + 0.5,
            "{solid:?}: {enclosed}, {measured}"
        );
    });
}

#[test]
fn surfaces_belong_as_the_format_says() {
    let radii = Radii {
        inner: 1.0,
        outer: 2.0,
    };
    let wedge = Wedge {
        start: 0.0,
        delta: PI / 2.0,
    };
    let quarter = solid(Shape::Tubs {
        size_z: 2.0,
        radii,
        wedge,
    });
    let planes = [0.0, 3.0].map(|z| ZPlane { z, radii }).into();
    let polycone = solid(Shape::Polycone { planes, wedge });
    assert!(!cuboid([2.0; 3]).contains([1.0, 0.0, 0.0]));
    assert!(
        cuboid([2.0; 3])
            .intervals([-1.0, -5.0, 0.0], [-1.0, 5.0, 0.0])
            .is_empty()
    );
    assert!(quarter.contains([2.0, 0.0, 1.0]) && quarter.contains([0.0, 1.0, -1.0]));
    assert_eq!(
        quarter.intervals([0.0, 0.0, 1.0], [0.0, 5.0, 1.0]),
        vec![1.0..2.0; 1]
    );
    assert!(polycone.contains([2.0, 0.0, 3.0]) && !polycone.contains([1.5, 0.1, 0.0]));
}

#[test]
fn faces_that_operands_share_leave_no_seam_and_no_skin() {
    let turn = Transform::rotation_xyz([0.0, 0.0, 0.3]);
    let next = Transform::translation([0.0, 0.0, 0.7]) * turn;
    let stack = boolean(
        Operation::Union,
        cuboid([0.7; 3]),
        vec![(cuboid([0.7; 3]), next)],
    );
    let washer = boolean(
        Operation::Subtraction,
        cuboid([4.0, 4.0, 0.7]),
        vec![(tube(0.0, 1.0, 0.7), turn)],
    );
    let random = &mut Random::new(0);
    for _ in 0..200 {
        let [start, end] = [-3.0, 3.0].map(|z| random.point(0.2).with_z(z).into());
        assert_eq!(
            (
                stack.intervals(start, end).len(),
                washer.intervals(start, end).len()
            ),
            (1, 0)
        );
    }
    assert!((Mesh::new(&stack, 8).volume() - 2.0 * 0.343).abs() < 1e-12);
    assert!((Mesh::new(&washer, 4).volume() - 0.7 * 14.0).abs() < 1e-12);
}

#[test]
fn a_twisted_box_is_within_its_stated_tolerance() {
    let face = TrapFace {
        size_y: 6.0,
        size_x: [8.0; 2],
        alpha: 0.0,
    };
    let twisted = solid(Shape::TwistedTrap {
        size_z: 10.0,
        theta: 0.0,
        phi: 0.0,
        faces: [face; 2],
        twist: 1.5,
    });
    let random = &mut Random::new(0);
    for _ in 0..500 {
        let (start, direction) = (random.point(2.0), random.direction());
        let exit = start
            + direction * twisted.intervals(start.into(), (start + 30.0 * direction).into())[0].end;
        let upright = DVec2::from_angle(-0.15 * exit.z)
            .rotate(exit.truncate())
            .extend(exit.z);
        let miss = (upright.abs() - DVec3::new(4.0, 3.0, 5.0)).max_element();
        assert!(miss.abs() < 1e-4 * 10.0, "{miss} at {exit}");
    }
}
