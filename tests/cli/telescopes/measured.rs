//! Two real telescopes. The answers are those of their data's notes, in µm.

use super::{assert_mentions, correction, outcome, tracks_in};
use crate::support::{Row, Sandbox, test_data};

fn align(depths: &[f64], plane: &str, data: &str) -> (Vec<Row>, String) {
    let section = |(index, z)| format!("[p{index}]\nposition = 0, 0, {z}mm\n{plane}\n");
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.geo",
        depths.iter().enumerate().map(section).collect::<String>(),
    );
    outcome(
        &sandbox,
        &format!("align t.geo --pixels {}", test_data(data)),
    )
}

/// `expected` is for the planes from the second on, in µm or mrad.
#[track_caller]
fn assert_near(rows: &[Row], parameter: &str, expected: &[f64], tolerance: f64) {
    for (plane, expected) in (1..).zip(expected) {
        let found = 1e3 * correction(rows, &format!("p{plane}"), parameter).unwrap()[0];
        assert!(
            (found - expected).abs() < tolerance,
            "{parameter} of p{plane} is {found}"
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn four_fei4_planes_from_clusters() {
    let plane = "number_of_pixels = 80, 336\npixel_pitch = 250um, 50um\nmaterial_budget = 0.007";
    let (rows, messages) = align(
        &[0.0, 19.5, 108.8, 128.3],
        plane,
        "telescopes/fei4/clusters.csv",
    );
    assert_near(&rows, "x", &[-33.1, 1005.2], 10.0);
    assert_near(&rows, "y", &[205.2, 178.7], 10.0);
    assert!(tracks_in(&messages) >= 5756);
    assert_mentions(
        &messages,
        &[
            "taken as a cluster",
            "rows are counted from 1",
            " 0 hot pixels",
        ],
    );
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn six_mimosa26_planes_from_raw_pixels() {
    let plane =
        "number_of_pixels = 1152, 576\npixel_pitch = 18.4um, 18.4um\nmaterial_budget = 0.00075";
    let depths = [0.0, 0.196, 0.417, 0.587, 0.773, 1.0].map(|share| 150.0 * share);
    let (rows, messages) = align(&depths, plane, "telescopes/mimosa26/pixels.csv");
    assert_near(&rows, "x", &[-564.0, -861.0, 841.0, 575.0], 3.0);
    assert_near(&rows, "y", &[242.0, 189.0, 211.0, 291.0], 3.0);
    assert_near(&rows, "rz", &[-5.5, 7.2, 1.5, 4.1], 0.2);
    assert!(tracks_in(&messages) >= 1999);
    assert_mentions(
        &messages,
        &["planes are counted from 1", "rows are counted from 0"],
    );
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn the_geometries_of_corryvreckan_are_sound_and_come_back_unchanged() {
    let (sandbox, mut count) = (Sandbox::new(), 0);
    for entry in std::fs::read_dir(test_data("telescopes/corryvreckan")).unwrap() {
        let file = entry.unwrap().path().display().to_string();
        if file.ends_with(".conf") {
            sandbox.ok(&["check", &file]);
            sandbox.ok(&["export", &file, "-o", "copy.conf"]);
            let copy = sandbox.run(&["check", "copy.conf"]);
            assert!(!(copy.stdout + &copy.stderr).contains("ignored-mask"));
            let without_masks = |text: String| {
                let lines = text.lines().filter(|line| !line.starts_with("mask_file"));
                lines.map(String::from).collect::<Vec<_>>()
            };
            assert_eq!(
                without_masks(sandbox.read("copy.conf")),
                without_masks(sandbox.read(&file))
            );
            count += 1;
        }
    }
    assert_eq!(count, 8);
}
