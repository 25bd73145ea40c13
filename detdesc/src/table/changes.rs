//! Which cells differ between two tables.

use super::index::Index;
use super::{KeyValue, Table};
use crate::Value;
use crate::diff::ValueChange;

/// A column or a row, by its position in the old table and in the new one.
type Pair = (Option<usize>, Option<usize>);

impl Table {
    /// The cells that differ, row by row. Rows are paired by key, or else by position.
    pub(crate) fn changes(&self, new: &Self) -> Vec<ValueChange> {
        let key = self.common_key(new);
        let [old_key, new_key] = match &key {
            Some([old, new]) => [old.columns(), new.columns()],
            None if self.row_count == 0 || new.row_count == 0 => {
                [self.usual_key(), new.usual_key()]
            }
            None => [&[][..]; 2],
        };
        let is_key = |&(old, new): &Pair| {
            old.is_some_and(|at| old_key.contains(&at))
                || new.is_some_and(|at| new_key.contains(&at))
        };
        let columns = self.paired_columns(new);
        let has_values = !columns.iter().all(is_key);

        let mut changes = Vec::new();
        for (old_row, new_row) in self.paired_rows(new, key.as_ref()) {
            for pair in columns.iter().filter(|pair| !has_values || !is_key(pair)) {
                let (before, after) = (pair.0.zip(old_row), pair.1.zip(new_row));
                if is_same(self.cell(before), new.cell(after)) {
                    continue;
                }
                let name = match (before, after) {
                    (Some((at, row)), _) => self.cell_name(old_key, at, row),
                    (_, Some((at, row))) => new.cell_name(new_key, at, row),
                    (None, None) => continue,
                };
                changes.push(ValueChange {
                    name,
                    before: before.map(|(at, row)| self.shown(at, row)),
                    after: after.map(|(at, row)| new.shown(at, row)),
                });
            }
        }
        changes
    }

    /// Both tables by the key of either, if that tells apart the rows of both.
    fn common_key(&self, new: &Self) -> Option<[Index; 2]> {
        let index = |table: &Self, names: &[&str]| {
            let columns = names.iter().map(|name| table.column_named(name));
            Index::new(table, columns.collect::<Option<_>>()?).ok()
        };
        [new, self].into_iter().find_map(|side| {
            let names: Vec<_> = side.keys().collect();
            // A single row is the same row, whatever its first value.
            let is_single = self.row_count == 1 && new.row_count == 1;
            if names.is_empty() || (is_single && side.intended_key().is_none()) {
                return None;
            }
            Some([index(self, &names)?, index(new, &names)?])
        })
    }

    fn paired_columns(&self, new: &Self) -> Vec<Pair> {
        let kept = |at| (Some(at), new.column_named(self.name(at)));
        let is_added = |at: &usize| self.column_named(new.name(*at)).is_none();
        let added = new.columns.clone().filter(is_added);
        let pairs = self.columns.clone().map(kept);
        pairs.chain(added.map(|at| (None, Some(at)))).collect()
    }

    fn paired_rows(&self, new: &Self, key: Option<&[Index; 2]>) -> Vec<Pair> {
        let partner = |row: usize| {
            let Some([old_index, new_index]) = key else {
                return (row < new.row_count).then_some(row);
            };
            let columns = old_index.columns().iter();
            let values = columns.filter_map(|&at| KeyValue::at(self.values(at), row));
            new_index.find(new, &values.collect::<Vec<_>>())
        };
        let rows = 0..self.row_count;
        let mut pairs: Vec<_> = rows.map(|row| (Some(row), partner(row))).collect();
        let mut is_paired = vec![false; new.row_count];
        for row in pairs.iter().filter_map(|(_, row)| *row) {
            is_paired[row] = true;
        }
        let added = (0..new.row_count).filter(|&row| !is_paired[row]);
        pairs.extend(added.map(|row| (None, Some(row))));
        pairs
    }

    fn cell(&self, place: Option<(usize, usize)>) -> Option<Value> {
        let (column, row) = place?;
        Some(self.values(column).item(row)?.into_owned())
    }

    fn cell_name(&self, key: &[usize], column: usize, row: usize) -> String {
        format!("{}[{}]", self.name(column), self.label(key, row))
    }
}

/// `2` and `2.0` are one number, and NaN stays NaN.
fn is_same(old: Option<Value>, new: Option<Value>) -> bool {
    let exact = |value: &Option<Value>| {
        let value = value.as_ref().filter(|it| !it.is_rounded_as_double());
        value?.as_double()
    };
    match (exact(&old), exact(&new)) {
        (Some(old), Some(new)) => old == new || (old.is_nan() && new.is_nan()),
        _ => old == new,
    }
}
