//! Mistakes in a description: each is an error that says where, and harms only its users.

use sagrada_framework::Severity;

use crate::support::{MATERIALS, Scratch, assert_mentions};

/// The code and the line of the error for `/dd/X`, which `body` defines from line 2 on.
fn fault(body: &str) -> (&'static str, usize) {
    let cube = r#"<logvol name="Cube" material="Si"><box name="b" sizeX="1" sizeY="1" sizeZ="1"/></logvol>"#;
    let snapshot = Scratch::with_store(&format!("{body}\n{MATERIALS}{cube}"));
    let snapshot = (snapshot.snapshot(), snapshot);
    assert!(snapshot.0.volume("Cube").is_ok(), "{body}");
    let error = snapshot.0.object("X").expect_err(body);
    assert!(error.hint().is_some(), "{error}");
    (error.code(), error.place().expect(body).line())
}

#[test]
fn mistakes_in_volumes_are_never_passed_over() {
    let solid = |solid: &str| format!("<logvol name=\"X\" material=\"Si\">\n{solid}</logvol>");
    let step = |step: &str| {
        format!(
            "<logvol name=\"X\"><physvol name=\"P\" logvol=\"Cube\">\n{step}</physvol></logvol>"
        )
    };
    let cases = [
        (solid(r#"<box sizeX="1" sizeY="1"/>"#), "missing-attribute"),
        (solid(r#"<box sizeX="1" sizeY="1" sizeZ="0"/>"#), "invalid-solid"),
        (solid(r#"<tubs sizeZ="1" outerRadius="2" innerRadus="1"/>"#), "unknown-attribute"),
        (solid(r#"<tubs sizeZ="1" outerRadius="2" deltaPhiAngle="90"/>"#), "invalid-solid"),
        (solid(r#"<polycone><zplane z="0" outerRadius="1"/></polycone>"#), "invalid-solid"),
        (solid(r#"<union><box sizeX="1" sizeY="1" sizeZ="1"/></union>"#), "invalid-solid"),
        (solid(r#"<cylinder r="1"/>"#), "unexpected-element"),
        (step(r#"<posXYZ X="1"/>"#), "unknown-attribute"),
        (step(r#"<posRPhiZ r="-1"/>"#), "invalid-placement"),
        (step(r#"<rotXYZ rotX="1"/>"#), "invalid-placement"),
        (step(r#"<posXYZ/><rotAxis axTheta="4"/>"#), "invalid-placement"),
        ("<logvol name=\"X\">\n<physvol name=\"P\" logvol=\"Cuube\"/></logvol>".into(), "not-found"),
        ("<logvol name=\"X\">\n<physvol name=\"P\" logvol=\"X\"/></logvol>".into(), "cycle"),
        ("<logvol name=\"X\">\n<paramphysvol number=\"0\"><physvol name=\"P\" logvol=\"Cube\"/><posXYZ/></paramphysvol></logvol>".into(), "invalid-placement"),
        ("<logvol name=\"X\">\n<paramphysvol number=\"1e12\"><physvol name=\"P\" logvol=\"Cube\"/><posXYZ/></paramphysvol></logvol>".into(), "limit"),
    ];
    for (body, code) in cases {
        assert_eq!(fault(&body), (code, 3), "{body}");
    }
}

#[test]
fn mistakes_in_other_objects_are_not_either() {
    let cases = [
        (
            "<material name=\"X\">\n<component name=\"Unobtainium\" natoms=\"1\"/></material>",
            "not-found",
        ),
        (
            "<material name=\"X\"><component name=\"Si\" natoms=\"1\"/>\n<component name=\"Si\" fractionmass=\"1\"/></material>",
            "invalid-material",
        ),
        (
            "<condition name=\"X\">\n<param name=\"p\"/></condition>",
            "bad-expression",
        ),
        (
            "\n<condition name=\"X\" classID=\"6\"><paramVector name=\"dPosXYZ\">1 2</paramVector></condition>",
            "parameter-type",
        ),
        (
            "<tabproperty name=\"X\" type=\"T\">1 2\n3</tabproperty>",
            "invalid-table",
        ),
        (
            "<detelem name=\"X\">\n<geometryinfo lvname=\"Cube\" support=\"Y\"/></detelem>",
            "missing-attribute",
        ),
        (
            "<parameter name=\"A\" value=\"B\"/>\n<parameter name=\"B\" value=\"A\"/><condition name=\"X\"><param name=\"p\">A</param></condition>",
            "cycle",
        ),
        ("\n<conditionref href=\"gone.xml#X\"/>", "missing-file"),
        ("\n<conditionref href=\"#X\"/>", "dangling-reference"),
    ];
    for (body, code) in cases {
        assert_eq!(fault(body), (code, 3), "{body}");
    }
}

#[test]
fn a_misspelt_parameter_is_shown_in_its_include_with_a_near_name() {
    let scratch = Scratch::new(&[
        (
            "detector.xml",
            "<!DOCTYPE DDDB [<!ENTITY p SYSTEM 'p.xml'>]>\n<DDDB>&p;<catalog name='dd'>\n\
            <condition name='C'><param name='p'>2*Length</param></condition></catalog></DDDB>",
        ),
        (
            "p.xml",
            "<parameter name='Width' value='5*mm'/>\n<parameter name='Length' value='1 + Widht'/>",
        ),
    ]);
    let error = scratch.snapshot().condition("C").unwrap_err().to_string();
    let expected = "\
`Widht` is no parameter, unit or constant
 --> p.xml:2:37 (included from detector.xml:2)
  |
2 | <parameter name='Length' value='1 + Widht'/>
  |                                     ^^^^^
note: used by the expression at detector.xml:3:37
hint: did you mean `Width`?";
    assert_eq!(
        error.replace(scratch.path("").to_str().unwrap(), ""),
        expected
    );
}

#[test]
fn distant_definitions_that_disagree_are_both_named() {
    let other = |name: &str, value: &str| {
        format!(r#"<DDDB><parameter name="Width" value="{value}"/><catalog name="{name}"/></DDDB>"#)
    };
    let scratch = Scratch::with_store(
        r#"<catalogref href="A.xml"/><catalogref href="B.xml"/><condition name="C"><param name="p">Width</param></condition>"#,
    );
    scratch.write("A.xml", &other("A", "1 + 1"));
    scratch.write("B.xml", &other("B", "1+1"));
    assert_eq!(
        scratch
            .snapshot()
            .condition("C")
            .unwrap()
            .double("p")
            .unwrap(),
        2.0
    );
    scratch.write("B.xml", &other("B", "3"));
    assert_mentions(
        scratch.snapshot().condition("C").unwrap_err(),
        &["disagree", "A.xml:1", "B.xml:1"],
    );
}

#[test]
fn cycles_of_supports_and_catalogs_end() {
    let element = |name: &str, support: &str| {
        format!(
            r#"<detelem name="{name}"><geometryinfo lvname="V" support="{support}" npath="P"/></detelem>"#
        )
    };
    let scratch = Scratch::with_store(&format!(
        r##"{}{}<catalog name="Loop"><catalogref href="#Loop"/></catalog>"##,
        element("A", "B"),
        element("B", "A")
    ));
    let snapshot = scratch.snapshot();
    for start in ["A", "B"] {
        assert_eq!(
            snapshot.ideal_matrix(start).unwrap_err().message(),
            "/dd/A depends on itself: /dd/A -> /dd/B -> /dd/A"
        );
    }
    let listed = snapshot.walk("Loop").unwrap();
    assert_eq!(
        listed.last().unwrap().fault.as_ref().unwrap().code(),
        "cycle"
    );
}

#[test]
fn a_long_chain_of_parameters_needs_no_large_stack() {
    let chain: String = (1..5000)
        .map(|link| format!(r#"<parameter name="P{link}" value="P{} + 1"/>"#, link - 1))
        .collect();
    let scratch = Scratch::with_store(&format!(
        r#"<parameter name="P0" value="0"/>{chain}<condition name="C"><param name="p">P4999</param></condition>"#
    ));
    assert_eq!(
        scratch
            .snapshot()
            .condition("C")
            .unwrap()
            .double("p")
            .unwrap(),
        4999.0
    );
}

#[test]
fn check_reports_each_cause_once_at_the_object_nearest_to_it() {
    let scratch = Scratch::with_store(&format!(
        r#"{MATERIALS}<logvol name="Mother"><physvol name="P" logvol="Broken"/></logvol>
        <logvol name="Broken" material="Si"><box name="b" sizeX="-1*mm" sizeY="1*mm" sizeZ="1*mm"/></logvol>
        <detelem name="E"><geometryinfo lvname="Mother"/><conditioninfo name="c" condition="Gone"/></detelem>
        <material name="Thin"><component name="Si" fractionmass="1"/></material>"#
    ));
    let findings = scratch.snapshot().check(true).unwrap();
    let found: Vec<_> = findings
        .iter()
        .map(|finding| (finding.severity, finding.fault.code(), &*finding.path))
        .collect();
    let expected = [
        (Severity::Error, "invalid-solid", "/dd/Broken"),
        (Severity::Error, "dangling-link", "/dd/E"),
        (Severity::Warning, "missing-density", "/dd/Thin"),
    ];
    assert_eq!(found, expected);
}
