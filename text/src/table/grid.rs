//! A table whose columns are known only from its header.

use std::borrow::Cow;

use super::layout::{Line, filled_lines, is_comment};
use super::number::{self, DecimalMark};
use super::plain::{self, PlainNumber};
use super::records::{Record, Records, SEPARATORS};
use crate::{Error, Place, Result, Source, errors};

/// How many lines decide the separator, and are searched for the header.
const SAMPLED_LINES: usize = 50;

/// Rows of cells under a header, as a [`Table`](super::Table) may be saved.
///
/// ```
/// use sagrada_text::Grid;
///
/// let grid = Grid::new("gains.csv", b"Gains of May\nchannel;gain\n7;2,5\n")?.unwrap();
/// assert_eq!(grid.names(), ["channel", "gain"]);
/// grid.for_each_row(|row| Ok(assert_eq!(grid.number(row.cell(1)), Ok(2.5))))?;
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub struct Grid<'a> {
    name: &'a str,
    text: Cow<'a, str>,
    header: Header,
    decimal_mark: DecimalMark,
    /// How many cells a row must have.
    needed: usize,
}

struct Header {
    record: Record,
    separator: u8,
    names: Vec<String>,
    /// The position of the first named cell: Markdown starts each row with a separator.
    first: usize,
    /// The offset of the first byte after it.
    body: usize,
}

/// One row of a [`Grid`], with a cell for each name.
pub struct GridRow<'a> {
    record: &'a Record,
    first: usize,
}

impl GridRow<'_> {
    /// The trimmed text of a cell.
    pub fn cell(&self, column: usize) -> &str {
        self.record.cell(self.first + column)
    }

    /// Where it starts, for [`Grid::place`].
    pub fn start(&self) -> usize {
        self.record.start
    }
}

impl<'a> Grid<'a> {
    /// Finds the header and the separator; `None` if there is no header. `name` is for messages.
    ///
    /// # Errors
    ///
    /// If the bytes are no text, or the header has a name twice.
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Result<Option<Self>> {
        Self::with_default_names(name, bytes, &[])
    }

    /// The same, where the columns of a table with no header have the first of `names`.
    pub fn with_default_names(
        name: &'a str,
        bytes: &'a [u8],
        names: &[&str],
    ) -> Result<Option<Self>> {
        let text = Source::decode_text(name, bytes)?;
        let Some(header) = Header::find(&text, names) else {
            return Ok(None);
        };
        let mut grid = Self {
            name,
            text,
            needed: header.names.len(),
            header,
            decimal_mark: DecimalMark::Point,
        };
        grid.decimal_mark = grid.find_decimal_mark();
        let names = grid.names();
        let mut seen = std::collections::HashSet::new();
        if let Some(repeated) = names.iter().find(|name| !seen.insert(*name)) {
            let message = match repeated.as_str() {
                "" => "the header has columns with no name".to_owned(),
                name => format!("the header names `{name}` twice"),
            };
            let error = grid.error(grid.header.record.start, message);
            return Err(error.with_hint("give each column a name of its own"));
        }
        Ok(Some(grid))
    }

    /// The names of the columns, as they are written.
    pub fn names(&self) -> &[String] {
        &self.header.names
    }

    /// Lets rows end after so many cells, for a reader that has no use for the others.
    #[must_use]
    pub fn needing_only(self, needed: usize) -> Self {
        Self { needed, ..self }
    }

    /// Whether blanks part its cells, as they do the words of prose.
    pub fn is_parted_by_blanks(&self) -> bool {
        self.header.separator == b' '
    }

    /// At least as many as it has rows.
    pub fn line_count(&self) -> usize {
        memchr::memchr_iter(b'\n', &self.text.as_bytes()[self.header.body..]).count() + 1
    }

    /// Shows `visit` the rows in order.
    ///
    /// # Errors
    ///
    /// The first of `visit`; or, with its place, a row that has too few or too many cells.
    pub fn for_each_row(&self, mut visit: impl FnMut(&GridRow<'_>) -> Result<()>) -> Result<()> {
        let Header { first, body, .. } = self.header;
        if let Some(failure) = super::failed_formula(&self.text, |bytes| self.place(bytes.start)) {
            return Err(failure);
        }
        let wanted = first + self.names().len();
        let has_surplus =
            |record: &Record| record.width() > wanted && !record.cell(wanted).starts_with('#');
        let mut records = Records::new(&self.text, body, self.header.separator);
        while let Some(record) = records.advance() {
            if record.len() < first + self.needed || (record.len() > wanted && has_surplus(record))
            {
                return Err(self.ragged(record));
            }
            // Where files were joined, the header comes again.
            if !record.cells().eq(self.header.record.cells()) {
                visit(&GridRow { record, first })?;
            }
        }
        Ok(())
    }

    /// Shows `visit` each cell with its column, several times faster, as long as rows have only plain
    /// numbers. `None` says that one had more, or that `visit` gave up: then read the rows anew.
    #[inline]
    pub fn for_each_plain_number(
        &self,
        visit: impl FnMut(usize, PlainNumber) -> Option<()>,
    ) -> Option<()> {
        let Header {
            first,
            body,
            separator,
            ..
        } = self.header;
        // Where commas are decimal marks, a point may part thousands.
        if first > 0 || self.decimal_mark == DecimalMark::Comma {
            return None;
        }
        plain::for_each(&self.text[body..], separator, self.names().len(), visit)
    }

    /// The number in a cell, finite or not; or else why it has none, to follow "which".
    pub fn number(&self, cell: &str) -> Result<f64, &'static str> {
        let number = number::parse_any(cell, self.decimal_mark).map_err(|fault| fault.reason)?;
        let has = |bytes: &[u8]| cell.bytes().any(|byte| bytes.contains(&byte));
        // Fortran writes `0.12D4`, and `12D4` is rather a serial number.
        if !has(b".,") && has(b"Dd") {
            return Err("is not a number");
        }
        Ok(number)
    }

    /// The number in a cell if it is whole, however it is written, as in `1.2e1`.
    pub fn whole_number(&self, cell: &str) -> Option<i64> {
        // Beyond this, digits of it may have been lost.
        const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        cell.parse().ok().or_else(|| {
            let number = self.number(cell).ok()?;
            (number.fract() == 0.0 && number.abs() < EXACT).then_some(number as i64)
        })
    }

    /// The place of the header.
    pub fn header_place(&self) -> Place {
        self.place(self.header.record.start)
    }

    /// The place of the row that has this [`GridRow::start`]. This counts lines, so is slow.
    pub fn place(&self, start: usize) -> Place {
        Source::new(self.name, &*self.text).place(start..self.text.len())
    }

    /// The numbers of the lines of many rows, by their [`GridRow::start`].
    pub fn lines_of(&self, starts: &[usize]) -> Vec<usize> {
        let source = Source::new(self.name, &*self.text);
        let line = |&start: &usize| source.place(start..start).line();
        starts.iter().map(line).collect()
    }

    /// An error at the row that has this [`GridRow::start`].
    pub fn error(&self, start: usize, message: impl Into<String>) -> Error {
        Error::new(errors::INVALID_TABLE, message).at(self.place(start))
    }

    fn ragged(&self, record: &Record) -> Error {
        let wanted = self.names().len();
        let found = record.width().saturating_sub(self.header.first);
        let (cells, hint) = match found {
            1 => (
                "cell",
                "give a value for each column; start a remark with `#`",
            ),
            _ if found < wanted => ("cells", "give a value for each column"),
            _ => (
                "cells",
                "quote cells that hold the separator, such as decimal commas",
            ),
        };
        let message = format!("this row has {found} {cells}, and the header {wanted}");
        self.error(record.start, message).with_hint(hint)
    }

    /// As the first number that proves it; spreadsheets use semicolons where commas are taken.
    fn find_decimal_mark(&self) -> DecimalMark {
        let Header {
            body, separator, ..
        } = self.header;
        let rest = &self.text[body..];
        let may_be_in_cell = rest.contains(if separator == b',' { '"' } else { ',' });
        if !may_be_in_cell {
            return DecimalMark::Point;
        }
        let mut records = Records::new(&self.text, body, separator);
        while let Some(record) = records.advance() {
            let mut numbers = record.cells().filter(|cell| number::is_numeric(cell));
            if let Some(mark) = numbers.find_map(DecimalMark::shown_by) {
                return mark;
            }
        }
        match separator {
            b';' => DecimalMark::Comma,
            _ => DecimalMark::Point,
        }
    }
}

impl Header {
    fn find(text: &str, default_names: &[&str]) -> Option<Self> {
        let (mut data, mut last_comment) = (Vec::new(), None);
        for (start, line) in filled_lines(text) {
            if is_comment(line) {
                if data.is_empty() {
                    last_comment = Some((start, line));
                }
            } else if !line.starts_with("sep=") && Record::of_line(line, start, b'|').width() > 0 {
                data.push((start, line));
            }
            if data.len() == SAMPLED_LINES {
                break;
            }
        }
        let separator = separator_of(&data);
        let width = |&(start, line): &Line| Record::of_line(line, start, separator).width();
        // A title is one cell, above rows of several.
        let titles = data.iter().position(|line| width(line) > 1).unwrap_or(0);
        let first = *data.get(titles)?;
        let commented = || {
            // NumPy and CCDB put the header into a comment.
            let (start, line) = last_comment?;
            let names = line.trim_start_matches(['#', '&', ' ']);
            let start = start + line.len() - names.len();
            let header = Self::new(text, (start, names), separator)?;
            let is_prose = header.names.iter().any(|name| is_phrase(name));
            (header.record.width() == width(&first) && !is_prose).then_some(header)
        };
        let by_default = || {
            let names = default_names
                .iter()
                .take(Record::of_line(first.1, 0, separator).len());
            (!default_names.is_empty()).then(|| Self {
                record: Record::of_line("", first.0, separator),
                separator,
                names: names.map(|name| (*name).to_owned()).collect(),
                first: 0,
                body: first.0,
            })
        };
        let written = Self::new(text, first, separator);
        written.or_else(commented).or_else(by_default)
    }

    /// `None` if the line holds data.
    fn new(text: &str, (start, line): Line, separator: u8) -> Option<Self> {
        // A quoted name may go on in the next line.
        let mut records = Records::new(text, start, separator);
        let record = records.advance()?.clone();
        let first = usize::from(separator == b'|' && line.trim_start().starts_with('|'));
        let cells = record.cells().take(record.width()).skip(first);
        let names: Vec<_> = cells.map(str::to_owned).collect();
        // Later columns may be numbered, as in `channel,0,1,2`.
        let leading = names.iter().find(|name| !name.is_empty())?;
        let has_fraction = |name: &String| number::is_value(name) && name.contains(['.', ',']);
        if number::is_value(leading) || names.iter().any(has_fraction) {
            return None;
        }
        Some(Self {
            body: records.position(),
            record,
            separator,
            names,
            first,
        })
    }
}

/// Whether it has several words, besides a unit.
fn is_phrase(name: &str) -> bool {
    let before_unit = name.split(['[', '(', '/']).next().unwrap_or_default();
    before_unit.trim().contains(' ')
}

/// The one that parts the most lines as it does the first; any will do for a single column.
fn separator_of(lines: &[Line]) -> u8 {
    let marks = SEPARATORS.into_iter().filter(|&mark| mark != b' ');
    // Of equals `max_by_key` takes the last, and the first is preferred.
    let best = marks.rev().max_by_key(|&mark| lines_alike(lines, mark));
    let by_blanks = lines_alike(lines, b' ');
    match best {
        Some(mark) if 2 * lines_alike(lines, mark) >= by_blanks.max(1) => mark,
        _ if by_blanks > 0 => b' ',
        _ => b'\t',
    }
}

/// How many lines have as many cells as the first that has several; 0 if those make no table.
fn lines_alike(lines: &[Line], separator: u8) -> usize {
    let record = |&(start, line): &Line| Record::of_line(line, start, separator);
    let records: Vec<_> = lines.iter().map(record).collect();
    let Some(first) = records.iter().find(|record| record.width() > 1) else {
        return 0;
    };
    let parted = || records.iter().filter(|record| record.len() > 1);
    let is_values = |record: &Record| record.cells().all(number::is_value);
    // In one column of decimal commas, only the numbers have any.
    if separator == b',' && records[0].len() == 1 && parted().all(is_values) {
        return 0;
    }
    let is_alike =
        |record: &&Record| record.len() == first.len() || record.width() == first.width();
    let alike = || records.iter().filter(is_alike);
    let has_values = alike().skip(1).any(|row| row.cells().any(number::is_value));
    let is_table = 2 * parted().count() >= lines.len() || (has_values && separator != b' ');
    if is_table { alike().count() } else { 0 }
}
