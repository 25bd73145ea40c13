//! The columns in which a table says for which runs or times a row holds.

use sagrada_text::{Error, Grid, GridRow, Result};

use crate::model::interval::checked_range;
use crate::{Key, Span, Until, errors};

/// The names of the first run and of the last, which is included.
const FIRST_AND_LAST: [[&str; 2]; 8] = [
    ["firstrun", "lastrun"],
    ["runfirst", "runlast"],
    ["runstart", "runend"],
    ["startrun", "endrun"],
    ["runmin", "runmax"],
    ["minrun", "maxrun"],
    ["runfrom", "runto"],
    ["fromrun", "torun"],
];

/// What else people call the end of a range.
const OTHER_ENDS: [&str; 12] = [
    "until",
    "till",
    "to",
    "end",
    "last",
    "stop",
    "validuntil",
    "validto",
    "endtime",
    "stoptime",
    "iovend",
    "untilrun",
];

/// By their positions.
#[derive(Clone, Copy)]
pub(super) enum RangeColumns {
    /// `100-199`, or a single run.
    Runs(usize),
    FirstAndLast(usize, usize),
    /// With no `until`, each row holds until the next start.
    SinceAndUntil(usize, Option<usize>),
}

/// The first column with one of these names, whatever its case and its `_`, `-` or blanks.
pub(super) fn position_of(names: &[String], wanted: &[&str]) -> Option<usize> {
    let plain = |name: &String| name.to_lowercase().replace(['_', '-', ' '], "");
    let is_wanted = |name| wanted.contains(&plain(name).as_str());
    names.iter().position(is_wanted)
}

impl RangeColumns {
    pub fn find(names: &[String]) -> Option<Self> {
        let find = |name| position_of(names, &[name]);
        if let Some(since) = find("since") {
            return Some(Self::SinceAndUntil(since, find("until")));
        }
        let pair = |[first, last]: [_; 2]| Some(Self::FirstAndLast(find(first)?, find(last)?));
        let single = || position_of(names, &["runs", "run", "runnumber"]).map(Self::Runs);
        FIRST_AND_LAST.into_iter().find_map(pair).or_else(single)
    }

    pub fn includes(self, column: usize) -> bool {
        match self {
            Self::Runs(runs) => column == runs,
            Self::FirstAndLast(first, last) => column == first || column == last,
            Self::SinceAndUntil(since, until) => column == since || Some(column) == until,
        }
    }

    /// Fails if the range has no end, and a column that would be kept as a value is named like one.
    pub fn refuse_stray_end(self, grid: &Grid<'_>) -> Result<()> {
        if !matches!(self, Self::Runs(_) | Self::SinceAndUntil(_, None)) {
            return Ok(());
        }
        let ends = [&OTHER_ENDS[..], &FIRST_AND_LAST.map(|[_, last]| last)].concat();
        let Some(end) = position_of(grid.names(), &ends) else {
            return Ok(());
        };
        let name = &grid.names()[end];
        let message =
            format!("`{name}` looks like the end of a range, and would be kept as a value");
        let error = Error::new(errors::INVALID_TABLE, message).at(grid.header_place());
        Err(error.with_hint(
            "name the range `since,until` or `first_run,last_run`; `--unchecked` keeps the value",
        ))
    }

    pub fn read(self, grid: &Grid<'_>, row: &GridRow<'_>) -> Result<(Key, Until)> {
        // A column with gaps comes from pandas as floating-point numbers.
        let run = |at: usize| {
            let whole = grid.whole_number(row.cell(at));
            whole.map_or_else(|| row.cell(at).to_owned(), |run| run.to_string())
        };
        let runs = match self {
            Self::Runs(runs) => Span::parse_runs(&run(runs))?,
            Self::FirstAndLast(first, last) => {
                let (first, last) = (run(first), run(last));
                let is_open = ["inf", "Infinity", "-1"].contains(&last.as_str());
                Span::parse_runs(&format!("{first}-{}", if is_open { "" } else { &last }))?
            }
            Self::SinceAndUntil(since, until) => {
                let since = row.cell(since).parse()?;
                let until = until.map_or(Ok(Until::Next), |at| row.cell(at).parse())?;
                checked_range(since, until.key())?;
                return Ok((since, until));
            }
        };
        Ok((runs.since(), runs.until().into()))
    }

    /// A warning if a bare number in the row seems not to be meant as ns.
    pub fn doubt(self, row: &GridRow<'_>) -> Option<Error> {
        match self {
            Self::SinceAndUntil(since, _) => Key::doubt(row.cell(since)),
            Self::Runs(_) | Self::FirstAndLast(..) => None,
        }
    }
}
