//! The formats of other systems: small files of our own for every rule, and the real ones.

use std::fs;
use std::process::Command;

use sagrada_conddb::{AsOf, FolderKind, Import, ImportOptions, PinnedTag, Point, codes};

use crate::support::{Scratch, at, latest, listed, refused, run_sql, test_data};

fn imported(scratch: &Scratch, source: &str, from_tag: Option<&str>) -> (PinnedTag, Vec<String>) {
    let import = Import::read(source, from_tag, AsOf::Latest).unwrap();
    let (database, tag) = (scratch.create(), uuid::Uuid::new_v4().to_string());
    database.writer(&tag).commit(&import.batch).unwrap();
    assert!(!database.writer(&tag).commit(&import.batch).unwrap().changed);
    (latest(&database, &tag), import.skipped)
}

/// Imports into the tag `main`, as the front ends do.
pub fn import_with(
    scratch: &Scratch,
    source: &str,
    set: impl FnOnce(&mut ImportOptions),
) -> (PinnedTag, Import) {
    let mut options = ImportOptions::default();
    set(&mut options);
    let mut import = Import::read_with(source, &options).unwrap();
    import.adapt_to(&scratch.url, "main").unwrap();
    let database = scratch.create();
    database.writer("main").commit(&import.batch).unwrap();
    (latest(&database, "main"), import)
}

pub fn paths(tag: &PinnedTag) -> Vec<&str> {
    tag.folders().iter().map(|folder| &*folder.path).collect()
}

pub fn text(tag: &PinnedTag, folder: &str, point: &Point) -> String {
    String::from_utf8_lossy(&tag.payload(&tag.get(folder, point).unwrap()).unwrap()).into_owned()
}

#[test]
#[ignore = "needs git"]
fn a_git_repository_is_read_at_a_ref() {
    let scratch = Scratch::sqlite();
    let git = |arguments: &str| {
        let mut git = Command::new("git");
        git.args(["-c", "user.name=test", "-c", "user.email=test@example.org"]);
        assert!(
            git.args(arguments.split(' '))
                .current_dir(scratch.path("repo"))
                .output()
                .unwrap()
                .status
                .success()
        );
    };
    let put =
        |name: &str, content: &str| fs::write(scratch.path("repo").join(name), content).unwrap();
    fs::create_dir_all(scratch.path("repo/online.xml")).unwrap();
    put(".gitattributes", "* export-ignore");
    put("online.xml/IOVs", "0 a\n10 b\n");
    put("online.xml/a", "a");
    put("online.xml/b", "b");
    ["init -q", "add -A", "commit -qm first", "tag v1"]
        .into_iter()
        .for_each(git);
    put("online.xml/b", "committed");
    ["commit -qam second", "clone -q --bare . ../bare"]
        .into_iter()
        .for_each(git);
    put("online.xml/b", "unsaved");

    for (source, reference, last) in [
        ("repo", Some("v1"), "b"),
        ("repo", None, "unsaved"),
        ("bare", None, "committed"),
    ] {
        let (tag, _) = imported(&scratch, &scratch.file(source), reference);
        assert_eq!(
            listed(&tag, "/online.xml"),
            format!("a 0 10, {last} 10 inf")
        );
    }
    let message = refused(
        Import::read(&scratch.file("repo"), Some("v2"), AsOf::Latest),
        codes::UNKNOWN_TAG,
    );
    assert!(message.contains("`v1`"), "{message}");
}

#[test]
fn cool_channels_user_tags_and_payload_tables() {
    let scratch = Scratch::sqlite();
    let file = scratch.file("cool.db");
    run_sql(&file, include_str!("cool.sql"));
    assert!(refused(Import::read(&file, None, AsOf::Latest), codes::BAD_IMPORT).contains("A, B"));

    let (head, _) = imported(&scratch, &format!("{file}/A"), None);
    assert_eq!(listed(&head, "/Det/doc.xml"), "new 0 inf");
    assert_eq!(listed(&head, "/Det/doc.xml:0"), "new 0 inf");
    assert_eq!(listed(&head, "/Det/extra@doc.xml:7"), "seven+ 5 9");
    assert_eq!(
        listed(&head, "/Det/Gains"),
        r#"{"gain":1.5,"ok":true,"raw":"AP8="} run:3:1 run:4:0"#
    );
    assert_eq!(
        listed(&head, "/Det/Masks"),
        r#"{"rows":[{"strip":4},{"strip":2}]} 0 10, {"rows":[]} 10 inf"#
    );

    let (snapshot, skipped) = imported(&scratch, &format!("{file}/A"), Some("global"));
    assert_eq!(listed(&snapshot, "/Det/doc.xml"), "old 0 inf");
    assert_eq!(listed(&snapshot, "/Det/Gains"), listed(&head, "/Det/Gains"));
    assert_eq!(skipped, ["/Det/Masks: the tag does not include it"]);
    assert_eq!(
        listed(
            &imported(&scratch, &format!("{file}/A"), Some("mine")).0,
            "/Det/doc.xml"
        ),
        "user 2 3"
    );
}

#[test]
fn cms_snapshots_ends_and_kinds_of_key() {
    let scratch = Scratch::sqlite();
    let file = scratch.file("cms.db");
    run_sql(&file, include_str!("cms.sql"));
    let (all, skipped) = imported(&scratch, &file, None);
    assert_eq!(
        listed(&all, "/runs"),
        "a run:1:0 run:5:0, c run:5:0 run:10:0"
    );
    assert_eq!(listed(&all, "/lumis"), "a run:2:3 inf");
    assert_eq!(listed(&all, "/times"), "b 2000000003 inf");
    assert!(skipped.iter().any(|reason| reason.starts_with("hashed:")));
    let (global, _) = imported(&scratch, &file, Some("GT"));
    assert_eq!(
        (global.folders().len(), listed(&global, "/runs").as_str()),
        (1, "a run:1:0 run:5:0, b run:5:0 run:10:0")
    );

    let whole = fs::read(&file).unwrap();
    fs::write(&file, &whole[..whole.len() - 3000]).unwrap();
    refused(Import::read(&file, None, AsOf::Latest), codes::CORRUPT);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn real_cool_files_hold_what_their_git_twins_do() {
    let scratch = Scratch::sqlite();
    let (cool, _) = imported(&scratch, &test_data("lhcb/cool/DQFLAGS.db"), None);
    let (git, _) = imported(&scratch, &test_data("lhcb/git-conddb/DQFLAGS"), None);
    for (day, detector) in [
        ("2012-01-01", "DET1"),
        ("2012-01-02", "DET2"),
        ("2012-01-05", "DET3"),
    ] {
        assert!(
            [&cool, &git]
                .iter()
                .all(|tag| text(tag, "/Conditions/DQ/Flags", &at(day)).contains(detector))
        );
    }
    refused(
        cool.get("/Conditions/DQ/Flags", &at("2012-01-04")),
        codes::GAP,
    );

    let velo = test_data("lhcb/cool/VeloAlignCondTest.db");
    let (cool, _) = imported(&scratch, &velo, Some("updates"));
    let (git, _) = imported(&scratch, &test_data("lhcb/velo-motion/updates"), None);
    for folder in git.folders() {
        let bounds = |tag: &PinnedTag| {
            tag.intervals(&folder.path, None)
                .unwrap()
                .iter()
                .map(|one| (one.since, one.until))
                .collect::<Vec<_>>()
        };
        assert_eq!(bounds(&cool), bounds(&git));
    }
    let (simple, _) = imported(&scratch, &velo, Some("simple"));
    assert!(
        simple.folders().len() == 21 && simple.folders().iter().all(|folder| folder.intervals == 1)
    );
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn every_real_source_imports() {
    let scratch = Scratch::sqlite();
    // Counted with `find` and the `sqlite3` shell.
    for (source, folders, intervals) in [
        ("lhcb/cool/HBTEST.db", 3, 9),
        ("lhcb/cool/RSTEST.db", 1, 2),
        ("lhcb/cool/TESTDB0.db", 6, 6),
        ("lhcb/cool/TESTDB1.db", 2, 2),
        ("lhcb/git-conddb/TESTCOND", 4, 6),
        ("lhcb/git-conddb/test_repo", 11, 14),
        ("lhcb/run3-yaml", 19, 34),
        ("cms/Summer20UL16_Combined_JRV3_DATA.db", 16, 64),
    ] {
        let (tag, _) = imported(&scratch, &test_data(source), None);
        let total: u64 = tag.folders().iter().map(|folder| folder.intervals).sum();
        assert_eq!(
            (tag.folders().len(), total),
            (folders, intervals),
            "{source}"
        );
    }
    let (compressed, _) = imported(&scratch, &test_data("lhcb/cool/TESTDB0.db"), None);
    assert!(
        text(&compressed, "/DTD/structure.dtd", &Point::default()).contains("<!ELEMENT detelem")
    );
    let (yaml, _) = imported(&scratch, &test_data("lhcb/run3-yaml"), None);
    let motion = "/Conditions/VP/Motion.yml";
    assert_eq!(yaml.folder(motion).unwrap().kind, FolderKind::Run);
    assert_eq!(
        yaml.get(motion, &at("run:399")).unwrap().media_type(),
        "application/yaml"
    );
    let file = fs::read_to_string(test_data(&format!("lhcb/run3-yaml{motion}/200"))).unwrap();
    assert_eq!(text(&yaml, motion, &at("run:399")), file);
}

#[test]
fn what_cool_holds_is_kept_or_named() {
    let scratch = Scratch::sqlite();
    let file = scratch.file("cool.db");
    let odd = "UPDATE A_F3_PAYLOAD SET gain = -9e999;
               INSERT INTO A_F3_IOVS VALUES (2, 0, 9 << 32, -1, 0, 0, 8)";
    run_sql(&file, &format!("{}{odd}", include_str!("cool.sql")));
    let (tag, skipped) = imported(&scratch, &format!("{file}/A"), None);
    assert_eq!(
        text(&tag, "/Det/Gains", &at("run:3:1")),
        r#"{"gain":-Infinity,"ok":true,"raw":"AP8="}"#
    );
    refused(tag.get("/Det/Gains", &at("run:9")), codes::GAP);
    assert!(skipped[0].contains("the object 2"), "{skipped:?}");
}

#[test]
#[cfg(unix)]
fn no_file_of_a_tree_is_lost_in_silence() {
    let scratch = Scratch::sqlite();
    let (tree, runs) = (scratch.file("tree"), scratch.path("tree/Gains.yml"));
    fs::create_dir_all(&runs).unwrap();
    for name in [".condition", "100"] {
        fs::write(runs.join(name), "").unwrap();
    }
    std::os::unix::fs::symlink("gone", scratch.path("tree/Notes")).unwrap();
    assert_eq!(
        imported(&scratch, &tree, None).1,
        ["/Notes: it is a link to nothing"]
    );

    let refusal = || refused(Import::read(&tree, None, AsOf::Latest), "bad-iovs");
    std::os::unix::fs::symlink("gone", runs.join("200")).unwrap();
    assert!(refusal().contains("200 is a link to nothing"));
    fs::remove_file(runs.join("200")).unwrap();
    fs::write(runs.join("0100"), "").unwrap();
    assert!(refusal().contains("start at run:100"));
}

#[test]
fn a_cms_global_tag_is_read_by_record() {
    let scratch = Scratch::sqlite();
    let file = scratch.file("cms.db");
    let more = "INSERT INTO GLOBAL_TAG_MAP VALUES
        ('GT', 'GainsRcd', 'low', 'runs'), ('GT', 'SpotRcd', '', 'lumis'), ('GT', 'MapRcd', '-', 'gone')";
    run_sql(&file, &format!("{}{more}", include_str!("cms.sql")));
    let (_, skipped) = imported(&scratch, &file, Some("GT"));
    assert!(
        skipped[0].contains("not kept; `--by-record`"),
        "{skipped:?}"
    );

    let (tag, import) = import_with(&scratch, &file, |options| options.by_record = true);
    assert_eq!(paths(&tag), ["/GainsRcd", "/GainsRcd/low", "/SpotRcd"]);
    for folder in ["/GainsRcd", "/GainsRcd/low"] {
        assert_eq!(
            listed(&tag, folder),
            "a run:1:0 run:5:0, b run:5:0 run:10:0"
        );
    }
    assert_eq!(import.notes, ["took GT, the only global tag"]);
    assert!(import.skipped[0].starts_with("gone:"));

    let mut options = ImportOptions::default();
    options.by_record = true;
    options.from_tag = Some("runs".to_owned());
    assert!(refused(Import::read_with(&file, &options), codes::UNKNOWN_TAG).contains("include GT"));
    let of_tree = Import::read_with(&scratch.file(""), &options);
    assert!(refused(of_tree, codes::BAD_IMPORT).contains("no CMS file"));
}

#[test]
fn a_tree_with_validity_of_another_form_draws_a_warning() {
    for (name, content, sign) in [
        (
            "index.csv",
            "# May\nFIRST_RUN,LAST_RUN,RUNTYPE,URL\n1,9,\"ANY\",\"a.csv\"\n",
            "in its columns",
        ),
        ("index.txt", "since until file\n1 9 a\n", "in its columns"),
        (
            "validity.yaml",
            "- valid_from: 20220101T000000Z\n  apply: [a.yaml]\n",
            "`valid_from`",
        ),
        (
            "validity.jsonl",
            r#"{"valid_from": "20221118T000000Z"}"#,
            "`valid_from`",
        ),
        (
            "calib.txt",
            "TABLE Delays\n1, 2\nTABLE Gains 1000:0-1999\n1, 2\n",
            "`TABLE` lines",
        ),
        ("Run100_199_v1_s0.root", "", "in its name"),
        ("database.txt", "dbstore/Gain 1 0,0,-1,-1\n", "by itself"),
        ("ccdb.sqlite", "SQLite format 3\0", "by itself"),
        ("gains.csv", "channel,gain\n1,2\n", ""),
        (
            "run2024-05-02.txt",
            "It has been so since May.\nTABLE Gains\n",
            "",
        ),
        ("doc.xml", "<a note='valid_from: 1'/>", ""),
    ] {
        let scratch = Scratch::sqlite();
        fs::create_dir_all(scratch.path("tree/Ecal")).unwrap();
        fs::write(scratch.path("tree/Ecal").join(name), content).unwrap();
        let import = Import::read(&scratch.file("tree"), None, AsOf::Latest).unwrap();
        let said = import.warnings.concat();
        assert_eq!(
            said.contains("came as timeless"),
            !sign.is_empty(),
            "{name}: {said}"
        );
        assert!(said.contains(sign), "{name}: {said}");
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn only_real_trees_of_other_systems_draw_that_warning() {
    let warnings = |tree| {
        Import::read(&test_data(tree), None, AsOf::Latest)
            .unwrap()
            .warnings
    };
    assert!(warnings("tables/ldmx-csv")[0].contains("index_v1_0_0.csv (and 1 more)"));
    for tree in ["lhcb/run3-yaml", "lhcb/git-conddb", "lhcb/velo-motion"] {
        assert_eq!(warnings(tree), [""; 0]);
    }
}
