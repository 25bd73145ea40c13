//! Users' tables, as people and spreadsheets save them.

mod cell;
mod grid;
mod layout;
mod number;
mod plain;
mod records;
mod units;

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use crate::pieces::Pieces;
use crate::{Error, Place, Result, Source, errors};
pub use cell::{cell, one_line};
pub use grid::{Grid, GridRow};
use layout::Layout;
use number::DecimalMark;
pub use plain::PlainNumber;
use records::Record;
use units::Units;

/// A column that a reader wants from a [`Table`].
#[derive(Debug, Clone, Copy)]
pub struct Column {
    name: &'static str,
    numeric: bool,
    may_be_angle: bool,
    required: bool,
    /// Whether a table with no header has it.
    has_position: bool,
}

impl Column {
    /// A column of numbers. A header may give lengths a unit, as in `x [cm]`; they come in mm.
    pub const fn number(name: &'static str) -> Self {
        Self {
            name,
            numeric: true,
            may_be_angle: false,
            required: true,
            has_position: true,
        }
    }

    /// A column that holds lengths in some rows and angles in others; see [`Row::length`] and
    /// [`Row::angle`]. A header may give a unit for either, or for both: `value [um/urad]`.
    pub const fn length_or_angle(name: &'static str) -> Self {
        Self {
            may_be_angle: true,
            ..Self::number(name)
        }
    }

    /// A column of text.
    pub const fn text(name: &'static str) -> Self {
        Self {
            numeric: false,
            ..Self::number(name)
        }
    }

    /// A table may leave this column out; its cells are then empty.
    #[must_use]
    pub const fn optional(self) -> Self {
        Self {
            required: false,
            ..self
        }
    }

    /// Whether a cell of a header, such as `X [cm]`, stands for it.
    pub fn is_named_by(&self, cell: &str) -> bool {
        layout::label_of(cell).0 == self.name
    }

    /// An optional column that only a header can bring. Such columns come last.
    #[must_use]
    pub const fn only_by_name(self) -> Self {
        Self {
            has_position: false,
            ..self.optional()
        }
    }
}

/// A table separated by tabs, semicolons, commas or blanks.
///
/// With a header, columns are found by name, in any case and order; without one, they are the
/// leading ones in the order asked for. Other columns, titles, blank lines and lines that start
/// with `#` are passed over.
///
/// ```
/// use sagrada_text::{Column, Source, Table};
///
/// let source = Source::new("points.csv", "Survey\nName;Y;X\nA;2,5;1\n");
/// let table = Table::new(source, &[Column::number("x"), Column::number("y")])?;
/// for row in table.rows() {
///     assert_eq!(row?.numbers()?, [1.0, 2.5]);
/// }
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug)]
pub struct Table {
    source: Source,
    columns: Vec<Column>,
    layout: Layout,
    decimal_mark: DecimalMark,
}

impl Table {
    /// Reads a file; see [`Table::new`].
    pub fn read(path: &Path, columns: &[Column]) -> Result<Self> {
        Self::decode(
            &path.display().to_string(),
            &crate::read_file(path)?,
            columns,
        )
    }

    /// The same from its bytes. Those of a binary file are refused, and not shown.
    pub fn decode(name: &str, bytes: &[u8], columns: &[Column]) -> Result<Self> {
        crate::binary::require_text(name, bytes)?;
        Self::new(Source::decode(name, bytes)?, columns)
    }

    /// Finds the separator and the wanted columns. Cells are checked when they are asked for.
    pub fn new(source: Source, columns: &[Column]) -> Result<Self> {
        let layout = Layout::detect(&source, columns)?;
        Ok(Self::laid_out(source, columns, layout))
    }

    /// A table of any length, as tables of a few megabytes each. `name` is what messages call it.
    pub fn in_pieces(
        name: impl Into<String>,
        reader: impl Read,
        columns: &[Column],
    ) -> impl Iterator<Item = Result<Self>> {
        let (mut pieces, mut first) = (Pieces::new(name.into(), reader), None::<Layout>);
        let mut next = move || {
            let Some(source) = pieces.next()? else {
                return Ok(None);
            };
            let layout = match &first {
                Some(first) => first.continued(),
                None => first.insert(Layout::detect(&source, columns)?).clone(),
            };
            Ok(Some(Self::laid_out(source, columns, layout)))
        };
        std::iter::from_fn(move || next().transpose())
    }

    fn laid_out(source: Source, columns: &[Column], layout: Layout) -> Self {
        Self {
            decimal_mark: layout.decimal_mark(source.text(), columns),
            source,
            columns: columns.to_vec(),
            layout,
        }
    }

    /// Whether its text has nothing but blanks.
    pub fn is_blank(&self) -> bool {
        self.source.text().trim().is_empty()
    }

    /// The name and the unit of each column of its header, wanted or not, in lower case.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        self.layout.labels()
    }

    /// The rows in order, read as they are asked for.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>>> {
        let records = self.layout.records(self.source.text());
        let rows = records.map(|record| {
            let row = Row {
                table: self,
                record,
            };
            if self.layout.is_too_wide(&row.record) {
                let hint = "quote cells that hold the separator, such as decimal commas";
                let message = "this row has more cells than the header";
                return Err(row.error(message, hint));
            }
            if self.layout.is_totals(&row.record) {
                return Err(row.error(
                    "this looks like a row of totals",
                    "remove it, or put `#` before it",
                ));
            }
            Ok(row)
        });
        let failure = failed_formula(self.source.text(), |bytes| self.source.place(bytes));
        failure.map(Err).into_iter().chain(rows)
    }
}

/// The error for a row that starts with a spreadsheet's failed formula, and would pass for a comment.
fn failed_formula(text: &str, place: impl FnOnce(Range<usize>) -> Place) -> Option<Error> {
    const FAILURES: [&str; 7] = [
        "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!",
    ];
    let marks = memchr::memchr_iter(b'#', text.as_bytes());
    let mut starts =
        marks.filter(|&at| at == 0 || text[..at].trim_end_matches('"').ends_with('\n'));
    let (at, failure) = starts.find_map(|at| {
        let is_here = |failure: &&str| text[at..].starts_with(*failure);
        Some((at, FAILURES.into_iter().find(is_here)?))
    })?;
    let message = format!("`{failure}` is a spreadsheet's failed formula");
    let error = Error::new(errors::INVALID_TABLE, message).at(place(at..at + failure.len()));
    Some(error.with_hint("correct the row or leave it out"))
}

/// A finite number as a table's cell may spell it, unless a comma in it could mean two things.
pub fn number(text: &str) -> Option<f64> {
    number::parse(text, DecimalMark::Point).ok()
}

/// One row of a [`Table`]. Asking for a column that the table was not given is a bug, and panics.
#[derive(Debug)]
pub struct Row<'a> {
    table: &'a Table,
    record: Record,
}

impl Row<'_> {
    /// The trimmed text of a cell, which is empty if the row stops short of it.
    pub fn text(&self, column: &str) -> &str {
        self.cell(self.index_of(column))
    }

    /// A finite number.
    pub fn number(&self, column: &str) -> Result<f64> {
        self.number_at(self.index_of(column))
    }

    /// A finite number, or `None` for an empty cell.
    pub fn optional_number(&self, column: &str) -> Result<Option<f64>> {
        match self.text(column) {
            "" => Ok(None),
            _ => self.number(column).map(Some),
        }
    }

    /// A length in mm, and a warning if the header says `rad` and the number is taken as it stands.
    ///
    /// # Errors
    ///
    /// If the cell is no number, or the header gives only another unit of angle.
    pub fn length(&self, column: &str) -> Result<(f64, Option<Error>)> {
        let (number, units) = self.bare_number(self.index_of(column))?;
        match units.length {
            Some(unit) => Ok((number * unit, None)),
            None => self.in_wrong_unit(column, number, units.angle, ["a length", "angle", "mm"]),
        }
    }

    /// An angle in radian, and a warning if the header says `mm` and the number is taken as it stands.
    ///
    /// # Errors
    ///
    /// If the cell is no number, or the header gives only another unit of length.
    pub fn angle(&self, column: &str) -> Result<(f64, Option<Error>)> {
        let (number, units) = self.bare_number(self.index_of(column))?;
        match units.angle {
            Some(unit) => Ok((number * unit, None)),
            None => self.in_wrong_unit(column, number, units.length, ["an angle", "length", "rad"]),
        }
    }

    fn in_wrong_unit(
        &self,
        column: &str,
        number: f64,
        unit: Option<f64>,
        [expected, found, base_unit]: [&str; 3],
    ) -> Result<(f64, Option<Error>)> {
        if number == 0.0 {
            return Ok((number, None));
        }
        let fault = |outcome: &str| {
            let message = format!(
                "`{column}` is {expected} in this row, and the header gives it a unit of {found}{outcome}"
            );
            let hint =
                format!("give both units, as in `{column} [um/urad]`, or none for mm and rad");
            self.error(message, hint).with_code(errors::WRONG_UNIT)
        };
        if unit == Some(1.0) {
            return Ok((
                number,
                Some(fault(&format!("; it is taken as {base_unit}"))),
            ));
        }
        Err(fault(""))
    }

    /// The first `N` wanted columns, as finite numbers.
    pub fn numbers<const N: usize>(&self) -> Result<[f64; N]> {
        let mut numbers = [0.0; N];
        for (index, number) in numbers.iter_mut().enumerate() {
            *number = self.number_at(index)?;
        }
        Ok(numbers)
    }

    /// Where the row is written, for errors about what it means. This counts lines, so is slow.
    pub fn place(&self) -> Place {
        let source = &self.table.source;
        source.place(self.record.start..source.text().len())
    }

    fn index_of(&self, column: &str) -> usize {
        let mut names = self.table.columns.iter().map(|column| column.name);
        let index = names.position(|name| name == column);
        index.expect("the column is one that the table was given")
    }

    fn cell(&self, index: usize) -> &str {
        let field = self.table.layout.fields[index];
        field.map_or("", |field| self.record.cell(field.position))
    }

    fn number_at(&self, index: usize) -> Result<f64> {
        let (number, units) = self.bare_number(index)?;
        Ok(number * units.length.or(units.angle).unwrap_or(1.0))
    }

    fn bare_number(&self, index: usize) -> Result<(f64, Units)> {
        let (name, cell) = (self.table.columns[index].name, self.cell(index));
        let field = self.table.layout.fields[index];
        let Some(field) = field.filter(|_| !cell.is_empty()) else {
            let hint = layout::wanted(&self.table.columns);
            return Err(self.error(format!("this row has no value for `{name}`"), hint));
        };
        match number::parse(cell, self.table.decimal_mark) {
            Ok(number) => Ok((number, field.units)),
            Err(fault) => {
                let message = format!("`{name}` is `{cell}`, which {}", fault.reason);
                Err(self.error(message, fault.hint))
            }
        }
    }

    /// An error at this row.
    pub fn error(&self, message: impl Into<String>, hint: impl Into<String>) -> Error {
        let error = Error::new(errors::INVALID_TABLE, message);
        error.at(self.place()).with_hint(hint)
    }
}

#[cfg(test)]
mod tests {
    use super::{Column, Table};
    use crate::{Result, Source};

    fn points(text: &str) -> Result<Vec<[f64; 3]>> {
        let columns = ["x", "y", "z"].map(Column::number);
        let table = Table::new(Source::new("points", text), &columns)?;
        table.rows().map(|row| row?.numbers()).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_points() {
        let spellings = [
            "1.5\t-2\t3000\n4\t5\t6",
            "1.5,-2,3e3,extra\r\n\r\n4,5,6,\r\n,,,\r\n",
            "  1.5   -2 3000\n # a remark\n4 5 6",
            "1,5 -2 3000\n4 5 6",
            "sep=;\nMy \"points\nZ;Name;X;Y\n3000;\"a;\nb\";1,5;\u{2212}2\n6;c;4;5",
            "Survey of May\n1.5\t-2\t3,000.0\n4\t5\t6",
            "# x y z\n1.5 -2 3000\n4 5 6",
            "# z,y,x\n3000,-2,1.5\n6,5,4",
            "x, y, z\n\"1,5\", \"-2\", 3000\n4, 5, 6",
            "x [mm]\ty (mm)\tz/m\n1.5\t-2\t3\nx [mm]\ty (mm)\tz/m\n4\t5\t0.006",
            "x [mm] y [mm] z [cm]\n1.5 -2 300\n4 5 0.6",
            "x;y;z\n1,500;-2;3.000,0\n4;5;6",
            "x,y,z\nmm,[mm],m\n1.5,-2,3\n4,5,0.006",
            "```text\n| x | y | z |\n| --- | :-: | --: |\n| 1.5 | -2 | 3000 |\n| 4 | 5 | 6 |\n```",
        ];
        for text in spellings {
            let expected = vec![[1.5, -2.0, 3000.0], [4.0, 5.0, 6.0]];
            assert_eq!(points(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        let cases = [
            (
                "1 2 3\n\n4 five 6",
                3,
                "`y` is `five`, which is not a number",
            ),
            ("x,y,z\n1,2,nan", 2, "`z` is `nan`, which is not finite"),
            ("1 two 3\n4 5 6", 1, "`y` is `two`"),
            ("1\t2\n3\t4\t5", 1, "this row has no value for `z`"),
            ("x\ty\tzz\n1\t2\t3", 1, "the header has no column `z`"),
            ("x,y,z,x\n1,2,3,4", 1, "the header names `x` twice"),
            ("x,y,z\n1,5,2,5,3,5", 2, "more cells than the header"),
            ("1,234\t2\t3", 1, "may hold a decimal mark or"),
            ("name,x,y,z\na,1,2,3\nTotal,1,2,3", 3, "a row of totals"),
            ("x,y,z\n1,2,3\n#DIV/0!,2,3", 3, "failed formula"),
            ("x,y,z [ft]\n1,2,3", 1, "the unit `ft`"),
        ];
        for (text, line, message) in cases {
            let error = points(text).unwrap_err();
            assert!(error.message().contains(message), "{error}");
            assert_eq!(error.place().unwrap().line(), line, "{error}");
        }
    }

    #[test]
    fn a_long_table_is_the_same_in_pieces() {
        let rows = (0..9000).map(|row| format!("{};{row},5\r\n", "é".repeat(500)));
        let text = format!(
            "Title\r\nname;x [cm]\r\n{}last;oops",
            rows.collect::<String>()
        );
        let big_endian = "\u{feff}".encode_utf16().chain(text.encode_utf16());
        for bytes in [
            big_endian.flat_map(u16::to_be_bytes).collect(),
            text.into_bytes(),
        ] {
            let columns = [Column::number("x")];
            let pieces: Vec<_> = Table::in_pieces("long", &bytes[..], &columns)
                .map(Result::unwrap)
                .collect();
            let rows = pieces.iter().flat_map(Table::rows);
            let mut found: Vec<_> = rows.map(|row| row?.number("x")).collect();
            assert_eq!(
                found.pop().unwrap().unwrap_err().place().unwrap().line(),
                9003
            );
            assert!(
                found
                    .into_iter()
                    .eq((0..9000).map(|row| Ok(f64::from(10 * row + 5))))
            );
            assert_eq!(pieces.len(), 3);
        }
    }

    #[test]
    fn what_a_spreadsheet_would_run_is_marked_and_reads_back() {
        for (text, written) in [
            ("=1+1", "'=1+1"),
            ("'@a", "''@a"),
            ("\"a", "'\"a"),
            ("-1e3", "-1e3"),
            ("'a", "'a"),
        ] {
            assert_eq!(super::cell(text), written);
            let source = Source::new("notes", format!("id\tnote\n1\t{written}"));
            let table = Table::new(source, &["id", "note"].map(Column::text)).unwrap();
            assert_eq!(table.rows().next().unwrap().unwrap().text("note"), text);
        }
    }

    #[test]
    fn text_columns_may_be_empty_or_left_out() {
        let columns = [
            Column::text("folder"),
            Column::text("until").optional(),
            Column::text("file"),
        ];
        for text in ["/a b\t\tx.xml", "File,Folder\nx.xml,/a b"] {
            let table = Table::new(Source::new("batch", text), &columns).unwrap();
            let rows: Vec<_> = table.rows().map(Result::unwrap).collect();
            let cells = ["folder", "until", "file"].map(|name| rows[0].text(name));
            assert_eq!((rows.len(), cells), (1, ["/a b", "", "x.xml"]));
        }
    }
}
