//! Planes that are turned, flipped, far off, dead or noisy: each is found, or named.

use std::f64::consts::{FRAC_PI_4, PI};

use super::toy::{Toy, quality};
use super::{assert_mentions, number};

/// A beam through planes of which one is shifted, and turned by `turns`.
fn turned(planes: usize, plane: usize, [rx, ry, rz]: [f64; 3], divergence: f64) -> Toy {
    let mut toy = Toy::new(planes);
    toy.moves[plane] = [2.0, -1.0, 0.0, rx, ry, rz];
    toy.beam(600, divergence, (plane, 0.0));
    toy.save("");
    toy
}

#[test]
fn a_plane_that_is_turned_half_way_round_is_found() {
    for (planes, plane) in [(7, 3), (4, 1), (3, 1)] {
        let toy = turned(planes, plane, [0.0, 0.0, PI], 1e-3);
        toy.finds_the_truth(&format!("--float P{plane} --dof x,y,rz"));
    }
}

#[test]
fn a_flipped_plane_is_named_unless_that_turn_floats() {
    for (planes, plane) in [(7, 3), (4, 2), (4, 0)] {
        let toy = turned(planes, plane, [0.0, PI, 0.0], 2e-2);
        let named = format!("P{plane} is flipped, so that u runs backwards");
        toy.refuses(&format!("--float P{plane} --dof x,y,rz"), &[&named]);
        toy.refuses("--float P1 --dof x,y,rz", &[&named]);
        toy.finds_the_truth(&format!("--float P{plane} --dof x,y,ry,rz"));
    }
}

#[test]
fn a_large_tilt_is_found_with_its_sign_or_named() {
    for tilt in [FRAC_PI_4, -FRAC_PI_4] {
        let toy = turned(7, 3, [0.0, tilt, 0.0], 1e-3);
        toy.finds_the_truth("--float P3 --dof x,y,rx,ry,rz");
        toy.refuses(
            "--float P3 --dof x,y,rz",
            &["P3 is stretched 1.414 times in u", "45°"],
        );
    }
    let toy = turned(7, 3, [0.0, FRAC_PI_4, 0.0], 0.0);
    toy.refuses("--float P3 --dof x,y,ry,rz", &["P3"]);
}

#[test]
fn tilts_in_a_parallel_beam_settle_with_errors_that_cover_them() {
    let mut toy = Toy::new(4);
    toy.shake(1..3);
    toy.beam(1000, 1e-3, (0, 0.0));
    let flags = "--float P[12] --dof x,y,rx,ry,rz";
    toy.save("").finds_the_truth(flags);
    toy.beam(1000, 1e-4, (0, 0.0));
    toy.save("")
        .refuses(flags, &["unconstrained", "rx of /dd/Structure/T/P1"]);
}

#[test]
fn a_noisy_plane_is_found_and_one_of_pure_noise_stays() {
    let mut toy = Toy::new(7);
    toy.shake(1..6);
    toy.moves[3][0] = 4.0;
    toy.beam(1000, 1e-3, (3, 0.8));
    let flags = "--float P* --fix P[06] --dof x,y,rz";
    let (rows, _) = toy.save("").finds_the_truth(flags);
    assert!(
        (150.0..250.0).contains(&number(&rows[6], "hits")),
        "{:?}",
        rows[6]
    );
    assert!((0.005..0.007).contains(&number(&rows[0], "width_u")));

    toy.beam(1000, 1e-3, (3, 1.0));
    let (rows, messages) = toy.save("").finds_the_truth(flags);
    assert_eq!([&rows[6]["value"], &rows[6]["error"]], ["0.0", ""]);
    assert_mentions(&messages, &["P3 has too few hits that lie on their tracks"]);
}

#[test]
fn an_element_with_few_hits_stays_and_the_rest_is_written() {
    let mut toy = Toy::new(7);
    toy.shake(1..6);
    for track in 0..300 {
        let line = toy.beam_track(1e-3);
        toy.track(
            line,
            (0..7).filter(|&plane| plane != 2 && (plane != 3 || track < 5)),
            "",
        );
    }
    let flags = "--float P* --fix P[06] --dof x,y";
    toy.save("");
    let (rows, messages) = toy.finds_the_truth(&format!("{flags},rz --write-overlay xml"));
    assert_mentions(
        &messages,
        &["P2 has no hits, and stays", "P3 has too few hits"],
    );
    assert_eq!(rows.iter().filter(|row| row["error"].is_empty()).count(), 6);
    let is_written = |plane| {
        toy.sandbox
            .path(&format!("xml/dd/Conditions/P{plane}"))
            .exists()
    };
    assert_eq!([1, 2, 3, 4].map(is_written), [true, false, false, true]);
    let (rows, _) = toy.finds_the_truth(&format!("{flags},rz --min-entries 5"));
    assert_eq!(rows.iter().filter(|row| row["error"].is_empty()).count(), 3);
}

#[test]
fn a_first_stage_that_leaves_small_moves_unfitted_is_not_refused() {
    let mut toy = Toy::new(7);
    toy.shake(1..6);
    toy.beam(500, 1e-3, (0, 0.0));
    let run = toy.save("").align("--float P* --fix P[06] --dof x");
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    assert!(quality(&run.stderr) > 10.0);
    assert_mentions(&run.stderr, &["the pulls are"]);
}

#[test]
fn a_fit_that_does_not_settle_names_what_still_moves() {
    let mut toy = Toy::new(7);
    toy.moves[3][5] = 0.001;
    toy.beam(600, 1e-3, (0, 0.0));
    toy.save("").refuses(
        "--float P3 --dof x,y,rz --max-iterations 1",
        &["rz of /dd/Structure/T/P3 still moves"],
    );
}

#[test]
fn a_solid_that_is_no_plane_is_refused() {
    let toy = turned(3, 1, [0.0; 3], 1e-3);
    for (solid, what) in [
        (
            r#"<tubs name="t" sizeZ="20" innerRadius="17.9" outerRadius="18"/>"#,
            "a curved shell",
        ),
        (
            r#"<box name="b" sizeX="20" sizeY="0.3" sizeZ="20"/>"#,
            "a sheet across its y",
        ),
    ] {
        toy.describe(solid);
        toy.refuses("--float P1 --dof x", &[what]);
    }
    toy.describe(r#"<tubs name="t" sizeZ="0.3" innerRadius="8" outerRadius="42"/>"#);
    toy.finds_the_truth("--float P1 --dof x,y");
}

#[test]
fn a_plane_that_is_far_off_in_z_is_named_unless_that_floats() {
    let mut toy = Toy::new(7);
    toy.moves[3][2] = 10.0;
    toy.beam(400, 1e-2, (0, 0.0));
    toy.save("")
        .refuses("--float P[1-5] --dof x,y,rz", &["P3", "off in z"]);
    toy.finds_the_truth("--float P[1-5] --float P3=z --dof x,y,rz");
}

#[test]
fn a_fixed_plane_that_is_turned_does_not_twist_the_others() {
    let mut toy = Toy::new(6);
    toy.moves[5][5] = 0.35;
    toy.beam(400, 1e-3, (0, 0.0));
    toy.save("")
        .refuses("--float P[1-4] --dof x,y,rz", &["fixed", "turned"]);
}

#[test]
fn a_plane_that_jumps_in_one_coordinate_draws_a_warning() {
    let mut toy = Toy::new(7);
    toy.moves[3][0] = 0.5;
    toy.beam(120, 1e-3, (0, 0.0));
    toy.moves[3][0] = 0.0;
    toy.beam(280, 1e-3, (0, 0.0));
    let (rows, messages) = toy.save("").finds_the_truth("--float P3 --dof x,y");
    assert_eq!(rows[0]["hits"], "280");
    assert_mentions(&messages, &["120 of the 400 coordinates", "have moved"]);
}
