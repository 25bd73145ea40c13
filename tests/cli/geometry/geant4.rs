//! Geant4 as the judge of what a GDML file means.

use std::fmt::Write;
use std::process::Command;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use sagrada::detdesc::{Navigator, Transform};

use super::lhcb::expected;
use super::{ZOO, agree, lines};
use crate::support::{Row, Run, Sandbox, lhcb, parse_tsv, test_data};

/// The files that Geant4 misreads, by the start of their names. It ignores the dimensions of
/// parameterised orbs, hypes and paras; its rays miss parameterised spheres that its points find;
/// it resizes the mother of a division that shares its solid; and it navigates a twisted tube of
/// 270° as one of 90°.
const MISREAD: &str = "025 114 115 117 118 127 128 129 13 14";
/// The files that are wrong on purpose.
const BROKEN: [&str; 4] = ["136", "203", "300", "305"];

pub fn python() -> String {
    std::env::var("SAGRADA_GEANT4_PYTHON")
        .expect("SAGRADA_GEANT4_PYTHON names a Python with geant4-pybind")
}

/// Geant4's answers for a table of points and one of rays.
pub fn geant4(
    sandbox: &Sandbox,
    gdml: &str,
    [points, rays]: [&str; 2],
    more: &[&str],
) -> [Vec<Row>; 2] {
    let mut command = Command::new(python());
    command.args([
        &test_data("peers/geant4/run.py"),
        gdml,
        "--points",
        points,
        "--rays",
        rays,
    ]);
    let run = command
        .args(["--out", "g4", "--repeats", "1"])
        .args(more)
        .current_dir(sandbox.path(""))
        .output()
        .unwrap();
    assert!(
        run.status.success(),
        "{gdml}: {}",
        String::from_utf8_lossy(&run.stderr)
    );
    ["g4/locate.tsv", "g4/rays.tsv"].map(|file| parse_tsv(&sandbox.read(file)))
}

/// The peer goes on after an error that is fatal to any other program, so this loads a file plainly.
#[track_caller]
pub fn assert_geant4_accepts(sandbox: &Sandbox, gdml: &str) {
    const LOAD: &str = "import os, sys, geant4_pybind as g4
parser = g4.G4GDMLParser()
parser.Read(sys.argv[1], False)
g4.G4GeometryManager.GetInstance().CloseGeometry(True)
os._exit(0)";
    let mut command = Command::new(python());
    command
        .args(["-c", LOAD, gdml])
        .current_dir(sandbox.path(""));
    let run = Run::of(command.env("GEANT4_DATA_DIR", sandbox.path("")));
    assert_eq!(run.code, Some(0), "{gdml}: {}", run.stderr);
}

/// A point in the box around a volume that a random descent ends in.
fn random_point(navigator: &Navigator, random: &mut SmallRng) -> [f64; 3] {
    let (mut volume, mut frame) = (navigator.world(), Transform::IDENTITY);
    while !volume.placements.is_empty() && random.random_bool(0.9) {
        let placement = &volume.placements[random.random_range(0..volume.placements.len())];
        (volume, frame) = (&placement.volume, frame * placement.transform);
    }
    let [low, high] = volume.bounds();
    frame.apply(
        [0, 1, 2]
            .map(|axis| low[axis] + (high[axis] - low[axis]) * random.random_range(-0.05..1.05)),
    )
}

/// Writes random points, and rays between them, that lie in the world and meet no overlap.
pub fn write_queries(sandbox: &Sandbox, gdml: &str, count: usize) {
    let navigator = sagrada::Detector::open(gdml)
        .unwrap()
        .at(sagrada::Point::default())
        .navigator()
        .unwrap();
    let random = &mut SmallRng::seed_from_u64(1);
    let is_clear = |start, end| navigator.thickness(start, end).overlaps == 0;
    let points = (0..count).map(|_| random_point(&navigator, random));
    let points = points.filter(|&point| {
        navigator.locate(point).is_some() && is_clear(point, point.map(|at| at + 1e-3))
    });
    let points: Vec<_> = points.collect();
    let (mut point_rows, mut ray_rows) = (
        "x\ty\tz\n".to_owned(),
        "x0\ty0\tz0\tx1\ty1\tz1\n".to_owned(),
    );
    for [x, y, z] in &points {
        writeln!(point_rows, "{x}\t{y}\t{z}").unwrap();
    }
    for [[a, b, c], [x, y, z]] in points
        .as_chunks()
        .0
        .iter()
        .filter(|[start, end]| is_clear(*start, *end))
        .step_by(4)
    {
        writeln!(ray_rows, "{a}\t{b}\t{c}\t{x}\t{y}\t{z}").unwrap();
    }
    sandbox
        .write("points.tsv", point_rows)
        .write("rays.tsv", ray_rows);
}

/// The last part of a path, without what Geant4 and exports append to names.
pub fn plain_name(path: &str) -> String {
    let name = path.rsplit('/').next().unwrap().trim_end_matches("_refl");
    name.split("0x").next().unwrap().to_owned()
}

/// The points and rays on which our reading of `ours` and Geant4's of `theirs` differ.
fn disagreements(ours: &str, theirs: &str, count: usize) -> Vec<String> {
    let sandbox = Sandbox::new();
    write_queries(&sandbox, ours, count);
    let [points, rays] = geant4(&sandbox, theirs, ["points.tsv", "rays.tsv"], &[]);
    assert!(points.len() > count / 4 && !rays.is_empty(), "{ours}");
    let names = |row: &Row| ["volume", "material"].map(|column| plain_name(&row[column]));
    let found = sandbox.rows(&["locate", ours, "--points", "points.tsv"]);
    let wrong_points = found
        .iter()
        .zip(&points)
        .filter(|(found, wanted)| names(found) != names(wanted));
    let scanned = sandbox.rows(&["scan", ours, "--rays", "rays.tsv"]);
    let wrong_rays = scanned
        .iter()
        .zip(&rays)
        .filter(|(found, wanted)| !agree(found, wanted));
    wrong_points
        .chain(wrong_rays)
        .take(3)
        .map(|pair| format!("{theirs}: {pair:?}"))
        .collect()
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn the_zoo_and_its_export_mean_the_same_to_geant4() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", ZOO, "-o", "zoo.gdml"]);
    for theirs in [ZOO, sandbox.path("zoo.gdml").to_str().unwrap()] {
        assert_eq!(disagreements(ZOO, theirs, 8000), [""; 0]);
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn real_gdml_files_mean_the_same_to_geant4() {
    let folders = ["gdml/features", "gdml/detectors"]
        .map(|folder| std::fs::read_dir(test_data(folder)).unwrap());
    let (sandbox, mut compared, mut wrong) = (Sandbox::new(), 0, Vec::new());
    for entry in folders.into_iter().flatten().map(Result::unwrap) {
        let (name, file) = (
            entry.file_name().into_string().unwrap(),
            entry.path().display().to_string(),
        );
        if BROKEN.iter().any(|start| name.starts_with(start)) {
            assert!(sandbox.fails(&["ls", &file]).contains(&format!("{name}:")));
        } else if MISREAD.split(' ').any(|start| name.starts_with(start)) {
            sandbox.ok(&["locate", &file, "0", "0", "0"]);
        } else {
            wrong.extend(disagreements(&file, &file, 600));
            compared += 1;
        }
    }
    assert_eq!(wrong, [""; 0]);
    assert!(compared > 60);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn geant4_finds_the_expected_answers_in_the_exported_lhcb() {
    let (sandbox, overlay, (materials, _)) = (
        Sandbox::new(),
        test_data("lhcb/overlay"),
        expected("materials"),
    );
    for (prefix, flags) in [("", &["--nominal"][..]), ("aligned-", &[])] {
        sandbox.ok(&[
            &["export", lhcb(), "--overlay", &overlay, "-o", "lhcb.gdml"],
            flags,
        ]
        .concat());
        let [(point_file, points), (ray_file, rays)] =
            ["locate", "rays"].map(|name| expected(&format!("{prefix}{name}")));
        let found = geant4(
            &sandbox,
            "lhcb.gdml",
            [&point_file, &ray_file],
            &["--materials", &materials],
        );
        let pairs = lines(&found[0], &["volume", "material"])
            .into_iter()
            .zip(lines(&points, &["volume", "material"]));
        assert_eq!(
            Vec::from_iter(pairs.filter(|(found, wanted)| found != wanted)),
            []
        );
        assert_eq!(
            Vec::from_iter(
                found[1]
                    .iter()
                    .zip(&rays)
                    .filter(|(found, wanted)| !agree(found, wanted))
            ),
            []
        );
    }
}
