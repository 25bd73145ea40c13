//! `sagrada locate`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use rayon::prelude::*;
use sagrada_detdesc::Location;
use sagrada_text::Result;
use serde_json::Value;

use super::{best_of, length, read_numbers};
use crate::cli::detector::DetectorArgs;
use crate::cli::output::{Format, Output, row};

const COLUMNS: [&str; 10] = [
    "x",
    "y",
    "z",
    "volume",
    "material",
    "placement",
    "element",
    "local_x",
    "local_y",
    "local_z",
];

#[derive(clap::Args)]
pub(crate) struct Locate {
    #[command(flatten)]
    detector: DetectorArgs,

    /// A global point, in mm
    #[arg(num_args = 3, value_names = ["X", "Y", "Z"])]
    #[arg(value_parser = length, action = clap::ArgAction::Set)]
    #[arg(
        allow_negative_numbers = true,
        required_unless_present = "points",
        conflicts_with = "points"
    )]
    point: Vec<f64>,

    /// A table of points, with the columns x, y and z; `-` is the standard input
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,

    /// Add the column `overlaps`: the placements that hold the point too, and have lost it
    #[arg(long)]
    mark_overlaps: bool,

    /// Locate all points this often; `--timings` gives the quickest pass
    #[arg(long, value_name = "N", default_value = "1")]
    repeats: NonZeroUsize,
}

impl Locate {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let points = match &self.points {
            Some(file) => read_numbers(file, ["x", "y", "z"])?,
            None => self.point.as_chunks().0.to_vec(),
        };
        let navigator = output.timed("load", || self.detector.navigator())?;
        let mut found = vec![None; points.len()];
        best_of(self.repeats, output, || {
            let pairs = found.par_iter_mut().zip(&points).with_min_len(256);
            pairs.for_each(|(found, &point)| *found = navigator.locate(point));
        });
        let mut columns = COLUMNS.to_vec();
        columns.extend(self.mark_overlaps.then_some("overlaps"));
        let mut rows = points.iter().zip(&found).map(|(&point, found)| {
            let mut cells = answer(point, found.as_ref());
            if self.mark_overlaps {
                let losers = navigator.overlaps_at(point);
                cells.push((!losers.is_empty()).then(|| losers.join(", ")).into());
            }
            cells
        });
        if self.points.is_none() && output.format() == Format::Table {
            let cells = columns.into_iter().zip(rows.next().unwrap_or_default());
            return output.table(
                &["name", "value"],
                cells.map(|(name, cell)| row![name, in_words(cell)]),
            );
        }
        output.table(&columns, rows)
    }
}

fn answer([x, y, z]: [f64; 3], found: Option<&Location>) -> Vec<Value> {
    let mut cells = row![x, y, z];
    if let Some(found) = found {
        let element = found.element();
        cells.extend(row![
            &*found.volume().path,
            &*found.material().path,
            found.path(),
            element
        ]);
        cells.extend(found.local().map(Value::from));
    }
    cells.resize(COLUMNS.len(), Value::Null);
    cells
}

/// As text, so that a column of paths and numbers lines up on the left.
fn in_words(cell: Value) -> Value {
    cell.as_f64().map_or(cell, |number| {
        ((number * 1e6).round() / 1e6 + 0.0).to_string().into()
    })
}
