//! The values that differ between two versions of a condition.

use std::fmt;
use std::sync::Arc;

use crate::{Condition, Parameters, Table, TableLayout, Value};

/// One parameter, item of a list or cell of a table that differs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValueChange {
    /// Such as `Current`, `Gains[3]` or `gain[channel=17]`.
    pub name: String,
    /// What it was, with all its digits, unless it is new.
    pub before: Option<String>,
    /// What it is, unless it is gone.
    pub after: Option<String>,
}

impl fmt::Display for ValueChange {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] = [&self.before, &self.after].map(|it| it.as_deref().unwrap_or("none"));
        write!(out, "{}: {before} -> {after}", self.name)
    }
}

/// Every value that differs, exactly. Rows of tables are paired by their keys.
///
/// Beside a version that is missing, all values differ.
pub fn of_values(old: Option<&Arc<Condition>>, new: Option<&Arc<Condition>>) -> Vec<ValueChange> {
    let is_table = old.or(new).is_some_and(|either| either.is_table());
    let missing = Arc::new(if is_table {
        Condition::of_table("", Parameters::default(), TableLayout::default())
    } else {
        Condition::new("", Condition::PLAIN, Parameters::default())
    });
    let (old, new) = (old.unwrap_or(&missing), new.unwrap_or(&missing));
    if let Some([old, new]) = tables(old, new) {
        return old.changes(&new);
    }
    let (old, new) = (&old.parameters, &new.parameters);
    let added = new.names().filter(|name| old.get(name).is_none());
    let changes = |name| of_parameter(name, old.get(name), new.get(name));
    old.names().chain(added).flat_map(changes).collect()
}

/// Both as tables, if one is a table and the other can be read as one.
pub(super) fn tables(old: &Arc<Condition>, new: &Arc<Condition>) -> Option<[Table; 2]> {
    if !old.is_table() && !new.is_table() {
        return None;
    }
    Some([Table::new(old.clone()).ok()?, Table::new(new.clone()).ok()?])
}

/// Lists of numbers of one length differ item by item.
fn of_parameter(name: &str, old: Option<&Value>, new: Option<&Value>) -> Vec<ValueChange> {
    let numbers = |value: Option<&Value>| number_texts(value?);
    let is_list = old.is_some_and(|old| old.as_double().is_none());
    if let (Some(old), Some(new)) = (numbers(old), numbers(new))
        && old.len() == new.len()
    {
        let change = |index: usize| ValueChange {
            name: if is_list {
                format!("{name}[{index}]")
            } else {
                name.to_owned()
            },
            before: Some(old[index].clone()),
            after: Some(new[index].clone()),
        };
        let changed = (0..old.len()).filter(|index| old[*index] != new[*index]);
        return changed.map(change).collect();
    }
    let [before, after] = [old, new].map(|value| Some(value?.to_json().to_string()));
    if before == after || old == new {
        return Vec::new();
    }
    vec![ValueChange {
        name: name.to_owned(),
        before,
        after,
    }]
}

/// A number, or each of a list. As texts, integers beyond 2^53 stay exact, and NaN equals itself.
fn number_texts(value: &Value) -> Option<Vec<String>> {
    let doubles = value
        .to_doubles()
        .or_else(|| Some(vec![value.as_double()?]))?;
    let json = serde_json::to_value(value).unwrap_or_default();
    let text = |(index, double): (usize, f64)| {
        let item = json.get(index).unwrap_or(&json);
        if item.is_i64() || item.is_u64() {
            item.to_string()
        } else {
            double.to_string()
        }
    };
    Some(doubles.into_iter().enumerate().map(text).collect())
}
