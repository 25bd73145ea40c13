//! Runs with their times, and the first safe run.

use super::{Calibrator, GAINS};
use crate::support::test_data;

const LASER: &str = "/dd/Laser";

/// The runs 1 to 3 start at 10:00, 11:00 and 12:00. The laser changes at 9:00, 11:00 and 12:10.
fn shift() -> Calibrator {
    let user = Calibrator::new();
    for (value, time) in [(1, "09:00"), (2, "11:00"), (3, "12:10")] {
        let since = format!("--since 2026-05-02T{time}");
        user.put(LASER, &format!(r#"{{"power": {value}}}"#), &since);
    }
    user.put(GAINS, "{}", "--runs 1-");
    user.refuses(
        &format!("db get {LASER} --at run:1"),
        &["varies with the time", "db runs --put"],
    );
    user.0.write(
        "runs.csv",
        "run,start,end\n1,2 May 2026 10:00,2026-05-02 11:00\n\
         2,20260502T110000Z,2026-05-02T11:30Z\n3,2026-05-02T14:00+02:00,2026-05-02T12:30\n",
    );
    user.ok("db runs --put runs.csv");
    user
}

#[test]
fn a_run_is_enough_to_read_a_folder_keyed_by_time() {
    let user = shift();
    // From `date -ud '2026-05-02 12:00' +%s`.
    assert_eq!(
        user.listed("db runs --runs 3-", &["run", "start"]),
        "3 1777723200000000000"
    );
    assert_eq!(
        user.listed("db folders", &["folder"]),
        format!("{GAINS}, {LASER}")
    );
    for (run, power, is_warned) in [(1, 1, false), (2, 2, false), (3, 2, true)] {
        for command in ["db get", "show --format json"] {
            let run = user.ok(&format!("{command} {LASER} --at run:{run}"));
            assert!(
                run.stdout.contains(&format!("\"power\": {power}")),
                "{}",
                run.stdout
            );
            let warning = "/dd/Laser changes within run 3, at 2026-05-02T12:10:00Z";
            assert_eq!(run.stderr.contains(warning), is_warned, "{}", run.stderr);
        }
    }
    let validity = &user.show(&format!("{LASER} --at run:2"))["validity"];
    assert_eq!(validity["runs"], serde_json::json!(["run:2:0", "run:3:0"]));
    let shown = user.show(&format!("{LASER} --at run:3 --at 2026-05-02T12:20"));
    assert_eq!(shown["parameters"]["power"], 3);
    user.refuses(
        &format!("show {LASER} --at run:4"),
        &["does not list run 4"],
    );
    user.refuses(
        &format!("show {LASER} --at run:1 --as-of 4"),
        &["varies with the time"],
    );
    user.ok(&format!("show {GAINS} --at run:4"));
}

#[test]
fn a_job_with_runs_and_no_times_reads_each_at_its_start() {
    let user = shift();
    user.ok("db create --tag mine");
    let chain = r#"CondDBSvc.DefaultTAG = "mine"; CondDBSvc.BaseTags = {"main"};"#;
    for options in ["", chain] {
        user.write_job(LASER, (1, 3), options);
        let run = user.ok("run job.opts --threads 1");
        assert_eq!(user.changes(), "1 power 1 2");
        let log = run.stdout + &run.stderr;
        assert_eq!(log.matches("changes within run").count(), 1, "{log}");
        assert!(log.contains("within run 3"), "{log}");
    }
    user.write_job(LASER, (3, 2), "");
    user.refuses("run job.opts", &["does not list run 4"]);
}

#[test]
fn an_export_by_runs_cuts_both_kinds() {
    let user = shift();
    let note = user.ok("db export one.db --runs 2").stderr;
    assert!(
        note.contains("from 2026-05-02T11:00:00Z until 2026-05-02T11:30:00Z"),
        "{note}"
    );
    assert_eq!(
        user.listed("db iovs --db one.db", &["folder"]),
        format!("{GAINS}, {LASER}")
    );
    assert_eq!(
        user.show(&format!("{LASER} --db one.db --at run:2"))["parameters"]["power"],
        2
    );
    user.refuses(
        &format!("db get {LASER} --db one.db --at run:3"),
        &["outside the export"],
    );
    let note = user.ok("db export none.db --runs 7-9").stderr;
    assert!(note.contains("kept 1 folder keyed by time whole"), "{note}");
}

#[test]
fn a_faulty_table_of_runs_is_named_and_not_written() {
    let user = shift();
    let faults = [
        (
            "7,2026-06-01,2026-06-03\n8,2026-06-02,\n",
            "bad.csv:2",
            "before run 7 ends",
        ),
        (
            "7,2026-06-01,\n7,2026-06-02,\n",
            "bad.csv:2",
            "and in line 1",
        ),
        (
            "run,start,end\n7,2026-06-02,2026-06-01\n",
            "bad.csv:2",
            "before its start",
        ),
        (
            "run,start,end\n7,1777723200,\n",
            "bad.csv:2",
            "looks like seconds",
        ),
        (
            "run,start,end\n7,2026-06-02 10:00 CEST,\n",
            "bad.csv:2",
            "`CEST`",
        ),
        (
            "run,start,finish\n7,2026-06-02,\n",
            "bad.csv:1",
            "no column `end`",
        ),
        ("9,2026-05-02T10:20,\n", "run 9 starts", "before run 1 ends"),
        ("4,2026-05-02T12:20,\n", "run 4 starts", "before run 3 ends"),
    ];
    for (text, place, message) in faults {
        user.0.write("bad.csv", text);
        user.refuses("db runs --put bad.csv", &[place, message]);
    }
    user.ok("db runs --put bad.csv --unchecked");
}

#[test]
fn tags_are_compared_at_the_start_of_a_run() {
    let user = shift();
    user.ok("db clone other");
    user.put(
        LASER,
        r#"{"power": 9}"#,
        "--tag other --since 2026-05-02T11:00 --until 2026-05-02T11:10",
    );
    let folders = |run| user.listed(&format!("db diff other --at run:{run}"), &["folder"]);
    assert_eq!([1, 2, 3].map(folders), ["", LASER, ""]);
}

#[test]
fn nothing_changes_before_the_first_safe_run() {
    let user = shift();
    user.ok("db lock --first-safe run:4");
    assert_eq!(
        user.listed("db tags", &["state", "first_safe"]),
        "locked run:4:0"
    );
    user.0.write("payload", r#"{"a": 1}"#);
    user.refuses(
        &format!("db put {GAINS} payload --runs 3-"),
        &["first safe key is run:4:0"],
    );
    // Run 3 ends at 12:30.
    user.refuses(
        &format!("db put {LASER} payload --since 2026-05-02T12:29"),
        &["12:30"],
    );
    user.refuses("db put /Notes payload --timeless", &["first safe key"]);
    user.refuses("db lock --first-safe run:2", &["only forwards"]);
    user.refuses("db lock --first-safe 2026-05-02T12:29", &["only forwards"]);
    user.ok(&format!("db put {GAINS} payload --runs 4-"));
    user.ok(&format!("db put {LASER} payload --since 2026-05-02T12:30"));
    user.ok("db lock --first-safe run:9");

    for end in ["", "2026-05-04"] {
        user.0.write("new.csv", format!("4,2026-05-03,{end}\n"));
        user.ok("db runs --put new.csv");
    }
    user.0.write("new.csv", "4,2026-05-03T01:00,2026-05-04\n");
    user.refuses("db runs --put new.csv", &["is locked"]);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn ldmx_s_runs_are_listed_once_their_overlap_is_accepted() {
    let user = Calibrator::new();
    let put = format!(
        "db runs --put {}",
        test_data("tables/ldmx-csv/Beam/run_info.csv")
    );
    user.refuses(&put, &["run 162 starts", "run_info.csv:11"]);
    user.ok(&format!("{put} --unchecked"));
    let listed = user.ok("db runs").stdout;
    assert_eq!(listed.lines().count(), 56);
    assert!(
        listed.ends_with("315  2022-04-27T07:47:00Z  2022-04-27T08:00:00Z\n"),
        "{listed}"
    );
}
