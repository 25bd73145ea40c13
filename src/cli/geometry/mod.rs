//! The commands about the volume tree: navigation, validation and exchange.

pub(crate) mod diff;
pub(crate) mod export;
pub(crate) mod locate;
pub(crate) mod overlaps;
pub(crate) mod scan;
pub(crate) mod slice;

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};
use sagrada_framework::TableText;
use sagrada_text::{Column, Error, Result, Table, read_standard_input};

use super::output::Output;
use super::quantity::length;
use crate::error_codes;

/// The rows of a table of numbers; `-` is the standard input.
fn read_numbers<const N: usize>(file: &Path, columns: [&'static str; N]) -> Result<Vec<[f64; N]>> {
    let wanted = columns.map(Column::number);
    let (name, bytes) = if file == "-" {
        ("the standard input".to_owned(), read_standard_input()?)
    } else {
        (
            file.display().to_string(),
            TableText::read_whole(file, &wanted)?,
        )
    };
    let table = Table::decode(&name, &bytes, &wanted)?;
    if table.is_blank() {
        let error = Error::new(error_codes::INVALID_TABLE, format!("{name} is empty"));
        return Err(error.with_hint(format!("give rows of `{}`", columns.join(" "))));
    }
    table.rows().map(|row| row?.numbers()).collect()
}

/// Runs a pass `repeats` times, reports the quickest as the phase `query`, and gives the last answer.
fn best_of<T>(repeats: NonZeroUsize, output: &Output, mut pass: impl FnMut() -> T) -> T {
    let mut timed_pass = || {
        let start = Instant::now();
        (pass(), start.elapsed())
    };
    let (mut answer, mut quickest) = timed_pass();
    for _ in 1..repeats.get() {
        let (next, time) = timed_pass();
        (answer, quickest) = (next, quickest.min(time));
    }
    output.timing("query", quickest);
    answer
}

/// A bar on stderr, which shows only on a terminal and clears itself.
fn progress_bar(things: &'static str, count: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:40} {human_pos}/{human_len} {msg}, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(count as u64)
        .with_style(style)
        .with_message(things)
}
