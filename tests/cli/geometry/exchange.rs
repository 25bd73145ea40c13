use std::process::Command;

use super::{DEMO, ZOO, findings, lines};
use crate::support::Sandbox;

const TILTED: &str = "Conditions/Alignment/Left/Plane2 := double_v dPosXYZ = 0.1 0.2 0.3; double_v dRotXYZ = 0.001 0.002 0.003";

#[test]
fn what_is_written_reads_back_with_no_difference() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", ZOO, "-o", "zoo.gdml"]);
    assert_eq!(sandbox.rows(&["diff", ZOO, "zoo.gdml"]), []);
    for out in ["demo.gdml", "demo"] {
        sandbox.ok(&["export", DEMO, "-o", out, "--nominal"]);
        assert_eq!(sandbox.rows(&["diff", DEMO, out, "--nominal"]), []);
        sandbox.ok(&["export", DEMO, "-o", out]);
        assert_eq!(sandbox.rows(&["diff", DEMO, out]), []);
    }
}

#[test]
fn an_aligned_export_holds_the_alignment() {
    let sandbox = Sandbox::new();
    for out in ["demo.gdml", "demo"] {
        sandbox.ok(&["export", DEMO, "-o", out, "--override", TILTED]);
        let found = findings(&sandbox, &["diff", DEMO, out, "--geometry"]);
        let expected = "/dd/Geometry/Tracker/Half#Plane:2 shifted by 0.3741657 mm: (0.1, 0.2, 0.3); turned by 3.742459 mrad";
        assert_eq!(lines(&found, &["path", "detail"]), [expected]);
    }
}

#[test]
fn what_dddb_cannot_express_is_reported() {
    let sandbox = Sandbox::new();
    let message = sandbox.fails(&["export", ZOO, "-o", "zoo"]);
    assert!(
        ["bounding boxes", "no reflections", "excitation energy"]
            .iter()
            .all(|words| message.contains(words)),
        "{message}"
    );
    let changed = lines(
        &findings(&sandbox, &["diff", ZOO, "zoo"]),
        &["path", "change"],
    );
    assert!(
        changed.contains(&"/dd/Geometry/torus shape".into()),
        "{changed:?}"
    );
    assert!(
        !changed
            .iter()
            .any(|line| line.contains("/cone ") || line.ends_with("material")),
        "{changed:?}"
    );
}

#[test]
fn a_description_written_by_hand_is_not_overwritten() {
    let sandbox = Sandbox::new();
    let message = sandbox
        .write("mine/detector.xml", "<DDDB/>")
        .fails(&["export", DEMO, "-o", "mine"]);
    assert!(message.contains("no earlier export"), "{message}");
    assert_eq!(sandbox.read("mine/detector.xml"), "<DDDB/>");
}

#[test]
#[ignore = "needs trimesh in SAGRADA_GEANT4_PYTHON"]
fn another_reader_finds_shared_meshes_in_their_places() {
    let script = "import trimesh; scene = trimesh.load('a.glb'); \
        print(len(scene.geometry), len(scene.graph.nodes_geometry), *scene.bounds.round(4).flat)";
    let sandbox = Sandbox::new();
    let read = |options: &[&str]| {
        sandbox.ok(&[&["export", DEMO, "--nominal", "-o", "a.glb"], options].concat());
        let output = Command::new(super::geant4::python())
            .args(["-c", script])
            .current_dir(sandbox.path(""))
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    let tracker = ["--subtree", "Structure/Spectrometer/Tracker"];
    assert_eq!(read(&tracker), "3 15 -0.2 -0.2 0.05 0.2 0.2 0.75\n");
    assert_eq!(
        read(&[&tracker[..], &["--depth", "1"]].concat()),
        "2 3 -0.2 -0.2 0.05 0.2 0.2 0.75\n"
    );
}

#[test]
fn dddb_keeps_materials_of_one_name_apart_and_has_a_stand_in_for_an_empty_assembly() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.gdml",
        r#"<gdml><materials>
        <material name="Gas0x1000001" Z="18"><D value="0.002"/><atom value="39.95"/></material>
        <material name="Gas0x1000002" Z="18"><D value="0.02"/><atom value="39.95"/></material>
        </materials><solids><box name="hall" x="99" y="99" z="99"/><box name="cell" x="8" y="8" z="8"/></solids>
        <structure><assembly name="Spare"/>
        <volume name="Cell"><materialref ref="Gas0x1000002"/><solidref ref="cell"/></volume>
        <volume name="Hall"><materialref ref="Gas0x1000001"/><solidref ref="hall"/>
        <physvol name="spare"><volumeref ref="Spare"/></physvol>
        <physvol name="cell"><volumeref ref="Cell"/></physvol>
        </volume></structure><setup name="Default" version="1"><world ref="Hall"/></setup></gdml>"#,
    );
    sandbox.ok(&["export", "in.gdml", "-o", "out"]);
    let [before, after] = ["in.gdml", "out"]
        .map(|file| sandbox.rows(&["scan", file, "--from", "0,0,0", "--to", "0,0,9"]));
    assert!(super::agree(&after[0], &before[0]), "{before:?} {after:?}");
}
