//! `/api/v1/`, and running a server.

use std::io::{BufRead, BufReader, Write};

use sagrada::conditions::{AsOf, Database, Key, Lookup, Point};
use serde_json::{Value, json};

use super::{Reply, Server, demo, eventually};
use crate::db::{db, with_payloads};
use crate::support::Sandbox;

/// Folders of every kind, with gaps, and one of several pages.
fn varied() -> Sandbox {
    let sandbox = with_payloads();
    let mut rows = String::from(
        "folder\tsince\tuntil\tfile\turl\tchecksum\n/a.dtd\ttimeless\t\ta.txt\n/always\t0\t\tb.txt\n",
    );
    rows += "/times\t-5ns\t20ns\ta.txt\n/times\t30ns\tnext\tb.txt\n/times\t40ns\tnext\tc.txt\n";
    for run in (3..600).step_by(3) {
        rows += &format!(
            "/é\\runs\trun:{run}:1\trun:{}:1\t\troot://eos/\\{run}\tab{run}\n",
            run + 2 + run % 2
        );
    }
    sandbox
        .write("rows.tsv", rows)
        .ok(&db("put --batch rows.tsv"));
    sandbox
}

/// The answer of `resolve` for one folder, from the library.
fn expected(
    tag: &sagrada::conditions::PinnedTag,
    folder: &sagrada::conditions::Folder,
    point: &Point,
) -> Value {
    let Ok(lookup) = tag.lookup(&folder.path, point) else {
        return json!({"folder": folder.path, "needs": folder.kind});
    };
    let (since, until) = folder.kind.bounds(&lookup.validity());
    let payload = match lookup {
        Lookup::Found(payload, _) => Some(payload),
        _ => None,
    };
    json!({"folder": folder.path, "since": since, "until": until, "payload": payload})
}

#[test]
fn resolve_agrees_with_the_library_even_with_no_room_to_cache() {
    let sandbox = varied();
    let database = Database::open(&sandbox.path("c.db").to_string_lossy()).unwrap();
    let tag = database.pin("prod", AsOf::Latest).unwrap();
    for (flags, step) in [("--db c.db", 1), ("--db c.db --cache-mb 0", 23)] {
        let server = Server::start(&sandbox, flags);
        for number in (0..604).step_by(step) {
            let both = [
                format!("run:{number}:{}", number % 2),
                (number - 10).to_string(),
            ];
            let keys =
                [&both[..1], &both[..1], &both[..], &both[1..], &both[..1]][number as usize % 5];
            let point = Point::of(
                &keys
                    .iter()
                    .map(|key| key.parse::<Key>().unwrap())
                    .collect::<Vec<_>>(),
            )
            .unwrap();
            let answer = server
                .get(&format!(
                    "/api/v1/tags/prod/resolve?at={}",
                    keys.join("&at=")
                ))
                .json(200);
            let folders: Vec<_> = tag
                .folders()
                .iter()
                .map(|folder| expected(&tag, folder, &point))
                .collect();
            assert_eq!(answer["folders"], json!(folders), "{point}");
        }
        let answer = server
            .get("/api/v1/tags/prod/resolve?at=35&at=run:4")
            .json(200);
        assert_eq!(
            [&answer["times"], &answer["runs"]],
            [
                &json!({"since": "30", "until": "40"}),
                &json!({"since": "run:3:1", "until": "run:6:1"})
            ]
        );
    }
}

#[test]
fn what_is_final_says_so() {
    let sandbox = varied();
    let server = Server::start(&sandbox, "--db c.db");
    let folders = &server.get("/api/v1/tags/prod").json(200)["folders"];
    let root = format!("/api/v1/pages/{}", folders[0]["root"].as_str().unwrap());
    let payload = format!(
        "/api/v1/payloads/{}",
        server.get(&root).json(200)["intervals"][0]["payload"]["sha256"]
            .as_str()
            .unwrap()
    );
    assert_eq!(
        (
            server.get(&payload).body.as_str(),
            server.get(&payload).headers["content-type"].as_str()
        ),
        ("a", "application/octet-stream")
    );
    for path in [
        &root,
        &payload,
        "/api/v1/tags/prod?as_of=1",
        "/api/v1/tags/prod/resolve?at=1&as_of=1",
    ] {
        assert!(
            server.get(path).headers["cache-control"].contains("immutable"),
            "{path}"
        );
    }
    assert_eq!(
        server.get("/api/v1/tags/prod?as_of=2").headers["cache-control"],
        "no-store"
    );
}

#[test]
fn what_may_change_is_revalidated() {
    let sandbox = varied();
    let server = Server::start(&sandbox, "--db c.db");
    let mutable = [
        "/api/v1/tags",
        "/api/v1/tags/prod/resolve?at=1",
        "/api/cdb_rest/globalTags",
        "/api/cdb_rest/payloadiovs/?gtName=prod&majorIOV=4&minorIOV=0",
    ];
    let requests = mutable.map(|path| {
        format!(
            "GET {path}\nIf-None-Match: {}",
            server.get(path).headers["etag"]
        )
    });
    for request in &requests {
        let reply = server.send(request, "");
        assert_eq!(
            (
                reply.status,
                reply.body.as_str(),
                reply.headers["cache-control"].as_str()
            ),
            (304, "", "no-cache")
        );
    }
    sandbox.ok(&db("put /new a.txt --since run:1"));
    eventually(|| {
        requests
            .iter()
            .all(|request| server.send(request, "").status == 200)
            .then_some(())
    });
}

/// Writes the tags `t` and `u` by every route, one request twice, and gives the second payload.
fn write_by_every_route(server: &Server) -> Value {
    server
        .send(
            "PUT /api/v1/tags/t/payload?folder=/f&since=10&until=20&comment=why",
            "one",
        )
        .json(200);
    server
        .send(
            "POST /api/v1/tags/u",
            r#"{"operation": {"do": "clone", "from": "t"}}"#,
        )
        .json(200);
    let mut payload = server.send("POST /api/v1/payloads", "two").json(200);
    payload["type"] = "text/plain".into();
    let put = json!({"operation": {"do": "edit", "folders": {"/f": [{"op": "put", "since": "30", "payload": payload}]}}, "terms": {"request": "once"}});
    assert_eq!(
        server
            .send("POST /api/v1/tags/u", &put.to_string())
            .json(200)["revision"],
        3
    );
    server
        .send("PUT /api/v1/tags/u/payload?folder=/f&since=40", "three")
        .json(200);
    assert_eq!(
        server
            .send("POST /api/v1/tags/u", &put.to_string())
            .json(200)["revision"],
        3
    );

    payload
}

#[test]
fn the_routes_do_what_the_commands_do() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--db c.db --anonymous-writes");
    let payload = write_by_every_route(&server);
    assert_eq!(
        server.get("/api/v1/tags/u/payload?folder=/f&at=45").body,
        "three"
    );
    assert_eq!(
        server
            .get("/api/v1/tags/u/payload?folder=/f&at=25")
            .json(404)["code"],
        "gap"
    );
    assert_eq!(
        server.get("/api/v1/tags/u/gaps?folder=/f").json(200),
        json!([{"since": "20", "until": "30"}])
    );
    assert_eq!(
        server
            .get("/api/v1/tags/u/intervals?folder=/f&since=35&until=36")
            .json(200)[0]["payload"],
        payload
    );
    assert_eq!(
        server.get("/api/v1/tags/t/diff?to=u&at=35").json(200)[0]["after"],
        payload
    );
    assert_eq!(
        server
            .get(&format!(
                "/api/v1/uses?payload={}",
                payload["sha256"].as_str().unwrap()
            ))
            .json(200)[0]["tag"],
        "u"
    );
    assert_eq!(
        server.get("/api/v1/log?tag=t").json(200)[0]["comment"],
        "why"
    );
    assert_eq!(server.get("/api/v1/verify").json(200)["faults"], json!([]));
    assert!(
        server
            .get("/api/v1/tags/u/export?until=15")
            .body
            .starts_with("SQLite format 3")
    );
    assert_eq!(
        server.get("/api/v1/tags?database=another").json(409)["code"],
        "other-database"
    );
}

#[test]
fn the_openapi_document_is_whole() {
    let sandbox = Sandbox::new();
    let reply = Server::start(&sandbox, "--db c.db").get("/api/v1/openapi.json");
    let document = reply.json(200);
    assert!(document["paths"]["/api/v1/tags/{tag}"]["post"]["requestBody"].is_object());
    for reference in reply.body.split("\"#/components/schemas/").skip(1) {
        let name = reference.split('"').next().unwrap();
        assert!(
            document["components"]["schemas"][name].is_object(),
            "{name}"
        );
    }
}

#[test]
fn a_subscriber_hears_of_writes_by_any_route() {
    let sandbox = varied();
    let server = Server::start(&sandbox, "--db c.db");
    let mut lines = BufReader::new(server.begin("GET /api/v1/tags/prod/events", 0))
        .lines()
        .map(Result::unwrap);
    let mut next = |field: &str| lines.find(|line| line.starts_with(field));
    assert_eq!(next("id:").unwrap(), "id: 1");
    sandbox.ok(&db("clone other"));
    sandbox.ok(&db("lock"));
    assert_eq!(next("id:").unwrap(), "id: 3");
    assert!(next("data:").unwrap().contains("locked"));
    server.signal("-TERM");
    assert_eq!(next("id:"), None);
}

#[test]
fn the_store_is_browsed_at_any_tag_and_point() {
    let sandbox = demo();
    let server = Server::start(&sandbox, "--db d/conditions.db --detector d");
    let plane = "/api/v1/store/object?path=/dd/Structure/Spectrometer/Tracker/Left/Plane0&tag=main";
    let x_at = |time: &str| {
        server
            .get(&format!("{plane}&at=2026-05-01T{time}Z"))
            .json(200)["aligned"][3]
            .clone()
    };
    assert_eq!([x_at("10:05"), x_at("10:12")], [71.0, 47.0]);
    assert_eq!(server.get(plane).json(400)["code"], "key-needed");
    assert_eq!(
        server
            .get("/api/v1/store/children?path=/dd/Structure")
            .json(200)[0]["kind"],
        "detelem"
    );
    assert!(
        server
            .get("/api/v1/store/object?path=/dd/Structur")
            .json(404)["hint"]
            .as_str()
            .unwrap()
            .contains("Structure")
    );
}

#[test]
fn a_server_reports_on_itself_and_finishes_a_write_before_it_stops() {
    let sandbox = Sandbox::new();
    let mut server = Server::start(&sandbox, "--db c.db --anonymous-writes --client-timeout 60");
    assert_eq!(server.get("/healthz").json(200)["status"], "ok");
    server.get("/api/v1/tags/missing");
    let mut upload = server.begin("PUT /api/v1/tags/prod/payload?folder=/f&since=0", 4);
    upload.write_all(b"la").unwrap();
    let metrics = eventually(|| {
        Some(server.get("/metrics").body).filter(|text| text.contains("sagrada_connections 2"))
    });
    assert!(
        metrics.contains(r#"sagrada_requests_total{route="/api/v1/tags/{tag}",status="404"} 1"#),
        "{metrics}"
    );

    server.signal("-TERM");
    eventually(|| server.log().contains("stopping").then_some(()));
    upload.write_all(b"te").unwrap();
    Reply::read(upload).json(200);
    assert!(server.wait().success());
    assert_eq!(sandbox.ok(&db("get /f")), "late");
    let events: Vec<Value> = server
        .log()
        .lines()
        .filter_map(|line| serde_json::from_str(line).ok())
        .collect();
    assert!(
        events
            .iter()
            .any(|event| event["message"] == "wrote" && event["status"] == 200)
    );
}
