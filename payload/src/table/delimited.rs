//! Tables in CSV and TSV.

use sagrada_detdesc::{Condition, Parameters, Value};
use sagrada_text::{Error, Grid, PlainNumber, Result};

use super::{ColumnType, Columns, Rules, names_channels};
use crate::{Warn, errors};

/// Blank lines and comments count too, since room is set aside for every line.
const MAX_CELLS: usize = 20_000_000;
/// So much tells whether text with no media type is a table.
const SAMPLED_BYTES: usize = 16 << 10;
/// What pandas, R, people, Python and databases write for a missing number.
const MISSING: [&str; 7] = ["", "NA", "N/A", "n/a", "None", "NULL", "null"];

/// Whether `text` starts as a header and rows with numbers, parted by anything but blanks.
pub fn looks_like_csv(text: &str) -> bool {
    let cut = text.floor_char_boundary(SAMPLED_BYTES);
    let end = text[..cut].rfind('\n').filter(|_| cut < text.len());
    let sample = &text[..end.unwrap_or(cut)];
    let Ok(Some(grid)) = Grid::new("", sample.as_bytes()) else {
        return false;
    };
    let (width, mut has_number) = (grid.names().len(), false);
    // A later row that is ragged is a mistake in a table, and does not make it prose.
    let _ = grid.for_each_row(|row| {
        has_number |= (0..width).any(|column| grid.number(row.cell(column)).is_ok());
        Ok(())
    });
    has_number && width > 1 && !grid.is_parted_by_blanks()
}

/// The table in `bytes`, unless neither a header nor a declaration names its columns.
/// `name` is what messages call them.
pub(crate) fn read(
    (path, name): (&str, &str),
    bytes: &[u8],
    rules: Rules<'_>,
    warn: Warn,
) -> Result<Option<Condition>> {
    let declared = rules.declaration.iter().flat_map(|it| &it.columns);
    let declared: Vec<_> = declared.map(|(name, _)| name.as_str()).collect();
    let Some(grid) = Grid::with_default_names(name, bytes, &declared)? else {
        return Ok(None);
    };
    let lines = grid.line_count();
    if lines.saturating_mul(grid.names().len()) > MAX_CELLS {
        let message = format!("this table has over {MAX_CELLS} cells");
        let error = Error::new(errors::LIMIT, message).at(grid.header_place());
        return Err(error.with_hint("split it among several folders"));
    }
    let columns = read_columns(&grid, rules, lines)?;
    let hexadecimal = columns.iter().filter(|column| column.is_hexadecimal);
    let hexadecimal = hexadecimal.map(|column| column.name.to_owned()).collect();
    let mut values = Parameters::default();
    for (position, column) in columns.into_iter().enumerate() {
        let name = column.name;
        let finished = column.finish(&grid, position, warn)?;
        if values.insert(name, finished).is_some() {
            let message = format!("the first column has no name, and `{name}` is taken");
            let error = Error::new(errors::INVALID_TABLE, message).at(grid.header_place());
            return Err(error.with_hint("give each column a name of its own"));
        }
    }
    let columns = Columns {
        values,
        hexadecimal,
        header_place: &|| grid.header_place(),
        row_place: &|row| grid.place(start_of_row(&grid, row)),
    };
    rules.condition(path, columns).map(Some)
}

fn read_columns<'a>(grid: &'a Grid<'_>, rules: Rules<'_>, rows: usize) -> Result<Vec<Column<'a>>> {
    let empty = || {
        let names = grid.names().iter().map(|name| column_name(name));
        names
            .map(|name| Column::new(name, rules.type_of(name), rows))
            .collect::<Vec<_>>()
    };
    let mut columns = empty();
    let quickly =
        grid.for_each_plain_number(|position, number| columns[position].add_plain(number));
    if quickly.is_some() {
        return Ok(columns);
    }
    drop(columns);
    let mut columns = empty();
    grid.for_each_row(|row| {
        for (position, column) in columns.iter_mut().enumerate() {
            column.add(grid, row.cell(position), row.start())?;
        }
        Ok(())
    })?;
    Ok(columns)
}

/// pandas and R write their row numbers under no name.
fn column_name(written: &str) -> &str {
    if written.is_empty() { "index" } else { written }
}

fn start_of_row(grid: &Grid<'_>, wanted: usize) -> usize {
    let mut starts = Vec::new();
    // The rows have been read once, without a fault.
    let _ = grid.for_each_row(|row| {
        starts.push(row.start());
        Ok(())
    });
    starts.get(wanted).copied().unwrap_or_default()
}

/// The numbers of a column so far, in the narrowest form that holds them.
enum Numbers {
    Signed(Vec<i64>),
    /// Some are beyond 63 bits.
    Wide(Vec<Value>),
    Floating(Vec<f64>),
}

/// A cell that is no number.
struct Misfit {
    row_start: usize,
    cell: String,
    reason: &'static str,
}

struct Column<'a> {
    name: &'a str,
    declared: Option<ColumnType>,
    wants_integers: bool,
    numbers: Numbers,
    number_count: usize,
    text_count: usize,
    first_text: Option<Misfit>,
    starts_with_number: bool,
    is_hexadecimal: bool,
    /// Whether a floating-point column has an integer that it cannot hold.
    has_rounded: bool,
}

impl<'a> Column<'a> {
    fn new(name: &'a str, declared: Option<ColumnType>, rows: usize) -> Self {
        let numbers = match declared {
            Some(ColumnType::Number) => Numbers::Floating(Vec::with_capacity(rows)),
            Some(ColumnType::Text) => Numbers::Signed(Vec::new()),
            _ => Numbers::Signed(Vec::with_capacity(rows)),
        };
        Self {
            name,
            declared,
            wants_integers: declared.map_or(names_channels(name), |it| it == ColumnType::Integer),
            numbers,
            number_count: 0,
            text_count: 0,
            first_text: None,
            starts_with_number: false,
            is_hexadecimal: false,
            has_rounded: false,
        }
    }

    fn add(&mut self, grid: &Grid<'_>, cell: &str, row_start: usize) -> Result<()> {
        if self.declared == Some(ColumnType::Text) {
            return Ok(());
        }
        // NumPy writes every column as floating-point numbers, even one of channels.
        let whole = || self.wants_integers.then(|| grid.whole_number(cell))?;
        let outcome = match integer(cell).or_else(|| whole().map(Value::Int)) {
            Some(integer) => {
                self.is_hexadecimal |= self.number_count == 0 && cell.contains(['x', 'X']);
                self.add_integer(integer);
                Ok(())
            }
            None if self.declared == Some(ColumnType::Integer) => Err("is no integer of 64 bits"),
            None if MISSING.contains(&cell) => {
                self.add_number(f64::NAN);
                return Ok(());
            }
            None => grid.number(cell).map(|number| self.add_number(number)),
        };
        let Err(reason) = outcome else {
            self.starts_with_number |= self.text_count == 0;
            self.number_count += 1;
            return Ok(());
        };
        self.text_count += 1;
        self.first_text.get_or_insert_with(|| Misfit {
            row_start,
            cell: cell.to_owned(),
            reason,
        });
        match (&self.first_text, self.declared) {
            (Some(misfit), Some(_)) => Err(self.error(grid, misfit)),
            _ => Ok(()),
        }
    }

    /// `None` if the cell needs a closer look.
    #[inline]
    fn add_plain(&mut self, number: PlainNumber) -> Option<()> {
        match (&mut self.numbers, number) {
            _ if self.declared == Some(ColumnType::Text) => {}
            (Numbers::Signed(all), PlainNumber::Integer(integer)) => all.push(integer),
            (_, PlainNumber::Integer(integer)) => self.add_integer(Value::Int(integer)),
            (_, PlainNumber::Floating(_)) if self.wants_integers => return None,
            (Numbers::Floating(all), PlainNumber::Floating(number)) => all.push(number),
            (_, PlainNumber::Floating(number)) => self.add_number(number),
        }
        Some(())
    }

    fn add_integer(&mut self, integer: Value) {
        match (&mut self.numbers, integer) {
            (Numbers::Signed(all), Value::Int(integer)) => all.push(integer),
            (Numbers::Signed(all), wide) => {
                let narrow = all.iter().copied().map(Value::Int);
                self.numbers = Numbers::Wide(narrow.chain([wide]).collect());
            }
            (Numbers::Wide(all), integer) => all.push(integer),
            (Numbers::Floating(all), integer) => {
                self.has_rounded |= integer.is_rounded_as_double();
                all.extend(integer.as_double());
            }
        }
    }

    fn add_number(&mut self, number: f64) {
        if let Numbers::Floating(all) = &mut self.numbers {
            return all.push(number);
        }
        let earlier = std::mem::replace(&mut self.numbers, Numbers::Signed(Vec::new()));
        let earlier = earlier.into_value();
        self.has_rounded |= earlier.is_rounded_as_double();
        let mut all = match earlier {
            // This keeps the room that was set aside.
            Value::Ints(all) => all.into_iter().map(|integer| integer as f64).collect(),
            wide => wide.to_doubles().unwrap_or_default(),
        };
        all.push(number);
        self.numbers = Numbers::Floating(all);
    }

    /// A column with text is one of text, unless it starts with a number or is half numbers.
    fn finish(self, grid: &Grid<'_>, position: usize, warn: Warn) -> Result<Value> {
        match &self.first_text {
            Some(misfit) if self.starts_with_number || self.number_count >= self.text_count => {
                Err(self.error(grid, misfit))
            }
            None if self.declared != Some(ColumnType::Text) => {
                if self.has_rounded {
                    warn(self.rounding(grid));
                }
                Ok(self.numbers.into_value())
            }
            _ => {
                let mut texts = Vec::new();
                grid.for_each_row(|row| {
                    texts.push(Value::Text(row.cell(position).to_owned()));
                    Ok(())
                })?;
                Ok(Value::List(texts))
            }
        }
    }

    fn error(&self, grid: &Grid<'_>, misfit: &Misfit) -> Error {
        let Misfit { cell, reason, .. } = misfit;
        let message = match cell.as_str() {
            "" => format!("this row has no value for `{}`", self.name),
            _ => format!("`{}` is `{cell}`, which {reason}", self.name),
        };
        let hint = match self.declared {
            Some(declared) => format!("correct it; the folder declares `{}:{declared}`", self.name),
            None => "correct it; or, if the column is text, say so with `db declare`".to_owned(),
        };
        grid.error(misfit.row_start, message).with_hint(hint)
    }

    fn rounding(&self, grid: &Grid<'_>) -> Error {
        let message = format!(
            "`{}` is a column of floating-point numbers, so its largest integers are rounded",
            self.name
        );
        Error::new(errors::INTEGER_OVERFLOW, message)
            .at(grid.header_place())
            .with_hint("fill every cell of it with an integer, or declare it as text")
    }
}

impl Numbers {
    fn into_value(self) -> Value {
        match self {
            Self::Signed(integers) => Value::Ints(integers),
            Self::Wide(integers) => Value::List(integers),
            Self::Floating(numbers) => Value::Doubles(numbers),
        }
    }
}

/// In decimal or hexadecimal. `-0` is none, since it would lose its sign.
fn integer(cell: &str) -> Option<Value> {
    if let Some(digits) = cell.strip_prefix("0x").or(cell.strip_prefix("0X")) {
        return Value::integer(u64::from_str_radix(digits, 16).ok()?.into());
    }
    match cell.parse() {
        Ok(0) if cell.starts_with('-') => None,
        Ok(integer) => Some(Value::Int(integer)),
        Err(_) => cell.parse().ok().map(Value::UInt),
    }
}
