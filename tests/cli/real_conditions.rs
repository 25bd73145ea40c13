//! LHCb's own conditions in each of their formats, read through the store.

use serde_json::{Value, json};

use crate::support::{Sandbox, lhcb, test_data};

fn show(sandbox: &Sandbox, detector: &[&str], path: &str, extra: &[&str]) -> Value {
    let arguments = [
        &["show", detector[0], path, "--format", "json"],
        &detector[1..],
        extra,
    ]
    .concat();
    serde_json::from_str(&sandbox.ok(&arguments)).unwrap()
}

/// The shifts in x and y of the left half, then of the right one.
#[track_caller]
fn assert_shifts(sandbox: &Sandbox, detector: &[&str], extra: &[&str], expected: [f64; 4]) {
    let shifts = ["Left", "Right"].map(|side| {
        let delta = &show(
            sandbox,
            detector,
            &format!("Conditions/Alignment/Velo/Velo{side}"),
            extra,
        )["delta"];
        [3, 7].map(|entry| delta[entry].as_f64().unwrap())
    });
    let is_near = shifts
        .as_flattened()
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() < 1e-5);
    assert!(is_near, "{extra:?}: {shifts:?}");
}

fn assert_overrides(sandbox: &Sandbox, simple: &[&str]) {
    assert_shifts(sandbox, simple, &[], [30.0, 1.0, -30.0, 15.0]);
    let reading = "Conditions/Online/Velo/MotionSystem := double ResolPosY = 100";
    assert_shifts(
        sandbox,
        simple,
        &["--override", reading],
        [30.0, 100.0, -30.0, -480.0],
    );
    let position = "Conditions/Alignment/Velo/VeloLeft := double_v dPosXYZ = 0 100 0";
    assert_shifts(
        sandbox,
        simple,
        &["--override", position],
        [30.0, 101.0, -30.0, 15.0],
    );
    let left = "Conditions/Alignment/Velo/VeloLeft := double_v YOffsetCoeffs = 20 -5";
    let right = "Conditions/Alignment/Velo/VeloRight := double_v YOffsetCoeffs = 0 1";
    assert_shifts(
        sandbox,
        simple,
        &["--override", left, "--override", right],
        [30.0, 15.0, -30.0, 1.0],
    );
}

fn assert_updates(sandbox: &Sandbox, updates: &[&str]) {
    let usual = [30.0, 1.0, -30.0, 15.0];
    let table = [
        ("10s", usual),
        ("20s", [10.0, 1.0, -30.0, 15.0]),
        ("30s", [10.0, 1.0, -10.0, 15.0]),
        ("40s", [10.0, -1.0, -10.0, 25.0]),
        ("50s", usual),
        ("60s", [40.0, 1.0, -30.0, 1.0]),
        ("70s", [30.0, 5.0, -25.0, 2.0]),
        ("80s", usual),
    ];
    for (at, expected) in table {
        assert_shifts(sandbox, updates, &["--at", at], expected);
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn the_velo_moves_as_lhcb_printed_from_files_and_from_sqlite() {
    let sandbox = Sandbox::new();
    let (simple, updates) = (
        test_data("lhcb/velo-motion/simple"),
        test_data("lhcb/velo-motion/updates"),
    );
    assert_overrides(&sandbox, &[&simple]);
    assert_updates(&sandbox, &[&simple, "--overlay", &updates]);

    sandbox.ok(&["db", "import", &updates, "--db", "c.db", "--tag", "updates"]);
    assert_updates(&sandbox, &[&simple, "--db", "c.db", "--tag", "updates"]);
    sandbox.ok(&["db", "import", &simple, "--db", "c.db", "--tag", "simple"]);
    assert_overrides(
        &sandbox,
        &["conddb:/lhcb.xml", "--db", "c.db", "--tag", "simple"],
    );
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn the_velo_moves_alike_from_a_cool_file_with_nothing_on_disk() {
    let sandbox = Sandbox::new();
    let cool = test_data("lhcb/cool/VeloAlignCondTest.db");
    for tag in ["simple", "updates"] {
        sandbox.ok(&[
            "db",
            "import",
            &cool,
            "--from-tag",
            tag,
            "--db",
            "c.db",
            "--tag",
            tag,
        ]);
    }
    assert_overrides(
        &sandbox,
        &[
            "conddb:/lhcb.xml",
            "--db",
            "c.db",
            "--tag",
            "simple",
            "--at",
            "10s",
        ],
    );
    assert_updates(
        &sandbox,
        &["conddb:/lhcb.xml", "--db", "c.db", "--tag", "updates"],
    );
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn git_trees_read_the_same_from_disk_and_from_sqlite() {
    let sandbox = Sandbox::new();
    let [repository, simple] = ["test_repo", "TESTCOND"].map(|tree| {
        let folder = test_data(&format!("lhcb/git-conddb/{tree}"));
        sandbox.ok(&["db", "import", &folder, "--db", "c.db", "--tag", tree]);
        folder
    });
    let stored = |tag| vec!["conddb:/lhcb.xml", "--db", "c.db", "--tag", tag];
    let parameters = |detector: &[&str], path, at| {
        show(&sandbox, detector, path, &["--at", at])["parameters"].clone()
    };

    for detector in [vec![&*repository], stored("test_repo")] {
        let listed = sandbox.rows(&[&["ls", "-r"], &detector[..]].concat());
        let paths: Vec<_> = listed.iter().map(|row| &row["path"][4..]).collect();
        assert_eq!(
            paths,
            [
                "TestCondition",
                "Changing",
                "Direct",
                "Direct/Cond1",
                "Direct/Cond2",
                "Direct/Nested",
                "Direct/Nested/Cond3"
            ]
        );
        let times = [
            "1451602799999999999",
            "1451602800000000000",
            "1470002400000000000",
        ];
        assert_eq!(
            times.map(|at| parameters(&detector, "Changing", at)["parameter"].clone()),
            [0, 1, 0]
        );
        assert_eq!(
            parameters(&detector, "Direct/Cond1", "123456s"),
            json!({"parameter": 1})
        );
        assert!(
            sandbox
                .fails(&[&["show", detector[0], "Changing"], &detector[1..]].concat())
                .contains("/changing.xml")
        );
    }
    for detector in [vec![&*simple], stored("TESTCOND")] {
        assert_eq!(
            parameters(&detector, "TestCondition", "2016-05-12"),
            json!({"par1": 0.6, "par2": 1.7})
        );
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn data_quality_flags_join_the_directory_catalog_of_lhcb() {
    let sandbox = Sandbox::new();
    let flags = test_data("lhcb/git-conddb/DQFLAGS");
    sandbox.ok(&["db", "import", &flags, "--db", "c.db"]);
    for detector in [[lhcb(), "--overlay", &flags], [lhcb(), "--db", "c.db"]] {
        for (at, expected) in [
            ("2012-01-02", json!({"DET2": 1})),
            ("2012-01-03", json!({})),
        ] {
            let shown = show(&sandbox, &detector, "Conditions/DQ/Flags", &["--at", at]);
            assert_eq!(shown["parameters"]["map"], expected);
        }
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn run_3_yaml_is_usable_in_the_store() {
    let sandbox = Sandbox::new();
    let tree = test_data("lhcb/run3-yaml");
    sandbox.write("detector.xml", "<DDDB><catalog name='dd'/></DDDB>");
    sandbox.ok(&["db", "import", &tree, "--db", "c.db"]);
    for detector in [[".", "--overlay", &tree], [".", "--db", "c.db"]] {
        let at = |path, run| show(&sandbox, &detector, path, &["--at", run]);
        let system = at("Conditions/VP/Alignment/Global/VPSystem", "run:200");
        assert_eq!(
            [3, 7, 11].map(|entry| system["delta"][entry].clone()),
            [1.0; 3]
        );
        assert_eq!(
            at("Conditions/VP/Motion/MotionVPRight", "run:399")["delta"][3],
            -5.0
        );
        assert_eq!(
            at(
                "Conditions/LHCb/Online/InteractionRegion/InteractionRegion",
                "run:200"
            )["parameters"]["spread"][5],
            2809.0
        );
        assert_eq!(
            at("Conditions/LHCb/Online/SMOG/SMOG", "run:0")["parameters"],
            json!({})
        );
        for run in ["run:0", "run:200", "run:1000"] {
            sandbox.ok(&[&["check"], &detector[..], &["--at", run]].concat());
        }
    }
}
