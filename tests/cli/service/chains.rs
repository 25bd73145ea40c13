//! Chains of tags, runs and declarations, through a server.

use serde_json::json;

use super::{Server, eventually};
use crate::support::Sandbox;

const GAINS: &str = "/dd/Gains";

/// `mine` has the gains of run 10, over those of `prod`. That has a laser too, and lists run 10.
fn served() -> (Sandbox, Server) {
    let sandbox = Sandbox::new();
    sandbox
        .write("old.csv", "channel,gain\n7,2.5\n")
        .write("new.csv", "channel,gain\n7,2.6\n")
        .write("runs.csv", "10,2026-05-02T10:00,2026-05-02T11:00\n");
    let server = Server::start(&sandbox, "--db c.db --anonymous-writes");
    for line in [
        "declare /dd/Gains --columns channel:integer,gain:number --tag prod",
        "put /dd/Gains old.csv --runs 1- --tag prod",
        "put /dd/Gains new.csv --runs 10 --tag mine",
        "put /Laser old.csv --since 2026-05-01 --tag prod",
        "put /Laser new.csv --since 2026-05-02T10:30 --tag prod",
        "runs --put runs.csv --tag prod",
    ] {
        let line = format!("db {line} --db {}", server.url());
        sandbox.ok(&line.split(' ').collect::<Vec<_>>());
    }
    (sandbox, server)
}

#[test]
fn the_routes_of_a_tag_take_its_base_tags() {
    let (sandbox, server) = served();
    let get = |route: &str| server.get(&format!("/api/v1/tags/mine/{route}&base_tag=prod"));
    for (run, file) in [(9, "old.csv"), (10, "new.csv"), (11, "old.csv")] {
        let payload = get(&format!("payload?folder={GAINS}&at=run:{run}"));
        assert_eq!(payload.body, sandbox.read(file));
    }
    let intervals = get(&format!("intervals?folder={GAINS}&runs=10-")).json(200);
    assert_eq!(intervals[1]["since"], "run:11:0");

    let resolved = get("resolve?at=run:10").json(200);
    let [laser, gains] = [0, 1].map(|at| &resolved["folders"][at]);
    assert_eq!([&laser["tag"], &gains["tag"]], ["prod", "mine"]);
    assert_eq!(
        resolved["runs"],
        json!({"since": "run:10:0", "until": "run:11:0"})
    );
    assert!(
        resolved["warnings"][0]
            .as_str()
            .unwrap()
            .starts_with("/Laser changes within run 10")
    );
    assert_eq!(
        get("resolve?at=run:11").json(200)["folders"][0]["needs"],
        "time"
    );
    let alone = server.get("/api/v1/tags/prod/resolve?at=run:10").json(200);
    assert_eq!(alone["folders"][0], *laser);
    assert_eq!(
        get("resolve?base_tag=mine").json(422)["code"],
        "repeated-name"
    );

    // The server has no detector, and both chains start with one revision.
    let object = |more: &str| {
        server.get(&format!(
            "/api/v1/store/object?path={GAINS}&tag=mine&at=run:11{more}"
        ))
    };
    assert_eq!(
        object("&base_tag=prod").json(200)["parameters"]["gain"],
        json!([2.5])
    );
    assert_eq!(object("").json(404)["code"], "gap");
    let names = server.get(&format!("/page/numbers?tag=prod&folder={GAINS}&at=run:1"));
    assert_eq!(names.json(200), json!(["gain[channel=7]"]));
    let log = server.get("/api/v1/log?folder=/Laser").json(200);
    assert_eq!(
        [&log[0]["revision"], &log[1]["revision"], &log[2]],
        [&json!(4), &json!(5), &json!(null)]
    );
}

#[test]
fn a_server_holds_every_writer_to_a_declaration() {
    let (_sandbox, server) = served();
    let put = |table| {
        server.send(
            &format!("PUT /api/v1/tags/prod/payload?folder={GAINS}&runs=20-29"),
            table,
        )
    };
    assert_eq!(
        put("channel,gian\n7,2.5\n").json(422)["code"],
        "wrong-shape"
    );
    assert_eq!(
        put("channel,gain\n7,2.5\n7,2.6\n").json(422)["code"],
        "invalid-table"
    );
    assert_eq!(put("channel,gain\n7,2.7\n").json(200)["revision"], 7);
}

#[test]
fn a_job_follows_every_link() {
    let (sandbox, server) = served();
    let options = format!(
        r#"CondDBSvc.ConnectionString = "{}"; CondDBSvc.Follow = true;
        CondDBSvc.DefaultTAG = "mine"; CondDBSvc.BaseTags = {{"prod"}};
        ApplicationMgr.EvtMax = 1e12; ApplicationMgr.TopAlg = {{"ConditionChanges"}};
        EventClockSvc.FakeEventTime.StartRun = 11; EventSelector.PrintFreq = 100000;
        ConditionChanges.Conditions = {{"{GAINS}"}};"#,
        server.url()
    );
    let command =
        sandbox
            .write("job.opts", options)
            .command(&["run", "job.opts", "--threads", "1"]);
    let job = Server::spawn(&sandbox, command, "");
    job.await_log("events are done");
    sandbox.ok(&[
        "db",
        "put",
        GAINS,
        "new.csv",
        "--runs",
        "11",
        "--tag",
        "prod",
        "--db",
        &server.url(),
    ]);
    eventually(|| {
        job.log()
            .contains("at revision 3 over `prod` at revision 7")
            .then_some(())
    });
}
