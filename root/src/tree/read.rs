//! Reading a tree, a basket at a time.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, downcast_integer_array, new_null_array};
use arrow_schema::DataType;
use sagrada_rootio::{Decoded, Fault, ReadAt, Record};

use super::baskets::{Basket, Place};
use super::entries::Format;
use crate::arrays::{BATCH_BYTES, room_of_null, unsupported};
use crate::table::{ColumnsReader, Storage};

pub(super) struct Tree {
    /// Of its record in the file.
    pub position: u64,
    /// `None` for a column that cannot be read.
    pub leaves: Vec<Option<Leaf>>,
}

/// A column that can be read.
pub(super) struct Leaf {
    pub name: String,
    pub data_type: DataType,
    pub format: Format,
    /// Those that its branch has. In the others of the tree it is null.
    pub entries: Range<u64>,
    /// The entries of each basket, and where it is.
    pub baskets: Arc<[(Range<u64>, Place)]>,
    /// The column with the length of each of its entries.
    pub counter: Option<usize>,
}

/// Consecutive entries of a column.
type Stretch = (Range<u64>, ArrayRef);

struct TreeReader {
    tree: Arc<Tree>,
    file: File,
    record: Option<Record>,
    /// Each column, with its present basket.
    columns: Vec<(usize, Option<Stretch>)>,
}

struct Source<'a> {
    file: &'a File,
    /// The tree's own record, once a basket in it has been needed.
    record: &'a mut Option<Record>,
}

impl Storage for Tree {
    fn reader(self: Arc<Self>, file: File, columns: &[usize]) -> Box<dyn ColumnsReader> {
        Box::new(TreeReader {
            tree: self,
            file,
            record: None,
            columns: columns.iter().map(|column| (*column, None)).collect(),
        })
    }
}

impl ColumnsReader for TreeReader {
    /// A batch ends where the first of the baskets does, so that nothing is copied.
    fn read(&mut self, wanted: Range<u64>) -> Decoded<(usize, Vec<ArrayRef>)> {
        let mut source = Source {
            file: &self.file,
            record: &mut self.record,
        };
        for (column, stretch) in &mut self.columns {
            if stretch
                .as_ref()
                .is_none_or(|(entries, _)| !entries.contains(&wanted.start))
            {
                let leaf = self.tree.leaf(*column)?;
                let loaded = source.load(&self.tree, leaf, wanted.clone());
                let in_branch = format_args!("the branch `{}`", leaf.name);
                *stretch = Some(loaded.map_err(|fault| fault.within(in_branch))?);
            }
        }
        let stretches = || self.columns.iter().flat_map(|(_, stretch)| stretch);
        let end = stretches()
            .map(|(entries, _)| entries.end)
            .fold(wanted.end, u64::min);
        let rows = (end - wanted.start) as usize;
        let arrays = stretches()
            .map(|(entries, array)| array.slice((wanted.start - entries.start) as usize, rows));
        Ok((rows, arrays.collect()))
    }
}

impl Tree {
    /// Reads the first basket of some columns, and gives those that prove unreadable, with the
    /// reason. Damage is left for whoever reads them.
    pub fn try_columns(&self, file: &File, columns: &[usize]) -> Vec<(usize, String)> {
        let mut source = Source {
            file,
            record: &mut None,
        };
        let failure = |&column: &usize| {
            let leaf = self.leaf(column).ok()?;
            let (entries, _) = leaf.baskets.first()?;
            match source.load(self, leaf, entries.start..entries.start + 1) {
                Err(Fault::Unsupported(reason)) => Some((column, reason)),
                _ => None,
            }
        };
        columns.iter().filter_map(failure).collect()
    }

    fn leaf(&self, column: usize) -> Decoded<&Leaf> {
        match &self.leaves[column] {
            Some(leaf) => Ok(leaf),
            None => unsupported("the branch with its lengths cannot be read"),
        }
    }
}

impl Source<'_> {
    /// A stretch that holds the first of the `wanted` entries.
    fn load(&mut self, tree: &Tree, leaf: &Leaf, wanted: Range<u64>) -> Decoded<Stretch> {
        let entry = wanted.start;
        if !leaf.entries.contains(&entry) {
            let rows = (BATCH_BYTES / room_of_null(&leaf.data_type)).max(1);
            let mut end = wanted.end.min(entry + rows as u64);
            if entry < leaf.entries.start {
                end = end.min(leaf.entries.start);
            }
            let nulls = new_null_array(&leaf.data_type, (end - entry) as usize);
            return Ok((entry..end, nulls));
        }
        let index = leaf
            .baskets
            .partition_point(|(entries, _)| entries.end <= entry);
        let found = leaf
            .baskets
            .get(index)
            .filter(|(entries, _)| entries.contains(&entry));
        let (entries, place) = found.ok_or_else(|| format!("entry {entry} is in no basket"))?;
        let basket = self.basket(tree, *place)?;
        if basket.entries as u64 != entries.end - entries.start {
            return Err("a basket has another number of entries than its branch says".into());
        }
        let lengths = if leaf.format.needs_lengths(&basket) {
            Some(self.lengths(tree, leaf, entries.clone())?)
        } else {
            None
        };
        Ok((
            entries.clone(),
            leaf.format.decode(&basket, lengths.as_deref())?,
        ))
    }

    fn basket(&mut self, tree: &Tree, place: Place) -> Decoded<Basket> {
        match (place, &mut *self.record) {
            (Place::Record(position), _) => Basket::of_record(self.file.read_record(position)?),
            (Place::InTree(position), Some(record)) => Basket::in_tree(record, position),
            (Place::InTree(position), record) => Basket::in_tree(
                record.insert(self.file.read_record(tree.position)?),
                position,
            ),
        }
    }

    /// What a leaf's counter holds for some entries.
    fn lengths(
        &mut self,
        tree: &Tree,
        leaf: &Leaf,
        mut entries: Range<u64>,
    ) -> Decoded<Vec<usize>> {
        let counter = leaf.counter.map(|column| tree.leaf(column)).transpose()?;
        let Some(counter) = counter.filter(|counter| counter.data_type.is_integer()) else {
            return unsupported("nothing says how long its entries are");
        };
        let mut lengths = Vec::new();
        while !entries.is_empty() {
            if !counter.entries.contains(&entries.start) {
                return Err("its counter has fewer entries than it".into());
            }
            let (held, counts) = self.load(tree, counter, entries.clone())?;
            let end = held.end.min(entries.end);
            let rows = (entries.start - held.start) as usize..(end - held.start) as usize;
            let counts = counts.as_ref();
            downcast_integer_array!(
                counts => lengths.extend(counts.values()[rows].iter().map(|count| i128::from(*count) as usize)),
                _ => {}
            );
            entries.start = end;
        }
        Ok(lengths)
    }
}
