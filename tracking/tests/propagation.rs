//! The propagator, against what the equation of motion gives exactly.

use std::sync::Arc;

use sagrada_detdesc::units::{GEV, TESLA};
use sagrada_detdesc::{FieldMap, MagneticField, Transform};
use sagrada_tracking::{Propagator, State};

/// The curvature in 1/mm of a particle of 1 GeV in one tesla.
const CURVATURE: f64 = 0.299_792_458e-3;

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3)
        .map(|axis| (a[axis] - b[axis]).powi(2))
        .sum::<f64>()
        .sqrt()
}

#[test]
fn a_uniform_field_gives_the_helix() {
    // The helix is worked out about z, and the propagator sees all of it turned askew.
    let askew =
        Transform::translation([10.0, -20.0, 30.0]) * Transform::rotation_xyz([0.3, -1.1, 2.0]);
    let field = MagneticField::uniform(askew.rotate([0.0, 0.0, 2.0 * TESLA]));
    let (across, along) = (0.8, 0.6);
    for (momentum, charge, length) in [
        (0.1, 1.0, 3000.0),
        (1.0, -1.0, 10_000.0),
        (100.0, 1.0, -5000.0),
    ] {
        let rate = -charge * 2.0 * CURVATURE / momentum;
        let (sine, cosine) = f64::sin_cos(rate * length);
        let position = [
            across * sine / rate,
            across * (1.0 - cosine) / rate,
            along * length,
        ];
        let direction = [across * cosine, across * sine, along];

        let start = State::new(
            askew.origin(),
            askew.rotate([across, 0.0, along]),
            charge / (momentum * GEV),
        );
        let end = Propagator::through(&field).advance(start, length);
        assert!(
            distance(end.position(), askew.apply(position)) < 1e-3,
            "{momentum} GeV: {end:?}"
        );
        assert!(
            distance(end.direction(), askew.rotate(direction)) < 1e-6,
            "{momentum} GeV: {end:?}"
        );

        let plane = askew * Transform::translation([0.0, 0.0, position[2]]);
        let on_plane = Propagator::through(&field).to_plane(start, plane).unwrap();
        assert!(
            distance(on_plane.position(), askew.apply(position)) < 1e-3,
            "{momentum} GeV: {on_plane:?}"
        );
    }
}

#[test]
fn a_dipole_kicks_by_its_field_integral() {
    // It rises from 0 to 2 T and falls again over 1 m, so the integral is 1 T·m.
    let vectors = [0.0, 2.0, 0.0]
        .into_iter()
        .flat_map(|tesla| [[0.0, tesla * TESLA, 0.0]; 4]);
    let map = FieldMap::new(
        [-2e3, -2e3, 1234.0],
        [4e3, 4e3, 500.0],
        [2, 2, 3],
        vectors.collect(),
    );
    let field = MagneticField::mapped(Arc::new(map.unwrap()));
    let start = State::new([0.0; 3], [0.0, 0.0, 1.0], 1.0 / GEV);
    let end = Propagator::through(&field).to_plane(start, Transform::translation([0.0, 0.0, 5e3]));
    assert!(
        (end.unwrap().direction()[0] + CURVATURE * 1e3).abs() < 1e-5,
        "{end:?}"
    );
}

#[test]
fn a_particle_that_curls_back_reaches_no_plane() {
    let field = MagneticField::uniform([0.0, TESLA, 0.0]);
    let start = State::new([0.0; 3], [0.0, 0.0, 1.0], 10.0 / GEV);
    let beyond = Transform::translation([0.0, 0.0, 1.01 * 0.1 / CURVATURE]);
    assert_eq!(Propagator::through(&field).to_plane(start, beyond), None);
}

#[test]
fn a_short_map_bends_by_its_integral_wherever_it_lies() {
    for (start, length) in [(410.0, 30.0), (133.3, 2.0), (7.0, 90.0)] {
        let vectors = vec![[0.0, TESLA, 0.0]; 12];
        let spacing = [200.0, 200.0, length / 2.0];
        let map = FieldMap::new([-100.0, -100.0, start], spacing, [2, 2, 3], vectors);
        let field = MagneticField::mapped(map.unwrap().into());
        let muon = State::new([0.0; 3], [0.0, 0.0, 1.0], 1e-4);
        let there = Propagator::through(&field).advance(muon, 1000.0);
        // sin θ = 0.2998 · B·L / p, in tesla, mm and MeV.
        let expected = -0.299_792_458 * length * 1e-4;
        assert!(
            (there.direction()[0] / expected - 1.0).abs() < 1e-3,
            "{there:?}"
        );
    }
}
