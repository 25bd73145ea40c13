use super::{ZOO, lines, number};
use crate::support::Sandbox;

/// A world with `contents`, which may place the volume `cube` of 10 mm.
fn gdml(contents: &str) -> String {
    format!(
        r#"<gdml><define><variable name="i" value="0"/></define>
        <solids><box name="small" x="1" y="1" z="1" lunit="cm"/><box name="large" x="900" y="900" z="900"/></solids>
        <structure><volume name="cube0x1234abcd"><materialref ref="G4_Pb"/><solidref ref="small"/></volume>
        <volume name="hall"><materialref ref="G4_Galactic"/><solidref ref="large"/>
        {}
        </volume></structure><setup name="Default" version="1"><world ref="hall"/></setup></gdml>"#,
        contents.replace("CUBE", "<volumeref ref='cube0x1234abcd'/>")
    )
}

const ROW: &str = "<loop for='i' from='1' to='3' step='1'><physvol name='block'>CUBE<position z='20*-i'/></physvol></loop>";

#[test]
fn lead_has_its_published_radiation_length() {
    let sandbox = Sandbox::new();
    let rows = sandbox
        .write("a.gdml", gdml(ROW))
        .rows(&["scan", "a.gdml", "--from", "0,0,0", "--to", "0,0,-99"]);
    assert!((number(&rows[0], "thickness") * 5.612 / 30.0 - 1.0).abs() < 1e-3);
}

#[test]
fn modules_and_entities_are_read_relative_to_their_file() {
    let sandbox = Sandbox::new();
    let outer = gdml("<physvol name='module'><file name='parts/inner.gdml'/></physvol>");
    let inner = format!(
        "<!DOCTYPE gdml [<!ENTITY row SYSTEM 'row.xml'>]>{}",
        gdml("&row;")
    );
    sandbox
        .write("outer.gdml", outer)
        .write("parts/inner.gdml", inner);
    sandbox.write(
        "parts/row.xml",
        ROW.replace("CUBE", "<volumeref ref='cube0x1234abcd'/>"),
    );
    let rows = sandbox.rows(&["locate", "outer.gdml", "0", "0", "-41"]);
    assert_eq!(
        lines(&rows, &["volume", "material", "placement"]),
        ["/dd/Geometry/cube /dd/Materials/G4_Pb module/block:1"]
    );
}

#[test]
fn placements_named_by_a_pattern_are_aligned_from_the_database() {
    let sandbox = Sandbox::new();
    sandbox
        .write("a.gdml", gdml(ROW))
        .write("shift.yml", "!alignment\nposition: [50, 0, 0]\n");
    sandbox.ok(&[
        "db",
        "put",
        "/dd/Conditions/Alignment/block:2",
        "shift.yml",
        "--since",
        "10s",
        "--db",
        "c.db",
    ]);
    let element = |at: &str| {
        let locate = [
            "locate",
            "a.gdml",
            "50",
            "0",
            "-60",
            "--element",
            "block*",
            "--db",
            "c.db",
            "--at",
            at,
        ];
        sandbox.rows(&locate)[0]["element"].clone()
    };
    assert_eq!(
        [element("5s"), element("15s")],
        ["/dd/Structure/hall", "/dd/Structure/hall/block:2"]
    );
    let message = sandbox.fails(&["elements", "a.gdml", "--element", "brick*"]);
    assert!(
        message.contains("no placement matches `brick*`"),
        "{message}"
    );
}

#[test]
fn surfaces_tables_and_auxiliary_data_are_in_the_store() {
    let sandbox = Sandbox::new();
    let show = |path| {
        serde_json::from_str::<serde_json::Value>(
            &sandbox.ok(&["show", ZOO, path, "--format", "json"]),
        )
        .unwrap()
    };
    assert_eq!(
        show("Surfaces/between")["second_volume"],
        "/dd/Geometry/zoo#tube"
    );
    assert_eq!(show("Properties/index")["points"][1][1], 1.6);
    assert_eq!(show("Geometry/box")["sensitive_detector"], "Tracker");
    assert_eq!(
        show("UserInfo")["parameters"]["auxiliary"][0]["auxiliary"][0]["unit"],
        "mm"
    );
}

#[track_caller]
fn refused(text: String, line: usize, words: &str) {
    let message = Sandbox::new()
        .write("a.gdml", text)
        .fails(&["locate", "a.gdml", "0", "0", "0"]);
    assert!(
        message.contains(&format!("a.gdml:{line}:")) && message.contains(words),
        "{message}"
    );
}

#[test]
fn mistakes_are_named_with_their_file_and_line() {
    refused(
        gdml("<physvol><volumeref ref='hal'/></physvol>"),
        5,
        "the volume `hal` is not defined",
    );
    refused(
        gdml(ROW).replace("ref=\"small", "ref=\"smal"),
        3,
        "did you mean `small`?",
    );
    refused(
        gdml(ROW).replace("G4_Pb", "G4_WATTER"),
        3,
        "did you mean `G4_WATER`?",
    );
    refused(
        gdml(ROW).replace("\"cm\"", "\"deg\""),
        2,
        "`deg` is no unit of length",
    );
    refused(
        gdml("<physvol>CUBE<positon/></physvol>"),
        5,
        "cannot hold a `<positon>`",
    );
    refused(
        gdml("<divisionvol axis='kXAxis' number='10' width='100'>CUBE</divisionvol>"),
        5,
        "do not fit",
    );
    refused(
        gdml("<physvol><file name='http://localhost/b.gdml'/></physvol>"),
        5,
        "nothing is fetched",
    );
}

#[test]
fn check_reports_every_mistake_and_none_that_follows_from_another() {
    let sandbox = Sandbox::new();
    let text = gdml("<physvol><volumeref ref='cube0x1234abcd'/></physvol>")
        .replace("</solids>", "<orb name='ball' r='radius'/></solids>")
        .replace("G4_Pb", "G4_WATTER");
    sandbox.write("two.gdml", text);
    let run = sandbox.run(&["check", "two.gdml", "--format", "tsv"]);
    let findings = crate::support::parse_tsv(&run.stdout);
    let lines: Vec<_> = findings.iter().map(|row| row["line"].as_str()).collect();
    assert_eq!(
        (run.code, lines),
        (Some(1), vec!["2", "3"]),
        "{}",
        run.stdout
    );
}

#[test]
fn what_would_not_end_is_refused_at_once() {
    let too_many = [
        "<loop for='i' to='1e12' step='1'/>",
        "<loop for='i' to='9999' step='1'><loop for='i' to='9999' step='1'/></loop>",
        "<replicavol number='1e9'>CUBE<replicate_along_axis><direction x='1'/><width value='1e-9'/></replicate_along_axis></replicavol>",
    ];
    for contents in too_many {
        refused(gdml(contents), 5, "over 1000000");
    }
    let tower = "</volume><assembly name='floor[1]'/><loop for='i' from='2' to='90000' step='1'>\
        <assembly name='floor[i]'><physvol><volumeref ref='floor[i-1]'/></physvol></assembly></loop><volume>";
    refused(gdml(tower), 5, "over 200 levels");
    refused(
        gdml("<loop for='i' to='5' step='0'/>"),
        5,
        "never reaches 5",
    );
    refused(
        gdml("<physvol><file name='a.gdml'/></physvol>"),
        5,
        "includes itself",
    );
}
