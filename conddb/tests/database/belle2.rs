//! Belle II's local databases.

use std::fs;

use sagrada_conddb::{AsOf, Import, codes};
use sagrada_text::Result;

use crate::imports::{import_with, paths};
use crate::support::{Scratch, listed, refused, test_data};

/// The first digits of the MD5 of `a`, from `md5sum`.
const MD5_OF_A: &str = "0cc175";

/// A directory with this index. Each payload, given as `NAME_rev_REVISION=TEXT`, holds that text.
fn local_database(scratch: &Scratch, index: &str, payloads: &[&str]) -> String {
    let directory = scratch.path("localdb");
    fs::create_dir_all(&directory).unwrap();
    fs::write(directory.join("database.txt"), index).unwrap();
    for (name, text) in payloads.iter().filter_map(|one| one.split_once('=')) {
        fs::write(directory.join(format!("dbstore_{name}.root")), text).unwrap();
    }
    scratch.file("localdb")
}

fn read(source: &str) -> Result<Import> {
    Import::read(source, None, AsOf::Latest)
}

#[test]
fn the_last_line_wins_and_both_ends_are_included() {
    let scratch = Scratch::sqlite();
    let index = format!(
        "\u{feff}# local\r\ndbstore/Gain 1 0,0,-1,-1\r\n\r\n dbstore/Gain\t2  7,10,7,19 # repaired\r\n\
         dbstore/A&B {MD5_OF_A} -1,-1,9,-1\r\ndbstore/A&B 3 12,-1,12,0\r\ndbstore/Void 1 -1,-1,-1,-1"
    );
    let by_checksum = format!("A&B_rev_{MD5_OF_A}=a");
    let payloads = [
        "Gain_rev_1=one",
        "Gain_rev_2=two",
        "A&B_rev_3=c",
        "Old_rev_1=",
        &by_checksum,
    ];
    let directory = local_database(&scratch, &index, &payloads);
    let (tag, import) = import_with(&scratch, &directory, |_| {});
    assert_eq!(paths(&tag), ["/A&B", "/Gain"]);
    assert_eq!(
        listed(&tag, "/Gain"),
        "one run:0:0 run:7:10, two run:7:10 run:7:20, one run:7:20 inf"
    );
    assert_eq!(
        listed(&tag, "/A&B"),
        "a run:0:0 run:10:0, c run:12:0 run:12:1"
    );
    assert!(import.skipped[0].ends_with("database.txt:7: its range is empty"));
    assert!(import.skipped[1].ends_with("such as dbstore_Old_rev_1.root"));
    assert_eq!(import.warnings, [""; 0]);

    fs::rename(
        format!("{directory}/database.txt"),
        format!("{directory}/mine"),
    )
    .unwrap();
    let (again, _) = import_with(&scratch, &format!("{directory}/mine"), |_| {});
    assert_eq!(again.revision(), tag.revision());
}

#[test]
fn a_faulty_line_is_named_with_its_place() {
    let scratch = Scratch::sqlite();
    for (line, column, message) in [
        (
            "dbstore/Gain 2 0,0,-1,-1",
            1,
            "dbstore_Gain_rev_2.root is missing",
        ),
        (
            "dbstore/Gain 1",
            1,
            "expected a name, a revision and a range",
        ),
        ("dbstore/Gain 1 0,0,-1", 16, "not four integers"),
        ("dbstore/Gain 1 0,0,-1,-1 x", 16, "not four integers"),
        ("dbstore/Gain 1 7,20,7,19", 16, "ends before it starts"),
        ("Gain 1 0,0,-1,-1", 1, "no payload's name"),
        ("dbstore/a/b 1 0,0,-1,-1", 1, "no payload's name"),
        ("dbstore/Gain 1/x 0,0,-1,-1", 14, "no revision"),
        ("dbstore/Gain 0cc176 0,0,-1,-1", 14, "is 0cc175b9"),
    ] {
        let index = format!("dbstore/Gain 1 0,0,-1,-1\n{line}\n");
        let directory = local_database(&scratch, &index, &["Gain_rev_1=a", "Gain_rev_0cc176=a"]);
        let said = refused(read(&directory), codes::BAD_IMPORT);
        assert!(
            said.contains(message) && said.contains(&format!("database.txt:2:{column}")),
            "{said}"
        );
    }
    for (index, message) in [
        ("", "nothing to import"),
        ("\"dbstore/Gain\"", "database.txt:1:1"),
    ] {
        let directory = local_database(&scratch, index, &[]);
        assert!(refused(read(&directory), codes::BAD_IMPORT).contains(message));
    }
    fs::write(
        scratch.path("localdb/dbcache.txt"),
        "dbstore/Gain 1 0,0,0,0",
    )
    .unwrap();
    assert!(refused(read(&scratch.file("localdb")), codes::BAD_IMPORT).contains("both indexes"));
}

#[test]
fn a_long_number_may_be_no_checksum() {
    let scratch = Scratch::sqlite();
    let directory = local_database(
        &scratch,
        "dbstore/Gain 123456 0,0,0,0",
        &["Gain_rev_123456=a"],
    );
    assert!(read(&directory).unwrap().warnings[0].ends_with("123456 is taken for a number"));
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA"]
fn a_real_cache_is_read_once_it_has_its_payloads() {
    let cache = test_data("tables/belle2/dbcache.txt");
    assert_eq!(
        refused(read(&cache), codes::BAD_IMPORT)
            .matches(".root is missing")
            .count(),
        18
    );

    let (scratch, index) = (Scratch::sqlite(), fs::read_to_string(cache).unwrap());
    let payload = |line: &str| {
        let words: Vec<_> = line.split(['/', ' ']).collect();
        format!("{}_rev_{1}={1}", words[1], words[2])
    };
    let payloads: Vec<_> = index.lines().map(payload).collect();
    let payloads: Vec<_> = payloads.iter().map(String::as_str).collect();
    let (tag, import) = import_with(
        &scratch,
        &local_database(&scratch, &index, &payloads),
        |_| {},
    );
    assert_eq!(tag.folders().len(), 17);
    assert_eq!(listed(&tag, "/BeamParameters"), "59449 run:0:0 run:1:0");
    assert_eq!(listed(&tag, "/MagneticField"), "2 run:0:0 inf");
    assert!(
        import.warnings[0].contains(":3: revision 2 of MagneticField hides the higher revision 8")
    );
}
