//! Columns as a payload that reads back the same.

use std::borrow::Cow;

use sagrada_detdesc::{Condition, Parameters, Value};
use sagrada_text::Result;

use super::{Rules, delimited};
use crate::write::{json, object};

/// The text and its media type: CSV, or JSON records where CSV would lose a type or a blank.
///
/// # Errors
///
/// `not-a-table` unless `columns` are lists of one length.
///
/// ```
/// use sagrada_detdesc::{Parameters, Value};
///
/// let columns = [("channel", Value::Ints(vec![7])), ("gain", Value::Doubles(vec![2.0]))];
/// let (text, _) = sagrada_payload::table::write(Parameters::from_iter(columns))?;
/// assert_eq!(text, "channel,gain\n7,2.0\n");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub fn write(columns: Parameters) -> Result<(String, &'static str)> {
    let table = Condition::new("to be written", Condition::PLAIN, columns);
    let (rows, columns) = (table.row_count()?, &table.parameters);
    let cells = |row| columns.iter().filter_map(move |(_, all)| all.item(row));
    // With one column, an empty cell would be a blank line.
    let csv = csv_text(columns, rows, "NaN");
    let read_back = delimited::read(("", ""), csv.as_bytes(), Rules::default(), &drop);
    let is_faithful = |read: &Condition| rows == 0 || are_same(&read.parameters, columns);
    if read_back.is_ok_and(|read| read.as_ref().is_some_and(is_faithful)) {
        return Ok((csv, "text/csv"));
    }
    let record = |row| {
        object(
            &columns
                .names()
                .zip(cells(row).map(Cow::into_owned))
                .collect(),
        )
    };
    let records: Vec<_> = (0..rows).map(record).collect();
    Ok((
        format!("[\n{}\n]\n", records.join(",\n")),
        "application/json",
    ))
}

/// So many rows of `columns` as CSV, whether or not that reads back the same.
#[doc(hidden)]
pub fn csv_text(columns: &Parameters, rows: usize, not_a_number: &str) -> String {
    let text = |cell: Cow<Value>| match &*cell {
        Value::Text(text) => text.clone(),
        Value::Double(number) if number.is_nan() => not_a_number.to_owned(),
        other => json(other),
    };
    let mut csv = csv_line(columns.names());
    for row in 0..rows {
        let cells = columns.iter().filter_map(|(_, all)| all.item(row));
        csv += &csv_line(cells.map(text));
    }
    csv
}

/// One row of CSV, with its line feed.
pub fn csv_line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut line = String::new();
    for (position, cell) in cells.into_iter().enumerate() {
        let cell = cell.as_ref();
        if position > 0 {
            line.push(',');
        }
        if cell.contains([',', '"', '\n', '\r', '\t', ';', '|', '#']) {
            line += &format!("\"{}\"", cell.replace('"', "\"\""));
        } else {
            line += cell;
        }
    }
    line + "\n"
}

/// As `==`, but NaN is itself.
fn are_same(one: &Parameters, other: &Parameters) -> bool {
    let is_same = |(one, other): (&f64, &f64)| one == other || (one.is_nan() && other.is_nan());
    let mut pairs = one.iter().zip(other.iter());
    one.names().eq(other.names())
        && pairs.all(|((_, one), (_, other))| match (one, other) {
            (Value::Doubles(one), Value::Doubles(other)) => {
                one.len() == other.len() && one.iter().zip(other).all(is_same)
            }
            _ => one == other,
        })
}
