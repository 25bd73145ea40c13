//! The two ROOT geometries of the repository. `SAGRADA_WRITE_SAMPLES=1` writes them anew.

use std::path::Path;

use sagrada_rootio::Draft;

use crate::shapes;
use crate::writing::*;

#[track_caller]
fn assert_is_stored(path: &str, manager: &Draft) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path);
    let bytes = file(&[manager]);
    if std::env::var_os("SAGRADA_WRITE_SAMPLES").is_some() {
        std::fs::write(&path, &bytes).unwrap();
    }
    assert!(std::fs::read(&path).unwrap() == bytes, "{path:?} is stale");
}

/// Two arms of three silicon planes, each 4 cm square and 0.3 mm thick, 10 cm apart.
#[test]
fn the_manuals_telescope() {
    let plane = volume("Plane", cuboid([2.0, 2.0, 0.015]), &silicon(), Vec::new());
    let at = |index: i32| {
        node(
            &plane,
            index.into(),
            shift([0.0, 0.0, 10.0 * f64::from(index)]),
        )
    };
    let arm = assembly("Arm", (0..3).map(at).collect());
    let arms = [(1, -30.0), (2, 10.0)].map(|(copy, z)| node(&arm, copy, shift([0.0, 0.0, z])));
    let mut entries = Vec::new();
    for (name, copy) in [("Front", 1), ("Back", 2)] {
        let arm = format!("Hall_1/Arm_{copy}");
        entries.push(alignable(name, &arm));
        entries.extend((0..3).map(|index| {
            alignable(
                &format!("{name}/Plane{index}"),
                &format!("{arm}/Plane_{index}"),
            )
        }));
    }
    let manager = manager("Telescope", &hall(arms.into()));
    let manager = manager.with("fHashPNE", Draft::collection("THashList", entries));
    assert_is_stored("examples/telescope.root", &manager);
}

/// Every shape, a division, a placement that may overlap, and an alignable entry.
#[test]
fn the_zoo() {
    let silicon = silicon();
    let mut nodes = Vec::new();
    for ((name, shape, _), index) in shapes::all().zip(0..) {
        let [column, row] = [index % 6, index / 6].map(|at| 15.0 * f64::from(at));
        let part = volume(&name.replace(' ', "_"), shape, &silicon, Vec::new());
        nodes.push(node(&part, 1, shift([column, row, 0.0])));
    }
    let cell = volume("Cell", cuboid([1.0; 3]), &silicon, Vec::new());
    let row = cells(&cell, 3, object("TGeoPatternZ", "", "fStart=-3 fStep=2"));
    let row = volume("Row", cuboid([1.0, 1.0, 3.0]), &silicon, row);
    nodes.push(overlapping(node(&row, 1, shift([0.0, 0.0, 20.0]))));
    let entries = Draft::collection("THashList", [alignable("Middle", "Hall_1/Row_1/Cell_2")]);
    let manager = manager("Zoo", &hall(nodes)).with("fHashPNE", entries);
    assert_is_stored("tests/cli/geometry/zoo.root", &manager);
}
