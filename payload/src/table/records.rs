//! Tables in JSON and YAML: lists of records, and mappings of columns.

use std::ops::Range;

use sagrada_detdesc::{Condition, Parameters, Value};
use sagrada_text::{Error, Place, Result, Source};

use super::{ColumnType, Columns, Rules};
use crate::errors;

/// The records of a list so far, column by column.
pub(crate) struct Records<'a> {
    source: &'a Source,
    columns: Vec<(String, Vec<Value>)>,
    /// Where each record is written.
    rows: Vec<Range<usize>>,
}

impl<'a> Records<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            columns: Vec::new(),
            rows: Vec::new(),
        }
    }

    /// Fails unless it has the names of the first.
    pub fn add(&mut self, record: &Parameters, written: Range<usize>) -> Result<()> {
        if self.rows.is_empty() {
            let empty = |name: &str| (name.to_owned(), Vec::new());
            self.columns = record.names().map(empty).collect();
        }
        let ragged = |message: String| {
            Error::new(errors::INVALID_TABLE, message)
                .at(self.source.place(written.clone()))
                .with_hint("give every record the same names; `null` is a missing number")
        };
        for (name, cells) in &mut self.columns {
            let cell = record.get(name).cloned();
            cells.push(cell.ok_or_else(|| ragged(format!("this record has no `{name}`")))?);
        }
        if record.iter().len() > self.columns.len() {
            let is_new = |name: &&str| self.columns.iter().all(|(known, _)| known != name);
            let name = record.names().find(is_new).unwrap_or_default();
            return Err(ragged(format!(
                "this record has `{name}`, unlike the first"
            )));
        }
        self.rows.push(written);
        Ok(())
    }

    pub fn condition(mut self, path: &str, rules: Rules<'_>) -> Result<Condition> {
        if let Some(declaration) = rules.declaration.filter(|_| self.rows.is_empty()) {
            let empty = |(name, _): &(String, _)| (name.clone(), Vec::new());
            self.columns = declaration.columns.iter().map(empty).collect();
        }
        let row_place = |row: usize| {
            let written = self.rows.get(row).cloned();
            self.source.place(written.unwrap_or_default())
        };
        table(path, self.columns, rules, &row_place)
    }
}

/// A mapping of names to lists as a table, where its folder declares one.
pub(crate) fn of_mapping(
    mapping: Condition,
    source: &Source,
    rules: Rules<'_>,
) -> Result<Condition> {
    let Some(declaration) = rules.declaration.filter(|_| rules.demand_table()) else {
        return Ok(mapping);
    };
    let start = || source.place(0..0);
    let rows = mapping.row_count().map_err(|fault| {
        let error = declaration.mismatch(fault.message().to_owned());
        error.at(start())
    })?;
    let column = |(name, values): (&str, &Value)| {
        let cells = (0..rows).filter_map(|row| values.item(row));
        (name.to_owned(), cells.map(|it| it.into_owned()).collect())
    };
    let columns = mapping.parameters.iter().map(column).collect();
    table(&mapping.path, columns, rules, &|_| start())
}

fn table(
    path: &str,
    columns: Vec<(String, Vec<Value>)>,
    rules: Rules<'_>,
    row_place: &dyn Fn(usize) -> Place,
) -> Result<Condition> {
    let mut values = Parameters::default();
    for (name, cells) in columns {
        let column = typed(cells, rules.type_of(&name)).map_err(|(row, cell, wanted)| {
            let message = format!("`{name}` is `{}`, which is no {wanted}", cell.to_json());
            let error = Error::new(errors::INVALID_TABLE, message).at(row_place(row));
            error.with_hint(format!("the column `{name}` holds a {wanted} in each row"))
        })?;
        values.insert(name, column);
    }
    let columns = Columns {
        values,
        hexadecimal: Vec::new(),
        header_place: &|| row_place(0),
        row_place,
    };
    rules.condition(path, columns)
}

/// A column of one type; or else the first row that does not fit, its cell, and that type.
fn typed(
    mut cells: Vec<Value>,
    declared: Option<ColumnType>,
) -> Result<Value, (usize, Value, &'static str)> {
    let is_integer = |cell: &Value| matches!(cell, Value::Int(_) | Value::UInt(_));
    let is_number = |cell: &Value| cell.as_double().is_some() || *cell == Value::Null;
    let is_text = |cell: &Value| cell.as_text().is_some();
    let has_number = cells.iter().any(|cell| cell.as_double().is_some());
    let (fits, wanted): (&dyn Fn(&Value) -> bool, _) = match declared {
        Some(ColumnType::Integer) => (&is_integer, "whole number"),
        Some(ColumnType::Text) => (&is_text, "string"),
        // Flags and lists are kept as they are.
        None if !has_number => return Ok(Value::List(cells)),
        Some(ColumnType::Number) | None => (&is_number, "number"),
    };
    if let Some(row) = cells.iter().position(|cell| !fits(cell)) {
        return Err((row, cells.swap_remove(row), wanted));
    }
    if declared == Some(ColumnType::Number) || cells.contains(&Value::Null) {
        let number = |cell: &Value| cell.as_double().unwrap_or(f64::NAN);
        return Ok(Value::Doubles(cells.iter().map(number).collect()));
    }
    Ok(Value::list(cells))
}
