//! Conditions: named values that may change with time.

use std::sync::Arc;

use sagrada_text::{Error, Result};

use crate::{Parameters, TableLayout, Value, errors};

/// One version of a condition.
///
/// ```
/// # use sagrada_detdesc::{Condition, Parameters, Value};
/// let mut parameters = Parameters::default();
/// parameters.insert("Current", Value::Double(5850.0));
/// let magnet = Condition::new("/dd/Conditions/Magnet", Condition::PLAIN, parameters);
/// assert_eq!(magnet.double("Current")?, 5850.0);
/// assert_eq!(magnet.double("Voltage").unwrap_err().code(), "missing-parameter");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Condition {
    /// Its path in the store.
    pub path: String,
    /// Which kind of condition it is, in LHCb's numbering.
    pub class_id: u32,
    /// Its values.
    pub parameters: Parameters,
    /// Free XML for the code that knows this class, one text for each block.
    pub specific: Vec<String>,
    /// What a database holds for it, if that is a table, or is not XML, JSON or YAML.
    pub payload: Option<Payload>,
    /// If its payload is meant as a table: how it is one, or why it is none.
    table: Option<Box<Result<TableLayout>>>,
}

/// The content of a condition that is not made of parameters.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Payload {
    /// Bytes, as they were stored.
    Bytes {
        /// Such as `application/octet-stream`.
        media_type: String,
        /// The content.
        bytes: Arc<[u8]>,
    },
    /// A file that is kept elsewhere.
    External {
        /// Where it is.
        url: String,
        /// What its writer gave to recognise it by.
        checksum: String,
    },
}

impl Condition {
    /// The class of a condition that is only its parameters.
    pub const PLAIN: u32 = 5;
    /// The class of an alignment.
    pub const ALIGNMENT: u32 = 6;
    /// The class of an alignment that also follows the readings of a motion system.
    pub const MOVING_ALIGNMENT: u32 = 1_008_106;

    /// A condition with no free XML.
    pub fn new(path: impl Into<String>, class_id: u32, parameters: Parameters) -> Self {
        Self {
            path: path.into(),
            class_id,
            parameters,
            specific: Vec::new(),
            payload: None,
            table: None,
        }
    }

    #[doc(hidden)]
    pub fn of_table(path: &str, columns: Parameters, layout: TableLayout) -> Self {
        Self {
            table: Some(Box::new(Ok(layout))),
            ..Self::new(path, Self::PLAIN, columns)
        }
    }

    /// Notes why it is no table, for whoever reads it as one.
    #[doc(hidden)]
    #[must_use]
    pub fn with_table_fault(mut self, fault: Error) -> Self {
        self.table = Some(Box::new(Err(fault)));
        self
    }

    /// Whether its payload is a table, whose columns are its parameters; see [`crate::Table`].
    pub fn is_table(&self) -> bool {
        self.layout().is_some()
    }

    /// Why it is served as bytes, if its media type is that of a table.
    #[doc(hidden)]
    pub fn table_fault(&self) -> Option<&Error> {
        self.table.as_deref()?.as_ref().err()
    }

    /// The length of its columns.
    ///
    /// # Errors
    ///
    /// `not-a-table` unless it is a table, or all its parameters are lists of one length.
    #[doc(hidden)]
    pub fn row_count(&self) -> Result<usize> {
        let no_table = |reason: String| {
            let message = format!("the condition {} is no table: {reason}", self.path);
            Error::new(errors::NOT_A_TABLE, message)
                .with_hint("a table is CSV or TSV with a header, or a list of records")
        };
        if let Some(fault) = self.table_fault() {
            let note = format!("so {} is no table", self.path);
            return Err(fault.clone().with_code(errors::NOT_A_TABLE).with_note(note));
        }
        let mut first = None;
        for (name, column) in self.columns() {
            let count = column.item_count();
            let count = count.ok_or_else(|| no_table(format!("`{name}` is no list")))?;
            let (leader, rows) = *first.get_or_insert((name, count));
            if count != rows {
                let reason = format!("`{name}` has {count} values, and `{leader}` {rows}");
                return Err(no_table(reason));
            }
        }
        let rows = first.map(|(_, rows)| rows).or(self.is_table().then_some(0));
        rows.ok_or_else(|| no_table("it has no parameters".to_owned()))
    }

    pub(crate) fn layout(&self) -> Option<&TableLayout> {
        self.table.as_deref()?.as_ref().ok()
    }

    /// The parameters that are, or would be, the columns of its table.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (&str, &Value)> {
        let count = self.layout().map_or(usize::MAX, |it| it.column_count);
        self.parameters.iter().take(count)
    }

    /// Whether its class is one of the alignments.
    pub fn is_alignment(&self) -> bool {
        matches!(self.class_id, Self::ALIGNMENT | Self::MOVING_ALIGNMENT)
    }

    /// A parameter that must be there.
    ///
    /// # Errors
    ///
    /// `missing-parameter` if it is not.
    pub fn value(&self, name: &str) -> Result<&Value> {
        self.parameters.get(name).ok_or_else(|| {
            let message = format!("the condition {} has no parameter `{name}`", self.path);
            let error = Error::new(errors::MISSING_PARAMETER, message)
                .with_hint("add it to the condition, or set it with an override");
            match self.table_fault() {
                Some(fault) => error.with_note(format!("it is no table: {}", fault.message())),
                None => error.suggesting(name, self.parameters.names()),
            }
        })
    }

    /// A parameter that must be a number.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it is something else.
    pub fn double(&self, name: &str) -> Result<f64> {
        let number = self.value(name)?.as_double();
        number.ok_or_else(|| self.wrong_type(name, "a number"))
    }

    /// A parameter that must be a list of numbers.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it is something else.
    pub fn doubles(&self, name: &str) -> Result<Vec<f64>> {
        let numbers = self.value(name)?.to_doubles();
        numbers.ok_or_else(|| self.wrong_type(name, "a list of numbers"))
    }

    /// A parameter that must be a list of `N` numbers.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it is something else.
    pub fn numbers<const N: usize>(&self, name: &str) -> Result<[f64; N]> {
        let numbers = self.doubles(name)?.try_into();
        numbers.map_err(|_| self.wrong_type(name, &format!("{N} numbers")))
    }

    /// A parameter that must be a string.
    ///
    /// # Errors
    ///
    /// `missing-parameter`, or `parameter-type` if it is something else.
    pub fn text(&self, name: &str) -> Result<&str> {
        let text = self.value(name)?.as_text();
        text.ok_or_else(|| self.wrong_type(name, "a string"))
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let payload = match &self.payload {
            Some(Payload::Bytes { bytes, .. }) => bytes.len(),
            _ => 0,
        };
        payload
            + self.parameters.heap_bytes()
            + self.specific.iter().map(String::len).sum::<usize>()
    }

    pub(crate) fn wrong_type(&self, name: &str, expected: &str) -> Error {
        let message = format!("`{name}` of the condition {} must be {expected}", self.path);
        Error::new(errors::PARAMETER_TYPE, message)
            .with_hint("correct the parameter's type or value")
    }
}
