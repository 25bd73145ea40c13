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
