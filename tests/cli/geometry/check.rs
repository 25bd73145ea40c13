use super::{DEMO, findings, lines, overlay};
use crate::support::Sandbox;

#[test]
fn the_demo_has_not_even_a_warning() {
    assert_eq!(Sandbox::new().rows(&["check", DEMO, "--strict"]), []);
}

#[test]
fn each_kind_of_doubt_has_a_code_a_place_and_a_hint() {
    let tracker = "Tracker/geometry.xml";
    let planes = "<parameter name=\"Planes\" value=\"6\"/>";
    let twice = format!("<parameter name=\"Planes\" value=\"5\"/>{planes}");
    let rival = format!("<parameter name=\"MagnetZ\" value=\"0\"/>{planes}");
    let mixture = "<material name=\"Mix\" density=\"1*g/cm3\"><component name=\"Silicon\" fractionmass=\"0.9\"/></material><logvol";
    let unfilled =
        "<material name=\"Mix\"><component name=\"Silicon\" fractionmass=\"1\"/></material><logvol";
    let cases = [
        (tracker, "300*um", "0.3", "no-unit"),
        (tracker, "value=\"160*mm\"", "value=\"160\"", "no-unit"),
        (tracker, "300*um", "-1*mm", "invalid-solid"),
        (tracker, planes, &twice, "redefined-parameter"),
        (tracker, planes, &rival, "conflicting-parameter"),
        (tracker, "<logvol", mixture, "fraction-sum"),
        (tracker, "<logvol", unfilled, "missing-density"),
        ("detector.xml", "1500*mm", "15*PlanePitch", "load-order"),
        (
            "detector.xml",
            "npath=\"Magnet\"",
            "npath=\"Tracker\"",
            "wrong-volume",
        ),
        (
            "detector.xml",
            "Online/Magnet",
            "Online/Magnets",
            "dangling-link",
        ),
    ];
    for (file, old, new, code) in cases {
        let sandbox = Sandbox::new();
        overlay(&sandbox, file, old, new);
        let found = findings(
            &sandbox,
            &["check", DEMO, "--overlay", "overlay", "--strict"],
        );
        assert_eq!(lines(&found, &["code"]), [code], "{found:?}");
        assert!(
            ["file", "line", "hint"]
                .iter()
                .all(|&column| !found[0][column].is_empty()),
            "{found:?}"
        );
    }
}

#[test]
fn a_document_is_held_to_its_dtd() {
    let document = r#"<!DOCTYPE DDDB [
        <!ELEMENT DDDB (catalog+)> <!ELEMENT catalog (condition*)> <!ELEMENT condition (param+)>
        <!ELEMENT param (#PCDATA)> <!ATTLIST catalog name ID #REQUIRED>
        <!ATTLIST condition name ID #REQUIRED classID CDATA #REQUIRED>
        <!ATTLIST param name CDATA #REQUIRED type (int|double) "double">]>
        <DDDB><catalog name="dd">
        <condition name="good" classID="5"><param name="a">1</param></condition>
        <condition name="empty" classID="5"/>
        <condition name="classless"><param name="a">1</param></condition>
        <condition name="dd" classID="5"><param name="a">1</param></condition>
        <condition name="typed" classID="5"><param name="a" type="string">1</param></condition>
        <condition name="noted" classID="5"><param name="a" comment="">1</param></condition>
        </catalog></DDDB>"#;
    let sandbox = Sandbox::new();
    let mut found = lines(
        &sandbox
            .write("detector.xml", document)
            .rows(&["check", "."]),
        &["code", "line"],
    );
    found.sort_by_key(|line| (line.len(), line.clone()));
    assert_eq!(
        found,
        [8, 9, 10, 11, 12].map(|line| format!("dtd-violation {line}"))
    );
}

#[test]
fn gaps_are_found_over_a_range() {
    let sandbox = Sandbox::new();
    sandbox.write("value.json", r#"{"a": 1}"#);
    for (since, until) in [("10s", "20s"), ("30s", "40s")] {
        sandbox.ok(&[
            "db",
            "put",
            "/dd/Conditions/A",
            "value.json",
            "--since",
            since,
            "--until",
            until,
            "--db",
            "c.db",
        ]);
    }
    let check = ["check", DEMO, "--db", "c.db", "--since", "0s"];
    assert_eq!(
        sandbox.rows(&[&check[..], &["--until", "20s"]].concat()),
        []
    );
    assert_eq!(
        lines(&findings(&sandbox, &check), &["code", "path"]),
        ["gap /dd/Conditions/A"; 2]
    );
}
