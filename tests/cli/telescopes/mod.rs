//! Corryvreckan geometries, and alignments from pixels.

mod bad_pixels;
mod geometry;
mod jobs;
mod measured;
mod simulated;
mod simulation;

use crate::support::{Row, Sandbox, parse_tsv};

/// A command line whose arguments hold no blanks.
fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// The table that a command prints, and what it says beside it.
#[track_caller]
fn outcome(sandbox: &Sandbox, line: &str) -> (Vec<Row>, String) {
    let run = sandbox.run(&words(&format!("{line} --format tsv")));
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    println!("{}{}", run.stdout, run.stderr);
    (parse_tsv(&run.stdout), run.stderr)
}

/// The value and the error of a plane's parameter, if it has floated.
fn correction(rows: &[Row], plane: &str, parameter: &str) -> Option<[f64; 2]> {
    let element = format!("/dd/Structure/Telescope/{plane}");
    let row = rows
        .iter()
        .find(|row| row["element"] == element && row["parameter"] == parameter)?;
    Some(["value", "error"].map(|column| row[column].parse().unwrap()))
}

/// How many tracks the summary of a fit names.
fn tracks_in(messages: &str) -> usize {
    let (_, rest) = messages.split_once(" elements with ").expect(messages);
    rest.split(' ').next().unwrap().parse().unwrap()
}

#[track_caller]
fn assert_mentions(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "`{piece}` is not in:\n{text}");
    }
}
