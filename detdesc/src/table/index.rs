//! Finding rows by the values of some columns.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::{KeyValue, Table};

/// The positions of a table's rows, by their keys. The keys themselves stay in the columns.
#[derive(Debug)]
pub(super) struct Index {
    columns: Vec<usize>,
    /// No payload has 2³² rows, and half the size keeps more of the index in the cache.
    rows: HashTable<u32>,
    hasher: RandomState,
}

/// Two rows with one key.
pub(super) struct Repeat(pub [usize; 2]);

impl Index {
    /// `columns` must hold integers or text.
    pub fn new(table: &Table, columns: Vec<usize>) -> Result<Self, Repeat> {
        let hasher = RandomState::default();
        let values: Vec<_> = columns.iter().map(|&at| table.values(at)).collect();
        let key_of = |row: u32| {
            let cells = values.iter();
            cells.filter_map(move |column| KeyValue::at(column, row as usize))
        };
        let hash_of = |row: &u32| hash(&hasher, key_of(*row));
        let mut rows = HashTable::with_capacity(table.row_count());
        for row in 0..table.row_count() as u32 {
            let is_same = |other: &u32| key_of(*other).eq(key_of(row));
            match rows.entry(hash_of(&row), is_same, hash_of) {
                Entry::Occupied(first) => {
                    return Err(Repeat([*first.get() as usize, row as usize]));
                }
                Entry::Vacant(free) => free.insert(row),
            };
        }
        Ok(Self {
            columns,
            rows,
            hasher,
        })
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    #[inline]
    pub fn find(&self, table: &Table, key: &[KeyValue<'_>]) -> Option<usize> {
        let has_key = |&row: &u32| {
            let mut parts = self.columns.iter().zip(key);
            parts.all(|(&at, value)| KeyValue::at(table.values(at), row as usize) == Some(*value))
        };
        let hash = hash(&self.hasher, key.iter().copied());
        self.rows.find(hash, has_key).map(|&row| row as usize)
    }
}

#[inline]
fn hash<'a>(hasher: &RandomState, key: impl Iterator<Item = KeyValue<'a>>) -> u64 {
    let mut hasher = hasher.build_hasher();
    for value in key {
        match value {
            KeyValue::Integer(integer) => hasher.write_u64(integer as u64),
            KeyValue::Text(text) => hasher.write(text.as_bytes()),
        }
    }
    hasher.finish()
}
