//! Tables by channel, from a file to a job.

use serde_json::json;

use super::{Calibrator, GAINS};
use crate::support::test_data;

const RANGES: [&str; 2] = ["since", "until"];

fn two_calibrations() -> Calibrator {
    let user = Calibrator::new();
    user.put(
        GAINS,
        "DetID,gain\n0x100,2.5\n0x101,2.4\n",
        "--runs 100-199",
    );
    user.put(GAINS, "DetID,gain\n0x101,2.6\n0x100,2.50\n", "--runs 200-");
    user
}

#[test]
fn a_tag_alone_is_shown_listed_compared_and_read_by_a_job() {
    let user = two_calibrations();
    let shown = user.ok(&format!("show {GAINS} --at run:199")).stdout;
    assert!(
        shown.ends_with("\nDetID  gain\n0x100  2.5\n0x101  2.4\n"),
        "{shown}"
    );
    let parameters = &user.show("Conditions/Gains --at latest")["parameters"];
    assert_eq!(
        *parameters,
        json!({"DetID": [257, 256], "gain": [2.6, 2.5]})
    );
    assert_eq!(user.listed("ls /dd/Conditions", &["path"]), GAINS);
    assert_eq!(user.listed("ls", &["path"]), "/dd/Conditions");
    user.ok("check --runs 100-");
    let difference = user.listed("diff --at run:199 --to-at run:200", &["detail"]);
    assert_eq!(difference, "gain[DetID=0x101]: 2.4 -> 2.6");

    user.write_job(GAINS, (198, 4), "");
    user.ok("run job.opts --record first.json");
    assert_eq!(user.changes(), "2 gain[DetID=0x101] 2.4 2.6");
    user.put(GAINS, "DetID,gain\n0x100,9\n", "--runs 199");
    user.ok("run job.opts --pin first.json");
    assert_eq!(user.changes(), "2 gain[DetID=0x101] 2.4 2.6");
    assert_eq!(user.0.run(&["show", GAINS]).code, Some(2));
}

#[test]
fn a_condition_below_a_condition_is_listed_and_compared() {
    let (user, high) = (two_calibrations(), format!("{GAINS}/high"));
    user.put(&high, r#"{"g": 1}"#, "--runs 200");
    user.put(&high, r#"{"g": 2}"#, "--runs 201-");
    let listed = user.listed("ls -r /dd/Conditions --at run:200", &["path"]);
    assert_eq!(listed, format!("{GAINS}, {high}"));
    assert_eq!(
        user.listed("diff --at run:200 --to-at run:201", &["path"]),
        high
    );
}

#[test]
fn a_change_of_plain_bytes_is_a_change_too() {
    let user = Calibrator::new();
    user.put(GAINS, "a", "--runs 1");
    user.put(GAINS, "b", "--runs 2");
    user.write_job(GAINS, (1, 2), "");
    user.ok("run job.opts");
    // The SHA-256 of `a`.
    assert!(user.changes().starts_with("1 payload ca978112"));
}

#[test]
fn db_diff_and_db_log_say_what_changed() {
    let user = two_calibrations();
    user.ok("db clone trial");
    user.put(
        GAINS,
        "DetID,gain\n0x100,2.5\n0x101,3\n",
        "--runs 150 --tag trial",
    );
    user.put(
        "/Online.yml",
        "Magnet: {current: 5850}",
        "--timeless --tag trial",
    );
    let values = user.listed("db diff main trial", &["change", "values"]);
    assert_eq!(
        values,
        "added Magnet.current: none -> 5850, changed gain[DetID=0x101]: 2.4 -> 3.0"
    );
    let columns = ["since", "parameter", "before", "after"];
    let values = user.listed("db diff trial main --values --at run:150", &columns);
    assert!(
        values.ends_with(", run:150:0 gain[DetID=0x101] 3.0 2.4"),
        "{values}"
    );

    let log = |flags: &str| user.listed(&format!("db log {flags}"), &["revision"]);
    assert_eq!(log(GAINS), "1, 2, 3, 4");
    assert_eq!(log("/dd --tag trial"), "3, 4");
    assert_eq!(log("/Online.yml"), "5");
    user.refuses("db log /Online", &["has ever had /Online"]);
}

#[test]
fn a_write_says_when_it_changes_nothing_or_leaves_out_one_run() {
    let user = Calibrator::new();
    user.put(GAINS, "{}", "--since run:100 --until run:199");
    let warning = user.put(GAINS, "{}", "--since run:200").stderr;
    assert!(
        warning.contains("a gap of exactly one run, 199"),
        "{warning}"
    );
    let warning = user.put(GAINS, "{}", "--since run:300").stderr;
    assert!(
        warning.contains("already in force") && !warning.contains("gap"),
        "{warning}"
    );
    assert_eq!(user.put(GAINS, "{\"a\": 1}", "--runs 199").stderr, "");
    user.ok(&format!("db erase {GAINS} --runs 150-160"));
    assert_eq!(user.listed("db gaps", &RANGES), "run:150:0 run:161:0");
    user.refuses(
        &format!("db put {GAINS} payload --runs 9-8"),
        &["no range of runs"],
    );
    user.refuses(
        &format!("db put {GAINS} payload --since run:latest"),
        &["bounds no write"],
    );
}

#[test]
fn a_long_table_becomes_one_table_for_each_range() {
    let user = Calibrator::new();
    let long = "run_start;run_end;channel;gain\n100;199;0;2,5\n100;;1;2,4\n200;;0;2,6\n";
    user.0.write("all.csv", long);
    user.refuses(
        "db put --batch all.csv",
        &["no column `folder`", "all.csv:1"],
    );
    assert_eq!(
        user.ok(&format!("db put {GAINS} --batch all.csv"))
            .stdout
            .trim(),
        "revision\n       1"
    );
    assert_eq!(
        user.listed("db iovs", &RANGES),
        "run:100:0 run:200:0, run:200:0 inf"
    );
    let table = |run| user.ok(&format!("db get {GAINS} --at run:{run}")).stdout;
    assert_eq!(table(199), "channel,gain\n0,2.5\n1,2.4\n");
    assert_eq!(table(200), "channel,gain\n1,2.4\n0,2.6\n");

    user.0.write(
        "two.csv",
        "folder,since,t\n/A,2026-01-01,1\n/B,run:5,2\n/A,2026-02-01,3\n",
    );
    user.ok("db put --batch two.csv");
    assert_eq!(user.listed("db iovs /A", &["end"]), "next, next");
    assert_eq!(user.ok("db get /A --at now").stdout, "t\n3\n");
}

#[test]
fn a_faulty_long_table_is_named_by_its_line() {
    let user = two_calibrations();
    user.0
        .write("files.csv", "folder,since,path\n/A,run:1,a.json\n");
    user.refuses("db put --batch files.csv", &["names no file"]);

    let faults = [
        (
            "runs,channel,gain\n1-5,0,2.5\n1-5,1,2\n\n5-9,0,2.6\n",
            "bad.csv:5",
            "one in line 2",
        ),
        (
            "first_run,last_run,energy\n1,5,4\n5,9,8\n",
            "bad.csv:3",
            "overlaps that in line 2",
        ),
        (
            "run,channel,gain\n1,0,2.5\n2,0,2.5\n2,1,x\n",
            "bad.csv:4",
            "`gain` is `x`",
        ),
        (
            "run,channel,gain\n1,0,2.5\n2,0,x\n",
            "bad.csv:3",
            "`gain` is `x`",
        ),
        (
            "run,channel,gain\n1,0,2.5\n2,0\n",
            "bad.csv:3",
            "has 2 cells",
        ),
        (
            "runs,gain\n1,2.5\n9-2,2.5\n",
            "bad.csv:3",
            "no range of runs",
        ),
    ];
    for (text, place, message) in faults {
        user.0.write("bad.csv", text);
        user.refuses(
            &format!("db put {GAINS} --batch bad.csv"),
            &[place, message],
        );
    }
}

#[test]
fn a_declared_folder_takes_only_its_shape() {
    let user = two_calibrations();
    let declare = |flags: &str| format!("db declare {GAINS} {flags}");
    user.refuses(
        &declare("--columns channel:integer,gain:number"),
        &["`channel`", "run:100"],
    );
    user.refuses(
        &declare("--columns gain:number --keys gain"),
        &["must be `integer`"],
    );
    user.ok(&declare("--columns DetID:integer,gain:number --keys DetID"));
    user.ok(&declare("--description Gains"));
    let listed = user.listed("db folders", &["folder", "columns", "keys", "description"]);
    assert_eq!(
        listed,
        format!("{GAINS} DetID:integer,gain:number DetID Gains")
    );
    assert_eq!(
        user.show(&format!("{GAINS} --at run:100"))["description"],
        "Gains"
    );

    let values = user.listed("db diff --as-of 3 --values", &["parameter", "after"]);
    assert_eq!(values, "description '\"Gains\"");

    user.0.write("other.csv", "DetID,gian\n1,2\n");
    let write = format!("db put {GAINS} other.csv --runs 300");
    for flags in ["", "--dry-run"] {
        user.refuses(
            &format!("{write} {flags}"),
            &["lacks the declared column `gain`"],
        );
    }
    user.ok("db clone trial");
    user.refuses(&format!("{write} --tag trial"), &["declared column"]);
    user.ok(&format!("{write} --unchecked"));
    let shown = user.ok(&format!("show {GAINS} --at run:300"));
    assert!(shown.stdout.contains("gian") && shown.stderr.contains("declared column"));
    user.ok(&format!("db delete {GAINS}"));
    user.ok(&write);

    // A declaration also allows what would be taken for a mistake.
    user.0.write("names.csv", "channel,name\n1,1\n1,left\n");
    user.refuses(
        "db put /dd/Names names.csv --timeless",
        &["`name` is `left`"],
    );
    user.ok("db declare /dd/Names --columns channel:integer,name:text --keys channel,name");
    user.ok("db put /dd/Names names.csv --timeless");
    user.ok("db verify");
}

#[test]
fn a_folder_outside_the_store_is_told_from_a_mistake() {
    let user = two_calibrations();
    user.put("/CALO/Gain:1", "{}", "--timeless");
    for path in [
        "/dd/CALO/Gain:1",
        "/dd/Conditions/CALO/Gain:1",
        "/CALO/Gain:1",
    ] {
        let words = [
            "/CALO/Gain:1 is a folder of the tag",
            "db copy /CALO/Gain:1",
        ];
        user.refuses(&format!("show {path} --at run:100"), &words);
    }
    user.refuses(&format!("show {GAINS} --at run:99"), &["has not begun"]);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn ldmx_s_tables_read_as_their_text_says() {
    let user = Calibrator::new();
    let folder = test_data("tables/ldmx-csv/Hcal/testbeam04-2022/mips/v1_1_0");
    let files: Vec<_> = std::fs::read_dir(folder).unwrap().collect();
    assert_eq!(files.len(), 2);
    for file in files {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        user.put(GAINS, &text, "--timeless");
        let columns = &user.show(GAINS)["parameters"];
        let mut lines = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let names = lines.next().unwrap();
        for (row, cells) in lines.enumerate() {
            let id = i64::from_str_radix(&cells[0][2..], 16).unwrap();
            assert_eq!(columns["DetID"][row], id);
            for (name, cell) in names.iter().zip(cells).skip(1) {
                assert_eq!(columns[name][row], cell.parse::<f64>().unwrap());
            }
        }
    }
}

#[test]
fn a_copy_brings_a_declaration_only_to_a_new_folder() {
    let user = Calibrator::new();
    user.put(GAINS, "serial,gain\n007,2.5\n", "--runs 1-");
    user.ok(&format!(
        "db declare {GAINS} --columns serial:text,gain:number"
    ));
    user.put(GAINS, "serial,gain\n8,2.5\n", "--tag small --runs 500");
    user.ok(&format!(
        "db declare {GAINS} --tag small --columns serial:integer,gain:number"
    ));
    let copy = user.ok(&format!("db copy {GAINS} --from-tag small --runs 500"));
    assert!(
        copy.stderr.contains("other columns or keys"),
        "{}",
        copy.stderr
    );
    let serial = |line: &str| user.show(line)["parameters"]["serial"].clone();
    assert_eq!(serial(&format!("{GAINS} --at run:1")), json!(["007"]));
    user.ok(&format!("db copy {GAINS} --to /dd/Other"));
    assert_eq!(serial("/dd/Other --at run:1"), json!(["007"]));
}

#[test]
fn what_a_long_table_would_lose_or_misread_is_said() {
    let (user, put) = (
        Calibrator::new(),
        format!("db put {GAINS} --batch long.csv"),
    );
    for (table, fault) in [
        (
            "run,until,channel,gain\n100,200,0,1\n",
            "`until` looks like the end",
        ),
        (
            "since,valid_until,gain\n2026-05-01,2026-05-03,1\n",
            "`valid_until` looks like",
        ),
        (
            "run,channel,serial\n1,0,A7\n1,1,B7\n2,0,007\n",
            "`serial` is text",
        ),
    ] {
        user.0.write("long.csv", table);
        user.refuses(&put, &[fault]);
    }
    for (table, warning) in [
        (
            "runs,channel,pedestal,gain\n1-9,1,70,2.5\n1-9,1,71,2.6\n",
            "have channel=1",
        ),
        (
            "runs,channel,file\n5-6,1,a.csv\n",
            "had 2 rows, and gets only 1",
        ),
        (
            "runs,channel,mask\n20,1,0xFFFFFFFFFFFFFFFF\n20,2,\n",
            "are rounded",
        ),
    ] {
        user.0.write("long.csv", table);
        let said = user.ok(&put).stderr;
        assert!(said.contains(warning), "{said}");
    }
}
