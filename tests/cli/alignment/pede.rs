//! `sagrada pede`. The fit itself is tested in `tracking/tests/pede`.

use crate::support::{Sandbox, test_data};

const PLANE: &str = "/dd/Structure/Spectrometer/Tracker/Left/Plane2";

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_flavour_gives_the_bytes_that_pede_wrote() {
    let (sandbox, folder) = (Sandbox::new(), test_data("mille"));
    let read = |name: &str| std::fs::read_to_string(format!("{folder}/{name}")).unwrap();
    for file in [
        "c-float.bin",
        "c-double.bin",
        "c-float.bin.gz",
        "c-special.bin",
        "fortran.bin",
    ] {
        sandbox.write(
            "steer.txt",
            read("steer.txt").replace("fortran.bin", &format!("{folder}/{file}")),
        );
        sandbox.ok(&["pede", "steer.txt"]);
        assert_eq!(
            sandbox.read("millepede.res"),
            read("expected.res"),
            "{file}"
        );
        assert_eq!(sandbox.read("millepede.end"), "    0   Ended normally\n");
    }
}

#[test]
fn a_table_of_labels_takes_the_result_into_a_tag() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["demo", "d"]);
    let words = |line: &'static str| line.split(' ').collect::<Vec<_>>();
    let fitted: f64 = sandbox.rows(&words("pede d/pede/steer.txt"))[1]["value"]
        .parse()
        .unwrap();
    assert!((fitted + 0.03).abs() < 0.003, "{fitted}");

    sandbox.write(
        "labels.csv",
        format!("label,element,parameter,factor\n103,{PLANE},x,-10\n9,{PLANE},y,\n"),
    );
    let command = words(
        "pede d/pede/steer.txt d --labels labels.csv --db d/conditions.db --write-tag pede --since 2026-05-02 --report r.html",
    );
    let run = sandbox.run(&command);
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    for part in [
        "not in the fit: the label 9",
        "not written: the labels 102, 104, 105",
    ] {
        assert!(run.stderr.contains(part), "{}", run.stderr);
    }
    let shift = |tag: &[&str]| {
        let show = [
            "show",
            "d",
            PLANE,
            "--db",
            "d/conditions.db",
            "--at",
            "2026-05-03",
            "--format",
            "json",
        ];
        let shown: serde_json::Value =
            serde_json::from_str(&sandbox.ok(&[&show, tag].concat())).unwrap();
        shown["aligned"][3].as_f64().unwrap()
    };
    assert!((shift(&["--tag", "pede"]) - shift(&[]) + 10.0 * fitted).abs() < 1e-6);
    let log = sandbox.ok(&words(
        "db log --db d/conditions.db --tag pede --format tsv",
    ));
    for text in [log, sandbox.read("r.html")] {
        assert!(
            text.contains("steered by d/pede/steer.txt (sha256 "),
            "{text}"
        );
    }

    sandbox.write(
        "labels.csv",
        "label,element,parameter\n103,/dd/Structure/Nowhere,x\n",
    );
    assert!(sandbox.fails(&command).contains("labels.csv:2"));
    for usage in [
        "pede s.txt --write-overlay o",
        "pede s.txt d",
        "pede s.txt --labels labels.csv",
    ] {
        assert_eq!(sandbox.run(&words(usage)).code, Some(2), "{usage}");
    }
}
