//! A broken definition harms only its users, and `check` finds them all.

use super::{Case, PLACED, plain};
use crate::geometry::{findings, lines};

const LOCATE: [&str; 5] = ["locate", "a.gdml", "0", "0", "0"];

/// The severity, the code, the file and the line of each finding.
fn checked(case: &Case) -> Vec<String> {
    let rows = findings(&case.written(), &["check", "a.gdml"]);
    lines(&rows, &["severity", "code", "file", "line"])
}

#[test]
fn what_the_world_does_not_use_may_be_broken() {
    let spare = "<volume name='spare'><materialref ref='ore'/><solidref ref='flat'/></volume>";
    let case = plain()
        .adding("define", "<constant name='odd' value='1/0'/>")
        .adding(
            "materials",
            "<material name='ore' Z='300'><D value='1'/></material>",
        )
        .adding("solids", "<box name='flat' x='0' y='1' z='1'/>")
        .adding("structure", spare);
    let sandbox = case.written();
    let run = sandbox.run(&LOCATE);
    assert_eq!(run.code, Some(0));
    assert!(
        run.stdout.contains("G4_Fe") && run.stderr.contains("has 3 errors"),
        "{}",
        run.stderr
    );
    assert!(
        sandbox
            .fails(&["show", "a.gdml", "Geometry/spare"])
            .contains("a.gdml:4:")
    );
    sandbox.ok(&["export", "a.gdml", "-o", "b.gdml"]);
    assert_eq!(
        checked(&case),
        [
            "error bad-arithmetic a.gdml 2",
            "error invalid-material a.gdml 3",
            "error invalid-solid a.gdml 4"
        ]
    );
}

#[test]
fn the_sound_parts_of_a_broken_world_can_be_used() {
    let case = plain().placing("<physvol><volumeref ref='gone'/></physvol><colorref/>");
    let sandbox = case.written();
    assert!(
        sandbox
            .fails(&LOCATE)
            .contains("the volume `gone` is not defined")
    );
    sandbox.fails(&["ls", "a.gdml"]);
    sandbox.ok(&["ls", "a.gdml", "Geometry"]);
    sandbox.ok(&["show", "a.gdml", "Materials/G4_Fe"]);
    sandbox.ok(&[&LOCATE[..], &["--world", "Geometry/part", "--nominal"]].concat());
    assert_eq!(
        checked(&case),
        [
            "error undefined-name a.gdml 7",
            "warning unexpected-element a.gdml 7"
        ]
    );
}

#[test]
fn a_broken_redefinition_does_not_leave_the_old_value() {
    let case = plain()
        .adding(
            "define",
            "<position name='at' x='1'/><position name='at' x='far'/>",
        )
        .placing("<physvol><volumeref ref='part'/><positionref ref='at'/></physvol>");
    assert!(
        case.written()
            .fails(&LOCATE)
            .contains("`far` is not defined")
    );
}

#[test]
fn check_goes_on_past_broken_loops_and_modules() {
    let loops = "<loop for='i' from='1' to='many' step='1'><orb name='ball[i]' r='1'/></loop>\n\
        <loop for='i' from='1' to='5000' step='1'><orb name='dot[i]' r='-i'/></loop>";
    let users = "<loop for='i' from='4000' to='4001' step='1'>\
        <volume name='a[i]'><materialref ref='G4_Fe'/><solidref ref='ball[i]'/></volume>\
        <volume name='b[i]'><materialref ref='G4_Fe'/><solidref ref='dot[i]'/></volume></loop>";
    let modules =
        ["absent", "cut", "b"].map(|name| format!("<physvol><file name='{name}.gdml'/></physvol>"));
    let mut case = plain()
        .adding("solids", loops)
        .adding("structure", users)
        .placing(&format!(
            "{}\n{}",
            modules.concat(),
            PLACED.replace("part", "prat")
        ))
        .module("b.gdml", "bell", ["", "G4_Bronze", ""]);
    case.modules.push(("cut.gdml", "<gdml><solids>".into()));
    assert_eq!(
        checked(&case),
        [
            "error unknown-parameter a.gdml 4",
            "error invalid-solid a.gdml 5",
            "error missing-file a.gdml 8",
            "error malformed-xml cut.gdml 1",
            "error undefined-name b.gdml 1",
            "error undefined-name a.gdml 9"
        ]
    );
}

#[test]
fn a_file_of_nothing_but_mistakes_is_given_up() {
    let balls: String = (0..1500)
        .map(|rank| format!("<orb name='o{rank}' r='0'/>"))
        .collect();
    let case = plain().adding("solids", &balls);
    assert!(case.written().fails(&LOCATE).contains("`o0` is invalid"));
    let found = checked(&case);
    assert_eq!((found.len(), &*found[1001]), (1002, "error limit a.gdml 4"));
}

#[test]
fn an_unknown_definition_may_have_changed_anything() {
    let sandbox = plain().adding("define", "<postion name='at'/>").written();
    assert!(sandbox.fails(&LOCATE).contains("did you mean `position`?"));
}

#[test]
fn a_broken_loop_breaks_what_uses_its_variable_later() {
    let sandbox = plain()
        .adding(
            "solids",
            "<loop for='i' from='1' to='nope' step='1'><orb name='ball[i]' r='1'/></loop>",
        )
        .placing("<physvol><volumeref ref='part'/><position x='100*i'/></physvol>")
        .written();
    let refusal = sandbox.fails(&["locate", "a.gdml", "0", "0", "0"]);
    assert!(refusal.contains("`nope` is not defined"), "{refusal}");
    assert_eq!(
        crate::geometry::findings(&sandbox, &["check", "a.gdml"]).len(),
        1
    );
}
