//! COOL as ATLAS writes it: user tags with no HEAD, channels, and updates of some of them.

use sagrada_conddb::{AsOf, Batch, Folder, Import, PinnedTag, codes};

use crate::imports::{import_with, paths};
use crate::support::{Scratch, at, latest, listed, on_both_engines, refused, run_sql, write};

on_both_engines!(both_names_of_channel_zero_agree_after_any_update);

/// A file with the folder `/Gain` of one field, and the tags `A` and `B`, whose ids are 1 and 2.
/// Each row is `(channel, first run, tag, value)`.
fn cool_file(scratch: &Scratch, field: &str, rows: &str) -> String {
    let file = scratch.file(&format!("{}.db", uuid::Uuid::new_v4()));
    let (name, _) = field.split_once(':').unwrap();
    let sql = format!(
        "CREATE TABLE C_DB_ATTRIBUTES (DB_ATTRIBUTE_NAME);
         CREATE TABLE C_NODES (NODE_ID, NODE_FULLPATH, NODE_ISLEAF, FOLDER_VERSIONING, NODE_DESCRIPTION,
             NODE_SCHEMA_VERSION, FOLDER_PAYLOADSPEC, FOLDER_IOVTABLENAME, FOLDER_IOV2TAGTABLENAME);
         INSERT INTO C_NODES VALUES (1, '/Gain', 1, 1,
             '<timeStamp>run-lumi</timeStamp><typeName>CondAttrListCollection</typeName>',
             '2.0.1', '{field}', 'IOVS', 'IOV2TAG');
         CREATE TABLE C_TAGS (NODE_ID, TAG_ID, TAG_NAME);
         INSERT INTO C_TAGS VALUES (1, 1, 'A'), (1, 2, 'B');
         CREATE TABLE C_TAG2TAG (PARENT_NODEID, PARENT_TAGID, CHILD_NODEID, CHILD_TAGID);
         CREATE TABLE IOV2TAG (TAG_ID, OBJECT_ID, CHANNEL_ID, IOV_SINCE, IOV_UNTIL);
         CREATE TABLE IOVS AS SELECT row_number() OVER () AS OBJECT_ID, column1 AS CHANNEL_ID,
             column2 << 32 AS IOV_SINCE, 9223372036854775807 AS IOV_UNTIL, column3 AS USER_TAG_ID,
             0 AS NEW_HEAD_ID, column4 AS {name} FROM (VALUES {rows})"
    );
    run_sql(&file, &sql);
    file
}

#[test]
fn the_only_tag_with_data_is_taken_and_several_are_named() {
    let scratch = Scratch::sqlite();
    let file = cool_file(&scratch, "g:Double", "(1, 5, 2, 2.5)");
    let (tag, import) = import_with(&scratch, &file, |_| {});
    assert_eq!(listed(&tag, "/Gain:1"), r#"{"g":2.5} run:5:0 inf"#);
    assert_eq!(
        import.notes,
        ["/Gain: HEAD is empty, so took B, the only tag with data"]
    );
    assert!(import.source.ends_with("at B"));
    let head = Import::read(&file, Some("HEAD"), AsOf::Latest);
    assert!(refused(head, codes::BAD_IMPORT).contains("a tag that has data: B"));

    let file = cool_file(&scratch, "g:Double", "(1, 5, 1, 2.4), (1, 5, 2, 2.5)");
    let unchosen = Import::read(&file, None, AsOf::Latest);
    assert!(refused(unchosen, codes::BAD_IMPORT).contains("a tag that has data: A, B"));
}

fn both_names_of_channel_zero_agree_after_any_update(scratch: &Scratch) {
    let import = |rows| {
        let file = cool_file(scratch, "data:String4k", rows);
        import_with(scratch, &file, |options| {
            options.into = Some("dd/".to_owned())
        })
        .0
    };
    assert_eq!(paths(&import("(0, 1, 1, 'a')")), ["/dd/Gain"]);
    import("(0, 5, 1, 'b'), (1, 5, 1, 'other')");
    let tag = import("(0, 9, 1, 'c')");
    for name in ["/dd/Gain", "/dd/Gain:0"] {
        assert_eq!(
            listed(&tag, name),
            "a run:1:0 run:5:0, b run:5:0 run:9:0, c run:9:0 inf"
        );
    }
    assert_eq!(listed(&tag, "/dd/Gain:1"), "other run:5:0 inf");
}

#[test]
fn records_have_both_names_whatever_the_tag_has() {
    let scratch = Scratch::sqlite();
    let file = cool_file(&scratch, "g:Double", "(0, 9, 1, 2.0)");
    let import = Import::read(&file, None, AsOf::Latest).unwrap();
    assert!(import.batch.paths().eq(["/Gain", "/Gain:0"]));

    write(&scratch.create(), "main", "/Gain", "a run:1 inf").unwrap();
    write(&scratch.create(), "main", "/Gain:0", "b run:1 inf").unwrap();
    let (_, import) = import_with(&scratch, &file, |_| {});
    assert!(import.warnings[0].contains("already differ"));
}

#[test]
fn text_that_is_no_condition_is_served_as_text() {
    let scratch = Scratch::sqlite();
    let rows = r#"(1, 1, 1, '{"g": 2}'), (2, 1, 1, '<mask><strip>4</mask>'), (3, 1, 1, '[1, 2]')"#;
    let file = cool_file(&scratch, "data:String16M", rows);
    let (tag, _) = import_with(&scratch, &file, |options| {
        options.into = Some("/dd".to_owned())
    });
    let media_type = |folder: &Folder| {
        tag.get(&folder.path, &at("run:1"))
            .unwrap()
            .media_type()
            .to_owned()
    };
    let types: Vec<_> = tag.folders().iter().map(media_type).collect();
    assert_eq!(types, ["application/json", "text/plain", "text/plain"]);
}

fn with_folders(scratch: &Scratch, folders: &[&str]) -> PinnedTag {
    let database = scratch.create();
    for folder in folders {
        write(&database, "main", folder, "a run:1 inf").unwrap();
    }
    latest(&database, "main")
}

#[test]
fn a_path_stands_for_its_channels() {
    let scratch = Scratch::sqlite();
    let tag = with_folders(
        &scratch,
        &[
            "/A", "/A:0", "/A:10", "/A:2", "/A:x", "/A2:1", "/B:1", "/B:2",
        ],
    );
    let listing = |path| {
        let folders = tag.folders_below(path, None).unwrap().into_iter();
        folders
            .map(|folder| &*folder.path)
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(listing("/A"), "/A /A:0 /A:2 /A:10");
    assert_eq!(listing("/A:2"), "/A:2");
    assert_eq!(listing("/B"), "/B:1 /B:2");
    assert_eq!(listing("/B:*"), "/B:1 /B:2");
    refused(tag.folders_below("/C", None), codes::UNKNOWN_FOLDER);

    for (path, changed, has_note) in [
        ("/A", "/A /A:0", true),
        ("/A:0", "/A:0 /A", false),
        ("/A:2", "/A:2", false),
        ("/A:*", "/A /A:0 /A:2 /A:10", false),
        ("/B", "/B:1 /B:2", false),
    ] {
        let (folders, note) = tag.folders_to_change(path).unwrap();
        assert_eq!((&*folders.join(" "), note.is_some()), (changed, has_note));
    }
    refused(tag.folders_to_change("/"), codes::UNKNOWN_FOLDER);

    let copy = Batch::copying(&tag, &["/A:0".to_owned(), "/B".to_owned()], None).unwrap();
    assert!(copy.paths().eq(["/A", "/A:0", "/B:1", "/B:2"]));
}
