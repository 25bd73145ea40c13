//! Requests that are wrong, huge or slow.

use std::io::Write;

use super::{Reply, Server};
use crate::db::{db, with_payloads};
use crate::support::Sandbox;

#[test]
fn a_bad_request_gets_its_cause_in_json() {
    let sandbox = with_payloads();
    sandbox.ok(&db("put /f a.txt --since 0"));
    let server = Server::start(&sandbox, "--db c.db --anonymous-writes");
    let nested = "[".repeat(100_000);
    let forged = format!(
        r#"{{"operation": {{"do": "create"}}, "payloads": {{"{}": "YQ=="}}}}"#,
        "0".repeat(64)
    );
    for (request, body, status, cause) in [
        ("POST /api/v1/tags/prod", "{\"operation\":", 400, "line 1"),
        ("POST /api/v1/tags/prod", &nested, 400, "JSON"),
        (
            "POST /api/v1/tags/prod",
            r#"{"operation": {"do": "explode"}}"#,
            400,
            "explode",
        ),
        ("POST /api/v1/tags/new", &forged, 400, "that hash"),
        ("GET /api/v1/tags/prud", "", 404, "did you mean `prod`"),
        (
            "GET /api/v1/tags/prod?asof=1",
            "",
            400,
            "did you mean `as_of`",
        ),
        ("GET /api/v1/tags/prod/resolve?at=noon", "", 400, "noon"),
        (
            "GET /api/v1/tags/prod/payload?folder=/g",
            "",
            404,
            "no folder /g",
        ),
        (
            "PUT /api/v1/tags/prod/payload?folder=/../etc&since=0",
            "x",
            400,
            "no folder's path",
        ),
        (
            "PUT /api/v1/tags/prod/payload?folder=/f&since=9&until=1",
            "x",
            400,
            "reversed",
        ),
        ("GET /api/v1/payloads/../../c.db", "", 404, "no route"),
        ("GET /api/v1/payloads/..%2F..%2Fc.db", "", 400, "no SHA-256"),
        ("GET /api/v1/tags/%2E%2E", "", 400, "no tag's name"),
        ("GET /api/v1/tags/%FF", "", 400, "malformed"),
        ("GET /api/v1/store/object", "", 404, "--detector"),
        ("DELETE /api/v1/tags", "", 405, "DELETE"),
        ("POST /api/cdb_rest/gt", "{\"name\"", 400, "detail"),
        ("GET /api/cdb_rest/../../c.db", "", 404, "detail"),
        ("DELETE /api/cdb_rest/gt", "", 405, "detail"),
    ] {
        let answer = server.send(request, body).json(status).to_string();
        assert!(answer.contains(cause), "{request}: {answer}");
    }
    assert_eq!(sandbox.rows(&db("log")).len(), 1);
}

#[test]
fn a_huge_body_is_refused_announced_or_not() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--db c.db --anonymous-writes --max-body-mb 1");
    assert_eq!(
        Reply::read(server.begin("POST /api/v1/payloads", 1 << 40)).json(413)["code"],
        "too-large"
    );
    assert!(
        server
            .send("POST /api/cdb_rest/bulk_piov", &" ".repeat(20 << 20))
            .json(413)["detail"]
            .is_string()
    );

    let mut chunked = server.connect();
    let head = "POST /api/v1/payloads HTTP/1.1\r\nHost: here\r\nTransfer-Encoding: chunked\r\n\r\n";
    let chunk = format!("100000\r\n{}\r\n", " ".repeat(1 << 20));
    chunked
        .write_all([head, &chunk, &chunk].concat().as_bytes())
        .unwrap();
    Reply::read(chunked).json(413);
}

#[test]
fn slow_clients_are_told_so_and_hold_up_nobody() {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, "--db c.db --anonymous-writes --client-timeout 1");
    let mut slow: Vec<_> = (0..40)
        .map(|_| server.begin("POST /api/v1/payloads", 100))
        .collect();
    slow.push(server.connect());
    slow[40]
        .write_all(b"GET /api/v1/tags HTTP/1.1\r\nHo")
        .unwrap();
    server
        .send("PUT /api/v1/tags/t/payload?folder=/f&since=0", "x")
        .json(200);
    for stream in slow {
        assert_eq!(Reply::read(stream).json(408)["code"], "too-slow");
    }
}
