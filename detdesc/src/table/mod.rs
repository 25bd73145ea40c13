//! Conditions that are tables: columns of one length, with rows that are found by their keys.

mod changes;
mod index;
mod key;
mod key_columns;

use std::any::type_name;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use sagrada_text::{Error, Result};
use serde::de::DeserializeOwned;

use crate::{Condition, Value, errors};
use index::{Index, Repeat};
pub use key::{KeyValue, RowKey};
pub use key_columns::names_channels;

/// A key has at most this many columns.
pub const MAX_KEY_COLUMNS: usize = 8;

/// What a table's payload and its folder say of it, besides the values.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[doc(hidden)]
pub struct TableLayout {
    /// So many of the leading parameters are its columns.
    pub column_count: usize,
    /// The columns that its folder declares as keys.
    pub keys: Option<Vec<String>>,
    /// The columns whose integers are written in hexadecimal.
    pub hexadecimal: Vec<String>,
}

/// A condition whose parameters are columns.
///
/// A row is found by the declared key columns. If none are declared, a key of `n` values means the
/// `n` columns that are named like channels, or else the first `n`.
///
/// ```
/// # use std::sync::Arc;
/// # use sagrada_detdesc::{Condition, Parameters, Table, Value};
/// # let columns = [("channel", Value::Ints(vec![7, 9])), ("gain", Value::Doubles(vec![2.5, 2.4]))];
/// # let condition = Arc::new(Condition::new("/dd/Gains", 5, Parameters::from_iter(columns)));
/// #[derive(serde::Deserialize)]
/// struct Channel {
///     gain: f64,
/// }
///
/// let table = Table::new(condition)?;
/// assert_eq!(*table.numbers("gain")?, [2.5, 2.4]);
/// assert_eq!(table.find(9)?, Some(1));
/// assert_eq!(table.row::<Channel>(9)?.gain, 2.4);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug)]
pub struct Table {
    condition: Arc<Condition>,
    /// The positions of its columns among the parameters.
    columns: Range<usize>,
    row_count: usize,
    /// For keys of one value, of two, and so on.
    indexes: [OnceLock<Result<Index>>; MAX_KEY_COLUMNS],
    usual_key: OnceLock<Vec<usize>>,
}

impl Table {
    /// Takes a table, or any condition whose parameters are lists of one length.
    ///
    /// # Errors
    ///
    /// `not-a-table` for any other condition, with the reason.
    pub fn new(condition: Arc<Condition>) -> Result<Self> {
        let row_count = condition.row_count()?;
        Ok(Self {
            columns: 0..condition.columns().count(),
            row_count,
            condition,
            indexes: Default::default(),
            usual_key: OnceLock::new(),
        })
    }

    /// The condition that holds its values.
    pub fn condition(&self) -> &Arc<Condition> {
        &self.condition
    }

    /// How many rows it has.
    pub fn row_count(&self) -> usize {
        self.row_count
    }

    /// The names of its columns, in order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.clone().map(|column| self.name(column))
    }

    /// The columns that name a row in a comparison: the declared keys, or else those named like
    /// channels, or the fewest leading ones. It has none if those do not tell its rows apart.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &str> {
        self.usual_key().iter().map(|&column| self.name(column))
    }

    /// A column of integers.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it holds anything else.
    pub fn integers(&self, column: &str) -> Result<&[i64]> {
        match self.condition.value(column)? {
            Value::Ints(integers) => Ok(integers),
            _ if self.row_count == 0 => Ok(&[]),
            _ => Err(self.condition.wrong_type(column, "integers of 63 bits")),
        }
    }

    /// A column of numbers. Only one of integers is copied.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it holds anything else.
    pub fn numbers(&self, column: &str) -> Result<Cow<'_, [f64]>> {
        match self.condition.value(column)? {
            Value::Doubles(numbers) => Ok(numbers.into()),
            _ => self.condition.doubles(column).map(Cow::Owned),
        }
    }

    /// A column of text.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it holds anything else.
    pub fn texts(&self, column: &str) -> Result<Vec<&str>> {
        let texts = match self.condition.value(column)? {
            Value::List(items) => items.iter().map(Value::as_text).collect(),
            _ => (self.row_count == 0).then(Vec::new),
        };
        texts.ok_or_else(|| self.condition.wrong_type(column, "text"))
    }

    /// The position of the row that has `key`, such as `17` or `(1, 4, "left")`.
    ///
    /// # Errors
    ///
    /// `bad-row-key` if keys like this one do not tell its rows apart, or are of another type.
    #[inline]
    pub fn find(&self, key: impl RowKey) -> Result<Option<usize>> {
        key.with_values(|values| self.find_values(values))
    }

    /// The same, where the row must be there.
    ///
    /// # Errors
    ///
    /// `missing-row` if it is not, and those of [`Table::find`].
    #[inline]
    pub fn position(&self, key: impl RowKey) -> Result<usize> {
        key.with_values(|values| {
            let found = self.find_values(values)?;
            found.ok_or_else(|| self.missing_row(values))
        })
    }

    /// The row that has `key`, with its columns as the fields of `T`.
    ///
    /// # Errors
    ///
    /// `parameter-type` if it does not fit `T`, and those of [`Table::position`].
    pub fn row<T: DeserializeOwned>(&self, key: impl RowKey) -> Result<T> {
        self.row_at(self.position(key)?)
    }

    /// All rows in order, with their columns as the fields of `T`.
    ///
    /// # Errors
    ///
    /// `parameter-type` if one does not fit `T`.
    pub fn rows<T: DeserializeOwned>(&self) -> Result<Vec<T>> {
        (0..self.row_count).map(|row| self.row_at(row)).collect()
    }

    /// The cells of the row at a position, as they are shown: integers that were written in
    /// hexadecimal are so again.
    pub fn shown_row(&self, row: usize) -> Vec<String> {
        let shown = |column| self.shown(column, row);
        self.columns.clone().map(shown).collect()
    }

    /// The first two rows that share a key, where the declaration or the names of the columns say
    /// that none should; and that key.
    #[doc(hidden)]
    pub fn repeated_key(&self) -> Option<([usize; 2], String)> {
        let key = self.intended_key()?;
        let Repeat(rows) = Index::new(self, key.clone()).err()?;
        Some((rows, self.label(&key, rows[0])))
    }

    /// A channel that several rows have, where no declaration says that later columns are keys.
    #[doc(hidden)]
    pub fn repeated_channel(&self) -> Option<String> {
        let key = self.key_through_channels()?;
        let Repeat([row, _]) = Index::new(self, key.clone()).err()?;
        Some(self.label(&key, row))
    }

    #[inline]
    fn find_values(&self, key: &[KeyValue<'_>]) -> Result<Option<usize>> {
        let index = self.index(key.len())?;
        match index.find(self, key) {
            None => self.check_types(index.columns(), key).map(|()| None),
            found => Ok(found),
        }
    }

    #[inline]
    fn index(&self, length: usize) -> Result<&Index> {
        let Some(slot) = length.checked_sub(1).and_then(|at| self.indexes.get(at)) else {
            return Err(self.bad_key(format!("a key has 1 to {MAX_KEY_COLUMNS} values")));
        };
        let index = slot.get_or_init(|| self.index_for(length));
        index.as_ref().map_err(Error::clone)
    }

    /// A key of the wrong type is a mistake, and no missing row.
    fn check_types(&self, columns: &[usize], key: &[KeyValue<'_>]) -> Result<()> {
        for (&column, given) in columns.iter().zip(key) {
            let is_text = |value: &KeyValue| matches!(value, KeyValue::Text(_));
            let held = KeyValue::at(self.values(column), 0);
            if held.is_some_and(|held| is_text(&held) != is_text(given)) {
                let holds = if is_text(given) { "integers" } else { "text" };
                let name = self.name(column);
                return Err(self.bad_key(format!("`{name}` holds {holds}, unlike {given}")));
            }
        }
        Ok(())
    }

    #[cold]
    fn missing_row(&self, key: &[KeyValue<'_>]) -> Error {
        let columns = self.index(key.len()).map_or(&[][..], Index::columns);
        let part = |(&column, value)| format!("{}={value}", self.name(column));
        let parts: Vec<_> = columns.iter().zip(key).map(part).collect();
        let (path, key) = (&self.condition.path, parts.join(","));
        Error::new(
            errors::MISSING_ROW,
            format!("the table {path} has no row with {key}"),
        )
        .with_hint(format!("`sagrada show {path}` lists its rows"))
    }

    fn bad_key(&self, reason: String) -> Error {
        let path = &self.condition.path;
        let keys: Vec<_> = self.keys().collect();
        let hint = match keys.len() {
            0 => "declare its keys with `sagrada db declare`, or read its columns whole".into(),
            _ => format!("its rows are found by `{}`", keys.join(", ")),
        };
        let message = format!("no row of the table {path} can be found so: {reason}");
        Error::new(errors::BAD_ROW_KEY, message).with_hint(hint)
    }

    fn row_at<T: DeserializeOwned>(&self, row: usize) -> Result<T> {
        T::deserialize(self.condition.row_deserializer(row)).map_err(|cause| {
            let (path, wanted) = (&self.condition.path, type_name::<T>());
            let message = format!("row {row} of the table {path} does not fit `{wanted}`: {cause}");
            let names: Vec<_> = self.names().collect();
            Error::new(errors::PARAMETER_TYPE, message)
                .with_hint(format!("its columns are: {}", names.join(", ")))
        })
    }

    fn layout(&self) -> Option<&TableLayout> {
        self.condition.layout()
    }

    fn name(&self, column: usize) -> &str {
        self.condition.parameters.at(column).0
    }

    #[inline]
    fn values(&self, column: usize) -> &Value {
        self.condition.parameters.at(column).1
    }

    fn column_named(&self, name: &str) -> Option<usize> {
        let position = self.condition.parameters.position(name);
        position.filter(|position| self.columns.contains(position))
    }

    fn shown(&self, column: usize, row: usize) -> String {
        let Some(cell) = self.values(column).item(row) else {
            return String::new();
        };
        let mut hexadecimal = self.layout().into_iter().flat_map(|it| &it.hexadecimal);
        match (&*cell, cell.as_uint()) {
            (_, Some(integer)) if hexadecimal.any(|name| name == self.name(column)) => {
                format!("{integer:#x}")
            }
            (Value::Text(text), _) => text.clone(),
            (other, _) => match other.to_json() {
                serde_json::Value::String(not_finite) => not_finite,
                json => json.to_string(),
            },
        }
    }

    /// A row as `sector=1,layer=4`; or by its position, if there is no key.
    fn label(&self, key: &[usize], row: usize) -> String {
        if key.is_empty() {
            return row.to_string();
        }
        let part = |&column: &usize| format!("{}={}", self.name(column), self.shown(column, row));
        key.iter().map(part).collect::<Vec<_>>().join(",")
    }
}
