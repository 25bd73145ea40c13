//! What real fits need: constraints, beams, vertices, momenta, wires and periods.

use super::toy::{GAP, SIGMA, Toy, quality};
use super::{assert_mentions, number};
use crate::support::{Row, parse_tsv};

pub const INNER: &str = "--float P* --fix P[06] --dof x,y,rz";

fn shaken_with_one_reference() -> Toy {
    let mut toy = Toy::new(7);
    toy.shake(1..7);
    toy.beam(500, 1e-3, (0, 0.0));
    toy.save("");
    toy
}

#[track_caller]
fn assert_quality_is_one(messages: &str) {
    assert!((quality(messages) - 1.0).abs() < 0.06, "{messages}");
    assert!(!messages.contains("warning: the"), "{messages}");
}

#[test]
fn linear_constraints_hold_exactly_and_contradictions_are_named() {
    let toy = shaken_with_one_reference();
    let sum = |dof: usize| 2.0 * toy.moves[6][dof] - toy.moves[2][dof];
    let table = format!(
        "constraint,element,parameter,factor,value\na,P6,x,2,{}\na,P2,x,-1,\nb,P6,y,2,\nb,P2,y,-1,{}\n",
        sum(0),
        sum(1)
    );
    toy.sandbox.write("sums.csv", &table);
    let flags = "--float P* --fix P0 --dof x,y,rz --constraints sums.csv";
    let (rows, _) = toy.finds_the_truth(flags);
    assert!((2.0 * number(&rows[15], "value") - number(&rows[3], "value") - sum(0)).abs() < 1e-12);

    toy.sandbox
        .write("sums.csv", table.clone() + "c,P6,x,4,1\nc,P2,x,-2,\n");
    toy.refuses(flags, &["contradict", "`a`", "`c`"]);
    toy.sandbox.write("sums.csv", table + "c,P0,x,1,0\n");
    toy.refuses(flags, &["sums.csv:6", "does not float"]);
}

#[test]
fn single_parameters_are_fixed() {
    let mut toy = shaken_with_one_reference();
    toy.moves[6][..2].fill(0.0);
    toy.beam(500, 1e-3, (0, 0.0));
    let (rows, _) = toy
        .save("")
        .finds_the_truth("--float P* --fix P0 --fix P6=x,y --dof x,y,rz");
    assert_eq!((rows.len(), rows[15]["parameter"].as_str()), (16, "rz"));
}

#[test]
fn the_direction_of_the_beam_holds_the_shears() {
    let toy = shaken_with_one_reference();
    let flags = "--float P* --fix P0 --dof x,y,rz";
    toy.refuses(flags, &["unconstrained", "--beam-direction"]);
    for beam in ["0,0,1", "0,0,-2 --beam-divergence 1mrad"] {
        let (rows, messages) = toy.finds_the_truth(&format!("{flags} --beam-direction {beam}"));
        let of_the_mean_slope = 6.0 * GAP * 1e-3 / 500f64.sqrt();
        assert!((number(&rows[15], "error") / of_the_mean_slope - 1.0).abs() < 0.15);
        assert_quality_is_one(&messages);
    }
}

/// Two arms, of the planes 0 to 3 and 4 to 7. Each event has a track in both, from one point; and
/// every tenth has another from elsewhere.
pub fn two_arms(spot_size: [f64; 3]) -> Toy {
    let mut toy = Toy::new(8);
    toy.shake(4..8);
    toy.moves[7] = [0.0; 6];
    for event in 0..500 {
        let [x, y, z] = spot_size.map(|sigma| toy.gauss(sigma));
        let strays = (event % 10 == 0).then_some((0..4, 3.0));
        for (planes, offset) in [(0..4, 0.0), (4..8, 0.0)].into_iter().chain(strays) {
            let direction = [toy.gauss(0.2), toy.gauss(0.2), 1.0];
            toy.track(
                [[x + offset, y, z - 20.0], direction],
                planes,
                &format!(",{event}"),
            );
        }
    }
    toy.save(",event");
    toy
}

#[test]
fn a_common_vertex_or_a_beam_spot_ties_arms_that_share_no_tracks() {
    let (toy, flags) = (two_arms([0.05, 0.05, 1.0]), "--float P[456] --dof x,y,rz");
    toy.refuses(flags, &["unconstrained"]);
    let spot = "--beam-spot 0,0,-20 --beam-size 50um,50um,1mm";
    let mut errors = Vec::new();
    for ties in [spot, "--common-vertex", &format!("{spot} --common-vertex")] {
        let (rows, messages) = toy.finds_the_truth(&format!("{flags} {ties}"));
        assert_quality_is_one(&messages);
        errors.push(number(&rows[0], "error"));
    }
    assert!(errors[2] < errors[0].min(errors[1]), "{errors:?}");
    let run = toy.align(&format!(
        "{flags} --beam-spot 0,0,-20 --beam-size 1um,1um,1um"
    ));
    assert_mentions(&run.stderr, &["miss the beam"]);
    shaken_with_one_reference().refuses("--float P3=x --common-vertex", &["column `event`"]);
}

/// Tracks of 1 to 40 GeV.
pub fn scattered() -> Toy {
    let mut toy = Toy::new(7);
    toy.shake(1..6);
    // Highland's formula for 0.3 mm of silicon, in radian times GeV.
    let thickness: f64 = 0.3 / 93.7;
    let scattering = 0.0136 * thickness.sqrt() * (1.0 + 0.038 * thickness.ln());
    for _ in 0..1000 {
        let (momentum, [mut start, mut direction]) =
            (10f64.powf(0.8 + toy.flat(0.8)), toy.beam_track(1e-3));
        toy.next_track();
        for plane in 0..7 {
            toy.hit(
                plane,
                toy.crossing(plane, [start, direction]),
                &format!(",{momentum}"),
            );
            let length = GAP * plane as f64 - start[2];
            start = [0, 1, 2].map(|axis| start[axis] + length * direction[axis]);
            direction[0] += toy.gauss(scattering / momentum);
            direction[1] += toy.gauss(scattering / momentum);
        }
    }
    toy.save(",momentum [GeV]");
    toy
}

#[test]
fn each_track_scatters_by_its_own_momentum() {
    let toy = scattered();
    assert_quality_is_one(&toy.finds_the_truth(INNER).1);
    let hits = toy.sandbox.read("hits.csv");
    toy.sandbox
        .write("hits.csv", hits.replace("momentum [GeV]", "p"));
    assert_mentions(&toy.align(INNER).stderr, &["the column `p` is not used"]);
}

/// Cosmics through layers of wires along y, 30 mm apart.
pub fn drift_chamber(is_signed: bool) -> Toy {
    let mut toy = Toy::new(7);
    for plane in 1..6 {
        toy.moves[plane][0] = toy.gauss(0.3);
    }
    for _ in 0..1000 {
        let (x, angle) = (toy.flat(50.0), toy.flat(0.7));
        toy.next_track();
        for plane in 0..7 {
            let [u, _] = toy.crossing(plane, [[x, 0.0, 0.0], [angle.tan(), 0.0, 1.0]]);
            let wire = (u / 30.0).round() * 30.0;
            let drift = (u - wire) * angle.cos() + toy.gauss(0.1);
            toy.row(
                plane,
                &format!(
                    "{wire},,0.1,,{}",
                    if is_signed { drift } else { drift.abs() }
                ),
            );
        }
    }
    toy.save(",drift");
    toy
}

#[test]
fn drift_distances_are_measured_across_the_track() {
    let flags = "--float P* --fix P[06] --dof x,z";
    assert_quality_is_one(&drift_chamber(true).finds_the_truth(flags).1);
    drift_chamber(false).refuses(flags, &["no `drift` is negative"]);
}

fn x_of_plane_3(rows: &[Row]) -> Vec<(f64, &str)> {
    let rows = rows
        .iter()
        .filter(|row| row["element"].ends_with("P3") && row["parameter"] == "x");
    rows.map(|row| (number(row, "value"), row["since"].as_str()))
        .collect()
}

#[test]
fn periods_share_some_elements_and_are_written_as_intervals() {
    let mut toy = Toy::new(7);
    toy.shake(1..6);
    for (run, x) in [(1, -0.05), (2, 0.1)] {
        toy.moves[3][0] = x;
        for _ in 0..400 {
            let line = toy.beam_track(1e-3);
            toy.track(line, 0..7, &format!(",{run},2026-05-0{run}"));
        }
    }
    assert_mentions(
        &toy.save(",run,time").align(INNER).stderr,
        &["the column `run` varies"],
    );
    toy.sandbox.write(
        "hits.csv",
        toy.sandbox.read("hits.csv").replace(",run,", ",fill,"),
    );
    assert_mentions(&toy.align(INNER).stderr, &["the column `time` varies"]);
    let hits = toy.sandbox.read("hits.csv").replace(",fill,", ",run,");
    toy.sandbox.write("hits.csv", hits);
    let periods = format!("{INNER} --per-period P3 --period-from run:2 --period-from run:3");
    let run = toy.align(&format!(
        "{periods} --db c.db --write-tag fit --since run:1"
    ));
    assert_quality_is_one(&run.stderr);
    assert_eq!(parse_tsv(&run.stdout).len(), 21);
    for (run, x) in [(1, -0.05), (2, 0.1), (3, 0.0)] {
        let elements = toy.sandbox.table(&format!(
            "elements toy.xml --db c.db --tag fit --at run:{run}"
        ));
        let x_of = |name| {
            number(
                elements
                    .iter()
                    .find(|row| row["path"].ends_with(name))
                    .unwrap(),
                "aligned_xt",
            )
        };
        assert!(
            (x_of("P3") - x).abs() < 0.2 * SIGMA
                && (x_of("P1") - toy.moves[1][0]).abs() < 0.2 * SIGMA
        );
    }
    let by_time = parse_tsv(
        &toy.align(&format!("{INNER} --per-period P3 --period-from 2026-05-02"))
            .stdout,
    );
    assert!(matches!(
        x_of_plane_3(&by_time)[..],
        [(..0.0, ""), (0.099..0.101, "2026-05-02T00:00:00Z")]
    ));
    toy.refuses(&periods, &["several periods", "--write-tag"]);
    let late = toy.align(&format!(
        "{periods} --db c.db --write-tag late --since run:2"
    ));
    assert_mentions(&late.stderr, &["which is not after run:2"]);
}

#[test]
fn a_fit_of_the_mille_files_gives_the_same() {
    let spot = "--beam-spot 0,0,-20 --beam-size 50um,50um,1mm --common-vertex";
    for (toy, flags) in [
        (
            scattered(),
            "--float P* --fix P0 --dof x,y,rz --beam-direction 0,0,1",
        ),
        (
            drift_chamber(true),
            "--float P[1-6] --mean P[1-6] --fix P6=z --dof x,z",
        ),
        (
            two_arms([0.05, 0.05, 1.0]),
            &format!("--float P[456]=x,y,rz {spot}"),
        ),
    ] {
        let ours = toy.align(&format!("{flags} --write-mille mille"));
        assert_eq!(ours.code, Some(0), "{}", ours.stderr);
        let refit = toy.sandbox.table("pede mille/steer.txt");
        let ours = parse_tsv(&ours.stdout);
        assert_eq!(ours.len(), refit.len());
        for (ours, refit) in ours.iter().zip(&refit) {
            let difference = |column| number(ours, column) - number(refit, column);
            let worst = difference("value").abs().max(difference("error").abs());
            assert!(worst < 0.01 * number(ours, "error"), "{ours:?} {refit:?}");
        }
        toy.sandbox
            .table("pede mille/steer.txt toy.xml --labels mille/labels.tsv --write-overlay fit");
        assert!(toy.sandbox.path("fit/dd/Conditions/P4").exists());
    }
}
