//! What a folder says of its payloads: their columns and keys, and what they are for.

use std::fmt;
use std::str::FromStr;

use sagrada_detdesc::{MAX_KEY_COLUMNS, Parameters, Value};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::errors;

/// What the cells of a column are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ColumnType {
    /// Integers of 64 bits, in decimal or hexadecimal.
    Integer,
    /// Floating-point numbers. An empty cell is NaN.
    Number,
    /// Text, even if it is digits.
    Text,
}

/// A folder's columns, keys and description. A tag refuses a payload of another shape.
///
/// ```
/// use sagrada_payload::table::{ColumnType, Declaration};
///
/// let declaration = Declaration::default()
///     .column("channel", ColumnType::Integer)
///     .column("gain", ColumnType::Number)
///     .with_keys(["channel"])
///     .with_description("ADC counts for 1 MeV");
/// assert_eq!(declaration.to_string(), "channel:integer,gain:number");
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
#[must_use]
pub struct Declaration {
    /// The name and type of each column. With none, payloads may have any.
    pub columns: Vec<(String, ColumnType)>,
    /// The columns that tell rows apart. An empty list says that none do.
    pub keys: Option<Vec<String>>,
    /// What the folder holds, for people.
    pub description: String,
}

impl Declaration {
    /// Adds a column.
    pub fn column(mut self, name: impl Into<String>, column_type: ColumnType) -> Self {
        self.columns.push((name.into(), column_type));
        self
    }

    /// Adds columns that are written as `channel:integer`.
    ///
    /// # Errors
    /// If one has no type, or an unknown one.
    pub fn with_columns(mut self, columns: &[impl AsRef<str>]) -> Result<Self> {
        for column in columns.iter().map(AsRef::as_ref) {
            let Some((name, column_type)) = column.rsplit_once(':') else {
                return Err(bad(format!("the column `{column}` has no type")));
            };
            self = self.column(name.trim(), column_type.parse()?);
        }
        Ok(self)
    }

    /// Sets the key columns.
    pub fn with_keys(mut self, keys: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.keys = Some(keys.into_iter().map(Into::into).collect());
        self
    }

    /// Sets the description.
    pub fn with_description(mut self, description: impl Into<String>) -> Self {
        self.description = description.into();
        self
    }

    /// Fails if no table could have this shape.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let keys: Vec<_> = self.keys.iter().flatten().collect();
        for names in [self.names().collect(), keys.clone()] {
            let mut seen = foldhash::HashSet::default();
            if let Some(name) = names.iter().find(|name| !seen.insert(**name)) {
                return Err(bad(format!("the column `{name}` is named twice")));
            }
        }
        if self.names().any(String::is_empty) {
            return Err(bad("a column has no name".to_owned()));
        }
        if keys.len() > MAX_KEY_COLUMNS {
            return Err(bad(format!("a key has at most {MAX_KEY_COLUMNS} columns")));
        }
        for key in keys.into_iter().filter(|_| !self.columns.is_empty()) {
            match self.type_of(key) {
                None => {
                    let error = bad(format!("the key `{key}` is none of the columns"));
                    return Err(error.suggesting(key, self.names().map(String::as_str)));
                }
                Some(ColumnType::Number) => {
                    return Err(bad(format!("the key `{key}` must be `integer` or `text`")));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    /// Whether only tables fit it.
    #[doc(hidden)]
    pub fn is_of_table(&self) -> bool {
        !self.columns.is_empty() || self.keys.as_ref().is_some_and(|keys| !keys.is_empty())
    }

    pub(crate) fn type_of(&self, column: &str) -> Option<ColumnType> {
        let declared = self.columns.iter().find(|(name, _)| name == column);
        declared.map(|(_, column_type)| *column_type)
    }

    /// Fails unless these are the declared columns, in any order.
    pub(crate) fn check_columns(&self, columns: &Parameters) -> Result<()> {
        let keys = || self.keys.iter().flatten();
        let is_missing = |name: &&String| columns.get(name).is_none();
        let is_surplus = |name: &&str| !self.columns.is_empty() && self.type_of(name).is_none();
        let has_fractions = |key: &&String| matches!(columns.get(key), Some(Value::Doubles(_)));
        let message = if let Some(name) = self.names().chain(keys()).find(is_missing) {
            format!("the table lacks the declared column `{name}`")
        } else if let Some(name) = columns.names().find(is_surplus) {
            format!("the table has a column `{name}` that is not declared")
        } else if let Some(key) = keys().find(has_fractions) {
            format!("the key `{key}` has cells that are neither integers nor text")
        } else {
            return Ok(());
        };
        Err(self.mismatch(message))
    }

    /// The error for a payload of another shape.
    pub(crate) fn mismatch(&self, message: String) -> Error {
        let declared = match &self.keys {
            Some(keys) if self.columns.is_empty() => format!("the keys `{}`", keys.join(",")),
            _ => format!("`{self}`"),
        };
        Error::new(errors::WRONG_SHAPE, message)
            .with_note(format!("the folder declares {declared}"))
            .with_hint("write that shape, or change it with `db declare`")
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        self.columns.iter().map(|(name, _)| name)
    }
}

/// Its columns, as `--columns` takes them.
impl fmt::Display for Declaration {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let column = |(name, column_type): &(_, _)| format!("{name}:{column_type}");
        let columns: Vec<_> = self.columns.iter().map(column).collect();
        out.write_str(&columns.join(","))
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Integer => "integer",
            Self::Number => "number",
            Self::Text => "text",
        })
    }
}

impl FromStr for ColumnType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "integer" | "int" => Ok(Self::Integer),
            "number" | "double" | "float" => Ok(Self::Number),
            "text" | "string" | "str" => Ok(Self::Text),
            other => Err(bad(format!("`{other}` is no type of a column"))),
        }
    }
}

fn bad(message: String) -> Error {
    Error::new(errors::BAD_VALUE, message)
        .with_hint("columns read `channel:integer,gain:number,name:text`, and keys `channel`")
}
