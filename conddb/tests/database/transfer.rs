//! Exports, and moving between databases.

use std::fs;

use sagrada_conddb::{AsOf, Database, Import, Lookup, Point, Revision, Span, TagState, codes};

use crate::support::{Scratch, at, batch, key, latest, listed, on_both_engines, refused, write};

on_both_engines!(
    an_export_answers_as_its_origin_inside_its_range,
    a_tag_moves_there_and_back,
    a_history_moves_there_and_back,
    a_tree_reads_back_with_its_gaps,
);

fn filled(scratch: &Scratch) -> Database {
    let database = scratch.create();
    write(&database, "other", "/f", "x 0 inf").unwrap();
    write(
        &database,
        "t",
        "/time.xml",
        "a 0 10, b 20 next, c 30 next, d 50 60",
    )
    .unwrap();
    write(
        &database,
        "t",
        "/sub/run.yml",
        "a run:1 run:5:3, b run:5:3 run:7, c run:9 inf",
    )
    .unwrap();
    let mut late = batch("/late", "z 90 inf").unwrap();
    let payload = late.store(b"dtd", "application/xml-dtd").unwrap();
    late.put_timeless("/a.dtd", payload).unwrap();
    database.writer("t").commit(&late).unwrap();
    database
}

fn import(source: &str, from_tag: Option<&str>, target: &Database) {
    let import = Import::read(source, from_tag, AsOf::Latest).unwrap();
    target.writer("copy").commit(&import.batch).unwrap();
}

fn an_export_answers_as_its_origin_inside_its_range(scratch: &Scratch) {
    let origin = filled(scratch);
    origin.writer("t").set_state(TagState::Locked).unwrap();
    write(&origin, "other", "/f", "y 5 inf").unwrap();
    let tag = latest(&origin, "t");
    tag.export(
        &scratch.path("out.db"),
        &[Span::new(key("15"), Some(key("40"))).unwrap()],
    )
    .unwrap();

    let export = Database::open(&scratch.file("out.db")).unwrap();
    let cut = export.pin("t", Revision::new(6).into()).unwrap();
    assert_eq!(
        (export.uuid(), cut.revision(), cut.state()),
        (origin.uuid(), tag.revision(), TagState::Locked)
    );
    assert_eq!(listed(&cut, "/time.xml"), "b 20 30, c 30 40");
    assert_eq!(listed(&cut, "/sub/run.yml"), listed(&tag, "/sub/run.yml"));
    assert!(matches!(
        cut.lookup("/time.xml", &at("15")),
        Ok(Lookup::Gap(_))
    ));
    assert!(matches!(
        cut.lookup("/late", &at("15")),
        Ok(Lookup::BeforeFirst(_))
    ));
    assert!(
        !cut.lookup("/a.dtd", &at("39"))
            .unwrap()
            .validity()
            .contains(&at("40"))
    );
    cut.get("/a.dtd", &Point::default()).unwrap();
    refused(cut.lookup("/late", &Point::default()), codes::KEY_NEEDED);
    refused(cut.get("/time.xml", &at("40")), codes::OUTSIDE_EXPORT);
    refused(cut.get("/time.xml", &at("5")), codes::OUTSIDE_EXPORT);
    refused(export.pin("t", Revision::new(2).into()), codes::UNKNOWN_TAG);
    refused(
        export.payload(&sagrada_conddb::Hash::of(b"d")),
        codes::UNKNOWN_PAYLOAD,
    );
    refused(
        write(&export, "t", "/time.xml", "n 15 16"),
        codes::READ_ONLY,
    );
    assert_eq!(export.verify().unwrap().faults, [""; 0]);

    fs::write(scratch.path("notes.db"), "mine").unwrap();
    refused(
        tag.export(&scratch.path("notes.db"), &[]),
        codes::ALREADY_EXISTS,
    );
}

fn a_tag_moves_there_and_back(scratch: &Scratch) {
    let origin = filled(scratch);
    let file = Scratch::sqlite();
    refused(
        Import::read(&scratch.url, None, AsOf::Latest),
        codes::UNKNOWN_TAG,
    );
    import(&scratch.url, Some("t"), &file.create());
    import(&file.url, None, &origin);
    assert_eq!(
        latest(&origin, "copy").folders(),
        latest(&origin, "t").folders()
    );
    assert_eq!(file.create().verify().unwrap().faults, [""; 0]);
}

fn a_history_moves_there_and_back(scratch: &Scratch) {
    let (first, last) = (Scratch::sqlite(), Scratch::sqlite());
    let origin = filled(&first);
    Database::replicate(&first.url, &scratch.url).unwrap();
    let copy = Database::replicate(&scratch.url, &last.url).unwrap();
    assert_eq!(
        (copy.uuid(), copy.log(None).unwrap()),
        (origin.uuid(), origin.log(None).unwrap())
    );
    assert_eq!(copy.verify().unwrap(), origin.verify().unwrap());
    assert_eq!(
        write(&copy, "t", "/new", "n 0 inf").unwrap().revision,
        Revision::new(5)
    );
    assert_eq!(listed(&latest(&copy, "t"), "/new"), "n 0 inf");
    refused(
        Database::replicate(&first.url, &scratch.url),
        codes::ALREADY_EXISTS,
    );
}

fn a_tree_reads_back_with_its_gaps(scratch: &Scratch) {
    let origin = filled(scratch);
    let tag = latest(&origin, "t");
    let exported = tag.export_tree(&scratch.path("tree"), &[]).unwrap();
    assert_eq!(
        (exported.folders, exported.intervals, exported.notes.len()),
        (4, 9, 1)
    );
    assert_eq!(fs::read(scratch.path("tree/sub/run.yml/9")).unwrap(), b"c");
    import(&scratch.file("tree"), None, &origin);
    for folder in tag.folders() {
        assert_eq!(
            listed(&latest(&origin, "copy"), &folder.path),
            listed(&tag, &folder.path)
        );
    }
    write(&origin, "t", "/late/below", "x 0 inf").unwrap();
    refused(
        latest(&origin, "t").export_tree(&scratch.path("other"), &[]),
        codes::BAD_EXPORT,
    );
    assert!(!scratch.path("other").exists());
}
