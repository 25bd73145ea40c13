//! The columns that say which event a row is, and those that only have their names.

use arrow_schema::{DataType, FieldRef};
use sagrada_text::Error;

use super::{HEADER_COLUMNS, RUN_COLUMN, SUBRUN_COLUMN, TableFile};
use crate::errors;

/// Whether a column of this type can hold an event's number, time or run.
fn is_key_type(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_key_type(values),
        _ => data_type.is_integer() || matches!(data_type, DataType::Timestamp(..)),
    }
}

/// Whether a column is one of `event`, `time`, `run` and `subrun`, and holds what its name says.
/// `field_of` gives the columns of its file.
pub(crate) fn is_key_column(name: &str, field_of: &dyn Fn(&str) -> Option<FieldRef>) -> bool {
    HEADER_COLUMNS.contains(&name)
        && field_of(name).is_some_and(|field| is_key_type(field.data_type()))
        && (name != SUBRUN_COLUMN || is_key_column(RUN_COLUMN, field_of))
}

/// A warning if a file has the column that `property` names by default, and it cannot be a key.
pub(super) fn type_warning(file: &TableFile, column: &str, property: &str) -> Option<Error> {
    let field = file
        .find(column)
        .filter(|field| !is_key_type(field.data_type()))?;
    let message = format!(
        "the column `{column}` of {} holds {}, so it is not taken for the events' {column}",
        file.path().display(),
        field.data_type()
    );
    Some(Error::new(errors::WRONG_COLUMN_TYPE, message).with_hint(hint(property)))
}

/// A warning that some events go without a key, since the column has values that are none.
pub(super) fn value_warning(column: &str, property: &str) -> Error {
    let message = format!(
        "the column `{column}` has values that no {column} can be, so their events have none"
    );
    Error::new(errors::WRONG_COLUMN_TYPE, message).with_hint(hint(property))
}

fn hint(property: &str) -> String {
    format!("set `EventSelector.{property}` to the right column, or to \"\" if there is none")
}
