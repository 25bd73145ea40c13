//! Navigation, validation and exchange, through the command line.

mod check;
mod exchange;
mod export_for_geant4;
mod gdml;
mod gdml_slips;
mod geant4;
mod lhcb;
mod navigation;
mod overlap_winner;
mod root_files;
mod validation;

use crate::support::{Row, Sandbox, parse_tsv};

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/demo");
/// A GDML file with every kind of solid, placement and definition.
const ZOO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/geometry/zoo.gdml");

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The rows of a command that ends with findings.
#[track_caller]
fn findings(sandbox: &Sandbox, arguments: &[&str]) -> Vec<Row> {
    let run = sandbox.run(&[arguments, &["--format", "tsv"]].concat());
    assert_eq!(run.code, Some(1), "{arguments:?}: {}", run.stderr);
    assert!(!run.stdout.is_empty(), "{arguments:?}: {}", run.stderr);
    parse_tsv(&run.stdout)
}

/// Some columns of each row, joined by blanks.
fn lines(rows: &[Row], columns: &[&str]) -> Vec<String> {
    let line = |row: &Row| {
        columns
            .iter()
            .map(|&column| &*row[column])
            .collect::<Vec<_>>()
            .join(" ")
    };
    rows.iter().map(line).collect()
}

/// A copy of one of the demo's files in the folder `overlay`, with one text replaced.
fn overlay(sandbox: &Sandbox, file: &str, old: &str, new: &str) {
    let text = std::fs::read_to_string(format!("{DEMO}/{file}")).unwrap();
    assert!(text.contains(old), "{file} has no {old}");
    sandbox.write(&format!("overlay/{file}"), text.replacen(old, new, 1));
}

/// Agreement of thicknesses: 1e-5 of the value, plus 1e-9.
fn agree(found: &Row, expected: &Row) -> bool {
    let [found, expected] = [found, expected].map(|row| number(row, "thickness"));
    (found - expected).abs() <= 1e-5 * expected + 1e-9
}
