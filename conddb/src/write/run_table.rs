//! A table of runs with their times.

use std::collections::HashMap;
use std::path::Path;

use sagrada_text::{Error, Grid, GridRow, Result};

use super::range_columns::position_of;
use crate::{Batch, Key, RunTimes, Time, errors};

const COLUMNS: [&str; 3] = ["run", "start", "end"];
const RUN: [&str; 4] = ["run", "runnumber", "runno", "number"];
const START: [&str; 5] = ["start", "starttime", "begin", "begintime", "since"];
const END: [&str; 5] = ["end", "endtime", "stop", "stoptime", "until"];

impl Batch {
    /// Reads a table of `run start end`, which [lists](Batch::put_run) each run.
    ///
    /// The end of a run that goes on is empty. Other columns are passed over.
    ///
    /// # Errors
    /// With its place: a malformed row, a run that is listed twice, or, unless it is `unchecked`,
    /// one that starts before another has ended.
    pub fn read_runs(file: &Path, unchecked: bool) -> Result<Self> {
        let bytes = sagrada_text::read_file(file)?;
        Self::parse_runs(&file.display().to_string(), &bytes, unchecked)
    }

    /// The same from the bytes of a table, which messages call `name`.
    #[doc(hidden)]
    pub fn parse_runs(name: &str, bytes: &[u8], unchecked: bool) -> Result<Self> {
        let no_rows = || invalid(format!("{name} has no rows"));
        let grid = Grid::with_default_names(name, bytes, &COLUMNS)?.ok_or_else(no_rows)?;
        let column = |names: &[&str]| {
            position_of(grid.names(), names).ok_or_else(|| {
                invalid(format!("the header has no column `{}`", names[0])).at(grid.header_place())
            })
        };
        let end = match column(&END) {
            Err(_) if grid.names().len() == 2 => None,
            end => Some(end?),
        };
        let (run, start) = (column(&RUN)?, column(&START)?);
        let grid = grid.needing_only(1 + run.max(start).max(end.unwrap_or(0)));
        let (columns, mut first_rows, mut runs) = ((run, start, end), HashMap::new(), Vec::new());
        grid.for_each_row(|row| {
            let run =
                run_in(&grid, row, columns).map_err(|error| error.at(grid.place(row.start())))?;
            if let Some(first) = first_rows.insert(run.run, row.start()) {
                let line = grid.place(first).line();
                let message = format!("run {} is listed here, and in line {line}", run.run);
                return Err(grid.error(row.start(), message).with_hint("remove one"));
            }
            runs.push(run);
            Ok(())
        })?;
        if let Some((pair, overlap)) = RunTimes::first_overlap(&runs, |_, _| !unchecked) {
            let [earlier, later] = pair.map(|at| grid.place(first_rows[&runs[at].run]));
            let note = format!("run {} is in line {}", runs[pair[0]].run, earlier.line());
            return Err(overlap.at(later).with_note(note));
        }
        let mut batch = Self::new();
        runs.into_iter().try_for_each(|run| batch.put_run(run))?;
        if batch.is_empty() {
            return Err(no_rows());
        }
        Ok(batch)
    }
}

fn run_in(
    grid: &Grid<'_>,
    row: &GridRow<'_>,
    (run, start, end): (usize, usize, Option<usize>),
) -> Result<RunTimes> {
    let (run, start) = (row.cell(run), row.cell(start));
    let number = grid.whole_number(run.trim_start_matches("run:"));
    let number = number.ok_or_else(|| invalid(format!("`{run}` is no run number")))?;
    let end = end.map(|at| row.cell(at));
    let end = end.filter(|end| !["", "inf"].contains(end));
    RunTimes::new(number, time(start)?, end.map(time).transpose()?)
}

/// No run was taken in the first seconds of 1970, so a doubtful number is a mistake.
fn time(text: &str) -> Result<Time> {
    Key::doubt(text).map_or_else(|| text.parse(), Err)
}

fn invalid(message: String) -> Error {
    Error::new(errors::INVALID_TABLE, message)
        .with_hint("each row is `run start end`, such as `100,2026-05-02T10:05Z,2026-05-02T11:30Z`")
}
