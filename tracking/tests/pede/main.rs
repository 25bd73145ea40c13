//! The stand-in for pede, against a dense solution of all parameters at once.

mod bad_input;
mod commands;
mod dense;
mod problem;

use std::fs;

use sagrada_text::Result;
use sagrada_tracking::mille::{Flavour, Record, Writer};
use sagrada_tracking::pede::{self, Solution};
use tempfile::TempDir;

/// A working directory.
struct Folder(TempDir);

impl Folder {
    /// With the records as `tracks.bin`.
    fn new(records: &[Record]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("tracks.bin", bytes_of(records, Flavour::Doubles));
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn run(&self, steering: &str) -> Result<Solution> {
        self.write("steer.txt", steering);
        pede::run(&self.0.path().join("steer.txt"), self.0.path())
    }

    fn end_code(&self) -> i32 {
        self.read("millepede.end")[..5].trim().parse().unwrap()
    }
}

fn bytes_of(records: &[Record], flavour: Flavour) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), flavour);
    records
        .iter()
        .for_each(|record| writer.write(record).unwrap());
    writer.into_inner()
}

/// The values of the fitted parameters.
fn values(solution: &Solution) -> Vec<f64> {
    let fitted = solution
        .parameters
        .iter()
        .filter(|parameter| parameter.is_fitted);
    fitted.map(|parameter| parameter.value).collect()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "{index}: {found} for {expected}"
        );
    }
}
