//! ROOT files as detectors: our own samples, and real ones beside the answers of ROOT.

use std::collections::HashMap;
use std::fs;
use std::sync::Arc;

use sagrada::detdesc::{Geometry, LogicalVolume, Material, Navigator, Value};
use sagrada::{Detector, Point};

use super::geant4::{assert_geant4_accepts, geant4, plain_name, write_queries};
use super::{DEMO, findings, lines, number, words};
use crate::support::{Row, Sandbox, parse_tsv, test_data};

const TELESCOPE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/telescope.root");
/// Every shape that ROOT has.
const ZOO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/geometry/zoo.root");
const REAL: [&str; 9] = [
    "alice-2008",
    "fairroot-tutorial4",
    "lhcb-2008",
    "mcbm-2020",
    "nexo",
    "panda",
    "r3b-califa",
    "rootgeom",
    "tessellated",
];

fn telescope() -> Sandbox {
    let sandbox = Sandbox::new();
    // The content tells the format, and not the name.
    sandbox.write("geometry", fs::read(TELESCOPE).unwrap());
    sandbox
}

#[test]
fn a_condition_moves_an_alignable_entry_and_all_in_it() {
    let sandbox = telescope();
    sandbox.write(
        "shift.json",
        r#"{"dPosXYZ": [0, 0, 5], "dRotXYZ": [0, 0, 0]}"#,
    );
    sandbox.ok(&words(
        "db put /dd/Conditions/Alignment/Back shift.json --since 10s --db c.db",
    ));
    let element_at = |z: &str, time: &str| {
        let command = format!("locate geometry 0 0 {z} --db c.db --at {time}");
        sandbox.rows(&words(&command))[0]["element"].clone()
    };
    assert_eq!(element_at("200", "5s"), "/dd/Structure/Hall/Back/Plane1");
    assert_eq!(element_at("200", "15s"), "/dd/Structure/Hall");
    assert_eq!(element_at("205", "15s"), "/dd/Structure/Hall/Back/Plane1");
}

#[test]
fn an_alignment_that_no_element_has_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("zoo", fs::read(ZOO).unwrap());
    sandbox.write(
        "shift.json",
        r#"{"dPosXYZ": [0, 0, 5], "dRotXYZ": [0, 0, 0]}"#,
    );
    sandbox.ok(&words(
        "db put /dd/Conditions/Alignment/tube_1 shift.json --since 1s --db c.db",
    ));
    let said = |more: &str| {
        let command = format!("locate zoo 0 0 0 --db c.db --at 2s{more}");
        sandbox.run(&words(&command)).stderr
    };
    assert!(said("").contains("no element has the alignment /dd/Conditions/Alignment/tube_1"));
    assert_eq!(said(" --element tube_1"), "");
}

#[test]
fn a_job_takes_the_choices_and_its_record_keeps_them() {
    let sandbox = telescope();
    let job = r#"
        ApplicationMgr.TopAlg = {"ElementPositions"};
        ApplicationMgr.EvtMax = 1;
        DetectorDataSvc.DetDbLocation = "geometry";
        ElementPositions.Elements = {"/dd/Structure/Hall/Back/Plane2"};
        ElementPositions.Output = "positions.tsv";"#;
    let choices = r#"
        DetectorDataSvc.LengthUnit = "mm";
        DetectorDataSvc.RootKey = "Telescope";
        DetectorDataSvc.OverlapWinner = "last";"#;
    sandbox
        .write("plain.opts", job)
        .write("job.opts", [job, choices].concat());
    let z_after = |command: &str| {
        sandbox.ok(&words(command));
        number(&parse_tsv(&sandbox.read("positions.tsv"))[0], "z")
    };
    assert_eq!(z_after("run plain.opts --record plain.json"), 300.0);
    assert_eq!(z_after("run job.opts --record job.json"), 30.0);
    assert_eq!(z_after("run plain.opts --pin job.json"), 30.0);
    let refused = sandbox.run(&words("run job.opts --pin plain.json"));
    assert!(refused.code != Some(0) && refused.stderr.contains("choices for a ROOT file differ"));
}

#[test]
fn choices_that_cannot_apply_are_named() {
    let sandbox = telescope();
    let refusal = sandbox.fails(&words("ls geometry --root-key Telescop"));
    assert!(refusal.contains("`Telescope`"), "{refusal}");
    let idle = sandbox.run(&["locate", DEMO, "0", "0", "0", "--length-unit", "mm"]);
    assert!(
        idle.stderr.contains("`--length-unit` has no effect"),
        "{}",
        idle.stderr
    );
    sandbox.write(
        "lfs.root",
        "version https://git-lfs.github.com/spec/v1\nsize 9\n",
    );
    assert!(
        sandbox
            .fails(&["ls", "lfs.root"])
            .contains("`git lfs pull`")
    );
    sandbox.write("cut.root", &fs::read(TELESCOPE).unwrap()[..3000]);
    assert!(
        sandbox
            .fails(&["ls", "cut.root"])
            .contains("cut.root is cut short")
    );
}

#[test]
fn the_zoo_is_sound() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["check", ZOO, "--strict"]);
    sandbox.ok(&["overlaps", ZOO]);
    sandbox.ok(&["export", ZOO, "-o", "zoo.glb"]);
}

#[test]
fn gdml_keeps_the_placements_that_may_overlap_and_dddb_says_that_it_cannot() {
    let sandbox = Sandbox::new();
    let said = sandbox.run(&["export", ZOO, "-o", "zoo.gdml"]).stderr;
    assert!(
        said.contains("Geant4 knows no placements that may overlap"),
        "{said}"
    );
    let read_back = Detector::open(sandbox.path("zoo.gdml")).unwrap();
    let hall = read_back
        .at(Point::default())
        .volume("Geometry/Hall")
        .unwrap();
    let yielding = hall.placements.iter().filter(|at| at.may_overlap);
    assert_eq!(Vec::from_iter(yielding.map(|at| &at.name)), ["Row_1"]);
    let said = sandbox.fails(&["export", ZOO, "-o", "zoo"]);
    assert!(
        said.contains("are ordinary: /dd/Geometry/Hall#Row_1"),
        "{said}"
    );
}

#[test]
fn check_lists_each_fault_with_its_code() {
    let sandbox = Sandbox::new();
    let mut bytes = fs::read(ZOO).unwrap();
    for (class, other) in [(b"TGeoEltu", b"TGeoOval"), (b"TGeoHype", b"TGeoCool")] {
        while let Some(at) = bytes.windows(8).position(|window| window == class) {
            bytes[at..at + 8].copy_from_slice(other);
        }
    }
    let found = findings(sandbox.write("odd.root", bytes), &["check", "odd.root"]);
    assert_eq!(lines(&found, &["code"]), ["unknown-class"; 2]);
    assert!(found[0]["message"].ends_with("the volume `elliptical_tube`"));
}

fn real_file(name: &str) -> String {
    let entries = fs::read_dir(test_data(&format!("tgeo/{name}"))).unwrap();
    let mut paths = entries.map(|entry| entry.unwrap().path().display().to_string());
    paths.find(|path| path.ends_with(".root")).unwrap()
}

fn expected(name: &str, file: &str) -> String {
    fs::read_to_string(test_data(&format!("tgeo/{name}/expected/{file}"))).unwrap()
}

fn navigator(file: &str) -> Arc<Navigator> {
    let detector = Detector::open(file).unwrap();
    detector.at(Point::default()).navigator().unwrap()
}

fn point(row: &Row, suffix: &str) -> [f64; 3] {
    ["x", "y", "z"].map(|axis| number(row, &format!("{axis}{suffix}")))
}

fn counts(top: &Arc<LogicalVolume>) -> [(&'static str, usize); 6] {
    let geometry = Geometry::new(top.clone(), &[]).unwrap();
    let (volumes, mut unfolded) = (geometry.volumes(), HashMap::new());
    for volume in &volumes {
        let daughters = volume.placements.iter();
        let below: usize = daughters.map(|at| unfolded[&Arc::as_ptr(&at.volume)]).sum();
        unfolded.insert(Arc::as_ptr(volume), below + 1);
    }
    let placements = || volumes.iter().flat_map(|volume| &volume.placements);
    let reflected = placements().filter(|at| at.transform.angles_and_scale().1[2] < 0.0);
    [
        ("volumes", volumes.len()),
        ("placements", placements().count()),
        ("expanded_nodes", unfolded[&Arc::as_ptr(top)]),
        (
            "assemblies",
            volumes
                .iter()
                .filter(|volume| volume.body.is_none())
                .count(),
        ),
        (
            "many_placements",
            placements().filter(|at| at.may_overlap).count(),
        ),
        ("reflected_placements", reflected.count()),
    ]
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn real_geometries_have_the_volumes_and_materials_that_root_finds() {
    for name in REAL {
        let mut wanted: serde_json::Value =
            serde_json::from_str(&expected(name, "counts.json")).unwrap();
        if name == "mcbm-2020" {
            // ROOT repeats the 10,861 that the file stores. That was summed from stored counts, and
            // the one of `vacu20` is from before the target was placed in it.
            wanted["expanded_nodes"] = 10_862.into();
        }
        let navigator = navigator(&real_file(name));
        for (what, count) in counts(navigator.world()) {
            assert_eq!(wanted[what], count, "{what} of {name}");
        }
        let volumes = navigator.geometry().volumes();
        let bodies = volumes.iter().filter_map(|volume| volume.body.as_ref());
        let materials: Vec<_> = bodies.map(|body| &body.material).collect();
        for row in parse_tsv(&expected(name, "materials.tsv")) {
            let length = number(&row, "radiation_length");
            let is_it = |material: &&Arc<Material>| {
                material.path == format!("/dd/Materials/{}", row["name"].trim())
                    && (material.properties.radiation_length - length).abs() <= 1e-10 * length
            };
            assert!(
                row["name"] == "holder_vacuum" || materials.iter().any(is_it),
                "{name}: {row:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_point_is_in_the_placement_that_root_finds() {
    for name in REAL {
        let navigator = navigator(&real_file(name));
        for row in parse_tsv(&expected(name, "locate.tsv")) {
            let at @ [x, y, z] = point(&row, "");
            // That ROOT takes a mesh for its bounding box. This one is a pyramid without its tip.
            let is_beside_mesh = name == "tessellated" && x.abs().max(y.abs()) > 500.0 + z / 4.0;
            let wanted = if is_beside_mesh {
                ""
            } else {
                &row["placement"]
            };
            let found = navigator.locate(at).map(|found| found.path());
            assert_eq!(
                found.is_some(),
                !row["volume"].is_empty(),
                "{name} at {at:?}"
            );
            assert_eq!(found.unwrap_or_default(), wanted, "{name} at {at:?}");
        }
    }
}

/// ROOT steps along a ray, so of two daughters that overlap it stays in the one that it met first.
#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn rays_agree_with_root_unless_they_cross_an_overlap() {
    for name in REAL.into_iter().filter(|name| *name != "tessellated") {
        let (navigator, mut exceptions) = (navigator(&real_file(name)), 0);
        for row in parse_tsv(&expected(name, "rays.tsv")) {
            let found = navigator.thickness(point(&row, "0"), point(&row, "1"));
            let wanted = number(&row, "thickness");
            if (found.radiation_lengths - wanted).abs() > 1e-3 * wanted + 1e-20 {
                assert!(found.overlap_length > 1.0, "{name}: {found:?} for {row:?}");
                exceptions += 1;
            }
        }
        assert_eq!(
            exceptions,
            if name == "lhcb-2008" { 9 } else { 0 },
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_alignable_entry_of_alice_has_roots_matrix() {
    let snapshot = Detector::open(real_file("alice-2008"))
        .unwrap()
        .at(Point::default());
    let entries = parse_tsv(&expected("alice-2008", "alignables.tsv"));
    assert_eq!(snapshot.elements("/dd/Structure").unwrap().len(), 1 + 5911);
    assert_eq!(entries.len(), 5911);
    for entry in entries {
        let path = format!("/dd/Structure/ALIC/{}", entry["name"].trim_matches('/'));
        let found = snapshot.aligned_matrix(&path).unwrap().to_rows();
        for (column, found) in words("xx xy xz x yx yy yz y zx zy zz z")
            .into_iter()
            .zip(found)
        {
            let wanted = number(&entry, column);
            assert!(
                (found - wanted).abs() <= 1e-11 * wanted.abs().max(1.0),
                "{path} {column}"
            );
        }
    }
    // ALICE numbers its first layer of pixels from 2048.
    let ladder = snapshot.element("Structure/ALIC/ITS/SPD0/Sector0/Stave0/HalfStave0/Ladder1");
    let id = ladder.unwrap().parameters.get("id").cloned();
    assert_eq!(id, Some(Value::Int(2049)));
}

/// How many of the points, and of the rays, Geant4 answers otherwise in the export of `file`.
fn disagreements_with_geant4(file: &str) -> [usize; 2] {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", file, "-o", "export.gdml"]);
    assert_geant4_accepts(&sandbox, "export.gdml");
    // To Geant4 every overlap is an ordinary one, so the queries keep clear of all.
    let plain = sandbox
        .read("export.gdml")
        .replace("sagrada_may_overlap", "note");
    sandbox.write("plain.gdml", plain);
    write_queries(&sandbox, sandbox.path("plain.gdml").to_str().unwrap(), 3000);
    let materials = sandbox.ok(&words("materials export.gdml --format tsv"));
    sandbox.write("materials.tsv", materials);
    let queries = ["points.tsv", "rays.tsv"];
    let [points, rays] = geant4(
        &sandbox,
        "export.gdml",
        queries,
        &["--materials", "materials.tsv"],
    );
    assert!(points.len() > 1000 && rays.len() > 50, "{file}");

    let navigator = navigator(file);
    let is_wrong_point = |row: &&Row| {
        let found = navigator.locate(point(row, "")).unwrap();
        plain_name(&found.volume().path) != plain_name(&row["volume"])
    };
    let is_wrong_ray = |row: &&Row| {
        let found = navigator.thickness(point(row, "0"), point(row, "1"));
        let wanted = number(row, "thickness");
        (found.radiation_lengths - wanted).abs() > 1e-3 * wanted + 1e-9
    };
    [
        points.iter().filter(is_wrong_point).count(),
        rays.iter().filter(is_wrong_ray).count(),
    ]
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn geant4_finds_the_same_in_every_export_outside_overlaps() {
    for file in REAL.map(real_file).into_iter().chain([ZOO.to_owned()]) {
        // On one ray Geant4 steps out of CALIFA's envelope where its own `Inside` still holds.
        let misstepped = usize::from(file.contains("califa"));
        assert_eq!(disagreements_with_geant4(&file), [0, misstepped], "{file}");
    }
}
