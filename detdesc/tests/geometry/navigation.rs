use std::sync::Arc;

use glam::DVec3;
use sagrada_detdesc::*;

use crate::random::{Random, cuboid, volume};
use crate::textbook;

fn navigator(world: &Arc<LogicalVolume>) -> Navigator {
    Navigator::new(Geometry::new(world.clone(), &[]).unwrap())
}

fn along_z(z: f64) -> Transform {
    Transform::translation([0.0, 0.0, z])
}

fn check_against_search(world: &Arc<LogicalVolume>, random: &mut Random) {
    let navigator = navigator(world);
    for _ in 0..300 {
        let point = random.point(24.0);
        let found = navigator.locate(point.into());
        let expected = textbook::locate(world, point).map(|(replicas, _)| replicas);
        assert_eq!(
            found.as_ref().map(|found| found.replicas().collect()),
            expected,
            "{point}"
        );
        if let Some(found) = found {
            let local = found
                .placements()
                .fold(point, |at, step| textbook::local(&step.transform, at));
            assert!(local.abs_diff_eq(found.local().into(), 1e-12));
        }
    }
    for _ in 0..20 {
        let (start, direction) = (random.point(24.0), random.direction());
        let intervals = navigator.intervals(start.into(), (start + 50.0 * direction).into());
        assert!(intervals.is_sorted_by(|a, b| a.start < a.end && a.end <= b.start));
        let ends = intervals
            .iter()
            .flat_map(|interval| [interval.start + 1e-6, interval.end - 1e-6]);
        for t in ends.chain((0..20).map(|_| random.between(0.0, 50.0))) {
            let found = intervals
                .iter()
                .find(|interval| (interval.start..interval.end).contains(&t));
            let expected =
                textbook::locate(world, start + t * direction).map(|(_, volume)| &volume.path);
            assert_eq!(
                found.map(|found| &found.material.path),
                expected,
                "{start} {direction} {t}"
            );
        }
    }
}

#[test]
fn points_and_segments_agree_with_a_search_of_every_volume() {
    for seed in 0..15 {
        let random = &mut Random::new(seed);
        check_against_search(&random.tree(), random);
    }
}

#[test]
fn a_slice_shows_what_is_at_each_pixel_and_loses_no_thin_plate() {
    let mut dense = MaterialProperties::default();
    dense.density = units::G_PER_CM3;
    let material = Arc::new(Material::isotope("plate", 1.0, 1.0, dense));
    let body = Body {
        solid: cuboid([6.0, 6.0, 0.002]),
        material,
    };
    let plate = LogicalVolume::new("plate", Some(body), Vec::new());
    let plates = vec![(Arc::new(plate), along_z(2.2))];
    let world = volume("world", Some(cuboid([16.0; 3])), plates);
    let bins = Bins {
        low: -10.0,
        high: 10.0,
        count: 20,
    };
    let slice = navigator(&world).slice(&Cut {
        normal: 1,
        offset: 0.0,
        pixels: [bins; 2],
    });
    let paths: Vec<_> = slice
        .materials
        .iter()
        .map(|material| &*material.path)
        .collect();
    assert_eq!(paths, ["world", "plate"]);
    assert!(slice.rows[1].is_empty());
    assert_eq!(slice.rows[2], [[2, 16, 0]]);
    assert_eq!(slice.rows[10], [[2, 10, 0], [12, 1, 1], [13, 5, 0]]);
}

#[test]
fn assemblies_are_never_unfolded() {
    let mut row = volume("plate", Some(cuboid([1.0, 1.0, 0.5])), Vec::new());
    for level in 0..12 {
        let copies =
            (0..10).map(|copy| (row.clone(), along_z(f64::from(copy) * 10_f64.powi(level))));
        row = volume("row", None, copies.collect());
    }
    let navigator = navigator(&row);
    let found = navigator.locate([0.0, 0.0, 123_456.1]).unwrap();
    assert_eq!(
        Vec::from_iter(found.replicas()),
        [0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6]
    );
    assert!(navigator.locate([0.0, 0.0, 123_456.5]).is_none());
    let thickness = navigator.thickness([0.0, 0.0, 99_990.5], [0.0, 0.0, 100_010.5]);
    assert_eq!(
        (thickness.radiation_lengths, thickness.interaction_lengths),
        (10.0, 2.5)
    );
}

#[test]
fn plates_that_touch_leave_no_slivers_and_count_as_no_overlap() {
    let plates =
        ["lead", "plastic"].map(|name| volume(name, Some(cuboid([90.0, 90.0, 0.1])), Vec::new()));
    let stack = (0..300).map(|index| {
        (
            plates[index % 2].clone(),
            along_z(0.1 * index as f64 - 14.95),
        )
    });
    let stack = volume("stack", Some(cuboid([90.0, 90.0, 30.0])), stack.collect());
    let place = along_z(12_000.0) * Transform::rotation_xyz([0.1, 0.2, 0.3]);
    let navigator = navigator(&volume("air", Some(cuboid([4e4; 3])), vec![(stack, place)]));
    let (near, far) = ([0.1, 0.2, 0.0], [3.0, 4.0, 19_000.0]);
    for (start, end) in [(near, far), (far, near)] {
        assert_eq!(navigator.intervals(start, end).len(), 302);
        let thickness = navigator.thickness(start, end);
        assert_eq!(thickness.overlaps, 0);
        assert!(
            (thickness.radiation_lengths - DVec3::from(near).distance(far.into())).abs() < 1e-8
        );
    }
}

#[test]
fn the_first_daughter_wins_an_overlap_which_is_counted() {
    let block = |name, size| volume(name, Some(cuboid([1.0, 1.0, size])), Vec::new());
    let daughters = vec![
        (block("first", 2.0), along_z(0.0)),
        (block("second", 6.0), along_z(0.0)),
    ];
    let navigator = navigator(&volume("world", Some(cuboid([8.0; 3])), daughters));
    let (start, end) = ([0.0, 0.0, -5.0], [0.0, 0.0, 5.0]);
    let intervals = navigator.intervals(start, end);
    let found = intervals
        .iter()
        .map(|interval| (interval.start, interval.material.name()));
    let expected = [
        (1.0, "world"),
        (2.0, "second"),
        (4.0, "first"),
        (6.0, "second"),
        (8.0, "world"),
    ];
    assert_eq!(Vec::from_iter(found), expected);
    assert_eq!(navigator.thickness(start, end).overlaps, 1);
}

#[test]
fn odd_input_has_a_plain_answer() {
    let navigator = navigator(&Random::new(1).tree());
    let thickness = |end: f64| {
        navigator
            .thickness([0.0; 3], [end, 0.0, 0.0])
            .radiation_lengths
    };
    assert!(navigator.locate([f64::NAN, 0.0, 0.0]).is_none());
    assert!(navigator.locate([1e300, 0.0, 0.0]).is_none());
    assert!(thickness(f64::INFINITY).is_nan());
    assert_eq!(thickness(0.0), 0.0);
    assert!((thickness(1e300) - 22.5).abs() < 1e-9);
}
