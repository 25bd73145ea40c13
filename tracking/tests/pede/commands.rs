//! What the commands of a steering file do.

use std::io::Write;

use sagrada_tracking::mille::{Flavour, Reader, Record};
use sagrada_tracking::pede::Solution;

use crate::problem::{FIXED_ENDS, SHIFTS, SIGMA, straight_tracks};
use crate::{Folder, assert_near, bytes_of, values};

fn solve(folder: &Folder, commands: &str) -> Solution {
    folder
        .run(&format!("{FIXED_ENDS}method inversion 1 0.001\n{commands}"))
        .unwrap()
}

/// The words of a label's line in `millepede.res`.
fn res_line(folder: &Folder, label: usize) -> Vec<String> {
    let text = folder.read("millepede.res");
    text.lines()
        .nth(label)
        .unwrap()
        .split_whitespace()
        .map(String::from)
        .collect()
}

#[test]
fn every_flavour_reads_back() {
    let mut record = Record::default();
    record.push(0.5, 0.25, [(2, -1.0)], [(i32::MAX as u32, 2.0), (3, 0.0)]);
    record.push(-0.5, 2.0, [], []);
    let (records, folder) = (vec![record; 2], Folder::new(&[]));
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped
        .write_all(&bytes_of(&records, Flavour::Floats))
        .unwrap();
    let plain = [Flavour::Floats, Flavour::Doubles, Flavour::Fortran]
        .map(|flavour| bytes_of(&records, flavour));
    for bytes in plain.into_iter().chain([zipped.finish().unwrap()]) {
        folder.write("file", bytes);
        let reader = Reader::open(&folder.0.path().join("file")).unwrap();
        assert_eq!(reader.map(Result::unwrap).collect::<Vec<_>>(), records);
    }
}

#[test]
fn errors_follow_weights_scales_and_the_method() {
    let folder = Folder::new(&straight_tracks(400, 0.0));
    let error = |commands: &str| solve(&folder, commands).parameters[1].error;
    // The second plane against the line through both ends.
    let expected = SIGMA * ((1.0 + 0.8 * 0.8 + 0.2 * 0.2) / 400.0_f64).sqrt();
    for (commands, factor) in [
        ("", 1.0),
        ("tracks.bin -- 3", 0.5),
        ("SCALEERRORS 2 5", 2.0),
        ("maxrecord 100", 2.0),
        ("method diagonalisation 1 0", 1.0),
        ("method fullLAPACK 1 0\nLAPACKwitherrors", 1.0),
    ] {
        assert_near(&[error(commands).unwrap()], &[factor * expected], 1e-9);
    }
    for method in ["fullLAPACK", "decomposition", "sparseMINRES-QLP"] {
        assert_eq!(error(&format!("method {method} 1 0")), None);
    }
    assert_eq!((folder.end_code(), res_line(&folder, 2).len()), (0, 4));
}

#[test]
fn a_presigma_damps_and_only_regularisation_pulls() {
    let folder = Folder::new(&straight_tracks(400, 0.0));
    let free = solve(&folder, "").parameters[4].clone();
    let damped = |commands: &str| {
        let solution = solve(
            &folder,
            &format!("Parameter\n5 0 {}\n{commands}", free.error.unwrap()),
        );
        solution.parameters[4].value / free.value
    };
    let found = [
        "subito",
        "method inversion 30 0",
        "regularization 1\nmethod inversion 30 0",
    ]
    .map(damped);
    assert_near(&found, &[0.5, 1.0, 0.5], 1e-3);
}

#[test]
fn cuts_and_down_weighting_remove_the_bias_of_outliers() {
    let folder = Folder::new(&straight_tracks(1000, 0.15));
    let outcome = |commands: &str| {
        let solution = solve(&folder, &format!("method inversion 10 0.01\n{commands}"));
        (
            solution.parameters[2].value - SHIFTS[2],
            solution.iterations.last().unwrap().rejected,
        )
    };
    assert_near(&[outcome("").0], &[0.015], 0.001);
    for commands in [
        "chiscut 30 6",
        "hugecut 4",
        "outlierdownweighting 4\ndwfractioncut 0.13",
    ] {
        let (bias, rejected) = outcome(commands);
        assert!(
            bias.abs() < 0.001 && (95..130).contains(&rejected),
            "{commands}: {bias}, {rejected}"
        );
        assert_eq!(folder.end_code(), 1);
    }
    let (bias, rejected) = outcome("outlierdownweighting 4");
    assert!(bias.abs() < 0.003 && rejected == 0, "{bias}");
}

#[test]
fn rare_parameters_are_not_fitted_and_counts_say_why() {
    let mut records = straight_tracks(100, 0.0);
    for record in &mut records[..4] {
        for _ in 0..2 {
            record.push(0.0, SIGMA, [(1, 1.0)], [(7, 1.0)]);
        }
    }
    let folder = Folder::new(&records);
    let solution = solve(&folder, "printcounts 2");
    assert_eq!(
        solution.warnings[0].message(),
        "not fitted, with fewer than 25 entries: the label 7"
    );
    assert_eq!(res_line(&folder, 7), ["7", "0.0000", "0.0000", "8"]);
    assert!(!solve(&folder, "entries 5\ncountrecords").parameters[6].is_fitted);
    solve(&folder, "entries 5\nprintcounts");
    assert_eq!(
        [&res_line(&folder, 2)[5], &res_line(&folder, 7)[5]],
        ["100", "-9"]
    );
    assert_eq!(folder.end_code(), 2);

    assert!(
        folder
            .run(&format!("{FIXED_ENDS}Constraint 0\n7 1"))
            .is_err()
    );
    assert_eq!(folder.end_code(), 5);
    assert_eq!(
        solve(&folder, "Constraint 0\n7 1\nskipemptycons").warnings[0].code(),
        "empty-constraint"
    );
}

#[test]
fn entries_weigh_constraints_and_can_be_counted_again() {
    let mut records = straight_tracks(100, 0.0);
    for record in &mut records[..30] {
        record.push(0.0, SIGMA, [(1, 1.0)], [(7, 1.0)]);
    }
    let weighted = values(&solve(
        &Folder::new(&records),
        "weightedcons\nConstraint 2\n2 1\n7 1",
    ));
    assert_near(&[100.0 * weighted[0] + 30.0 * weighted[4]], &[2.0], 1e-9);

    // The label 7 reaches 33 entries only together with a rare one.
    for record in &mut records[..5] {
        record.push(0.0, SIGMA, [(1, 1.0)], [(7, 1.0), (8, 1.0)]);
    }
    let is_fitted =
        |commands: &str| solve(&Folder::new(&records), commands).parameters[6].is_fitted;
    let cases = [
        "entries 33",
        "entries 33 10 2",
        "entries 33\niterateentries",
    ];
    assert_eq!(cases.map(is_fitted), [true, false, false]);
}

#[test]
fn a_result_is_read_back_as_the_start_and_the_old_one_is_kept() {
    let folder = Folder::new(&straight_tracks(100, 0.0));
    let first = solve(&folder, "Comment\n2 the second plane");
    let text = folder.read("millepede.res");
    folder.write("start.txt", &text);
    let second = folder.run("tracks.bin\nstart.txt\nend").unwrap();
    assert_near(&values(&second), &values(&first), 1e-9);
    assert!(second.iterations[1].gain < 1e-4 && text.contains("! the second plane\n         2 "));
    assert_eq!(folder.read("millepede.res~"), text);
}

#[test]
fn monitors_and_printouts_show_the_records() {
    let mut records = straight_tracks(2000, 0.0);
    records[41].push(0.2, SIGMA, [(1, 1.0), (2, 3.0)], []);
    let folder = Folder::new(&records);
    solve(&folder, "monitorpulls\nprintrecord 7 -1\nhistprint");
    let text = folder.read("millepede.mon");
    let numbers = |line: &str| {
        line.split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect()
    };
    let rows: Vec<Vec<f64>> = text.lines().skip(2).map(numbers).collect();
    assert!(rows[2][3] < -3.0, "{text}");
    assert_near(&rows[8], &[2.0, 3.0, 2000.0, 0.0, 1.0, SIGMA], 0.08);
    let log = folder.read("millepede.log");
    for part in ["record 7, ", "record 42, ", " 1:1 2:6; 6:1\n", "#####"] {
        assert!(log.contains(part), "{log}");
    }
}

#[test]
fn what_has_no_effect_is_named_with_its_line() {
    let solution = solve(
        &Folder::new(&straight_tracks(400, 0.0)),
        "bandwidth 6\nend\nsubito",
    );
    let lines: Vec<_> = solution
        .warnings
        .iter()
        .map(|warning| warning.place().unwrap().line())
        .collect();
    assert_eq!(lines, [6, 8]);
}

#[test]
fn a_zero_leaves_what_an_earlier_line_gave_a_label() {
    let folder = Folder::new(&straight_tracks(200, 0.0));
    solve(&folder, "Parameter\n2 0.01 0\n2 0 -1\n2 0 0\n");
    assert_eq!(res_line(&folder, 2), ["2", "0.10000E-01", "-1.0000"]);
}
