//! A small tag over production.

use super::{Calibrator, GAINS};

const CHAIN: &str = "--tag mine --base-tag prod";
const OPTIONS: &str = r#"CondDBSvc.DefaultTAG = "mine"; CondDBSvc.BaseTags = {"prod"};"#;
const CHANGES: &str = "1 g 1 2, 3 g 2 1";

/// `prod` has 1 from run 1 on, and `mine` has 2 in the runs 10 and 11.
fn chain() -> Calibrator {
    let user = Calibrator::new();
    user.put(GAINS, r#"{"g": 1}"#, "--runs 1- --tag prod");
    user.put(GAINS, r#"{"g": 2}"#, "--runs 10-11 --tag mine");
    user
}

#[test]
fn gaps_fall_through_and_show_names_the_tag_that_answered() {
    let user = chain();
    for (run, gain, tag, runs) in [
        (9, 1, "prod", ["run:1:0", "run:10:0"]),
        (11, 2, "mine", ["run:10:0", "run:12:0"]),
        (12, 1, "prod", ["run:12:0", "inf"]),
    ] {
        let shown = user.show(&format!("{GAINS} {CHAIN} --at run:{run}"));
        assert_eq!(shown["parameters"]["g"], gain);
        assert_eq!(shown["source"]["tag"], tag);
        assert_eq!(shown["validity"]["runs"], serde_json::json!(runs));
    }
    let intervals = user.listed(&format!("db iovs {CHAIN}"), &["since", "tag"]);
    assert_eq!(intervals, "run:1:0 prod, run:10:0 mine, run:12:0 prod");
    assert_eq!(
        user.listed(&format!("db resolve {CHAIN} --at run:12"), &["tag"]),
        "prod"
    );
    user.ok(&format!("check {CHAIN} --runs 1- --strict"));
    let difference = user.listed(
        &format!("diff {CHAIN} --at run:10 --to-tag prod"),
        &["detail"],
    );
    assert_eq!(difference, "g: 2 -> 1");
    assert_eq!(
        user.listed(&format!("db diff prod {CHAIN}"), &["values"]),
        "g: 2 -> 1"
    );

    user.ok(&format!("db erase {GAINS} --runs 20 --tag prod"));
    user.refuses(
        &format!("show {GAINS} {CHAIN} --at run:20"),
        &["over `prod`", "no payload"],
    );
    user.ok(&format!("show {GAINS} {CHAIN} --at run:20 --as-of 2"));
    user.refuses(
        &format!("db iovs {CHAIN} --base-tag mine"),
        &["both link 1 and link 3"],
    );
    user.refuses(
        &format!("db put {GAINS} payload --runs 5 {CHAIN}"),
        &["for reading"],
    );
}

#[test]
fn a_document_falls_through_to_a_timeless_one_and_a_run_to_a_time() {
    let user = chain();
    user.put(
        "/Online.yml",
        "Magnet: {current: 1}",
        "--timeless --tag prod",
    );
    user.put(
        "/Online.yml",
        "Magnet: {current: 2}",
        "--runs 10 --tag mine",
    );
    user.put("/dd/T", r#"{"t": 1}"#, "--since 2026-01-01 --tag prod");
    user.put("/dd/T", r#"{"t": 2}"#, "--runs 10 --tag mine");
    for (run, value) in [(9, 1), (10, 2), (11, 1)] {
        let at = format!("{CHAIN} --at run:{run} --at 2026-02-01");
        assert_eq!(
            user.show(&format!("/dd/Online/Magnet {at}"))["parameters"]["current"],
            value
        );
        assert_eq!(user.show(&format!("/dd/T {at}"))["parameters"]["t"], value);
    }
    user.write_job("/dd/Online/Magnet", (9, 3), OPTIONS);
    user.ok("run job.opts");
    assert_eq!(user.changes(), "1 current 1 2, 2 current 2 1");
    user.refuses(
        &format!("db iovs /dd/T {CHAIN}"),
        &["by run in `mine` and by time in `prod`"],
    );
}

#[test]
fn a_record_pins_every_link_also_on_an_export() {
    let user = chain();
    user.write_job(GAINS, (9, 4), OPTIONS);
    user.ok("run job.opts --record first.json");
    assert_eq!(user.changes(), CHANGES);
    user.ok(&format!("db export offline.db {CHAIN} --runs 5-20"));
    user.ok("db verify --db offline.db");
    assert_eq!(
        user.ok(&format!("db get {GAINS} --db offline.db --at run:12"))
            .stdout,
        r#"{"g": 1}"#
    );

    user.ok("run job.opts --shard 0/2 --record early.json");
    user.put(GAINS, r#"{"g": 3}"#, "--runs 12 --tag prod");
    user.ok("run job.opts --shard 1/2 --record late.json");
    user.refuses(
        "merge early.json late.json -o all.json",
        &["over `prod` at revision 3"],
    );

    for database in ["c.db", "offline.db"] {
        let options = format!(r#"CondDBSvc.ConnectionString = "{database}";"#);
        user.write_job(GAINS, (9, 4), &options);
        user.ok("run job.opts --pin first.json");
        assert_eq!(user.changes(), CHANGES);
    }
    user.ok("db clone other --tag prod");
    user.write_job(GAINS, (9, 4), r#"CondDBSvc.BaseTags = {"prod", "other"};"#);
    user.refuses("run job.opts --pin first.json", &["`other`"]);
}

#[test]
fn production_wants_every_link_locked() {
    let user = chain();
    user.write_job(
        GAINS,
        (9, 4),
        &format!("{OPTIONS} CondDBSvc.Production = true;"),
    );
    user.ok("db lock --tag mine");
    user.refuses("run job.opts", &["the tag `prod` is open"]);
    user.ok("db freeze --tag prod");
    user.ok("run job.opts");
    assert_eq!(user.changes(), CHANGES);
}
