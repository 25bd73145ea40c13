use std::collections::{BTreeMap, HashSet};

use sagrada::detdesc::{LogicalVolume, Transform};

use super::{agree, findings, lines, number};
use crate::support::{Row, Sandbox, lhcb, parse_tsv, test_data};

/// The path of a table of independent answers, and its rows.
pub fn expected(name: &str) -> (String, Vec<Row>) {
    let file = test_data(&format!("lhcb/expected/{name}.tsv"));
    let rows = parse_tsv(&std::fs::read_to_string(&file).unwrap());
    (file, rows)
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn points_and_rays_agree_nominal_and_aligned() {
    let (sandbox, overlay) = (Sandbox::new(), test_data("lhcb/overlay"));
    for (prefix, flags) in [("", &["--nominal"][..]), ("aligned-", &[])] {
        let detector = [&[lhcb(), "--overlay", &overlay], flags].concat();
        let (file, points) = expected(&format!("{prefix}locate"));
        let found = sandbox.rows(&[&["locate", "--points", &file], &detector[..]].concat());
        let columns = ["volume", "material", "placement"];
        let pairs = lines(&found, &columns)
            .into_iter()
            .zip(lines(&points, &columns));
        assert_eq!(
            (
                found.len(),
                pairs.into_iter().find(|(found, wanted)| found != wanted)
            ),
            (points.len(), None)
        );

        let (file, rays) = expected(&format!("{prefix}rays"));
        let found = sandbox.rows(&[&["scan", "--rays", &file], &detector[..]].concat());
        assert_eq!(
            (
                found.len(),
                found
                    .iter()
                    .zip(&rays)
                    .find(|(found, wanted)| !agree(found, wanted))
            ),
            (rays.len(), None)
        );
    }
}

/// Whether the solid at the end of a chain of placements holds a point of the mother.
fn holds(mut volume: &LogicalVolume, names: &str, point: [f64; 3]) -> bool {
    let mut frame = Transform::IDENTITY;
    for name in names.split_terminator('/') {
        let placement = volume
            .placements
            .iter()
            .find(|placement| placement.name == name)
            .unwrap();
        (volume, frame) = (&placement.volume, frame * placement.transform);
    }
    volume
        .body
        .as_ref()
        .unwrap()
        .solid
        .contains(frame.inverse().apply(point))
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_known_overlap_is_found_and_every_point_lies_in_its_fault() {
    let found = findings(&Sandbox::new(), &["overlaps", lhcb(), "--nominal"]);
    let names = |row: &Row| {
        [
            &row["mother"],
            (&row["first"]).min(&row["second"]),
            (&row["first"]).max(&row["second"]),
        ]
        .map(String::clone)
    };
    let known: HashSet<_> = found.iter().map(names).collect();
    assert_eq!(
        expected("overlaps")
            .1
            .iter()
            .find(|row| !known.contains(&names(row))),
        None
    );

    let snapshot = sagrada::Detector::open(lhcb())
        .unwrap()
        .at(sagrada::Point::default());
    for row in &found {
        let (mother, point) = (
            snapshot.volume(&row["mother"]).unwrap(),
            ["x", "y", "z"].map(|axis| number(row, axis)),
        );
        assert!(holds(&mother, &row["first"], point), "{row:?}");
        assert_eq!(
            holds(&mother, &row["second"], point),
            !row["second"].is_empty(),
            "{row:?}"
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn the_overlay_moves_two_pieces_of_the_yoke_and_nothing_else() {
    let found = findings(
        &Sandbox::new(),
        &[
            "diff",
            lhcb(),
            "--nominal",
            "--to-overlay",
            &test_data("lhcb/overlay"),
        ],
    );
    assert_eq!(lines(&found, &["change"]), ["moved"; 2]);
    assert!(
        found
            .iter()
            .all(|row| row["path"].contains("Magnet") && row["path"].contains("Horizontal")),
        "{found:?}"
    );
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn both_xml_formats_read_back_with_no_difference() {
    let (sandbox, overlay) = (Sandbox::new(), test_data("lhcb/overlay"));
    for out in ["lhcb.gdml", "lhcb"] {
        sandbox.ok(&["export", lhcb(), "--overlay", &overlay, "-o", out]);
        assert_eq!(
            sandbox.rows(&["diff", lhcb(), out, "--overlay", &overlay]),
            []
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn a_check_finds_the_known_irregularities() {
    let mut counts = BTreeMap::new();
    for row in findings(
        &Sandbox::new(),
        &["check", lhcb(), "--overlay", &test_data("lhcb/overlay")],
    ) {
        *counts.entry(row["code"].clone()).or_insert(0) += 1;
    }
    let known = [
        ("conflicting-parameter", 27),
        ("dangling-link", 1872),
        ("dtd-violation", 0),
        ("fraction-sum", 32),
        ("invalid-solid", 0),
        ("missing-density", 4),
        ("polycone-reordered", 6),
        ("redefined-parameter", 16),
    ];
    assert_eq!(
        known.map(|(code, _)| (code, counts.get(code).copied().unwrap_or(0))),
        known,
        "{counts:?}"
    );
}
