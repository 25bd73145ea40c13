//! Writing a tree. A branch's basket goes to the file as soon as it is full.

use std::io;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int32Type;
use arrow_array::{Array, ArrayRef, Int32Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use sagrada_rootio::{COMPRESSION_SETTING, Draft, Key, Put, Records};
use sagrada_text::{Error, Result};

use super::{NUMBERS, Shape, swap_bytes};
use crate::errors;

const BASKET_BYTES: usize = 128 << 10;
/// What a basket adds to the header of its record.
const BASKET_HEADER_BYTES: usize = 19;

pub(crate) struct TreeWriter {
    name: String,
    entries: u64,
    branches: Vec<Branch>,
}

struct Branch {
    /// That of each basket.
    key: Key,
    shape: Shape,
    /// The column that it is filled from, and whether with the lengths of its entries.
    source: (usize, bool),
    /// The index of the branch with its lengths.
    counter: Option<usize>,
    /// The greatest count, or the longest string: readers size their buffers by it.
    maximum: Option<i64>,
    bytes: Vec<u8>,
    offsets: Vec<usize>,
    pending_entries: usize,
    /// Each written basket, with its number of entries.
    baskets: Vec<(Key, usize)>,
}

/// Checks that a tree can hold these columns: numbers, strings, and arrays of numbers of which
/// only the outermost dimension varies.
pub fn check_columns(schema: &Schema) -> Result<()> {
    schema
        .fields()
        .iter()
        .try_for_each(|field| shape_of(field).map(drop))
}

fn shape_of(field: &Field) -> Result<Shape> {
    let shape = Shape::of_data_type(field.data_type()).filter(|_| !field.is_nullable());
    shape.ok_or_else(|| {
        let absent = if field.is_nullable() {
            "an optional "
        } else {
            ""
        };
        Error::new(
            errors::CONVERSION,
            format!(
                "a ROOT tree cannot hold the column `{}`, which is {absent}{}",
                field.name(),
                field.data_type()
            ),
        )
        .with_hint("use numbers, strings, `[T; N]`, `Vec<T>` and `Vec<[T; N]>`, or write Parquet")
    })
}

impl TreeWriter {
    /// A jagged column `x` gets its lengths from an earlier column `nx`, or else from a new branch.
    pub fn new(name: &str, schema: &Schema, directory: u64) -> Result<Self> {
        let mut branches: Vec<Branch> = Vec::new();
        let key = |branch: &str| Key::checked("TBasket", branch, directory);
        for (column, field) in schema.fields().iter().enumerate() {
            let mut branch = Branch::new(key(field.name()), shape_of(field)?, (column, false));
            if branch.shape.is_jagged {
                let mut counter_name = format!("n{}", field.name());
                let is_counter = |other: &Branch| {
                    other.key.name == counter_name && other.shape.data_type() == DataType::Int32
                };
                let counter = branches
                    .iter()
                    .position(is_counter)
                    .unwrap_or(branches.len());
                if counter == branches.len() {
                    while schema.index_of(&counter_name).is_ok() {
                        counter_name.push('_');
                    }
                    let shape = Shape {
                        item: DataType::Int32,
                        is_jagged: false,
                        dimensions: Vec::new(),
                    };
                    branches.push(Branch::new(key(&counter_name), shape, (column, true)));
                }
                branches[counter].maximum = Some(0);
                branch.counter = Some(counter);
            }
            branches.push(branch);
        }
        Ok(Self {
            name: name.to_owned(),
            entries: 0,
            branches,
        })
    }

    pub fn append(&mut self, batch: &RecordBatch, records: &mut Records) -> io::Result<()> {
        let array_of = |branch: &Branch| match branch.source {
            (column, true) => lengths(batch.column(column)),
            (column, false) => batch.column(column).clone(),
        };
        let arrays: Vec<_> = self.branches.iter().map(array_of).collect();
        for (branch, array) in self.branches.iter_mut().zip(&arrays) {
            if branch
                .counter
                .is_some_and(|counter| *arrays[counter] != *lengths(array))
            {
                let name = &branch.key.name;
                return Err(io::Error::other(format!(
                    "the column `n{name}` is not the length of `{name}`; rename it"
                )));
            }
            branch.add(array);
            if branch.bytes.len() + 4 * branch.offsets.len() >= BASKET_BYTES {
                branch.flush(records)?;
            }
        }
        self.entries += batch.num_rows() as u64;
        Ok(())
    }

    /// Writes the last baskets, and returns the `TTree` that lists them all.
    pub fn finish(mut self, records: &mut Records) -> io::Result<Draft> {
        self.branches
            .iter_mut()
            .try_for_each(|branch| branch.flush(records))?;
        let mut leaves: Vec<Arc<Draft>> = Vec::new();
        for branch in &self.branches {
            leaves.push(Arc::new(
                branch.leaf(branch.counter.map(|counter| &leaves[counter])),
            ));
        }
        let branches: Vec<_> = self
            .branches
            .iter()
            .zip(&leaves)
            .map(|(branch, leaf)| branch.describe(leaf))
            .collect();
        let total = |member| {
            branches
                .iter()
                .map(|branch| branch.int(member))
                .sum::<i64>()
        };
        Ok(Draft::named("TTree", &self.name, &self.name)
            .with("fEntries", self.entries as i64)
            .with("fTotBytes", total("fTotBytes"))
            .with("fZipBytes", total("fZipBytes"))
            .with("fBranches", Draft::collection("TObjArray", branches))
            .with("fLeaves", Draft::collection("TObjArray", leaves)))
    }
}

impl Branch {
    fn new(key: Key, shape: Shape, source: (usize, bool)) -> Self {
        Self {
            key,
            shape,
            source,
            counter: None,
            maximum: None,
            bytes: Vec::new(),
            offsets: Vec::new(),
            pending_entries: 0,
            baskets: Vec::new(),
        }
    }

    fn add(&mut self, array: &ArrayRef) {
        self.pending_entries += array.len();
        if let Some(strings) = array.as_string_opt::<i32>() {
            for text in strings.iter().flatten() {
                self.offsets.push(self.bytes.len());
                self.bytes.put_string(text);
                self.maximum = self.maximum.max(Some(text.len() as i64 + 1));
            }
            return;
        }
        if let (Some(maximum), Some(counts)) =
            (&mut self.maximum, array.as_primitive_opt::<Int32Type>())
        {
            *maximum = counts
                .values()
                .iter()
                .fold(*maximum, |maximum, count| maximum.max((*count).into()));
        }
        let mut items = array.clone();
        if let Some(lists) = array.as_list_opt::<i32>() {
            let bounds = lists.value_offsets();
            let (first, last) = (bounds[0] as usize, bounds[lists.len()] as usize);
            let group_bytes = self.shape.width() * self.shape.fixed_items();
            self.offsets.extend(
                bounds[..lists.len()]
                    .iter()
                    .map(|start| self.bytes.len() + (*start as usize - first) * group_bytes),
            );
            items = lists.values().slice(first, last - first);
        }
        while let Some(lists) = items.as_fixed_size_list_opt() {
            items = lists.values().clone();
        }
        self.add_numbers(&items);
    }

    fn add_numbers(&mut self, numbers: &ArrayRef) {
        if let Some(flags) = numbers.as_boolean_opt() {
            return self.bytes.extend(flags.values().iter().map(u8::from));
        }
        let (data, width, start) = (numbers.to_data(), self.shape.width(), self.bytes.len());
        self.bytes
            .extend_from_slice(&data.buffers()[0][data.offset() * width..][..data.len() * width]);
        swap_bytes(&mut self.bytes[start..], width);
    }

    fn flush(&mut self, records: &mut Records) -> io::Result<()> {
        let entries = std::mem::take(&mut self.pending_entries);
        if entries == 0 {
            return Ok(());
        }
        let header_length = self.key.encode().len() + BASKET_HEADER_BYTES;
        let mut content = std::mem::take(&mut self.bytes);
        let entries_end = header_length + content.len();
        let mut entry_bytes = self.shape.width() * self.shape.fixed_items();
        if self.shape.has_offsets() {
            entry_bytes = entries + 1;
            content.put(4, entries as u64 + 1);
            for offset in self.offsets.drain(..) {
                content.put(4, (header_length + offset) as u64);
            }
            content.put(4, 0);
        }
        let mut header = Vec::new();
        header
            .put(2, 3)
            .put(4, (header_length + content.len()) as u64)
            .put(4, entry_bytes as u64);
        header
            .put(4, entries as u64)
            .put(4, entries_end as u64)
            .put(1, 0);
        self.baskets.push((
            records.append(self.key.clone(), &header, &content, true)?,
            entries,
        ));
        Ok(())
    }

    fn letter(&self) -> char {
        NUMBERS
            .iter()
            .find(|(number, ..)| *number == self.shape.item)
            .map_or('C', |(_, letter, ..)| *letter)
    }

    fn leaf(&self, counter: Option<&Arc<Draft>>) -> Draft {
        let sizes = counter
            .map(|counter| counter.text("fName").to_owned())
            .into_iter()
            .chain(self.shape.dimensions.iter().map(ToString::to_string));
        let title = sizes.fold(self.key.name.clone(), |title, size| {
            format!("{title}[{size}]")
        });
        let is_string = self.shape.item == DataType::Utf8;
        let length = self
            .maximum
            .filter(|_| is_string)
            .unwrap_or(self.shape.fixed_items() as i64);
        let leaf = Draft::named(
            &format!("TLeaf{}", self.letter().to_ascii_uppercase()),
            &self.key.name,
            &title,
        )
        .with("fLen", length)
        .with("fLenType", self.shape.width() as i64)
        .with("fIsRange", self.maximum.is_some() && !is_string)
        .with("fIsUnsigned", self.letter().is_lowercase())
        .with("fMaximum", self.maximum.unwrap_or(0));
        match counter {
            Some(counter) => leaf.with("fLeafCount", counter.clone()),
            None => leaf,
        }
    }

    fn describe(&self, leaf: &Arc<Draft>) -> Draft {
        // Each list has one more slot, for the basket that would be written next.
        let each = |value: fn(&Key) -> u64| {
            self.baskets
                .iter()
                .map(|(key, _)| value(key) as i64)
                .chain([0])
                .collect::<Vec<_>>()
        };
        let mut first_entries = vec![0];
        let mut entries = 0;
        for (_, count) in &self.baskets {
            entries += *count as i64;
            first_entries.push(entries);
        }
        let stored_bytes = each(|key| key.length as u64);
        Draft::named(
            "TBranch",
            &self.key.name,
            &format!("{}/{}", leaf.text("fTitle"), self.letter()),
        )
        .with("fCompress", COMPRESSION_SETTING as i64)
        .with("fBasketSize", BASKET_BYTES as i64)
        .with(
            "fEntryOffsetLen",
            if self.shape.has_offsets() { 1000 } else { 0 },
        )
        .with("fWriteBasket", self.baskets.len() as i64)
        .with("fMaxBaskets", first_entries.len() as i64)
        .with("fEntryNumber", entries)
        .with("fEntries", entries)
        .with(
            "fTotBytes",
            each(|key| (key.header_length + key.content_length) as u64)
                .iter()
                .sum::<i64>(),
        )
        .with("fZipBytes", stored_bytes.iter().sum::<i64>())
        .with("fLeaves", Draft::collection("TObjArray", [leaf.clone()]))
        .with("fBasketBytes", stored_bytes)
        .with("fBasketEntry", first_entries)
        .with("fBasketSeek", each(|key| key.position))
    }
}

fn lengths(lists: &ArrayRef) -> ArrayRef {
    let lengths = lists.as_list::<i32>().offsets().lengths();
    Arc::new(Int32Array::from_iter_values(
        lengths.map(|length| length as i32),
    ))
}
