//! Tables: columns as arrays, and rows by their keys.

use std::ffi::c_char;
use std::sync::{Arc, OnceLock};

use sagrada::detdesc::{KeyValue, MAX_KEY_COLUMNS, Value};
use sagrada::{Derived, Error, Result};

use crate::arguments::{bad_argument, given, items, optional_text, text};
use crate::errors;
use crate::geometry::Text;
use crate::handles::{Snapshot, free, hand_over};
use crate::status::{Status, guarded_quickly};
use crate::warnings::warn;

/// One version of a table. It never changes, and its arrays and strings last as long as it does.
pub struct Table {
    table: Arc<sagrada::Table>,
    /// For each column of integers, the copy that is made if it is read as doubles.
    as_doubles: Vec<OnceLock<Vec<f64>>>,
}

/// What the cells of a column are. Later releases may add types.
#[repr(C)]
#[allow(clippy::enum_variant_names, reason = "C's enumerators are global")]
pub enum ColumnType {
    /// Flags, lists or integers beyond `int64_t`; see `sagrada_get_json` and `sagrada_get_unsigneds`.
    SagradaColumnOther = 0,
    SagradaColumnInteger = 1,
    SagradaColumnDouble = 2,
    SagradaColumnText = 3,
}

/// A column of a table.
#[repr(C)]
pub struct Column {
    pub name: Text,
    pub column_type: ColumnType,
}

/// One value of a row's key: `text`, or `integer` if that is NULL.
#[repr(C)]
pub struct KeyPart {
    pub text: *const c_char,
    pub integer: i64,
}

impl Table {
    fn column(&self, index: usize) -> Result<Column> {
        let mut names = self.table.names();
        let count = names.len();
        let name = names
            .nth(index)
            .ok_or_else(|| beyond("index", index, count))?;
        let is_text = |cell: &Value| cell.as_text().is_some();
        let column_type = match self.table.condition().value(name)? {
            Value::Ints(_) => ColumnType::SagradaColumnInteger,
            Value::Doubles(_) => ColumnType::SagradaColumnDouble,
            Value::List(cells) if cells.iter().all(is_text) => ColumnType::SagradaColumnText,
            _ => ColumnType::SagradaColumnOther,
        };
        let name = name.into();
        Ok(Column { name, column_type })
    }

    /// Its position and its cells. What an override has put beside the columns is none of them.
    fn cells(&self, column: &str) -> Result<(usize, &Value)> {
        let cells = self.table.condition().value(column)?;
        let position = self.table.names().position(|name| name == column);
        let position = position.ok_or_else(|| self.mismatch(column, "column"))?;
        Ok((position, cells))
    }

    fn integers(&self, column: &str) -> Result<&[i64]> {
        self.cells(column)?;
        self.table.integers(column)
    }

    /// A column of gains may happen to hold only whole numbers, so integers are taken too.
    fn doubles(&self, column: &str) -> Result<&[f64]> {
        let (position, cells) = self.cells(column)?;
        if let Value::Doubles(numbers) = cells {
            return Ok(numbers);
        }
        let copy = &self.as_doubles[position];
        if let Some(numbers) = copy.get() {
            return Ok(numbers);
        }
        let numbers = self.table.numbers(column)?.into_owned();
        if cells.is_rounded_as_double() {
            let path = &self.table.condition().path;
            let message = format!("`{column}` of {path} is rounded to fit doubles");
            let hint = "`sagrada_table_integers` and `sagrada_get_unsigneds` are exact";
            warn(&Error::new(errors::INTEGER_OVERFLOW, message).with_hint(hint));
        }
        Ok(copy.get_or_init(|| numbers))
    }

    fn text(&self, column: &str, row: usize) -> Result<&str> {
        let cell = match self.cells(column)?.1 {
            Value::List(cells) => cells
                .get(row)
                .ok_or_else(|| beyond("row", row, cells.len()))?,
            numbers => numbers,
        };
        let text = cell.as_text();
        text.ok_or_else(|| self.mismatch(column, "column of text"))
    }

    /// `value` reads one part of the key.
    #[inline]
    fn position<'a, Part>(
        &self,
        parts: &'a [Part],
        value: impl Fn(&'a Part) -> Result<KeyValue<'a>>,
    ) -> Result<usize> {
        let mut room = [KeyValue::Integer(0); MAX_KEY_COLUMNS];
        let key = room.get_mut(..parts.len());
        let key =
            key.ok_or_else(|| bad_argument("count", &format!("is over {MAX_KEY_COLUMNS}")))?;
        for (slot, part) in key.iter_mut().zip(parts) {
            *slot = value(part)?;
        }
        self.table.position(&*key).or_else(|missing| {
            key.iter_mut().for_each(read_as_unsigned);
            self.table.find(&*key)?.ok_or(missing)
        })
    }

    fn mismatch(&self, column: &str, wanted: &str) -> Error {
        let path = &self.table.condition().path;
        let message = format!("`{column}` of the table {path} is no {wanted}");
        Error::new(errors::PARAMETER_TYPE, message)
            .with_hint("`sagrada_table_column` gives the name and the type of each")
    }
}

/// An identifier of 64 bits may not fit `int64_t`, and then comes as a negative number.
fn read_as_unsigned(value: &mut KeyValue<'_>) {
    if let KeyValue::Integer(integer) = value {
        *integer = integer.rem_euclid(1 << 64);
    }
}

fn beyond(name: &str, position: usize, count: usize) -> Error {
    bad_argument(name, &format!("is {position}, and must be below {count}"))
}

/// The condition at `path` as a table. It may outlive the snapshot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_get_table(
    snapshot: Option<&Snapshot>,
    path: *const c_char,
    result: Option<&mut *mut Table>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let path = unsafe { text(path, "path") };
    hand_over(result, || {
        let recipe = Derived::table(path?);
        let table = given(snapshot, "snapshot")?.read(|store| store.get(&recipe))?;
        let as_doubles = table.names().map(|_| OnceLock::new()).collect();
        Ok(Table { table, as_doubles })
    })
}

/// Frees a table.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_table_free(table: Option<Box<Table>>) {
    free(table);
}

/// How many rows it has, which is the length of each of its arrays.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_table_row_count(
    table: Option<&Table>,
    result: Option<&mut usize>,
) -> Status {
    guarded_quickly(|| {
        *given(result, "result")? = given(table, "table")?.table.row_count();
        Ok(())
    })
}

/// How many columns it has.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_table_column_count(
    table: Option<&Table>,
    result: Option<&mut usize>,
) -> Status {
    guarded_quickly(|| {
        *given(result, "result")? = given(table, "table")?.table.names().len();
        Ok(())
    })
}

/// The name and the type of a column, counted from 0.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_table_column(
    table: Option<&Table>,
    index: usize,
    result: Option<&mut Column>,
) -> Status {
    guarded_quickly(|| {
        *given(result, "result")? = given(table, "table")?.column(index)?;
        Ok(())
    })
}

/// A column of numbers, where it lies. One of integers is converted, once for this handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_table_doubles(
    table: Option<&Table>,
    column: *const c_char,
    result: Option<&mut *const f64>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let column = unsafe { text(column, "column") };
    guarded_quickly(|| {
        *given(result, "result")? = given(table, "table")?.doubles(column?)?.as_ptr();
        Ok(())
    })
}

/// A column of integers, where it lies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_table_integers(
    table: Option<&Table>,
    column: *const c_char,
    result: Option<&mut *const i64>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let column = unsafe { text(column, "column") };
    guarded_quickly(|| {
        *given(result, "result")? = given(table, "table")?.integers(column?)?.as_ptr();
        Ok(())
    })
}

/// One cell of a column of text. Rows count from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_table_text(
    table: Option<&Table>,
    column: *const c_char,
    row: usize,
    result: Option<&mut Text>,
) -> Status {
    // SAFETY: by the header's rules, it is null or a string.
    let column = unsafe { text(column, "column") };
    guarded_quickly(|| {
        *given(result, "result")? = given(table, "table")?.text(column?, row)?.into();
        Ok(())
    })
}

/// The row, counted from 0, whose key is these `count` integers; or SAGRADA_NOT_FOUND.
/// An unsigned integer above INT64_MAX is given as its 64 bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_table_find(
    table: Option<&Table>,
    key: *const i64,
    count: usize,
    result: Option<&mut usize>,
) -> Status {
    guarded_quickly(|| {
        // SAFETY: by the header's rules, it is null or has `count` items.
        let key = unsafe { items(key, count, "key")? };
        let row = given(table, "table")?.position(key, |&integer| Ok(integer.into()))?;
        *given(result, "result")? = row;
        Ok(())
    })
}

/// The same for a key that has text in it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sagrada_table_find_parts(
    table: Option<&Table>,
    key: *const KeyPart,
    count: usize,
    result: Option<&mut usize>,
) -> Status {
    guarded_quickly(|| {
        // SAFETY: by the header's rules, it is null or has `count` items.
        let key = unsafe { items(key, count, "key")? };
        let row = given(table, "table")?.position(key, |part| {
            // SAFETY: by the header's rules, it is null or a string.
            let text = unsafe { optional_text(part.text, "key")? };
            Ok(text.map_or(part.integer.into(), KeyValue::Text))
        })?;
        *given(result, "result")? = row;
        Ok(())
    })
}
