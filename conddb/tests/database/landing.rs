//! Where imports and copies land, and what comes along with them.

use sagrada_conddb::{
    Batch, ColumnType, Declaration, Import, ImportOptions, PinnedTag, RunTimes, Time, Until,
};

use crate::imports::{import_with, paths};
use crate::support::{Scratch, key, latest, listed, refused, write};

fn declaration() -> Declaration {
    Declaration::default()
        .column("strip", ColumnType::Text)
        .with_keys(["strip"])
}

/// A tag with a declared table, two channels, a run and a first safe run.
fn calibrations(scratch: &Scratch) -> PinnedTag {
    let (database, mut batch) = (scratch.create(), Batch::new());
    let table = batch.store(b"strip\n007\n", "text/csv").unwrap();
    batch
        .put("/CALO/Mask", key("run:1"), Until::Open, table)
        .unwrap();
    batch.declare("/CALO/Mask", &declaration()).unwrap();
    batch
        .put_run(RunTimes::new(1, Time::EPOCH, None).unwrap())
        .unwrap();
    batch.set_first_safe(key("run:7")).unwrap();
    database.writer("main").commit(&batch).unwrap();
    write(&database, "main", "/CALO/Gain:1", "a run:1 inf").unwrap();
    write(&database, "main", "/CALO/Gain:2", "b run:1 inf").unwrap();
    latest(&database, "main")
}

#[test]
fn an_import_brings_runs_and_declarations_to_the_new_path() {
    let (from, to) = (Scratch::sqlite(), Scratch::sqlite());
    let source = calibrations(&from);
    let (tag, import) = import_with(&to, &from.url, |options| {
        options.into = Some("/dd/Conditions/".to_owned())
    });
    assert_eq!(
        paths(&tag),
        ["Gain:1", "Gain:2", "Mask"].map(|name| format!("/dd/Conditions/CALO/{name}"))
    );
    assert_eq!((import.folders, import.hint()), (3, None));
    assert!(tag.declared_folders().eq(["/dd/Conditions/CALO/Mask"]));
    assert_eq!(
        tag.declaration("/dd/Conditions/CALO/Mask"),
        Ok(Some(declaration()))
    );
    assert_eq!(tag.runs(None).unwrap(), source.runs(None).unwrap());
    assert_eq!(tag.first_safe().unwrap().run(), None);
    assert!(import.skipped[0].starts_with("its first safe run"));
}

#[test]
fn an_import_outside_the_store_says_how_a_job_reaches_it() {
    let from = Scratch::sqlite();
    calibrations(&from);
    let mut options = ImportOptions::default();
    options.into = Some("/Old".to_owned());
    let hint = Import::read_with(&from.url, &options)
        .unwrap()
        .hint()
        .unwrap();
    assert!(
        hint.ends_with("/Old/CALO/Gain:1 as /dd/Conditions/CALO/Gain:1"),
        "{hint}"
    );
    for bad in ["/dd/../x", "/.sagrada", "/.sagrada/declared"] {
        options.into = Some(bad.to_owned());
        refused(Import::read_with(&from.url, &options), "bad-name");
    }
}

#[test]
fn one_path_is_renamed_and_several_keep_their_paths() {
    let scratch = Scratch::sqlite();
    let source = calibrations(&scratch);
    let copying = |paths: &str, to| {
        let paths: Vec<_> = paths.split(' ').map(str::to_owned).collect();
        Batch::copying_to(&source, &paths, None, to)
    };
    for (paths, to, landed) in [
        ("/CALO/Mask", "/dd/Mask", "/dd/Mask"),
        ("/CALO/Gain", "/dd/G", "/dd/G:1 /dd/G:2"),
        ("/CALO/Gain:*", "dd/G", "/dd/G:1 /dd/G:2"),
        ("/CALO/Gain:2", "/dd/G", "/dd/G"),
        ("/CALO", "/dd/E", "/dd/E/Gain:1 /dd/E/Gain:2 /dd/E/Mask"),
        ("/CALO/Mask", "/dd/E/", "/dd/E/CALO/Mask"),
        ("/CALO/Mask", "/dd/Conditions", "/dd/Conditions/CALO/Mask"),
        (
            "/CALO/Mask /CALO/Gain:1",
            "/E",
            "/E/CALO/Gain:1 /E/CALO/Mask",
        ),
        ("/", "/E", "/E/CALO/Gain:1 /E/CALO/Gain:2 /E/CALO/Mask"),
    ] {
        let batch = copying(paths, to).unwrap();
        assert_eq!(batch.paths().collect::<Vec<_>>().join(" "), landed);
    }
    refused(copying("/CALO", "/.sagrada/declared"), "bad-name");
    refused(copying("/CALO", "/dd//x"), "bad-name");

    let database = source.database();
    let mut batch = copying("/CALO", "/dd/E").unwrap();
    assert_eq!(batch.copy_declarations(&source, None), Ok(Vec::new()));
    database.writer("prod").commit(&batch).unwrap();
    assert_eq!(
        listed(&latest(database, "prod"), "/dd/E/Gain:2"),
        "b run:1:0 inf"
    );
    refused(
        write(database, "prod", "/dd/E/Mask", "a run:5 inf"),
        "wrong-shape",
    );
}
