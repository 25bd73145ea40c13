//! JLab's CCDB: variations, run ranges, and cells that keep their digits.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use sagrada_conddb::{AsOf, Import, Lookup, PinnedTag, Revision, codes};
use sagrada_payload::Stored;
use sqlx::{Connection, SqliteConnection};

use crate::imports::{import_with, paths, text};
use crate::support::{Scratch, at, listed, on_both_engines, refused, run_sql, test_data};

on_both_engines!(a_table_keeps_its_digits_and_is_declared);

const GAIN: &str = "/calibration/ec/gain";

fn ccdb_file(scratch: &Scratch, changes: &str) -> String {
    let file = scratch.file("ccdb.sqlite");
    run_sql(
        &file,
        &format!("BEGIN; {}{changes}; COMMIT", include_str!("ccdb.sql")),
    );
    file
}

/// Imports a file whose only table is `/t`, with columns such as `sector:int` and one vault.
fn import_table(columns: &str, vault: &str) -> (Scratch, PinnedTag, Import) {
    let columns: Vec<_> = columns
        .split(' ')
        .filter_map(|one| one.split_once(':'))
        .collect();
    let rows = vault.split('|').count() / columns.len();
    let row = |(order, (name, kind)): (usize, &(&str, &str))| {
        format!("({order}, 1, '{name}', '{kind}', {order})")
    };
    let columns: Vec<_> = columns.iter().enumerate().map(row).collect();
    let changes = format!(
        "DELETE FROM columns; INSERT INTO columns VALUES {};
         DELETE FROM assignments WHERE id > 1; DELETE FROM typeTables WHERE id > 1;
         UPDATE typeTables SET directoryId = 0, name = 't', nRows = {rows};
         UPDATE constantSets SET vault = '{}'",
        columns.join(","),
        vault.replace('\'', "''")
    );
    let scratch = Scratch::sqlite();
    let (tag, import) = import_with(&scratch, &ccdb_file(&scratch, &changes), |_| {});
    (scratch, tag, import)
}

/// The first gain of each interval, as `1.00 run:0:0 run:10:0, …`.
fn first_gains(tag: &PinnedTag) -> String {
    let gain = |interval: &str| {
        let lines: Vec<_> = interval.lines().collect();
        format!("{}{}", lines[1].rsplit(',').next().unwrap(), lines[3])
    };
    listed(tag, GAIN)
        .split(", ")
        .map(gain)
        .collect::<Vec<_>>()
        .join(", ")
}

fn a_table_keeps_its_digits_and_is_declared(scratch: &Scratch) {
    let file = ccdb_file(scratch, "");
    let (tag, import) = import_with(scratch, &file, |options| {
        options.into = Some("/dd".to_owned())
    });
    let folder = format!("/dd{GAIN}");
    assert_eq!(paths(&tag), [&folder]);
    assert_eq!(
        text(&tag, &folder, &at("run:14")),
        "sector,component,gain\n1,1,1.00\n1,2,25.0e-4\n"
    );
    assert_eq!(
        tag.get(&folder, &at("run:14")).unwrap().media_type(),
        "text/csv"
    );
    let declared = tag.declaration(&folder).unwrap().unwrap();
    assert_eq!(
        declared.to_string(),
        "sector:integer,component:integer,gain:number"
    );
    assert_eq!(declared.keys.unwrap(), ["sector", "component"]);
    assert_eq!(declared.description, "PMT gains");
    assert_eq!(import.skipped, ["1 table with no assignment: /unused"]);
}

#[test]
fn a_variation_lies_over_its_parents_as_of_a_time() {
    for (variation, time, expected) in [
        (
            "default",
            None,
            "1.00 run:0:0 run:15:0, 3 run:15:0 run:30:0, 1.00 run:30:0 inf",
        ),
        // An old assignment of a child beats a new one of its parent.
        (
            "trial",
            None,
            "1.00 run:0:0 run:10:0, 2 run:10:0 run:20:0, 3 run:20:0 run:30:0, 1.00 run:30:0 inf",
        ),
        (
            "trial",
            Some("2020-02-01"),
            "1.00 run:0:0 run:10:0, 2 run:10:0 run:20:0, 1.00 run:20:0 inf",
        ),
        ("trial", Some("2020-01-31T23:59:59.9Z"), "1.00 run:0:0 inf"),
    ] {
        let scratch = Scratch::sqlite();
        // Without its users the file reads the same.
        let (tag, _) = import_with(
            &scratch,
            &ccdb_file(&scratch, "DROP TABLE users"),
            |options| {
                options.from_tag = Some(variation.to_owned());
                options.as_of = time.map_or(AsOf::Latest, |time| time.parse().unwrap());
            },
        );
        assert_eq!(first_gains(&tag), expected);
    }
}

#[test]
fn an_old_schema_is_read_and_an_unknown_one_refused() {
    let scratch = Scratch::sqlite();
    let file = ccdb_file(
        &scratch,
        "ALTER TABLE typeTables RENAME comment TO comments",
    );
    let (tag, _) = import_with(&scratch, &file, |_| {});
    assert_eq!(
        tag.declaration(GAIN).unwrap().unwrap().description,
        "PMT gains"
    );
    run_sql(&file, "DROP TABLE runRanges");
    assert!(
        refused(Import::read(&file, None, AsOf::Latest), codes::BAD_IMPORT).contains("runRanges")
    );
}

#[test]
fn what_cannot_be_read_is_named() {
    let scratch = Scratch::sqlite();
    let damage = "UPDATE constantSets SET vault = '1|1|3|1' WHERE id = 3;
                  UPDATE variations SET parentId = 3 WHERE id = 2;
                  UPDATE typeTables SET nRows = 3;
                  INSERT INTO directories VALUES (3, 'loop', 3);
                  INSERT INTO typeTables VALUES (3, 3, 'lost', 1, ''), (4, 2, 'gain', 1, '');
                  INSERT INTO assignments VALUES (4, '', 1, NULL, 2), (5, '', 1, 1, 99)";
    let file = ccdb_file(&scratch, damage);
    let (tag, import) = import_with(&scratch, &file, |_| {});
    assert_eq!(
        first_gains(&tag),
        "1.00 run:0:0 run:15:0, 1.00 run:30:0 inf"
    );
    let said = [import.skipped, import.warnings].concat().join("\n");
    for piece in [
        "assignment 3: 4 cells are no whole rows of 3 columns",
        "assignment 4: it holds for no run",
        "assignment 5: its constants are missing",
        "lost: its directory does not lead to the root",
        "a second table at /calibration/ec/gain",
        "it has 2 rows, and its table states 3",
    ] {
        assert!(said.contains(piece), "{said}");
    }
    let read = |variation, as_of| Import::read(&file, Some(variation), as_of);
    assert!(refused(read("trial", AsOf::Latest), codes::BAD_IMPORT).contains("descends from it"));
    assert!(refused(read("trail", AsOf::Latest), codes::UNKNOWN_TAG).contains("`trial`"));
    assert!(
        refused(read("default", Revision::new(1).into()), codes::BAD_IMPORT).contains("a time")
    );
}

#[test]
fn types_widen_and_keys_are_those_that_tell_rows_apart() {
    #[rustfmt::skip]
    let cases = [
        ("id:int n:int", "1|2|2|2.50", "id:integer,n:number", Some("id"), "has `2.50` in assignment 1"),
        ("x:double", "1|n/a", "x:text", None, "has `n/a`"),
        ("on:bool mask:ulong", "true|18446744073709551615", "on:text,mask:integer", None, ""),
        ("x:int x:int", "1|2", "x:integer,x_2:integer", None, "column 2 has no name of its own"),
        ("Sector:int wire:int", "1|7|1|07", "Sector:integer,wire:integer", Some(""), "Sector=1,wire=07"),
        ("v:double channel:int", "1|7|2|7", "v:number,channel:integer", Some(""), "no keys"),
        ("slot:int chan:int layer:int", "1|1|1|1|2|1", "slot:integer,chan:integer,layer:integer", Some("slot chan"), ""),
        ("component:int order:int", "1|0|1|1", "component:integer,order:integer", Some("component order"), ""),
    ];
    for (columns, vault, types, keys, warning) in cases {
        let (_scratch, tag, import) = import_table(columns, vault);
        let declared = tag.declaration("/t").unwrap().unwrap();
        assert_eq!(declared.to_string(), types);
        assert_eq!(
            declared.keys.map(|keys| keys.join(" ")).as_deref(),
            keys,
            "{columns}"
        );
        let said = import.warnings.concat();
        assert!(
            said.contains(warning) && said.is_empty() == warning.is_empty(),
            "{said}"
        );
    }
}

#[test]
fn any_cells_come_back_as_they_are() {
    #[rustfmt::skip]
    let cells = [
        "1", "007", "-0", "2.50", ".5", "1e999", "nan", "0x1F", "9223372036854775808", "", " ", " 3", "-", "#1", "a",
        "c0", "1,5", "a;b", "a\tb", "a b", "\"q\"", "'=1", "two\nlines", "a&delimiter;b", "#DIV/0!", "\u{b5}s",
    ];
    let types = prop::collection::vec(select(vec!["int", "double", "string"]), 1..4);
    let tables = (types, 1..4_usize).prop_flat_map(move |(types, rows)| {
        let cells = prop::collection::vec(select(cells.to_vec()), types.len() * rows);
        (Just(types), cells)
    });
    let config = Config {
        cases: 150,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&tables, |(types, cells)| {
        let column = |(number, kind)| format!("c{number}:{kind}");
        let columns: Vec<_> = types.iter().enumerate().map(column).collect();
        let (_scratch, tag, _) = import_table(&columns.join(" "), &cells.join("|"));
        let payload = tag.get("/t", &at("run:1")).unwrap();
        let stored = Stored {
            folder: "/t",
            name: "/t",
            media_type: payload.media_type(),
            bytes: &tag.payload(&payload).unwrap(),
            declaration: Some(&tag.declaration("/t").unwrap().unwrap()),
        };
        let table = stored.condition(&drop).unwrap();
        prop_assert_eq!(table.row_count().unwrap(), cells.len() / types.len());
        for (index, cell) in cells.iter().enumerate() {
            let column = table.value(&format!("c{}", index % types.len())).unwrap();
            let read = column.item(index / types.len()).unwrap();
            if let Some(text) = read.as_text() {
                prop_assert_eq!(text, cell.replace("&delimiter;", "|"));
            } else {
                let written: f64 = cell.trim().replace("0x1F", "31").parse().unwrap();
                prop_assert_eq!(
                    format!("{:?}", read.as_double()),
                    format!("{:?}", Some(written))
                );
            }
        }
        Ok(())
    });
    outcome.unwrap();
}

/// CCDB's rule, stated directly: the nearest variation, and in it the highest id.
const RULE: &str = "
    WITH RECURSIVE lineage (id, parent, depth) AS (
        SELECT id, parentId, 0 FROM variations WHERE name = $1
        UNION ALL SELECT v.id, v.parentId, depth + 1 FROM variations v JOIN lineage ON v.id = parent)
    SELECT vault FROM assignments a JOIN lineage ON lineage.id = variationId
    JOIN runRanges r ON r.id = runRangeId JOIN constantSets c ON c.id = constantSetId
    WHERE constantTypeId = $2 AND $3 BETWEEN runMin AND runMax ORDER BY depth, a.id DESC LIMIT 1";

/// Each table's id, path and header.
const TABLES: &str = "
    WITH RECURSIVE paths (id, path) AS (
        SELECT 0, '' UNION ALL SELECT d.id, path || '/' || name FROM directories d JOIN paths ON parentId = paths.id)
    SELECT t.id, path || '/' || t.name,
        (SELECT group_concat(name, ',' ORDER BY `order`) FROM columns WHERE typeId = t.id)
    FROM typeTables t JOIN paths ON paths.id = directoryId";

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn clas12_equals_plain_sql_in_each_variation_around_every_boundary() {
    let file = test_data("tables/clas12-ccdb/clas12.sqlite");
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let url = format!("sqlite:{file}?mode=ro&immutable=true");
    let sql = &mut runtime.block_on(SqliteConnection::connect(&url)).unwrap();
    let tables: Vec<(i64, String, String)> = runtime
        .block_on(sqlx::query_as(TABLES).fetch_all(&mut *sql))
        .unwrap();
    let query = sqlx::query_scalar("SELECT name FROM variations");
    let variations: Vec<String> = runtime.block_on(query.fetch_all(&mut *sql)).unwrap();
    let query =
        sqlx::query_scalar("SELECT runMin FROM runRanges UNION SELECT runMax + 1 FROM runRanges");
    let boundaries: Vec<i64> = runtime.block_on(query.fetch_all(&mut *sql)).unwrap();
    let sides = boundaries.iter().flat_map(|run| [run - 1, *run]);
    let runs: BTreeSet<_> = sides
        .filter(|run| (0..=i32::MAX.into()).contains(run))
        .collect();
    assert_eq!((tables.len(), variations.len(), runs.len()), (84, 5, 13));

    for variation in variations {
        let scratch = Scratch::sqlite();
        let (tag, import) = import_with(&scratch, &file, |options| {
            options.from_tag = Some(variation.clone());
            options.into = Some("/dd".to_owned());
        });
        assert!(import.folders > 70);
        for (id, path, header) in &tables {
            for run in &runs {
                let query = sqlx::query_scalar(RULE).bind(&variation).bind(id).bind(run);
                let vault: Option<String> =
                    runtime.block_on(query.fetch_optional(&mut *sql)).unwrap();
                let expected = vault.map(|vault| as_csv(header, &vault));
                let imported = payload_at(&tag, &format!("/dd{path}"), *run);
                assert!(imported == expected, "{path} in {variation} at run {run}");
            }
        }
    }
}

/// No cell of CLAS12's needs quotes.
fn as_csv(header: &str, vault: &str) -> String {
    let cells: Vec<_> = vault.split('|').collect();
    let rows = cells.chunks(header.split(',').count());
    rows.fold(format!("{header}\n"), |csv, row| {
        csv + &row.join(",") + "\n"
    })
}

fn payload_at(tag: &PinnedTag, folder: &str, run: i64) -> Option<String> {
    tag.find_folder(folder)?;
    let point = at(&format!("run:{run}"));
    let is_found = matches!(tag.lookup(folder, &point).unwrap(), Lookup::Found(..));
    is_found.then(|| text(tag, folder, &point))
}
