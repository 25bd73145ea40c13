//! What `align` refuses. It then writes nothing.

use super::hits::{Beam, HEADER};
use super::{TRACKER, assert_mentions};
use crate::support::Sandbox;

const WRITING: &str =
    "align DEMO --hits hits.tsv --db new.db --write-tag new --since 0 --write-overlay xml";

#[track_caller]
fn refused(sandbox: &Sandbox, flags: &str, pieces: &[&str]) {
    assert_mentions(&sandbox.refusal(&format!("{WRITING} {flags}")), pieces);
    assert!(!sandbox.path("new.db").exists() && !sandbox.path("xml").exists());
}

#[test]
fn wrong_settings_are_named() {
    let sandbox = Sandbox::new();
    sandbox.demo_hits("", &Beam::of(300, 1));
    sandbox.write("zero.tsv", format!("{TRACKER}/Left/Plane1\tx\t0\t0"));
    sandbox.write("still.tsv", format!("{TRACKER}/Left/Plane1\ty\t0\t1"));
    let cases: &[(&str, &[&str])] = &[
        (
            "--float TRACKER/Plane*",
            &["`/dd/Structure/Spectrometer/Tracker/Plane*` matches no"],
        ),
        ("--float TRACKER/Lfet/*", &["Lfet", "did you mean `Left`"]),
        (
            "--float PLANES --fix TRACKER/*/Plane9",
            &["Plane9` matches no"],
        ),
        (
            "--float TRACKER",
            &["Spectrometer/Tracker has no alignment condition"],
        ),
        (
            "--float Structure/*/Calorimeter",
            &["Calorimeter floats, but has no hits"],
        ),
        ("--float PLANES --fix PLANES", &["no element floats"]),
        (
            "--float TRACKER/Left --fix ENDS",
            &["Plane0 is to be fixed, but moves with"],
        ),
        (
            "--float PLANES --fix ENDS --mean PLANES=y",
            &["is held, but does not float"],
        ),
        (
            "--float PLANES --fix ENDS --survey zero.tsv",
            &["zero.tsv:1", "not positive"],
        ),
        (
            "--float PLANES --fix ENDS --survey still.tsv",
            &["still.tsv:1", "nothing that floats"],
        ),
        (
            "--float PLANES --fix ENDS --momentum 0",
            &["momentum is not positive"],
        ),
    ];
    for (flags, pieces) in cases {
        refused(&sandbox, &format!("{flags} --dof x"), pieces);
    }
    refused(
        &sandbox,
        "--float PLANES",
        &["has no degrees of freedom", "--dof"],
    );
}

#[test]
fn a_fit_that_is_unconstrained_or_unconverged_says_what_to_fix() {
    let sandbox = Sandbox::new();
    sandbox.table("misalign DEMO --random PLANES --fix ENDS --sigma x=0.2 --write-overlay truth");
    sandbox.demo_hits("--overlay truth", &Beam::of(1000, 1));
    let free = [
        "unconstrained",
        "a shift along x, of all",
        "a shear of y with z",
        "a rotation about z",
        "--fix",
    ];
    refused(&sandbox, "--float PLANES --dof x,y,rz", &free);
    refused(
        &sandbox,
        "--float PLANES --dof x --mean PLANES",
        &["leave one joint motion free", "a shear of x with z"],
    );
    refused(
        &sandbox,
        "--float TRACKER/Left --float TRACKER/Left/* --dof x",
        &[
            "unconstrained",
            "a shift along x, of the elements in /dd/Structure/Spectrometer/Tracker/Left",
        ],
    );
    refused(
        &sandbox,
        "--float PLANES --fix ENDS --dof x --max-iterations 1",
        &["not converged", "--max-iterations"],
    );
}

#[test]
fn a_bad_hit_is_named_with_its_line() {
    let sandbox = Sandbox::new();
    let plane = format!("{TRACKER}/Left/Plane1");
    let cases = [
        (
            format!("1\t{plane}x\t0\t0\t1\t1"),
            ["hits.tsv:3", "Plane1x"],
        ),
        (
            format!("1\t{plane}\t0\t0\t0\t1"),
            ["hits.tsv:3", "`sigma_u` is 0.0, and must be positive"],
        ),
        (
            format!("1\t{plane}\t0\t0\t1\t-1"),
            ["hits.tsv:3", "`sigma_v` is -1.0"],
        ),
        (
            format!("1\t{plane}\t0\t0\t1\t"),
            ["hits.tsv:3", "`v` has no error"],
        ),
        (
            format!("1\t{plane}\tinf\t0\t1\t1"),
            ["hits.tsv:3", "not finite"],
        ),
        (
            format!("\t{plane}\t0\t0\t1\t1"),
            ["hits.tsv:3", "lacks its track"],
        ),
        (
            "1\t/dd/Materials/Air\t0\t0\t1\t1".into(),
            ["hits.tsv:3", "/dd/Materials/Air"],
        ),
        (
            format!("0\t{plane}\t0\t0\t1\t1"),
            ["track 0 has two hits on", "`event`"],
        ),
        (
            format!("1\t{plane}\t0\t0\t1\t1"),
            ["none of the 2 tracks", "three pixels"],
        ),
    ];
    for (row, pieces) in cases {
        sandbox.write(
            "hits.tsv",
            format!("{HEADER}0\t{plane}\t0\t0\t1\t1\n{row}\n"),
        );
        refused(&sandbox, &format!("--float {plane} --dof x"), &pieces);
    }
    refused(
        sandbox.write("hits.tsv", HEADER),
        "--float PLANES --dof x",
        &["hits.tsv has no hits"],
    );
}

#[test]
fn an_element_that_shares_its_condition_cannot_move_alone() {
    let sandbox = Sandbox::new();
    let half = std::fs::read_to_string(format!("{}/Tracker/half.ent", super::DEMO)).unwrap();
    sandbox.write(
        "shared/Tracker/half.ent",
        half.replace("&Side;/Plane1", "Left/Plane1"),
    );
    let error = sandbox
        .refusal("move DEMO TRACKER/Left/Plane1 --by 1,0,0 --overlay shared --write-overlay xml");
    assert_mentions(
        &error,
        &["shares its alignment condition with", "Right/Plane1"],
    );
}
