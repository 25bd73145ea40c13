//! A set of constants: all its cells, row after row, joined by `|`.

use std::borrow::Cow;
use std::sync::Arc;

use sagrada_payload::Stored;
use sagrada_payload::table::csv_line;
use serde_json::Value;

use super::Assignment;
use crate::{ColumnType, Declaration};

/// How a `|` in a cell is spelt.
const ESCAPED_BAR: &str = "&delimiter;";
const CSV: &str = "text/csv";
const JSON: &str = "application/json";

pub(super) struct Vault {
    pub constant_set: i64,
    /// One that has it, for messages.
    pub assignment: i64,
    text: String,
    width: usize,
}

impl Vault {
    pub(super) fn new(assignment: &Assignment, text: String, width: usize) -> Self {
        Self {
            constant_set: assignment.constant_set,
            assignment: assignment.id,
            text,
            width,
        }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.text.split('|').map(|cell| {
            if cell.contains(ESCAPED_BAR) {
                cell.replace(ESCAPED_BAR, "|").into()
            } else {
                cell.into()
            }
        })
    }

    /// `None` if its cells are no whole rows.
    pub(super) fn row_count(&self) -> Option<usize> {
        let cells = self.cells().count();
        cells.is_multiple_of(self.width).then(|| cells / self.width)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Vec<Cow<'_, str>>> {
        let mut cells = self.cells();
        std::iter::from_fn(move || {
            let row: Vec<_> = cells.by_ref().take(self.width).collect();
            (!row.is_empty()).then_some(row)
        })
    }

    /// Its bytes and their media type: CSV with every cell as it is written, or a list of records
    /// if CSV would read back otherwise.
    pub(super) fn payload(
        &self,
        path: &str,
        declaration: &Declaration,
        notes: &mut Vec<String>,
    ) -> (Arc<[u8]>, &'static str) {
        let mut csv = csv_line(declaration.columns.iter().map(|(name, _)| name));
        csv.extend(self.rows().map(csv_line));
        let csv = Arc::from(csv.into_bytes());
        if self.is_read_back_from(&csv, declaration) {
            return (csv, CSV);
        }
        notes.push(format!(
            "{path}, assignment {}: it is stored as JSON, since CSV would lose a name or a cell",
            self.assignment
        ));
        (self.records(declaration).into_bytes().into(), JSON)
    }

    /// A reader of people's CSV trims cells, and passes over rows such as `#1,2` or `-,-`.
    fn is_read_back_from(&self, csv: &Arc<[u8]>, declaration: &Declaration) -> bool {
        let stored = Stored {
            folder: "",
            name: "",
            media_type: CSV,
            bytes: csv,
            declaration: Some(declaration),
        };
        let Ok(table) = stored.condition(&drop) else {
            return false;
        };
        let names = declaration.columns.iter().map(|(name, _)| name);
        if !table.parameters.names().eq(names) || table.row_count().ok() != self.row_count() {
            return false;
        }
        self.rows().enumerate().all(|(row, cells)| {
            let mut columns = table.parameters.iter().zip(&declaration.columns).zip(cells);
            columns.all(|(((_, values), (_, column_type)), cell)| {
                values.item(row).is_some_and(|read| match column_type {
                    ColumnType::Text => read.as_text() == Some(&cell),
                    _ => read.as_double().map(f64::to_bits) == number(&cell).map(f64::to_bits),
                })
            })
        })
    }

    fn records(&self, declaration: &Declaration) -> String {
        let field = |((name, column_type), cell): (&(String, ColumnType), Cow<'_, str>)| {
            format!(
                "{}:{}",
                Value::from(name.as_str()),
                json_cell(&cell, *column_type)
            )
        };
        let record = |row: Vec<_>| {
            let fields: Vec<_> = declaration.columns.iter().zip(row).map(field).collect();
            format!("{{{}}}", fields.join(","))
        };
        let records: Vec<_> = self.rows().map(record).collect();
        format!("[\n{}\n]\n", records.join(",\n"))
    }
}

/// A number keeps its digits, unless JSON does not allow them, as in `.5` or `007`.
fn json_cell(cell: &str, column_type: ColumnType) -> String {
    let is_json = || cell.trim().parse::<serde_json::Number>().is_ok();
    match (column_type, integer(cell), number(cell)) {
        (ColumnType::Text, ..) | (_, _, None) => Value::from(cell).to_string(),
        _ if is_json() => cell.trim().to_owned(),
        (_, Some(integer), _) => integer.to_string(),
        // As Python writes them.
        (_, _, Some(number)) => format!("{number:?}").replace("inf", "Infinity"),
    }
}

/// One of 64 bits, signed or not, in decimal or hexadecimal. `-0` is none, since it has a sign.
pub(super) fn integer(cell: &str) -> Option<i128> {
    let cell = cell.trim();
    if let Some(digits) = cell.strip_prefix("0x").or(cell.strip_prefix("0X")) {
        return u64::from_str_radix(digits, 16).ok().map(i128::from);
    }
    match cell.parse::<i64>() {
        Ok(0) if cell.starts_with('-') => None,
        Ok(signed) => Some(signed.into()),
        Err(_) => cell.parse::<u64>().ok().map(i128::from),
    }
}

pub(super) fn number(cell: &str) -> Option<f64> {
    let hexadecimal = || integer(cell).map(|integer| integer as f64);
    cell.trim().parse().ok().or_else(hexadecimal)
}
