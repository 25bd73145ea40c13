use super::{DEMO, findings, lines, number, overlay};
use crate::support::Sandbox;

const PUSHED: &str = "Conditions/Alignment/Left/Plane0 := double_v dPosXYZ = 3 0 0";
const STACKED: &str = "Conditions/Alignment/Right/Plane0 := double_v dPosXYZ = 0 0 99.8";

#[test]
fn the_demo_is_clean() {
    assert_eq!(Sandbox::new().rows(&["overlaps", DEMO]), []);
}

#[test]
fn an_alignment_can_make_faults_and_only_new_ones_fail() {
    let sandbox = Sandbox::new();
    let pushed = ["overlaps", DEMO, "--override", PUSHED];
    let found = findings(&sandbox, &pushed);
    let columns = ["mother", "first", "second", "placement"];
    assert_eq!(
        lines(&found, &columns),
        ["/dd/Geometry/Tracker/Half Plane:0  Tracker/Left"]
    );
    assert!(
        (number(&found[0], "depth") - 2.0).abs() < 0.01
            && (41.0..43.0).contains(&number(&found[0], "x"))
    );
    for excuse in [
        &["--nominal"][..],
        &["--tolerance", "2.5*mm"],
        &["--subtree", "Structure/Spectrometer/Magnet"],
    ] {
        assert_eq!(sandbox.rows(&[&pushed, excuse].concat()), []);
    }

    sandbox.write(
        "known.tsv",
        sandbox
            .run(&[&pushed[..], &["--format", "tsv"]].concat())
            .stdout,
    );
    let accepting = [&pushed[..], &["--accepted", "known.tsv"]].concat();
    assert_eq!(sandbox.rows(&accepting), []);
    let new = findings(
        &sandbox,
        &[&accepting[..], &["--override", STACKED]].concat(),
    );
    assert_eq!(lines(&new, &["first", "second"]), ["Plane:0 Plane:1"]);
}

fn differences(file: &str, old: &str, new: &str) -> Vec<String> {
    let sandbox = Sandbox::new();
    overlay(&sandbox, file, old, new);
    let run = sandbox.run(&["diff", DEMO, "--to-overlay", "overlay", "--format", "tsv"]);
    let rows = crate::support::parse_tsv(&run.stdout);
    assert_eq!(
        run.code,
        Some(i32::from(!rows.is_empty())),
        "{}",
        run.stderr
    );
    lines(&rows, &["path", "change", "detail"])
}

#[test]
fn another_spelling_is_no_difference() {
    assert_eq!(
        differences(
            "Tracker/geometry.xml",
            "name=\"PlaneBox\" sizeX=\"PlaneWidth\"",
            "name=\"B\" sizeX=\"0.08*m\""
        ),
        [""; 0]
    );
}

#[test]
fn each_kind_of_change_is_named_and_measured() {
    let cases = [
        (
            "Tracker/geometry.xml",
            "300*um",
            "0.2*mm",
            "/dd/Geometry/Tracker/Plane shape size[2]: 0.3 -> 0.2",
        ),
        (
            "Tracker/geometry.xml",
            "\"Silicon\"",
            "\"Air\"",
            "/dd/Geometry/Tracker/Plane material /dd/Materials/Silicon -> /dd/Materials/Air",
        ),
        (
            "detector.xml",
            ">16<",
            ">17<",
            "/dd/Structure/Spectrometer/Calorimeter parameter Channels: 16 -> 17",
        ),
        (
            "detector.xml",
            "<param ",
            "<detelem name=\"New\"/><param ",
            "/dd/Structure/Spectrometer/Calorimeter/New added detelem",
        ),
    ];
    for (file, old, new, expected) in cases {
        assert_eq!(differences(file, old, new), [expected]);
    }
    let moved = [
        "/dd/Geometry/World#Magnet",
        "/dd/Structure/Spectrometer/Magnet",
    ];
    let expected = moved.map(|path| format!("{path} moved shifted by 2.5 mm: (0, 0, 2.5)"));
    assert_eq!(
        differences("detector.xml", "1500*mm", "1502.5*mm"),
        expected
    );
}

#[test]
fn two_moments_differ_in_a_condition_and_in_what_it_moves() {
    let sandbox = Sandbox::new();
    let folder = "/dd/Conditions/Alignment/Left/Plane3";
    sandbox.write("turn.yml", "!alignment\nrotation: [0, 0, 2*mrad]\n");
    sandbox.ok(&[
        "db", "put", folder, "turn.yml", "--since", "10s", "--db", "c.db",
    ]);
    let found = findings(
        &sandbox,
        &["diff", DEMO, "--db", "c.db", "--at", "5s", "--to-at", "15s"],
    );
    let found = lines(&found, &["path", "change", "detail"]);
    assert!(
        found.contains(&format!("{folder} parameter dRotXYZ[2]: 0 -> 0.002")),
        "{found:?}"
    );
    let moved: Vec<_> = found
        .iter()
        .filter(|line| !line.starts_with(folder))
        .collect();
    assert_eq!(
        moved,
        ["/dd/Structure/Spectrometer/Tracker/Left/Plane3 moved turned by 2 mrad"]
    );
}
