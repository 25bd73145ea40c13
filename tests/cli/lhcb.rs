//! The real LHCb description, against the answers of an independent reader.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use sagrada::detdesc::{Kind, LogicalVolume, Transform};
use sagrada::{Detector, Point, Snapshot};

use crate::support::{Row, Sandbox, lhcb, parse_tsv, test_data};

const VELO: &str = "/dd/Structure/LHCb/BeforeMagnetRegion/Velo";
const MOTION: &str = "/dd/Conditions/Online/Velo/MotionSystem";

fn expected(name: &str) -> Vec<Row> {
    parse_tsv(&std::fs::read_to_string(test_data(&format!("lhcb/expected/{name}"))).unwrap())
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// Compares every column of the expected table; `tolerance` gives what is allowed around a value.
fn assert_table(command: &str, tolerance: fn(f64) -> f64) {
    let found = Sandbox::new().rows(&[command, lhcb(), "--overlay", &test_data("lhcb/overlay")]);
    let expected = expected(&format!("{command}.tsv"));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(&expected) {
        for (column, text) in expected {
            match text.parse::<f64>() {
                Ok(value) => assert!(
                    (number(found, column) - value).abs() <= tolerance(value),
                    "{column} of {found:?}"
                ),
                Err(_) => assert_eq!(found[column], *text),
            }
        }
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn materials_agree_row_for_row() {
    assert_table("materials", |value| 1e-6 * value);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn matrices_agree_row_for_row() {
    assert_table("elements", |_| 1e-7);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn counts_agree() {
    let snapshot = Detector::builder(lhcb())
        .overlay(test_data("lhcb/overlay"))
        .open()
        .unwrap()
        .at(Point::default());
    let mut counts = store_counts(&snapshot);
    let mut volumes = HashMap::new();
    let [nodes, solid_nodes, _] = unfold(
        &snapshot.volume("Geometry/LHCb/lvLHCb").unwrap(),
        &mut volumes,
    );
    let with_solid = || volumes.values().filter(|(has_solid, _)| *has_solid);
    counts.extend([
        ("world_logical_volumes", volumes.len()),
        ("world_logical_volumes_with_solid", with_solid().count()),
        (
            "world_placements_flattened",
            with_solid().map(|(_, [.., daughters])| daughters).sum(),
        ),
        ("world_nodes", nodes),
        ("world_nodes_with_solid", solid_nodes),
    ]);
    for row in expected("counts.tsv") {
        assert_eq!(
            counts[&*row["what"]].to_string(),
            row["count"],
            "{}",
            row["what"]
        );
    }
}

fn store_counts(snapshot: &Snapshot) -> BTreeMap<&'static str, usize> {
    let mut counts = BTreeMap::new();
    let is_left_out = |path: &str| {
        path.starts_with("/dd/Conditions/Online") || path.starts_with("/dd/Conditions/DQ")
    };
    let is_moved = |condition: &str| snapshot.delta(condition).unwrap() != Transform::IDENTITY;
    for listed in snapshot
        .walk("/dd")
        .unwrap()
        .iter()
        .filter(|listed| !is_left_out(&listed.path))
    {
        let path = &listed.path;
        let mut count = |what, amount: usize| *counts.entry(what).or_default() += amount;
        match listed.kind {
            Kind::DetectorElement => element_counts(snapshot, path, &is_moved)
                .into_iter()
                .for_each(|(what, is)| count(what, is.into())),
            Kind::Volume => {
                let volume = snapshot.volume(path).unwrap();
                count("logical_volumes", 1);
                count("assemblies", volume.body.is_none().into());
                count("placements", volume.placements.len());
            }
            Kind::Condition => {
                let is_alignment = snapshot.condition(path).unwrap().is_alignment();
                count("conditions", 1);
                count("alignment_conditions", is_alignment.into());
                count(
                    "alignment_conditions_nonzero",
                    (is_alignment && is_moved(path)).into(),
                );
            }
            Kind::Mixture => count("mixtures", 1),
            Kind::ChemicalElement => count("chemical_elements", 1),
            Kind::Isotope => count("isotopes", 1),
            Kind::Surface => count("surfaces", 1),
            Kind::Table => count("tabulated_properties", 1),
            _ => {}
        }
        count("materials", listed.kind.is_material().into());
    }
    counts
}

fn element_counts(
    snapshot: &Snapshot,
    path: &str,
    is_moved: &dyn Fn(&str) -> bool,
) -> [(&'static str, bool); 7] {
    let element = snapshot.element(path).unwrap();
    let alignment = element
        .support()
        .and_then(|support| support.alignment.as_deref());
    [
        ("detector_elements", true),
        (
            "detector_elements_lhcb",
            path.starts_with("/dd/Structure/LHCb"),
        ),
        (
            "detector_elements_with_geometry",
            element.geometry.is_some(),
        ),
        (
            "detector_elements_with_support",
            element.support().is_some(),
        ),
        ("detector_elements_with_alignment", alignment.is_some()),
        (
            "detector_elements_with_nonzero_delta",
            alignment.is_some_and(is_moved),
        ),
        (
            "detector_elements_moved",
            snapshot.aligned_matrix(path).unwrap() != snapshot.ideal_matrix(path).unwrap(),
        ),
    ]
}

/// The nodes of the unfolded tree, those with a solid, and the daughters with assemblies dissolved.
fn unfold(
    volume: &Arc<LogicalVolume>,
    known: &mut HashMap<String, (bool, [usize; 3])>,
) -> [usize; 3] {
    if let Some((_, counts)) = known.get(&volume.path) {
        return *counts;
    }
    let mut counts = [1, volume.body.is_some().into(), 0];
    for daughter in volume.placements.iter().map(|placement| &placement.volume) {
        let [nodes, solid_nodes, daughters] = unfold(daughter, known);
        counts = [
            counts[0] + nodes,
            counts[1] + solid_nodes,
            counts[2]
                + if daughter.body.is_some() {
                    1
                } else {
                    daughters
                },
        ];
    }
    known.insert(volume.path.clone(), (volume.body.is_some(), counts));
    counts
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn without_the_overlay_the_missing_motion_and_its_user_are_named() {
    let sandbox = Sandbox::new();
    let error = sandbox.fails(&["elements", lhcb()]);
    for piece in [
        MOTION,
        "needed by /dd/Conditions/Alignment/Velo/Velo",
        &format!("needed by {VELO}/Velo"),
        "Global.xml:",
    ] {
        assert!(error.contains(piece), "{error}");
    }
    assert_eq!(
        sandbox.rows(&["elements", lhcb(), VELO, "--nominal"])[0]["path"],
        VELO
    );
}

/// Writes `velo.db`, in which the VELO is open by 29 mm until 100 s, and then closed.
fn put_motion(sandbox: &Sandbox) {
    for (since, opening) in [("0", 29), ("100s", 0)] {
        let readings =
            format!(r#"{{"ResolPosLA": {opening}, "ResolPosRC": -{opening}, "ResolPosY": 0}}"#);
        sandbox.write("motion.json", readings);
        let put = ["db", "put", MOTION, "motion.json", "--since", since];
        sandbox.ok(&[&put[..], &["--db", "velo.db", "--tag", "v"]].concat());
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_event_has_the_sensors_where_the_database_puts_the_velo() {
    let sandbox = Sandbox::new();
    put_motion(&sandbox);
    let sensors = [
        "VeloLeft/Module00/RPhiPair00/Detector-00",
        "VeloRight/Module01/RPhiPair01/Detector-01",
    ]
    .map(|sensor| format!("{VELO}/{sensor}"));
    let options = format!(
        r#"DetectorDataSvc.DetDbLocation = "{}"; CondDBSvc.ConnectionString = "velo.db"; CondDBSvc.DefaultTAG = "v";
        ApplicationMgr.EvtMax = 5000; EventClockSvc.FakeEventTime.Times = {{"100s", "3s", "200s", 99999999999, "7s"}};
        ApplicationMgr.TopAlg = {{"ElementPositions"}}; ElementPositions.Elements = {sensors:?};"#,
        lhcb()
    );
    sandbox.write("job.opts", options);
    let [single, several] = ["1", "4"].map(|threads| {
        sandbox.ok(&["run", "job.opts", "--threads", threads]);
        sandbox.read("positions.tsv")
    });
    assert!(single == several);

    let matrices: HashMap<_, _> = expected("elements.tsv")
        .into_iter()
        .map(|row| (row["path"].clone(), row))
        .collect();
    let rows = parse_tsv(&single);
    assert_eq!(rows.len(), 10_000);
    for (index, row) in rows.iter().enumerate() {
        assert_eq!(
            (&row["event"], &row["path"]),
            (&(index / 2).to_string(), &sensors[index % 2])
        );
        // An open half is shifted along x of the whole VELO, whose alignment turns that axis a little.
        let opening = if number(row, "time") < 100e9 {
            [29.0, -29.0][index % 2]
        } else {
            0.0
        };
        for axis in ["x", "y", "z"] {
            let closed = number(&matrices[&row["path"]], &format!("aligned_{axis}t"));
            let direction = number(&matrices[VELO], &format!("aligned_{axis}x"));
            assert!(
                (number(row, axis) - closed - opening * direction).abs() < 1e-7,
                "{row:?}"
            );
        }
    }
}
