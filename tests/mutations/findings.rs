//! What long searches have found.

use std::fs;

use sagrada::{Detector, Point, Snapshot};
use tempfile::TempDir;

/// The first file is the entry.
fn snapshot(files: &[(&str, &str)]) -> (TempDir, Snapshot) {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("Conditions")).unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let detector = Detector::open(folder.path().join(files[0].0)).unwrap();
    (folder, detector.at(Point::default()))
}

#[test]
fn a_yaml_tag_before_a_comma_is_an_error_with_a_place() {
    let entry = ("detector.xml", r#"<DDDB><catalog name="dd"/></DDDB>"#);
    let (_folder, snapshot) = snapshot(&[entry, ("Conditions/A.yml", "a:\n  b: [1, !x, 2]")]);
    let error = snapshot.condition("Conditions/A/a").unwrap_err();
    assert_eq!(
        (error.code(), error.place().unwrap().line()),
        ("malformed-yaml", 2)
    );
}

/// The zoo with one of its dimensions changed.
fn zoo(sound: &str, damaged: &str) -> (TempDir, Snapshot) {
    let zoo = include_str!("../cli/geometry/zoo.gdml");
    assert!(zoo.contains(sound));
    snapshot(&[("zoo.gdml", &zoo.replacen(sound, damaged, 1))])
}

#[test]
fn a_solid_too_long_for_its_corners_to_differ_is_refused() {
    let (_folder, snapshot) = zoo(r#"z="40" alpha"#, r#"z="9e18" alpha"#);
    assert!(
        snapshot
            .navigator()
            .unwrap_err()
            .message()
            .contains("over the limit")
    );
}

#[test]
fn a_solid_too_thin_to_have_normals_holds_nothing() {
    let (_folder, snapshot) = zoo(
        r#"x="20" y="30" z="40" alpha"#,
        r#"x="1e-300" y="1e-300" z="40" alpha"#,
    );
    let thickness = snapshot
        .navigator()
        .unwrap()
        .thickness([-4000.0, 0.0, 0.0], [4000.0, 0.0, 0.0]);
    assert!(thickness.radiation_lengths.is_finite());
}
