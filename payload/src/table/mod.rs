//! Tables from CSV, TSV and lists of records, and back.

mod declaration;
pub(crate) mod delimited;
pub(crate) mod records;
mod write;

use std::sync::Arc;

use sagrada_detdesc::{Condition, Parameters, Table, TableLayout};
use sagrada_text::{Error, Place, Result};

use crate::errors;
pub use declaration::{ColumnType, Declaration};
pub use delimited::looks_like_csv;
pub use sagrada_detdesc::names_channels;
pub use write::{csv_line, csv_text, write};

/// What a table is held to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules<'a> {
    pub declaration: Option<&'a Declaration>,
    /// Whether it is about to be stored. Only then is a repeated key a fault.
    pub is_write: bool,
}

/// The columns of a table as they have been read, and where they are written.
pub(crate) struct Columns<'a> {
    pub values: Parameters,
    pub hexadecimal: Vec<String>,
    pub header_place: &'a dyn Fn() -> Place,
    pub row_place: &'a dyn Fn(usize) -> Place,
}

impl Rules<'_> {
    pub fn type_of(&self, column: &str) -> Option<ColumnType> {
        self.declaration?.type_of(column)
    }

    pub fn demand_table(&self) -> bool {
        self.declaration.is_some_and(Declaration::is_of_table)
    }

    /// The condition at `path`, if its columns keep the rules.
    pub fn condition(&self, path: &str, columns: Columns<'_>) -> Result<Condition> {
        let layout = TableLayout {
            column_count: columns.values.iter().len(),
            keys: self.declaration.and_then(|it| it.keys.clone()),
            hexadecimal: columns.hexadecimal,
        };
        if let Some(declaration) = self.declaration {
            let checked = declaration.check_columns(&columns.values);
            checked.map_err(|error| error.at((columns.header_place)()))?;
        }
        let condition = Condition::of_table(path, columns.values, layout);
        if !self.is_write {
            return Ok(condition);
        }
        let condition = Arc::new(condition);
        if let Some(([first, second], key)) = Table::new(condition.clone())?.repeated_key() {
            let line = (columns.row_place)(first).line();
            let message = format!("this row has {key}, as has the one in line {line}");
            let hint = "remove one of them; or declare other keys, or none, with `db declare`";
            let error = Error::new(errors::INVALID_TABLE, message).with_hint(hint);
            return Err(error.at((columns.row_place)(second)));
        }
        Ok(Arc::unwrap_or_clone(condition))
    }
}
