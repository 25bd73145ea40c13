use std::f64::consts::PI;
use std::sync::Arc;

use glam::DVec3;
use sagrada_detdesc::*;

use crate::random::{Random, boolean, cuboid, solid, tube, volume};
use crate::textbook;

fn search(world: &Arc<LogicalVolume>) -> OverlapSearch {
    OverlapSearch::new(&Geometry::new(world.clone(), &[]).unwrap())
}

fn faults(mother: Solid, daughters: &[(Solid, Transform)]) -> Vec<Overlap> {
    let placed = daughters
        .iter()
        .map(|(solid, at)| (volume("part", Some(solid.clone()), Vec::new()), *at));
    let found = search(&volume("mother", Some(mother.clone()), placed.collect()))
        .run(|_, _| {})
        .unwrap();
    for fault in &found {
        let holds = |name: &str| {
            let (solid, at) = &daughters[name[2..].parse::<usize>().unwrap()];
            textbook::contains(solid, textbook::local(at, fault.point.into()))
        };
        let is_outside = !textbook::contains(&mother, fault.point.into());
        assert!(
            holds(&fault.first) && fault.second.as_deref().map_or(is_outside, holds),
            "{fault:?}"
        );
    }
    found
}

fn ball(outer: f64) -> Solid {
    let (radii, theta) = (
        Radii { inner: 0.0, outer },
        Wedge {
            start: 0.0,
            delta: PI,
        },
    );
    solid(Shape::Sphere {
        radii,
        wedge: Wedge::FULL,
        theta,
    })
}

#[test]
fn touching_is_no_fault_and_three_microns_more_is() {
    let crossed = Transform::rotation_xyz([PI / 2.0, 0.0, 0.0]);
    // Each pair touches when the second is shifted by 50 mm along x.
    let pairs = [
        (cuboid([50.0; 3]), cuboid([50.0; 3]), Transform::IDENTITY),
        (
            tube(29.9, 30.0, 80.0),
            tube(0.0, 20.0, 80.0),
            Transform::IDENTITY,
        ),
        (
            tube(0.0, 30.0, 80.0),
            cuboid([40.0, 99.0, 99.0]),
            Transform::IDENTITY,
        ),
        (tube(0.0, 30.0, 80.0), tube(0.0, 20.0, 80.0), crossed),
        (ball(30.0), ball(20.0), crossed),
        (
            tube(70.0, 75.0, 80.0),
            tube(0.0, 20.0, 50.0),
            Transform::IDENTITY,
        ),
    ];
    for (case, (first, second, turn)) in pairs.into_iter().enumerate() {
        let towards = if case == 5 { 1.0 } else { -1.0 };
        for (seed, depth) in (0..10).flat_map(|seed| [(seed, 0.0), (seed, 3e-3)]) {
            let random = &mut Random::new(seed);
            let frame = random.transform(100.0);
            let spun = frame
                * Transform::rotation_xyz([
                    0.0,
                    0.0,
                    if case == 0 {
                        0.0
                    } else {
                        random.between(0.0, 1.0)
                    },
                ]);
            let beside = frame * Transform::translation([50.0 + towards * depth, 0.0, 0.0]) * turn;
            let found = faults(
                cuboid([999.0; 3]),
                &[(first.clone(), spun), (second.clone(), beside)],
            );
            assert_eq!(
                found.len(),
                usize::from(depth > 0.0),
                "case {case}, seed {seed}"
            );
            assert!(found.iter().all(|fault| fault.depth <= depth * 1.000_001));
        }
    }
}

#[test]
fn a_daughter_may_fill_its_mother_but_not_stick_out() {
    let bored = boolean(
        Operation::Subtraction,
        cuboid([40.0; 3]),
        vec![(tube(0.0, 5.0, 40.0), Transform::IDENTITY)],
    );
    for mother in [tube(5.0, 20.0, 40.0), bored] {
        assert_eq!(
            faults(mother.clone(), &[(mother.clone(), Transform::IDENTITY)]),
            []
        );
        let found = faults(
            mother.clone(),
            &[(tube(4.5, 9.0, 10.0), Transform::IDENTITY)],
        );
        assert_eq!((found.len(), &found[0].second), (1, &None));
        assert!((found[0].depth - 0.5).abs() < 1e-3);
    }
}

#[test]
fn whatever_random_points_find_is_found() {
    for seed in 0..12 {
        let random = &mut Random::new(seed);
        let daughters: Vec<_> = (0..5)
            .map(|_| (random.solid(1), random.transform(9.0)))
            .collect();
        let found = faults(ball(16.0), &daughters);
        for _ in 0..3000 {
            let point: DVec3 = random.point(16.0);
            let holds = |(solid, at): &(Solid, Transform)| {
                textbook::contains(solid, textbook::local(at, point))
            };
            let holders = (0..5)
                .filter(|&index| holds(&daughters[index]))
                .map(|index| Some(format!("pv{index}")));
            let holders: Vec<_> = holders
                .chain((point.length() > 16.0).then_some(None))
                .collect();
            if let [Some(first), second, ..] = &holders[..] {
                assert!(
                    found
                        .iter()
                        .any(|fault| (&fault.first, &fault.second) == (first, second)),
                    "{seed}: {point}"
                );
            }
        }
    }
}

#[test]
fn assemblies_are_dissolved_and_a_subtree_can_be_chosen() {
    let part = (
        volume("part", Some(cuboid([2.0; 3])), Vec::new()),
        Transform::IDENTITY,
    );
    let group = (
        volume("group", None, vec![part.clone()]),
        Transform::IDENTITY,
    );
    let inner = (
        volume("inner", Some(cuboid([5.0; 3])), vec![part, group]),
        Transform::IDENTITY,
    );
    let world = volume("world", Some(cuboid([4.0; 3])), vec![inner]);
    let names = |search: OverlapSearch| -> Vec<_> {
        let found = search.run(|_, _| {}).unwrap().into_iter();
        found
            .map(|fault| {
                format!(
                    "{} {} {}",
                    fault.mother,
                    fault.first,
                    fault.second.unwrap_or_default()
                )
            })
            .collect()
    };
    assert_eq!(names(search(&world)), ["inner pv0 pv1/pv0", "world pv0 "]);
    assert_eq!(names(search(&world).within("inner")), ["inner pv0 pv1/pv0"]);
    let error = search(&world).within("iner").run(|_, _| {}).unwrap_err();
    assert_eq!(error.hint(), Some("did you mean `inner`?"));
}

#[test]
fn wires_at_any_slant_overlap_where_their_axes_come_nearer_than_a_diameter() {
    const RADIUS: f64 = 0.5;
    let random = &mut Random::new(3);
    let wire = tube(0.0, RADIUS, 4000.0);
    let slanted = |_| {
        let turn = [random.between(1.0, 2.0), random.between(0.0, PI), 0.0];
        let place = Transform::translation(random.point(40.0).into());
        (wire.clone(), place * Transform::rotation_xyz(turn))
    };
    let wires: Vec<_> = (0..80).map(slanted).collect();
    let found = faults(cuboid([9000.0; 3]), &wires);
    let axis = |index: usize| DVec3::from(wires[index].1.rotate([0.0, 0.0, 1.0]));
    let origin = |index: usize| DVec3::from(wires[index].1.origin());
    let mut crossings = 0;
    for (first, second) in (0..80).flat_map(|second| (0..second).map(move |first| (first, second)))
    {
        let across = axis(first).cross(axis(second));
        let distance = (origin(second) - origin(first))
            .dot(across.normalize())
            .abs();
        let is_found = found
            .iter()
            .any(|fault| fault.replicas[1..] == [[first], [second]]);
        // Wires that are nearly parallel may come nearest beyond their ends.
        if across.length() > 0.1 && (distance - 2.0 * RADIUS).abs() > 0.01 {
            assert_eq!(
                is_found,
                distance < 2.0 * RADIUS,
                "{first} and {second}: {distance}"
            );
            crossings += usize::from(is_found);
        }
    }
    assert!(crossings > 20, "{crossings}");
}
