//! `sagrada db diff`.

use clap::Args;
use sagrada_conddb::{AsOf, Difference};
use sagrada_store::TagComparison;
use sagrada_text::{Error, Result};
use serde_json::Value;

use super::args::{At, DatabaseArgs, wrong_usage};
use super::read::{RANGE_COLUMNS, hash, range_cells};
use crate::cli::output::{Format, Output, row, say};

const COLUMNS: [&str; 3] = ["change", "before", "after"];
/// Without `--values`, the payloads of so many ranges are read.
const MAX_SUMMARIES: usize = 1000;

#[derive(Args)]
#[command(override_usage = "sagrada db diff [[TAG] OTHER_TAG] [OPTIONS]")]
pub(super) struct Diff {
    /// One tag to compare this one with, or two; `added` is what only the last has [default: this tag]
    #[arg(value_name = "TAG", num_args = 0..=2)]
    tags: Vec<String>,

    /// Read the other tag as it was at a revision or a time [default: as it is now]
    #[arg(long, value_name = "REVISION|TIME")]
    to_as_of: Option<AsOf>,

    /// List every value that differs, each in a row of its own
    #[arg(long)]
    values: bool,

    #[command(flatten)]
    at: At,
}

impl Diff {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        if self.tags.is_empty() && self.to_as_of.is_none() && db.as_of() == AsOf::Latest {
            wrong_usage("name the other tag, or a revision with `--as-of` or `--to-as-of`");
        }
        let (mut first, mut second) = (db.clone(), db.clone());
        if let [tag, _] = &self.tags[..] {
            first.replace(None, Some(tag.clone()), None);
        }
        let as_of = self.to_as_of.unwrap_or_default();
        second.replace(None, self.tags.last().cloned(), Some(as_of));
        let old = first.pin()?;
        let new = second.pin_in(old.database())?;
        let ranges = old.differences(&new, &self.at.point()?)?;
        let comparison = TagComparison::new(&old, &new)?;
        if self.values {
            return print_values(output, &comparison, &ranges);
        }
        if ranges.len() > MAX_SUMMARIES {
            say(&format!(
                "values are shown for the first {MAX_SUMMARIES} ranges; `--values` lists all"
            ));
        }
        let rows = ranges.iter().enumerate().map(|(position, range)| {
            let values = (position < MAX_SUMMARIES).then(|| summary(output, &comparison, range));
            [cells(output, range), row![values]].concat()
        });
        output.table(&[&RANGE_COLUMNS[..], &COLUMNS, &["values"]].concat(), rows)
    }
}

/// The ranges alone, as a dry run has them.
pub(super) fn print_differences(output: &Output, ranges: &[Difference]) -> Result<()> {
    let rows = ranges.iter().map(|range| cells(output, range));
    output.table(&[&RANGE_COLUMNS[..], &COLUMNS].concat(), rows)
}

fn cells(output: &Output, range: &Difference) -> Vec<Value> {
    let [before, after] = [&range.before, &range.after]
        .map(|payload| payload.as_ref().map(|payload| hash(output, payload)));
    let place = range_cells(output, &range.folder, range.since, range.until);
    [place, row![range.kind().to_string(), before, after]].concat()
}

fn summary(output: &Output, comparison: &TagComparison, range: &Difference) -> String {
    let changes = match comparison.values(range) {
        Ok(changes) => changes,
        Err(fault) => return output.abridged(format!("not compared: {}", fault.message())),
    };
    let shown = if output.format() == Format::Table {
        3
    } else {
        20
    };
    let first = changes.iter().take(shown);
    let mut parts: Vec<_> = first.map(|it| output.abridged(it.to_string())).collect();
    if changes.len() > shown {
        parts.push(format!("and {} more", changes.len() - shown));
    }
    parts.join("; ")
}

/// A range with no value that differs has a row too, since its bytes do.
fn print_values(output: &Output, comparison: &TagComparison, ranges: &[Difference]) -> Result<()> {
    let mut faults = Vec::new();
    let rows = ranges.iter().flat_map(|range| {
        let changes = comparison.values(range).unwrap_or_else(|fault| {
            faults.push(fault.with_note(format!("so {} is not compared", range.folder)));
            Vec::new()
        });
        let place = range_cells(output, &range.folder, range.since, range.until);
        let values = changes
            .into_iter()
            .map(|it| row![it.name, it.before, it.after]);
        let mut rows: Vec<_> = values
            .map(|cells| [place.clone(), cells].concat())
            .collect();
        if rows.is_empty() {
            rows.push(cells(output, range));
            rows[0][RANGE_COLUMNS.len()] = Value::Null;
        }
        rows
    });
    let columns = [&RANGE_COLUMNS[..], &["parameter", "before", "after"]].concat();
    output.table(&columns, rows)?;
    Error::all(faults)
}
