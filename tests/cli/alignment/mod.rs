//! Simulation, track fits, alignment and calibration.

mod bad_input;
mod calibration;
mod closure;
mod hits;
mod jobs;
mod misplaced;
mod pede;
mod real_fits;
mod reconstruction;
mod spectra;
mod toy;
mod velo;
mod warnings;
mod writing;

use std::collections::BTreeMap;

use crate::support::{Row, Run, Sandbox};

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/demo");
const TRACKER: &str = "/dd/Structure/Spectrometer/Tracker";
const PLANES: &str = "/dd/Structure/Spectrometer/Tracker/*/Plane*";
const ENDS: &str = "/dd/Structure/Spectrometer/Tracker/*/Plane[05]";

/// A command line whose arguments hold no blanks, with the names above filled in.
fn words(line: &str) -> Vec<String> {
    let names = [
        ("DEMO", DEMO),
        ("TRACKER", TRACKER),
        ("PLANES", PLANES),
        ("ENDS", ENDS),
    ];
    let filled = |word: &str| {
        names.iter().fold(word.to_owned(), |word, (name, value)| {
            word.replace(name, value)
        })
    };
    line.split_whitespace().map(filled).collect()
}

impl Sandbox {
    fn attempt(&self, line: &str) -> Run {
        self.run(&words(line).iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[track_caller]
    fn table(&self, line: &str) -> Vec<Row> {
        self.rows(&words(line).iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[track_caller]
    fn refusal(&self, line: &str) -> String {
        self.fails(&words(line).iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// Runs a job on the demo detector, and returns its record's counters.
    #[track_caller]
    fn job(&self, options: &str) -> BTreeMap<String, sagrada::Statistic> {
        let options = options
            .replace("PLANES", PLANES)
            .replace("ENDS", ENDS)
            .replace("TRACKER", TRACKER);
        let common = format!(
            "DetectorDataSvc.DetDbLocation = '{DEMO}'; ApplicationMgr.Record = 'record.json';"
        );
        self.write("job.opts", common + &options)
            .ok(&["run", "job.opts"]);
        sagrada::Record::read(self.path("record.json"))
            .unwrap()
            .counters()
            .clone()
    }
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// For each fitted parameter, its distance from the true one in standard deviations.
fn pulls(fitted: &[Row], truth: &[Row]) -> Vec<f64> {
    let key = |row: &Row| (row["element"].clone(), row["parameter"].clone());
    let truth: BTreeMap<_, _> = truth
        .iter()
        .map(|row| (key(row), number(row, "value")))
        .collect();
    let pull = |row: &Row| {
        (number(row, "value") - truth.get(&key(row)).unwrap_or(&0.0)) / number(row, "error")
    };
    fitted.iter().map(pull).collect()
}

/// Mean 0 and width 1, within three of their errors. `independent` is how many pulls count as such.
#[track_caller]
fn assert_standard_normal(pulls: &[f64], independent: f64) {
    let count = pulls.len() as f64;
    let mean = pulls.iter().sum::<f64>() / count;
    let width = (pulls.iter().map(|pull| pull * pull).sum::<f64>() / count).sqrt();
    println!("{count} pulls: mean {mean:.3}, width {width:.3}");
    assert!(mean.abs() < 3.0 / independent.sqrt(), "the mean is {mean}");
    assert!(
        (width - 1.0).abs() < 3.0 / (2.0 * independent).sqrt(),
        "the width is {width}"
    );
}

#[track_caller]
fn assert_mentions(text: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(text.contains(piece), "`{piece}` is not in:\n{text}");
    }
}
