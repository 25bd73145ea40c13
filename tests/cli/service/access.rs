//! Tokens, closed reads, and other origins.

use super::{Server, eventually, fails, succeeds};
use crate::db::{cells, db, with_payloads};
use crate::support::Sandbox;

const PUT: &str = "PUT /api/v1/tags/prod/payload?folder=/f&since=0";

fn token(sandbox: &Sandbox, arguments: &str) -> String {
    let line = format!("token {arguments} --db c.db");
    sandbox
        .ok(&line.split(' ').collect::<Vec<_>>())
        .trim()
        .to_owned()
}

#[test]
fn a_write_needs_a_token_whose_scope_covers_it() {
    let sandbox = with_payloads();
    let server = Server::start(&sandbox, "--db c.db --log debug");
    let secret = token(&sandbox, "create ecal-bot --tag pr* --folder /Ecal");
    let with = |secret: &str, command: &str| {
        let mut command = sandbox.command(&db(&format!("{command} --db {}", server.url())));
        command.env("SAGRADA_TOKEN", secret);
        command
    };
    assert!(fails(&mut with("", "put /Ecal/Gains a.txt --since 0")).contains("needs a token"));
    assert!(
        fails(&mut with("guess", "put /Ecal/Gains a.txt --since 0")).contains("unknown or revoked")
    );
    succeeds(&mut with(
        &secret,
        "put /Ecal/Gains a.txt --since 0 --author someone",
    ));
    for outside in [
        "put /Ecalx a.txt --since 0",
        "put /Ecal/Gains a.txt --since 0 --tag test",
        "lock",
        "delete-tag",
    ] {
        assert!(
            fails(&mut with(&secret, outside)).contains("may not write"),
            "{outside}"
        );
    }
    let signed = |request: &str| format!("{request}\nAuthorization: Bearer {secret}");
    server
        .send("DELETE /api/cdb_rest/deleteGlobalTag/prod", "")
        .json(401);
    server
        .send(&signed("DELETE /api/cdb_rest/deleteGlobalTag/prod"), "")
        .json(403);
    assert_eq!(
        cells(&sandbox.rows(&db("log")), "author token"),
        "someone ecal-bot"
    );

    token(&sandbox, "revoke ecal-bot");
    eventually(|| (server.send(&signed(PUT), "x").status == 401).then_some(()));
    let database =
        String::from_utf8_lossy(&std::fs::read(sandbox.path("c.db")).unwrap()).into_owned();
    assert!(server.log().contains("ecal-bot"));
    assert!(
        [server.log(), database, token(&sandbox, "list")]
            .iter()
            .all(|text| !text.contains(&secret))
    );
}

#[test]
fn reads_can_be_closed() {
    let sandbox = with_payloads();
    sandbox.ok(&db("put /f a.txt --since 0"));
    let secret = token(&sandbox, "create reader --read-only");
    let server = Server::start(&sandbox, "--db c.db --private");
    for path in ["/api/v1/tags", "/api/cdb_rest/globalTags", "/metrics"] {
        server.get(path).json(401);
    }
    server.get("/healthz").json(200);
    let signed =
        |request: &str| server.send(&format!("{request}\nAuthorization: Bearer {secret}"), "");
    assert!(
        signed("GET /api/v1/tags/prod?as_of=1").headers["cache-control"].starts_with("private")
    );
    signed("POST /api/v1/payloads").json(403);

    let url = format!("http://job:{secret}@{}", server.address);
    assert_eq!(sandbox.ok(&db(&format!("get /f --db {url}"))), "a");
    drop(server);
    let mut away = sandbox.command(&db(&format!("tags --db {url}")));
    let message = fails(away.env("SAGRADA_RETRY_SECONDS", "0"));
    assert!(
        message.contains("cannot reach") && !message.contains(&secret),
        "{message}"
    );
}

#[test]
fn a_page_of_another_origin_cannot_write() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--db c.db --anonymous-writes");
    for headers in [
        "Origin: http://elsewhere.example",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
        "Origin: http://rebound.example\nHost: rebound.example",
    ] {
        server.send(&format!("{PUT}\n{headers}"), "x").json(403);
        server
            .send(
                &format!("POST /api/cdb_rest/pt\n{headers}"),
                r#"{"name": "x"}"#,
            )
            .json(403);
    }
    assert_eq!(
        server
            .send(&format!("{PUT}\nOrigin: {}", server.url()), "x")
            .json(200)["revision"],
        1
    );
}
