use std::sync::Arc;

use sagrada_detdesc::*;

use crate::random::{cuboid, volume};

fn shift(x: f64) -> Transform {
    Transform::translation([x, 0.0, 0.0])
}

fn element(path: &str, volume: &str, support: Option<(&str, &[usize])>) -> PlacedElement {
    let support = support.map(|(element, replicas)| Support {
        element: element.into(),
        placement: PlacementPath::Replicas(replicas.into()),
        alignment: None,
    });
    PlacedElement {
        path: path.into(),
        geometry: ElementGeometry {
            volume: volume.into(),
            support,
        },
    }
}

/// Two halves at x = ∓20, each with sensors at ∓4. The last sensor hangs from the world.
fn detector() -> Geometry {
    let sensor = volume("sensor", Some(cuboid([2.0; 3])), Vec::new());
    let sensors = [-4.0, 4.0].map(|x| (sensor.clone(), shift(x)));
    let half = volume("half", Some(cuboid([16.0; 3])), sensors.into());
    let halves = [-20.0, 20.0].map(|x| (half.clone(), shift(x)));
    let elements = [
        element("world", "world", None),
        element("left", "half", Some(("world", &[0]))),
        element("left/sensor", "sensor", Some(("left", &[0]))),
        element("right", "half", Some(("world", &[1]))),
        element("loose", "sensor", Some(("world", &[1, 1]))),
        element("elsewhere", "sensor", None),
    ];
    Geometry::new(
        volume("world", Some(cuboid([99.0; 3])), halves.into()),
        &elements,
    )
    .unwrap()
}

fn moved(geometry: &Geometry, shifts: &[(&str, f64)]) -> Geometry {
    let of = |path: &str| {
        shifts
            .iter()
            .find(|(moved, _)| *moved == path)
            .map_or(0.0, |(_, x)| *x)
    };
    geometry
        .aligned(|element| Ok(shift(of(&element.path))))
        .unwrap()
}

#[test]
fn elements_move_with_their_supports_and_only_with_those() {
    let nominal = Navigator::new(detector());
    let shifts = [("left", -3.0), ("left/sensor", -0.5), ("right", 2.0)];
    let aligned = nominal.rebuilt_for(moved(nominal.geometry(), &shifts));
    let cases = [
        (&nominal, -24.0, "left/sensor"),
        (&aligned, -27.5, "left/sensor"),
        (&aligned, -19.0, "left"),
        (&aligned, 18.0, "right"),
        (&aligned, 24.0, "loose"),
    ];
    for (navigator, x, element) in cases {
        let found = navigator.locate([x, 0.0, 0.0]).unwrap();
        assert_eq!(
            (found.volume().path.as_str(), found.local()),
            ("sensor", [0.0; 3])
        );
        assert_eq!(found.element(), Some(element));
    }
}

#[test]
fn a_daughter_moved_out_of_its_mother_is_cut_off() {
    let navigator = Navigator::new(moved(&detector(), &[("left/sensor", -4.0)]));
    let volume = |x: f64| {
        navigator
            .locate([x, 0.0, 0.0])
            .unwrap()
            .volume()
            .path
            .clone()
    };
    assert_eq!([volume(-27.5), volume(-28.5)], ["sensor", "world"]);
}

#[test]
fn only_the_volumes_that_hold_a_change_are_new() {
    let nominal = detector();
    let first = moved(&nominal, &[("left", 1.0), ("left/sensor", 0.1)]);
    let second = moved(&first, &[("left", 2.0), ("left/sensor", 0.1)]);
    let half =
        |geometry: &Geometry, side: usize| Arc::as_ptr(&geometry.world().placements[side].volume);
    assert_ne!(half(&first, 0), half(&nominal, 0));
    assert_eq!(half(&first, 0), half(&second, 0));
    assert_eq!(half(&second, 1), half(&nominal, 1));
    assert!(Arc::ptr_eq(moved(&second, &[]).world(), nominal.world()));
}
