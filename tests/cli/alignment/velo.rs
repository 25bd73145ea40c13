//! LHCb's vertex detector.

use super::assert_mentions;
use super::hits::{Beam, Sensor};
use crate::support::{Sandbox, lhcb, test_data};

const VELO: &str = "/dd/Structure/LHCb/BeforeMagnetRegion/Velo";

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn displaced_modules_come_back_to_within_two_micrometres() {
    let sandbox = Sandbox::new();
    let detector = format!("{} --overlay {}", lhcb(), test_data("lhcb/overlay"));
    let modules = format!("{VELO}/Velo*/Module[0-9]*");
    let ends = format!("--fix {VELO}/*/Module0[01] --fix {VELO}/*/Module4[01]");
    sandbox.table(&format!("misalign {detector} --random {modules} {ends} --sigma x=50um,y=50um,rz=0.3mrad --write-overlay truth"));
    let sensors = |layers: &str| -> Vec<Sensor> {
        let elements = sandbox.table(&format!("elements {detector} {VELO} {layers}"));
        let is_sensor = |path: &str| path.contains("/Detector-") && !path.contains("PU");
        elements
            .iter()
            .filter(|row| is_sensor(&row["path"]))
            .map(Sensor::new)
            .collect()
    };
    let truth = sensors("--overlay truth");
    assert_eq!(truth.len(), 84);
    let beam = Beam {
        tracks: 20_000,
        seed: 1,
        spread: [12.0, 12.0, 50.0],
        greatest_slope: 0.06,
    };
    sandbox.write(
        "hits.tsv",
        beam.hits(&truth, |[u, v]| {
            u > 0.0 && (8.0..42.0).contains(&u.hypot(v))
        }),
    );

    let fit = format!(
        "align {detector} --hits hits.tsv --float {modules} --dof x,y,rz --db c.db --write-tag aligned --since 2016-05-12"
    );
    assert_mentions(
        &sandbox.refusal(&fit),
        &["unconstrained", "a shift along x", "a rotation about z"],
    );
    // Only the 2 mm between the two sensors of a module then hold the shears.
    let one_end =
        sandbox.attempt(&format!("{fit} --fix {VELO}/*/Module0[01]").replace("aligned", "weak"));
    assert_mentions(
        &one_end.stderr,
        &["a weak mode", "a shear of x with z", "a shear of y with z"],
    );
    assert_eq!(sandbox.table(&format!("{fit} {ends}")).len(), 38 * 3);

    let worst = |found: &[Sensor]| {
        let places = [[0.0, 0.0], [42.0, 0.0], [0.0, 42.0], [0.0, -42.0]];
        let pairs = found.iter().zip(&truth).flat_map(|(found, truth)| {
            places.map(|local| (found.global(local), truth.global(local)))
        });
        pairs
            .map(|(a, b)| {
                (0..3)
                    .map(|axis| (a[axis] - b[axis]).powi(2))
                    .sum::<f64>()
                    .sqrt()
            })
            .fold(0.0, f64::max)
    };
    let (before, after) = (
        worst(&sensors("")),
        worst(&sensors("--db c.db --tag aligned --at 2016-05-12")),
    );
    println!("the worst sensor's edge was {before} mm from the truth, and is {after}");
    assert!(before > 0.1 && after < 2e-3);
    let all = |layers: &str| sandbox.table(&format!("elements {detector} {layers}"));
    assert_eq!(
        all("--db c.db --tag aligned --at 2016-05-11T23:59:59.999999999Z"),
        all("")
    );
}
