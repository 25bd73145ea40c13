//! Stored payloads on nopayloaddb's routes, and its file service.

use serde_json::{Value, json};

use super::Server;
use super::compatible_client::{Client, MAX, Routes};
use crate::db::db;
use crate::db_failures::new_postgres_database;

/// `printf a | sha256sum`
const SHA256_OF_A: &str = "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb";
const AT_RUN_5: &str = "?gtName=prod&majorIOV=5&minorIOV=0";

fn column(rows: &Value, index: usize) -> Vec<&str> {
    let rows = rows.as_array().unwrap().iter();
    rows.map(|row| row[index].as_str().unwrap()).collect()
}

#[test]
fn a_stored_payload_gives_way_to_external_files_where_the_cpp_client_asks() {
    let client = Client::new("c.db", Routes::Old);
    let by_hash = format!("/api/v1/payloads/{SHA256_OF_A}");
    client.db("put /Gains a.txt --since run:1");
    assert_eq!(
        client.look_up("prod", 5, 0),
        json!([["Gains", by_hash, SHA256_OF_A, null, 1, 0, MAX, MAX, null]])
    );

    client.db("put /Map --url map.dat --checksum abcd --since run:1");
    client.db("put /Late --url old.dat --checksum abcd --since run:1");
    client.db("put /Late b.txt --since run:4");
    assert_eq!(
        column(&client.look_up("prod", 3, 0), 1),
        ["old.dat", "map.dat"]
    );
    assert_eq!(column(&client.look_up("prod", 5, 0), 1), ["map.dat"]);
    let log = client.server.log();
    let warnings: Vec<_> = log
        .lines()
        .filter(|line| line.contains("leaves out"))
        .collect();
    assert_eq!(warnings.len(), 2, "{log}");
    assert!(warnings[0].contains("WARN") && warnings[0].contains(r#""folder":"/Gains""#));

    let objects = client.ask(&format!("GET payloadiovs/{AT_RUN_5}&shape=dict"), 200);
    assert_eq!(objects[0]["payload_url"], by_hash);
    let path = format!("/api/cdb_rest/payloadiovs/{AT_RUN_5}");
    let held = &client.server.get(&path).headers["etag"];
    let whole = Server::start(&client.sandbox, "--db c.db --list-stored-payloads");
    let rows = whole
        .send(&format!("GET {path}\nIf-None-Match: {held}"), "")
        .json(200);
    assert_eq!(column(&rows, 0), ["Gains", "Late", "Map"]);
    assert_eq!(rows[0][1], by_hash);
}

#[test]
fn the_new_routes_name_a_stored_payload_as_a_file() {
    let client = Client::new("c.db", Routes::New);
    client.db("put /Gains a.txt --since run:1");
    client.db("put /Map --url map.dat --checksum abcd --since run:1");
    let key = format!("sha256/{SHA256_OF_A}.txt");
    let rows = client.look_up("prod", 5, 0);
    assert_eq!(column(&rows, 1), [&key, "map.dat"]);
    assert_eq!(column(&rows, 2), [&format!("sha256:{SHA256_OF_A}"), "abcd"]);
    assert_eq!(
        client.ask("GET piov?page=1", 200)["results"][0]["payload_url"],
        key
    );
    assert_eq!(client.server.get(&format!("/dbstore/{key}")).body, "a");
    for missing in ["map.dat", &key.replace("ca97", "0000"), "a/../b", "%00"] {
        let reply = client.server.get(&format!("/dbstore/{missing}"));
        assert!(reply.json(404)["detail"].is_string());
    }
}

fn upload_and_attach(database: &str) {
    let client = Client::new(database, Routes::New);
    let (key, encoded) = (
        "gains/größe \"1\"+a=b&c.txt",
        "gains/gr%C3%B6%C3%9Fe%20%221%22+a=b&c.txt",
    );
    let upload = |key: &str, body| client.server.send(&format!("PUT /upload/{key}"), body);
    let checksum = format!("sha256:{SHA256_OF_A}");
    for _ in 0..2 {
        assert_eq!(
            upload(encoded, "a").json(200),
            json!({"payload_url": key, "checksum": checksum, "size": 1})
        );
    }
    upload(encoded, "b").json(409);
    upload(&format!("sha256/{SHA256_OF_A}"), "b").json(409);
    for unfit in ["a//b", "a/../b", "a%5Cb", "a/", &"x".repeat(256)] {
        upload(unfit, "a").json(400);
    }
    assert_eq!(client.server.get(&format!("/dbstore/{encoded}")).body, "a");

    let list = client.tag("prod", &[]);
    let row = |checksum: &str| json!({"payload_url": key, "checksum": checksum, "major_iov": 1, "minor_iov": 0});
    let refusal = client.call("POST piov", row("sha256:00"), 500);
    assert!(refusal["detail"].as_str().unwrap().contains(&checksum));
    let id = client.call("POST piov", row(&checksum), 200)["id"].clone();
    let attached = client.call(
        "PUT piov_attach",
        json!({"payload_list": list, "piov_id": id}),
        200,
    );
    assert_eq!(client.ask(&format!("GET piov/{id}"), 200), attached);
    client.ask("POST cloneGlobalTag/prod/copy", 200);
    assert_eq!(
        client.look_up("copy", 5, 0),
        json!([["T", key, checksum, null, 1, 0, MAX, MAX, null]])
    );

    client.db("export export.db");
    assert_eq!(
        client.sandbox.ok(&db("get /T --at run:5 --db export.db")),
        "a"
    );
    let export = Server::start(&client.sandbox, "--db export.db");
    let rows = export.get(&format!("/api/cdb_rest/payload-iovs/query/{AT_RUN_5}"));
    let path = format!("/dbstore/{}", column(&rows.json(200), 1)[0]);
    assert_eq!(export.get(&path).body, "a");

    client
        .sandbox
        .ok(&db(&format!("backup backup.db --db {database}")));
    let restored = Server::start(&client.sandbox, "--db backup.db");
    assert_eq!(restored.get(&format!("/dbstore/{encoded}")).body, "a");
    assert!(restored.send("PUT /upload/b", "b").json(401)["detail"].is_string());
}

#[test]
fn an_uploaded_file_becomes_a_stored_payload_on_a_file() {
    upload_and_attach("c.db");
}

#[test]
#[ignore = "needs PostgreSQL at SAGRADA_TEST_POSTGRES"]
fn an_uploaded_file_becomes_a_stored_payload_on_postgres() {
    upload_and_attach(&new_postgres_database());
}
