//! Each mistake is named with its line or record, and has pede's code in `millepede.end`.

use sagrada_tracking::mille::{Flavour, Record};

use crate::problem::{FIXED_ENDS, straight_tracks};
use crate::{Folder, bytes_of};

#[track_caller]
fn assert_refused(folder: &Folder, steering: &str, code: i32, parts: &[&str]) {
    let message = folder.run(steering).unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    assert_eq!(folder.end_code(), code, "{message}");
}

#[test]
fn mistakes_in_the_steering_file() {
    let folder = Folder::new(&straight_tracks(100, 0.0));
    for (lines, code, part) in [
        ("frobnicate 3", 13, "`frobnicate` is no keyword"),
        ("checkinput", 13, "`checkinput` is not supported"),
        ("method guessing 1 0", 13, "`guessing` is no method"),
        ("method inversion 1e9 0", 13, "at most 1000"),
        ("hugecut", 13, "needs a number"),
        ("scaleerrors 0", 13, "above zero"),
        ("2 0.5", 13, "three numbers"),
        ("2.5 0 0", 13, "`2.5` is no label"),
        ("2 nan 0", 13, "`nan` is no number"),
        ("Measurement 1 0", 13, "sigma above zero"),
        ("tracks.bin -- -1", 13, "no weight"),
        ("missing.bin", 15, "no file missing.bin"),
        ("missing.txt", 16, "no file missing.txt"),
    ] {
        assert_refused(
            &folder,
            &format!("{FIXED_ENDS}{lines}"),
            code,
            &[part, "steer.txt:5:"],
        );
    }
    assert_refused(&folder, "subito", 14, &["names no binary file"]);
    assert_refused(
        &folder,
        "tracks.bin\nentries 101",
        22,
        &["the most are 100"],
    );
    assert_refused(
        &folder,
        &format!("{FIXED_ENDS}chisqcut 1 1"),
        26,
        &["over a third"],
    );
    assert!(!folder.0.path().join("millepede.res").exists());
}

#[test]
fn contradicting_constraints_are_named() {
    let folder = Folder::new(&straight_tracks(100, 0.0));
    let constraints =
        "Constraint 0\n2 1\nConstraint 0\n5 1\nConstraint 0\n3 1\nConstraint 0.1\n2 1 3 1 6 1";
    let error = folder
        .run(&format!("{FIXED_ENDS}{constraints}"))
        .unwrap_err();
    assert_eq!(
        (error.code(), error.place().unwrap().line()),
        ("contradicting-constraints", 11)
    );
    let [first, second] = error.notes() else {
        panic!("{error}")
    };
    assert!(
        first.contains("steer.txt:5") && second.contains("steer.txt:9"),
        "{error}"
    );
    assert_eq!(folder.end_code(), 27);
}

#[test]
fn a_free_mode_is_named() {
    let folder = Folder::new(&straight_tracks(100, 0.0));
    let steering = "tracks.bin\nParameter\n3 0 -1\nmethod inversion 1 0";
    assert_refused(&folder, steering, 3, &["it moves the labels 1, 2, 4, 5, 6"]);
}

#[test]
fn damaged_binary_files() {
    let (records, folder) = (straight_tracks(100, 0.0), Folder::new(&[]));
    let sound = bytes_of(&records, Flavour::Floats);
    let length = sound.len() / records.len();
    let with_word = |word: usize, bytes: [u8; 4]| {
        let mut damaged = sound.clone();
        damaged[2 * length + 4 * word..][..4].copy_from_slice(&bytes);
        damaged
    };
    let fortran = bytes_of(&records, Flavour::Fortran);
    for (bytes, code, parts) in [
        (
            b"label,value\n1,2\n".to_vec(),
            18,
            ["record 1 of", "is it a Mille file?"],
        ),
        (
            b"root\0\0\0\0".to_vec(),
            15,
            ["tracks.bin", "is a ROOT file"],
        ),
        (
            with_word(0, 62_i32.swap_bytes().to_ne_bytes()),
            18,
            ["record 3 of", "other byte order"],
        ),
        (
            with_word(2, f32::NAN.to_ne_bytes()),
            20,
            ["record 3 of", "NaN"],
        ),
        (with_word(5, [0; 4]), 20, ["record 3 of", "a sigma of 0"]),
        (
            with_word(34, (-4_i32).to_ne_bytes()),
            20,
            ["record 3 of", "label -4"],
        ),
        (
            fortran[..fortran.len() - 1].to_vec(),
            18,
            ["record 100 of", "counts of bytes"],
        ),
        (
            sound[..sound.len() - 5].to_vec(),
            18,
            ["record 100 of", "the file ends"],
        ),
    ] {
        folder.write("tracks.bin", bytes);
        assert_refused(&folder, FIXED_ENDS, code, &parts);
    }
    let solution = folder.run(&format!("{FIXED_ENDS}readerroraseof")).unwrap();
    assert_eq!(
        (solution.iterations[0].accepted, folder.end_code()),
        (99, 4)
    );
}

#[test]
fn a_record_beyond_the_limits_is_refused() {
    let (mut wide, mut dense) = (Record::default(), Record::default());
    for label in 1..=10_001 {
        wide.push(0.0, 1.0, [(1, 1.0)], [(label, 1.0)]);
        dense.push(
            0.0,
            1.0,
            [(1, 1.0), (label, 1.0), (10_001, 1.0)],
            [(1, 1.0)],
        );
    }
    for (record, part) in [(wide, "is too large"), (dense, "more than 2000000 entries")] {
        assert_refused(
            &Folder::new(&[record]),
            "tracks.bin\nentries 1",
            20,
            &[part, "record 1 of"],
        );
    }
}
