//! `align --pixels` against a known truth.

use sagrada::detdesc::Transform;

use super::simulation::{Plane, Setup};
use super::{assert_mentions, correction, outcome, tracks_in};
use crate::support::Sandbox;

const ALIGN: &str = "align t.geo --pixels pixels.csv";
const SIX: [f64; 6] = [0.0, 25.0, 50.0, 110.0, 135.0, 160.0];

/// Returns the messages.
#[track_caller]
fn assert_aligns(setup: &Setup, flags: &str) -> String {
    let sandbox = Sandbox::new();
    let tracks = setup.write(&sandbox) as f64;
    let (rows, messages) = outcome(&sandbox, &format!("{ALIGN} {flags}"));
    setup.assert_found_by(&rows);
    let found = tracks_in(&messages) as f64;
    assert!(
        (0.97..1.03).contains(&(found / tracks)),
        "{found} of {tracks} tracks"
    );
    messages
}

#[test]
fn a_beam_with_noise_a_hot_pixel_and_missing_hits() {
    let messages = assert_aligns(&Setup::beam(&SIX), "");
    assert_mentions(&messages, &["of 1 hot pixels", "p0 and p5 stay"]);
    assert!(!messages.contains("warning"), "{messages}");
}

#[test]
fn thirty_particles_in_each_event() {
    assert_aligns(
        &Setup {
            events: 60,
            tracks_in_event: 30,
            noise: 10,
            ..Setup::beam(&SIX)
        },
        "",
    );
}

#[test]
fn tilted_and_flipped_planes_and_a_small_one_with_long_pixels() {
    let mut setup = Setup::beam(&SIX);
    for (index, plane) in setup.planes.iter_mut().enumerate() {
        plane.orientation = if index < 3 {
            [0.0, 9.0, 189.0]
        } else {
            [180.0, -9.0, 9.0]
        };
    }
    let small = &mut setup.planes[2];
    (small.orientation, small.pixels, small.pitch) = ([90.0, 30.0, 0.0], [20, 100], [0.25, 0.05]);
    small.offset[5] = 0.05;
    assert_aligns(&setup, "");
}

#[test]
fn crossed_strips_between_planes_of_pixels() {
    let mut setup = Setup::beam(&SIX);
    for (index, pixels, pitch) in [(2, [400, 1], [0.05, 20.0]), (3, [1, 400], [20.0, 0.05])] {
        let plane = &mut setup.planes[index];
        (plane.pixels, plane.pitch) = (pixels, pitch);
        plane.offset[3 - index] = 0.0;
    }
    assert_aligns(&setup, "");
}

#[test]
fn cosmics_give_all_six_parameters() {
    let messages = assert_aligns(&Setup::cosmics(&[0.0, 20.0, 45.0, 70.0, 100.0]), "");
    assert_mentions(&messages, &["x, y, z, rx, ry, rz", "the centre of p4"]);
}

#[test]
fn cosmics_in_an_upright_stand_whose_planes_are_far_apart() {
    let hall = Transform::rotation_xyz([std::f64::consts::FRAC_PI_2, 0.0, 0.0]);
    let setup = Setup {
        events: 12_000,
        noise: 0,
        hall,
        ..Setup::cosmics(&[0.0, 150.0, 300.0, 450.0])
    };
    assert_aligns(&setup, "--min-hits 4");
}

#[test]
fn cosmics_in_layers_of_two_modules() {
    let mut setup = Setup::cosmics(&[0.0, 30.0, 30.0, 60.0, 60.0, 90.0, 90.0, 120.0]);
    for (index, plane) in setup.planes.iter_mut().enumerate().take(7).skip(1) {
        plane.position[0] = if index % 2 == 0 { 55.0 } else { -55.0 };
    }
    assert_aligns(&setup, "");
}

#[test]
fn slow_particles_are_found_although_they_scatter() {
    let (sandbox, setup) = (
        Sandbox::new(),
        Setup {
            kink: 1e-3,
            divergence: 3e-3,
            ..Setup::beam(&SIX)
        },
    );
    let tracks = setup.write(&sandbox);
    let (rows, messages) = outcome(&sandbox, &format!("{ALIGN} --momentum 350MeV"));
    setup.assert_found_by(&rows);
    assert!(tracks_in(&messages) * 100 > tracks * 97, "of {tracks}");
}

#[test]
fn the_written_geometry_needs_no_further_correction() {
    let (sandbox, setup) = (Sandbox::new(), Setup::beam(&SIX));
    setup.write(&sandbox);
    outcome(
        &sandbox,
        &format!("{ALIGN} --write-geometry new.geo --report report.html"),
    );
    let (rows, _) = outcome(&sandbox, "align new.geo --pixels pixels.csv");
    assert_eq!(rows.len(), 12);
    for row in rows {
        let [value, error] = ["value", "error"].map(|column| row[column].parse::<f64>().unwrap());
        assert!(value.abs() < 0.5 * error, "{row:?}");
    }
    let report = sandbox.read("report.html");
    assert_eq!(report.matches("<figcaption>Correlation of p").count(), 5);
    assert_eq!(report.matches("<figcaption>Residuals on p").count(), 6);
}

#[test]
fn a_dddb_description_with_the_same_parameters_is_a_telescope_too() {
    let (sandbox, setup) = (Sandbox::new(), Setup::beam(&SIX));
    setup.write(&sandbox);
    sandbox.ok(&["export", "t.geo", "-o", "dddb"]);
    setup.assert_found_by(&outcome(&sandbox, "align dddb --pixels pixels.csv").0);
}

#[test]
fn flags_choose_what_floats_and_a_device_under_test_is_no_reference() {
    let (sandbox, mut setup) = (Sandbox::new(), Setup::beam(&SIX));
    setup
        .planes
        .iter_mut()
        .for_each(|plane| plane.offset = [0.0; 6]);
    setup.planes[5].offset = [0.8, -0.3, 0.0, 0.0, 0.0, 0.0];
    setup.write(&sandbox);
    for (flags, parameters) in [("--float p5", 3), ("--fix p[03] --dof x,y", 8)] {
        let (rows, _) = outcome(&sandbox, &format!("{ALIGN} {flags}"));
        assert_eq!(rows.len(), parameters);
        setup.assert_found_by(&rows);
    }
    sandbox.write("t.geo", sandbox.read("t.geo") + "role = DUT\n");
    let (rows, messages) = outcome(&sandbox, ALIGN);
    setup.assert_found_by(&rows);
    assert_mentions(&messages, &["p0 and p4 stay"]);
}

#[test]
fn a_plane_that_sees_other_particles_stays_and_is_named() {
    let (sandbox, mut setup) = (Sandbox::new(), Setup::beam(&SIX));
    setup.planes.insert(
        0,
        Plane {
            position: [0.0, 0.0, -30.0],
            offset: [500.0; 6],
            ..setup.planes[0]
        },
    );
    setup.write(&sandbox);
    let (rows, messages) = outcome(&sandbox, ALIGN);
    assert_mentions(
        &messages,
        &["warning: p0 stays where it is", "p1 and p6 stay"],
    );
    assert_eq!(correction(&rows, "p0", "x"), None);
    setup.planes[0].offset = [0.0; 6];
    setup.assert_found_by(&rows);
}

#[test]
fn a_plane_that_lies_otherwise_is_named_and_nothing_is_written() {
    use std::f64::consts::{FRAC_PI_2, PI};
    let cases = [
        (4, PI, "flipped by 180° about its y"),
        (3, PI, "flipped by 180° about its x"),
        (5, FRAC_PI_2, "turned by 90° about its z"),
    ];
    for (parameter, angle, expected) in cases {
        for mut setup in [Setup::beam(&SIX), Setup::cosmics(&SIX)] {
            let sandbox = Sandbox::new();
            setup.planes[3].offset[parameter] = angle;
            setup.write(&sandbox);
            let refusal =
                sandbox.fails(&super::words(&format!("{ALIGN} --write-geometry new.geo")));
            assert_mentions(&refusal, &["the hits of p3", expected]);
            assert!(!sandbox.path("new.geo").exists());
        }
    }
}
