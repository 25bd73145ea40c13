//! Schemas, damage, and files that are no database.

use std::fs;

use sagrada_conddb::{Batch, Database, codes};

use crate::support::{Scratch, at, latest, listed, on_both_engines, refused, run_sql, write};

on_both_engines!(
    damage_is_found_on_reading_and_by_verify,
    a_newer_database_is_refused_by_name,
    only_a_write_migrates,
);

fn damage_is_found_on_reading_and_by_verify(scratch: &Scratch) {
    let database = scratch.create();
    write(&database, "t", "/f", "a 0 10, bb 10 20").unwrap();
    write(&database, "t", "/g", "ccc 0 10").unwrap();
    assert_eq!(database.verify().unwrap().faults, [""; 0]);
    run_sql(
        &scratch.url,
        "UPDATE objects SET data = (SELECT data FROM objects WHERE size = 2) WHERE size = 1",
    );
    run_sql(&scratch.url, "DELETE FROM objects WHERE size = 3");

    let tag = latest(&database, "t");
    refused(
        tag.payload(&tag.get("/f", &at("5")).unwrap()),
        codes::CORRUPT,
    );
    let faults = database.verify().unwrap().faults;
    assert_eq!(faults.len(), 3, "{faults:?}");
    assert!(faults[0].contains("do not match") && faults[2].starts_with("/g in `t` at revision 2"));
}

fn a_newer_database_is_refused_by_name(scratch: &Scratch) {
    let open_already = scratch.create();
    run_sql(
        &scratch.url,
        "UPDATE sagrada SET value = '99' WHERE name = 'schema'",
    );
    run_sql(
        &scratch.url,
        "UPDATE sagrada SET value = 'sagrada 7.1.0' WHERE name = 'written_by'",
    );
    assert!(refused(Database::open(&scratch.url), codes::NEWER_DATABASE).contains("sagrada 7.1.0"));
    refused(
        write(&open_already, "t", "/f", "a 0 1"),
        codes::NEWER_DATABASE,
    );
}

fn only_a_write_migrates(scratch: &Scratch) {
    write(&scratch.create(), "t", "/f", "a 0 inf").unwrap();
    let later_tables = [
        "tokens",
        "npdb_names",
        "npdb_tags",
        "npdb_lists",
        "npdb_rows",
    ];
    later_tables
        .iter()
        .for_each(|table| run_sql(&scratch.url, &format!("DROP TABLE {table}")));
    run_sql(
        &scratch.url,
        "UPDATE sagrada SET value = '1' WHERE name = 'schema'",
    );

    let database = Database::open(&scratch.url).unwrap();
    assert_eq!(listed(&latest(&database, "t"), "/f"), "a 0 inf");
    assert_eq!(database.verify().unwrap().faults, [""; 0]);
    // This fails if a read has made the table.
    run_sql(
        &scratch.url,
        "CREATE TABLE tokens (x BIGINT); DROP TABLE tokens",
    );
    write(&database, "t", "/f", "b 5 inf").unwrap();
    run_sql(&scratch.url, "SELECT * FROM tokens");
    assert_eq!(listed(&latest(&database, "t"), "/f"), "a 0 5, b 5 inf");
}

#[test]
fn a_read_makes_no_file_and_a_write_spares_other_files() {
    let scratch = Scratch::sqlite();
    refused(Database::open(&scratch.url), codes::UNREACHABLE);
    assert!(!scratch.path("conditions.db").exists());

    fs::write(
        scratch.path("notes.txt"),
        "A text that is longer than the header of a SQLite file.".repeat(9),
    )
    .unwrap();
    run_sql(
        &scratch.file("other.db"),
        "CREATE TABLE recipes (name TEXT)",
    );
    fs::write(scratch.path("one-byte"), "1").unwrap();
    for name in ["notes.txt", "one-byte", "other.db"] {
        let before = fs::read(scratch.path(name)).unwrap();
        refused(
            Database::open_or_create(&scratch.file(name)),
            codes::NOT_A_DATABASE,
        );
        assert_eq!(fs::read(scratch.path(name)).unwrap(), before);
    }
}

#[test]
fn a_payload_is_stored_once_and_compressed() {
    let scratch = Scratch::sqlite();
    let database = scratch.create();
    let gains = "1.000 ".repeat(1 << 20);
    for (folder, media_type) in [("/a", "text/plain"), ("/b", "text/csv")] {
        let mut batch = Batch::new();
        let payload = batch.store(gains.as_bytes(), media_type).unwrap();
        batch.put_timeless(folder, payload).unwrap();
        database.writer("t").commit(&batch).unwrap();
    }
    assert!(fs::metadata(&scratch.url).unwrap().len() < 200_000);
    let tag = latest(&database, "t");
    let payload = tag.get("/b", &at("0")).unwrap();
    assert_eq!(
        (payload.media_type(), &*tag.payload(&payload).unwrap()),
        ("text/csv", gains.as_bytes())
    );
}

#[test]
fn a_password_shows_in_no_error() {
    let closed_port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    let message = refused(
        Database::open(&format!("postgres://calib:hunter2@{closed_port}/prod")),
        codes::UNREACHABLE,
    );
    assert!(
        message.contains("calib@") && !message.contains("hunter2"),
        "{message}"
    );
}
