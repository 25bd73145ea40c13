//! Working out how a table was saved: its separator, its header, and where its rows start.

use super::Column;
use super::number::{DecimalMark, is_numeric};
use super::records::{self, Record, SEPARATORS};
use super::units::Units;
use crate::{Error, Result, Source, errors};

/// How many lines are searched for a header, and decide the separator of a table with none.
const SAMPLED_LINES: usize = 200;

#[derive(Debug, Clone)]
pub(super) struct Layout {
    separator: u8,
    /// The offset of the first byte after titles and header.
    body: usize,
    header: Option<Header>,
    /// For each wanted column, where it is.
    pub fields: Vec<Option<Field>>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Field {
    pub position: usize,
    pub units: Units,
}

#[derive(Debug, Clone)]
struct Header {
    record: Record,
    /// The name and the unit of each column, in lower case.
    labels: Vec<(String, String)>,
}

/// A line that is not blank, and the offset of its first byte.
pub(super) type Line<'a> = (usize, &'a str);

impl Layout {
    pub fn detect(source: &Source, columns: &[Column]) -> Result<Self> {
        let lines: Vec<_> = filled_lines(source.text()).take(SAMPLED_LINES).collect();
        for (index, &(start, line)) in lines.iter().enumerate() {
            for separator in SEPARATORS {
                let mut header = Header::new((start, line), separator);
                let is_prose = is_comment(line) && header.labels.len() > 2 * columns.len();
                if header.missing(columns).is_none() && !is_prose {
                    let next = lines.get(index + 1).copied();
                    let units = next.filter(|&next| header.take_units(next, separator, columns));
                    let (start, line) = units.unwrap_or((start, line));
                    return Ok(Self {
                        separator,
                        body: start + line.len(),
                        fields: header.fields(source, columns)?,
                        header: Some(header),
                    });
                }
            }
        }
        Self::without_header(source, &lines, columns)
    }

    fn without_header(source: &Source, lines: &[Line], columns: &[Column]) -> Result<Self> {
        let lines = || lines.iter().filter(|(_, line)| !is_comment(line));
        let score = |&separator: &u8| -> usize {
            let records = lines().map(|&(start, line)| Record::of_line(line, start, separator));
            records.map(|record| fitting_cells(&record, columns)).sum()
        };
        // Of equals `max_by_key` takes the last, and the first is preferred.
        let separator = SEPARATORS.into_iter().rev().max_by_key(score);
        let separator = separator.unwrap_or(b'\t');

        let is_title = |&&(start, line): &&Line| {
            let record = Record::of_line(line, start, separator);
            let is_sentence = record.width() == 1 && !line.starts_with(char::is_numeric);
            record.width() == 0 || is_sentence || line.starts_with("sep=")
        };
        let first = lines().find(|line| !is_title(line)).or(lines().next());
        if let Some(&first) = first {
            Header::new(first, separator).refuse_if_incomplete(source, columns)?;
        }
        let field = |position: usize| {
            columns[position].has_position.then_some(Field {
                position,
                units: Units::BASE,
            })
        };
        Ok(Self {
            separator,
            body: first.map_or(0, |&(start, _)| start),
            header: None,
            fields: (0..columns.len()).map(field).collect(),
        })
    }

    pub fn labels(&self) -> impl Iterator<Item = (&str, &str)> {
        let labels = self.header.iter().flat_map(|header| &header.labels);
        labels.map(|(name, unit)| (name.as_str(), unit.as_str()))
    }

    /// The same for a later piece of the table, which starts with a row.
    pub fn continued(&self) -> Self {
        Self {
            body: 0,
            ..self.clone()
        }
    }

    /// The rows, less repeats of the header, which come from joining files.
    pub fn records(&self, text: &str) -> impl Iterator<Item = Record> {
        records::split(text, self.body, self.separator).filter(|record| {
            let header = self.header.as_ref();
            header.is_none_or(|header| !header.record.cells().eq(record.cells()))
        })
    }

    /// Surplus cells between commas are likely to be halves of numbers.
    pub fn is_too_wide(&self, record: &Record) -> bool {
        let header = self.header.as_ref().filter(|_| self.separator == b',');
        header.is_some_and(|header| record.width() > header.labels.len())
    }

    /// By a first cell that no column wants, and that says so.
    pub fn is_totals(&self, record: &Record) -> bool {
        let says = |word| {
            record
                .cell(0)
                .trim_end_matches(':')
                .eq_ignore_ascii_case(word)
        };
        self.fields.iter().flatten().all(|field| field.position > 0)
            && ["total", "totals", "sum"].into_iter().any(says)
    }

    /// As the first number that proves it; spreadsheets use semicolons where commas are taken.
    pub fn decimal_mark(&self, text: &str, columns: &[Column]) -> DecimalMark {
        if !text[self.body..].contains(',') {
            return DecimalMark::Point;
        }
        let numeric = columns.iter().zip(&self.fields);
        let numeric = numeric.filter_map(|(column, field)| field.filter(|_| column.numeric));
        let shown = self.records(text).find_map(|record| {
            let mut cells = numeric.clone().map(|field| record.cell(field.position));
            cells.find_map(DecimalMark::shown_by)
        });
        shown.unwrap_or(match self.separator {
            b';' => DecimalMark::Comma,
            _ => DecimalMark::Point,
        })
    }
}

impl Header {
    fn new((start, line): Line, separator: u8) -> Self {
        let record = Record::of_line(line.trim_start_matches(['#', ' ']), start, separator);
        let mut labels: Vec<(String, String)> = Vec::new();
        for (name, unit) in record.cells().map(label_of) {
            match labels.last_mut() {
                Some(last) if name.is_empty() && separator == b' ' => last.1 = unit,
                _ => labels.push((name, unit)),
            }
        }
        Self { record, labels }
    }

    /// Takes the line below as the units, if it has one for every column of numbers.
    fn take_units(&mut self, (start, line): Line, separator: u8, columns: &[Column]) -> bool {
        let record = Record::of_line(line, start, separator);
        let unit = |position| {
            record
                .cell(position)
                .trim_matches(['[', ']', '(', ')'])
                .to_lowercase()
        };
        let is_unit = |position: &usize| {
            let unit = unit(*position);
            !unit.is_empty() && Units::named(&unit).is_some()
        };
        let is_numeric = |name: &str| {
            columns
                .iter()
                .any(|column| column.numeric && column.name == name)
        };
        let positions: Vec<_> = (0..self.labels.len())
            .filter(|&at| is_numeric(&self.labels[at].0))
            .collect();
        let has_units = !positions.is_empty() && positions.iter().all(is_unit);
        for position in positions.into_iter().filter(|_| has_units) {
            self.labels[position].1 = unit(position);
        }
        has_units
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|(name, _)| name.as_str())
    }

    fn has(&self, column: &Column) -> bool {
        self.names().any(|name| name == column.name)
    }

    fn missing<'a>(&self, columns: &'a [Column]) -> Option<&'a Column> {
        let mut required = columns.iter().filter(|column| column.required);
        required.find(|column| !self.has(column))
    }

    /// A first row with no number, where one is due or beside a known name, is meant as a header.
    fn refuse_if_incomplete(&self, source: &Source, columns: &[Column]) -> Result<()> {
        let is_header = !self.record.cells().any(is_numeric)
            && columns
                .iter()
                .any(|column| column.numeric || self.has(column));
        match self.missing(columns).filter(|_| is_header) {
            Some(column) => {
                let message = format!("the header has no column `{}`", column.name);
                Err(self.error(source, message).with_hint(wanted(columns)))
            }
            None => Ok(()),
        }
    }

    fn fields(&self, source: &Source, columns: &[Column]) -> Result<Vec<Option<Field>>> {
        let field = |column| self.field(source, column);
        columns.iter().map(field).collect()
    }

    fn field(&self, source: &Source, column: &Column) -> Result<Option<Field>> {
        let name = column.name;
        let mut positions = (0..self.labels.len()).filter(|&at| self.labels[at].0 == name);
        let Some(position) = positions.next() else {
            return Ok(None);
        };
        if positions.next().is_some() {
            let error = self.error(source, format!("the header names `{name}` twice"));
            return Err(error.with_hint("rename the column that is not meant"));
        }
        let unit = if column.numeric {
            &self.labels[position].1
        } else {
            ""
        };
        let hint = if column.may_be_angle {
            "use `um`, `mm`, `cm` or `m`; `urad`, `mrad`, `rad` or `deg`; or one of each: `um/urad`"
        } else {
            "use `um`, `mm`, `cm` or `m`"
        };
        let message = match Units::named(unit) {
            Some(units) if column.may_be_angle || units.length.is_some() => {
                return Ok(Some(Field { position, units }));
            }
            Some(_) => format!("`{name}` is a length, and `{unit}` a unit of angle"),
            None => format!("the unit `{unit}` of `{name}` is unknown"),
        };
        Err(self.error(source, message).with_hint(hint))
    }

    fn error(&self, source: &Source, message: String) -> Error {
        let line = self.record.start..source.text().len();
        Error::new(errors::INVALID_TABLE, message).at(source.place(line))
    }
}

/// A hint that lists the columns.
pub(super) fn wanted(columns: &[Column]) -> String {
    let usual = columns.iter().filter(|column| column.has_position);
    let names: Vec<_> = usual.map(|column| column.name).collect();
    let names = names.join(" ");
    format!("the columns are `{names}`: name them in a header, or have none and keep this order")
}

pub(super) fn filled_lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let lines = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some((*end - line.len(), line))
    });
    lines.filter(|(_, line)| !line.trim().is_empty())
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}

/// How many leading cells are of the kind that their columns want.
fn fitting_cells(record: &Record, columns: &[Column]) -> usize {
    let pairs = columns.iter().zip(record.cells());
    pairs
        .filter(|(column, cell)| !column.numeric || is_numeric(cell))
        .count()
}

/// The name and the unit in a cell of a header.
pub(super) fn label_of(cell: &str) -> (String, String) {
    let cell = cell.to_lowercase();
    let (name, unit) = cell.split_once(['[', '(', '/']).unwrap_or((&cell, ""));
    let unit = unit.trim_matches([']', ')', ' ']).to_owned();
    (name.trim().replace([' ', '-'], "_"), unit)
}
