//! A message names a setting as its reader would type it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use crate::service::{Server, demo};

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");
/// What the C library links.
const READING_CRATES: &[&str] = &[
    "text",
    "detdesc",
    "xml",
    "payload",
    "conddb",
    "corryvreckan",
    "store",
    "tgeo",
];
/// The parts of those that no C function calls.
const NOT_IN_C: &[&str] = &[
    "conddb/src/import",
    "conddb/src/sql/replicate.rs",
    "conddb/src/write",
    "store/src/compare.rs",
    "store/src/export",
    "store/src/material_map.rs",
    "store/src/material_slice.rs",
    "store/src/sources/gaps.rs",
    "store/src/update.rs",
];

/// Adds how each flag starts its row in a table: `("--db"`, or with a value `("--at {}"`.
fn add_rows_needed(path: &Path, left_out: &[&str], rows: &mut BTreeSet<String>) {
    if left_out.iter().any(|part| path.ends_with(part)) {
        return;
    }
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            add_rows_needed(&entry.unwrap().path(), left_out, rows);
        }
        return;
    }
    let source = String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    for line in source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
    {
        for after in line.split("`--").skip(1) {
            let quoted = after.split('`').next().unwrap();
            if quoted.starts_with(char::is_alphabetic) {
                rows.insert(match quoted.split_once(' ') {
                    Some((flag, _)) => format!("\"--{flag} {{}}\","),
                    None => format!("\"--{quoted}\","),
                });
            }
        }
    }
}

#[track_caller]
fn assert_spells_all(table: &str, crates: &[&str], left_out: &[&str]) {
    let mut rows = BTreeSet::new();
    for name in crates {
        add_rows_needed(
            &Path::new(REPOSITORY).join(name).join("src"),
            left_out,
            &mut rows,
        );
    }
    assert!(rows.contains("\"--at {}\","), "{rows:?}");
    let source = fs::read_to_string(Path::new(REPOSITORY).join(table)).unwrap();
    rows.retain(|row| !source.contains(row));
    assert!(rows.is_empty(), "{table} has no row for {rows:?}");
}

#[test]
fn python_and_c_spell_every_flag_that_a_message_can_bring_them() {
    let all = [READING_CRATES, &["tracking", "framework", "algorithms"]].concat();
    assert_spells_all("python/src/spelling.rs", &all, &[]);
    assert_spells_all("capi/src/spelling.rs", READING_CRATES, NOT_IN_C);
}

#[test]
fn a_job_is_told_an_option() {
    let sandbox = demo();
    let erase =
        "db erase /dd/Conditions/Online/Motion --since 2026-05-01T10:01Z --db d/conditions.db";
    sandbox.ok(&erase.split(' ').collect::<Vec<_>>());
    let run = sandbox.run(&["run", "d/job.opts"]);
    assert_ne!(run.code, Some(0));
    assert!(
        run.stderr.contains("with `CondDBSvc.FallBack`"),
        "{}",
        run.stderr
    );
    assert!(!run.stderr.contains("`--"), "{}", run.stderr);
}

#[test]
fn a_request_is_told_a_parameter_and_a_command_that_sent_it_a_flag() {
    let sandbox = demo();
    let gone = ["--tag", "gone", "--db", "d/conditions.db"];
    sandbox.ok(&[
        &["db", "put", "/job", "d/job.opts", "--timeless"],
        &gone[..],
    ]
    .concat());
    sandbox.ok(&[&["db", "delete-tag"], &gone[..]].concat());
    let server = Server::start(&sandbox, "--db d/conditions.db --detector d");
    let magnet = "/api/v1/store/object?path=/dd/Conditions/Online/Magnet&tag";
    let hint =
        |tag: &str, status| server.get(&format!("{magnet}={tag}")).json(status)["hint"].to_string();
    assert!(hint("main", 400).contains("`at=2016-05-12T10:00:00Z`"));
    assert!(hint("gone", 404).contains("read it with `as_of="));

    let refusal = sandbox.fails(&["db", "folders", "--tag", "gone", "--db", &server.url()]);
    assert!(refusal.contains("read it with `--as-of "), "{refusal}");
}
