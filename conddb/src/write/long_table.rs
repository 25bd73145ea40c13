//! One long table with a range in each row, as one table for each range.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use sagrada_payload::Stored;
use sagrada_payload::table::{csv_line, names_channels};
use sagrada_text::{Error, Grid, GridRow, Result};

use super::range_columns::{RangeColumns, position_of};
use super::table::folder_path;
use crate::model::folder::STORE;
use crate::{Batch, Declaration, Interval, Key, PinnedTag, Span, Until, Validity, errors};

const CSV: &str = "text/csv";
const WHOLE_TABLES: &str = "each range gets a whole table; no row carries over from another";
/// Ranges that are staggered repeat each row many times.
const MAX_WRITTEN_ROWS: usize = 50_000_000;

/// A table that has the values of conditions, beside the runs or times for which they hold.
pub(super) struct LongTable<'a> {
    grid: &'a Grid<'a>,
    name: &'a str,
    ranges: RangeColumns,
    folder_column: Option<usize>,
    value_columns: Vec<usize>,
}

/// What [`Batch::read_rows`] needs besides the table.
#[derive(Default)]
#[non_exhaustive]
pub struct RowTerms<'a> {
    /// The folder of all rows, unless the table has a column `folder`.
    pub folder: Option<&'a str>,
    /// The media type of the files whose rows have no `type`.
    pub media_type: Option<&'a str>,
    /// The tag that will be written to, if it exists. Its folders may declare keys and types.
    pub tag: Option<&'a PinnedTag>,
    /// Whether to take rows that make no sound table.
    pub unchecked: bool,
}

struct Row {
    since: Key,
    until: Until,
    /// Its values, as a line of CSV.
    line: String,
    start: usize,
}

/// A range over which the same rows hold.
struct Stretch<'a> {
    since: Key,
    until: Until,
    rows: Vec<&'a Row>,
}

impl<'a> LongTable<'a> {
    /// `None` unless the header has a range, and names no files for its folders.
    pub fn new(grid: &'a Grid<'a>, name: &'a str, terms: &RowTerms<'_>) -> Option<Self> {
        let names = grid.names();
        let ranges = RangeColumns::find(names)?;
        let folder_column = position_of(names, &["folder"]);
        // Beside `folder`, these are a misspelt `file`, and no values.
        let means_files =
            position_of(names, &["path", "filename", "files", "payload"]).and(folder_column);
        let files = position_of(names, &["file", "url"]).or(means_files);
        if files.is_some() && (terms.folder.is_none() || folder_column.is_some()) {
            return None;
        }
        // A first column with no name has the row numbers of pandas or R.
        let is_value = |&at: &usize| {
            !ranges.includes(at) && Some(at) != folder_column && !names[at].is_empty()
        };
        let value_columns: Vec<_> = (0..names.len()).filter(is_value).collect();
        (!value_columns.is_empty()).then_some(Self {
            grid,
            name,
            ranges,
            folder_column,
            value_columns,
        })
    }

    pub fn read(&self, terms: &RowTerms<'_>, warn: &mut dyn FnMut(Error)) -> Result<Batch> {
        if !terms.unchecked {
            self.ranges.refuse_stray_end(self.grid)?;
        }
        let mut batch = Batch::new();
        for (folder, rows) in self.rows_by_folder(terms.folder, warn)? {
            let declaration = terms.tag.map(|tag| tag.declaration(&folder));
            let declaration = declaration.transpose()?.flatten();
            if !terms.unchecked {
                // One range alone may not show that a column is of numbers.
                let keyless = declaration.clone().unwrap_or_default().with_keys([""; 0]);
                self.check_rows(&rows.iter().collect::<Vec<_>>(), Some(&keyless))?;
            }
            let stretches = self.stretches(&rows)?;
            if !terms.unchecked && declaration.as_ref().is_none_or(|it| it.columns.is_empty()) {
                self.check_text_columns(&rows, &stretches)?;
            }
            for stretch in &stretches {
                let text = self.text_of(&stretch.rows);
                if !terms.unchecked {
                    self.check((&folder, declaration.as_ref()), stretch)?;
                }
                let payload = batch.store(text.as_bytes(), CSV)?;
                let written = batch.put(&folder, stretch.since, stretch.until, payload);
                written.map_err(|error| error.at(self.grid.place(stretch.rows[0].start)))?;
            }
            let lost = terms
                .tag
                .map(|tag| self.lost_rows(tag, &folder, &stretches));
            let short = self.unequal_lengths(&folder, &stretches);
            short
                .or(lost.transpose()?.flatten())
                .into_iter()
                .for_each(&mut *warn);
        }
        Ok(batch)
    }

    fn text_of(&self, rows: &[&Row]) -> String {
        let lines = rows.iter().map(|row| row.line.as_str());
        self.header() + &lines.collect::<String>()
    }

    fn header(&self) -> String {
        let names = self.grid.names();
        csv_line(self.value_columns.iter().map(|&at| &names[at]))
    }

    fn rows_by_folder(
        &self,
        folder: Option<&str>,
        warn: &mut dyn FnMut(Error),
    ) -> Result<BTreeMap<String, Vec<Row>>> {
        if folder.is_some() == self.folder_column.is_some() {
            let message = match folder {
                Some(_) => "the header has a column `folder`, and a folder is named too",
                None => "the header has no column `folder`, and no folder is named",
            };
            let error = Error::new(errors::INVALID_TABLE, message).at(self.grid.header_place());
            return Err(error.with_hint("name it once, as in `db put FOLDER --batch TABLE`"));
        }
        let (mut folders, mut doubt) = (BTreeMap::<_, Vec<_>>::new(), None);
        self.grid.for_each_row(|row| {
            let here = |error: Error| error.at(self.grid.place(row.start()));
            let (since, until) = self.ranges.read(self.grid, row).map_err(here)?;
            if doubt.is_none() {
                doubt = self.ranges.doubt(row).map(here);
            }
            let named = self.folder_column.map(|at| row.cell(at)).or(folder);
            let own = folders.entry(folder_path(named.unwrap_or_default()));
            own.or_default().push(Row {
                since,
                until,
                line: self.line_of(row),
                start: row.start(),
            });
            Ok(())
        })?;
        doubt.into_iter().for_each(warn);
        Ok(folders)
    }

    /// Decimal commas become points, since the lines are joined with commas.
    fn line_of(&self, row: &GridRow<'_>) -> String {
        let cell = |&at: &usize| {
            let cell = row.cell(at);
            match cell.contains(',').then(|| self.grid.number(cell)) {
                Some(Ok(number)) => format!("{number:?}"),
                _ => cell.to_owned(),
            }
        };
        csv_line(self.value_columns.iter().map(cell))
    }

    /// Cuts at every start and end. A row that ends "until next" ends at the next start.
    fn stretches<'r>(&self, rows: &'r [Row]) -> Result<Vec<Stretch<'r>>> {
        let starts: BTreeSet<_> = rows.iter().map(|row| row.since).collect();
        // The rows that start at each key, and those that end there.
        let mut bounds: BTreeMap<Key, [Vec<usize>; 2]> = BTreeMap::new();
        for (position, row) in rows.iter().enumerate() {
            if row.since.kind() != rows[0].since.kind() {
                let error = self
                    .grid
                    .error(row.start, "the table mixes times with runs");
                return Err(error.with_hint("a folder's keys are all times or all runs"));
            }
            bounds.entry(row.since).or_default()[0].push(position);
            let end = match row.until {
                Until::Next => starts.range(row.since..).nth(1).copied(),
                until => until.key(),
            };
            if let Some(end) = end {
                bounds.entry(end).or_default()[1].push(position);
            }
        }
        let (mut stretches, mut holding, mut written) = (Vec::new(), BTreeSet::new(), 0);
        let ends = bounds.keys().skip(1).copied().map(Some).chain([None]);
        for ((&since, [starting, ending]), end) in bounds.iter().zip(ends) {
            holding.extend(starting);
            for position in ending {
                holding.remove(position);
            }
            let rows: Vec<_> = holding.iter().map(|&at: &usize| &rows[at]).collect();
            written += rows.len();
            if written > MAX_WRITTEN_ROWS {
                let message = format!("{} makes over {MAX_WRITTEN_ROWS} rows", self.name);
                return Err(Error::new(errors::LIMIT, message)
                    .with_hint("give its channels the same ranges, or split it among folders"));
            }
            let moves = rows.iter().all(|row| row.until == Until::Next);
            let until = if moves { Until::Next } else { end.into() };
            stretches.extend((!rows.is_empty()).then_some(Stretch { since, until, rows }));
        }
        Ok(stretches)
    }

    /// Fails as a write of these rows would, but at the place in the long table.
    fn check_rows(&self, rows: &[&Row], declaration: Option<&Declaration>) -> Result<()> {
        let check = |text: String| {
            let bytes = Arc::from(text.into_bytes());
            let stored = Stored {
                name: self.name,
                declaration,
                ..stored(CSV, &bytes)
            };
            stored.check(&drop)
        };
        check(self.text_of(rows)).or_else(|_| check(self.at_own_lines(rows)))
    }

    /// Fails if a column of text has only digits in some range, and would be read as numbers there.
    fn check_text_columns(&self, rows: &[Row], stretches: &[Stretch<'_>]) -> Result<()> {
        let text_columns = |rows: &[&Row]| {
            let table = stored(CSV, &Arc::from(self.text_of(rows).into_bytes())).table()?;
            let names = table.names().filter(|name| table.texts(name).is_ok());
            Some(names.map(str::to_owned).collect::<Vec<_>>())
        };
        let of_all = text_columns(&rows.iter().collect::<Vec<_>>()).unwrap_or_default();
        let Some(first) = of_all.first() else {
            return Ok(());
        };
        for stretch in stretches {
            let lost = match text_columns(&stretch.rows) {
                Some(own) => of_all.iter().find(|name| !own.contains(name)),
                None => Some(first),
            };
            if let Some(name) = lost {
                let validity = stretch.validity();
                let message = format!("`{name}` is text, but would not be read so {validity}");
                let error = self.grid.error(stretch.rows[0].start, message);
                return Err(error.with_hint("give the folder's columns with `db declare` first"));
            }
        }
        Ok(())
    }

    /// A warning that a range has fewer rows than the table that it replaces.
    fn lost_rows(
        &self,
        tag: &PinnedTag,
        folder: &str,
        stretches: &[Stretch<'_>],
    ) -> Result<Option<Error>> {
        let kind = stretches.first().map(|stretch| stretch.since.kind());
        if tag.find_folder(folder).and_then(|it| it.kind.key_kind()) != kind {
            return Ok(None);
        }
        let mut seen = HashSet::new();
        for stretch in stretches {
            let range = Span::new(stretch.since, stretch.until.key());
            for Interval { payload, .. } in tag.intervals(folder, range)? {
                if payload.hash().is_none() || !seen.insert(payload.clone()) {
                    continue;
                }
                let old = stored(payload.media_type(), &tag.payload(&payload)?).table();
                let (old, new) = (old.map_or(0, |table| table.row_count()), stretch.rows.len());
                if new < old {
                    let validity = stretch.validity();
                    let message =
                        format!("{folder} had {old} rows, and gets only {new} {validity}");
                    let warning = self.grid.error(stretch.rows[0].start, message);
                    return Ok(Some(warning.with_hint(WHOLE_TABLES)));
                }
            }
        }
        Ok(None)
    }

    /// Fails if two of its rows are for one channel.
    fn check(
        &self,
        (folder, declaration): (&str, Option<&Declaration>),
        stretch: &Stretch<'_>,
    ) -> Result<()> {
        let whereabouts = || format!("both are in the table of {folder} {}", stretch.validity());
        let checked = self.check_rows(&stretch.rows, declaration);
        checked.map_err(|error| error.with_note(whereabouts()))?;
        let declares_keys = declaration.is_some_and(|it| it.keys.is_some());
        let has_keys = declares_keys || self.grid.names().iter().any(|it| names_channels(it));
        let first = stretch.rows[0];
        let mut rows = stretch.rows.iter();
        match rows.find(|row| (row.since, row.until) != (first.since, first.until)) {
            Some(other) if !has_keys => {
                let line = self.grid.place(first.start).line();
                let message = format!("the range of this row overlaps that in line {line}");
                Err(Error::new(errors::OVERLAPPING_RUNS, message)
                    .at(self.grid.place(other.start))
                    .with_note(whereabouts())
                    .with_hint("correct it; or, if they are of two channels, declare the keys"))
            }
            _ => Ok(()),
        }
    }

    /// Their table, with blank lines where the long table has other rows.
    fn at_own_lines(&self, rows: &[&Row]) -> String {
        let starts: Vec<_> = rows.iter().map(|row| row.start).collect();
        let numbers = [self.grid.header_place().line()].into_iter();
        let numbers = numbers.chain(self.grid.lines_of(&starts));
        let header = self.header();
        let lines = [&header]
            .into_iter()
            .chain(rows.iter().map(|row| &row.line));
        let (mut text, mut next) = (String::new(), 1);
        for (number, line) in numbers.zip(lines) {
            text += &"\n".repeat(number.saturating_sub(next));
            text += line;
            next = number + line.matches('\n').count();
        }
        text
    }

    /// A warning that some ranges lack channels that others have.
    fn unequal_lengths(&self, folder: &str, stretches: &[Stretch<'_>]) -> Option<Error> {
        let longest = stretches.iter().map(|it| it.rows.len()).max()?;
        let short = stretches.iter().find(|it| it.rows.len() < longest)?;
        let message = format!(
            "{folder} gets only {} of up to {longest} rows {}",
            short.rows.len(),
            short.validity()
        );
        let warning = self.grid.error(short.rows[0].start, message);
        Some(warning.with_hint(WHOLE_TABLES))
    }
}

/// Wherever it goes, it is meant as a table.
fn stored<'a>(media_type: &'a str, bytes: &'a Arc<[u8]>) -> Stored<'a> {
    Stored {
        folder: STORE,
        name: STORE,
        media_type,
        bytes,
        declaration: None,
    }
}

impl Stretch<'_> {
    fn validity(&self) -> Validity {
        Validity::between(Some(self.since), self.until.key()).unwrap_or(Validity::ALWAYS)
    }
}
