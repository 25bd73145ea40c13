//! Reading a tree, a basket at a time.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, FixedSizeListArray, ListArray, RecordBatch, RecordBatchOptions,
    StringArray, make_array,
};
use arrow_buffer::{Buffer, OffsetBuffer};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use sagrada_rootio::{Cursor, Damage, Decoded, Layouts, Object, ReadAt, Record};
use sagrada_text::{Error, Result};

use super::branches::{Branches, Column};
use super::{Shape, item_field, swap_bytes};

/// A tree of a ROOT file. Its columns are the leaves that hold numbers, arrays or vectors of
/// numbers, or a string; members of split objects are named `object.member`.
pub struct Tree {
    file: PathBuf,
    name: String,
    entries: u64,
    columns: Vec<Column>,
    unreadable: Vec<String>,
}

/// A column, with the entries and the content of its present basket.
type Reading = (Column, Option<(Range<u64>, ArrayRef)>);

impl Tree {
    pub(crate) fn new(file: &Path, name: &str, tree: &Object, layouts: &Layouts) -> Decoded<Self> {
        let branches = Branches::of(tree, layouts)?;
        Ok(Self {
            file: file.to_owned(),
            name: name.to_owned(),
            entries: tree.int("fEntries").try_into().unwrap_or(0),
            columns: branches.columns,
            unreadable: branches.unreadable,
        })
    }

    /// Its path in its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many entries it has.
    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// Its columns.
    pub fn schema(&self) -> SchemaRef {
        schema_of(self.columns.iter())
    }

    /// The branches that are not among its columns, because of their types.
    pub fn unreadable_branches(&self) -> &[String] {
        &self.unreadable
    }

    /// The entries from `first` on, in batches of at most `rows`, with the columns of these indices.
    pub fn read(
        &self,
        columns: &[usize],
        first: u64,
        rows: usize,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
        let file = File::open(&self.file).map_err(|cause| Error::io("open", &self.file, &cause))?;
        let mut readings: Vec<Reading> = columns
            .iter()
            .map(|index| (self.columns[*index].clone(), None))
            .collect();
        let schema = schema_of(readings.iter().map(|(column, _)| column));
        let (path, mut remaining) = (self.file.clone(), first..self.entries);
        Ok(std::iter::from_fn(move || {
            let wanted = Some(remaining.start..remaining.end.min(remaining.start + rows as u64))
                .filter(|wanted| !wanted.is_empty())?;
            let batch = next_batch(&file, &mut readings, wanted, &schema);
            remaining.start = batch.as_ref().map_or(remaining.end, |batch| {
                remaining.start + batch.num_rows() as u64
            });
            Some(batch.map_err(|damage| damage.in_file(path.display())))
        }))
    }
}

fn schema_of<'a>(columns: impl Iterator<Item = &'a Column>) -> SchemaRef {
    let fields = columns.map(|column| Field::new(&column.name, column.shape.data_type(), false));
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// The batch ends where the first of the baskets does, so that nothing is copied.
fn next_batch(
    file: &File,
    readings: &mut [Reading],
    wanted: Range<u64>,
    schema: &SchemaRef,
) -> Decoded<RecordBatch> {
    for (column, basket) in readings.iter_mut() {
        if !basket
            .as_ref()
            .is_some_and(|(entries, _)| entries.contains(&wanted.start))
        {
            let loaded = load_basket(file, column, wanted.start);
            *basket = Some(
                loaded
                    .map_err(|damage| format!("in the branch `{}`, {}", column.name, damage.0))?,
            );
        }
    }
    let baskets = || readings.iter().flat_map(|(_, basket)| basket);
    let rows = (baskets()
        .map(|(entries, _)| entries.end)
        .fold(wanted.end, u64::min)
        - wanted.start) as usize;
    let arrays = baskets()
        .map(|(entries, array)| array.slice((wanted.start - entries.start) as usize, rows));
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema.clone(), arrays.collect(), &options)
        .map_err(inconsistent)
}

fn load_basket(file: &File, column: &Column, entry: u64) -> Decoded<(Range<u64>, ArrayRef)> {
    let index = column
        .baskets
        .partition_point(|(entries, _)| entries.end <= entry);
    let basket = column
        .baskets
        .get(index)
        .filter(|(entries, _)| entries.contains(&entry));
    let (entries, position) = basket.ok_or(format!(
        "entry {entry} is in no basket that was written out"
    ))?;
    let record = file.read_record(*position)?;
    let stored = split_entries(&record, column, (entries.end - entries.start) as usize)?;
    Ok((entries.clone(), to_array(&stored, &column.shape)?))
}

/// The bytes of the column in each entry of a basket.
fn split_entries<'a>(record: &'a Record, column: &Column, count: usize) -> Decoded<Vec<&'a [u8]>> {
    let content = Cursor::new(&record.content);
    let shape = &column.shape;
    if !shape.has_offsets() {
        let size = shape.width() * shape.fixed_items();
        let stride = column.stride.unwrap_or(size);
        return (0..count)
            .map(|entry| content.at(entry * stride + column.header).take(size))
            .collect();
    }
    // The positions in a basket count its key too. After the entries come their positions.
    let from_key = |position: usize| {
        position
            .checked_sub(record.key.header_length)
            .ok_or("a position is out of range")
    };
    let end = from_key(Cursor::new(&record.header_tail).at(14).size()?)?;
    let mut positions = content.at(end + 4);
    let starts: Vec<_> = (0..count)
        .map(|_| Ok(from_key(positions.size()?)?))
        .collect::<Decoded<_>>()?;
    let entry = |(start, end): (&usize, &usize)| {
        content
            .at(start + column.header)
            .take(end.saturating_sub(start + column.header))
    };
    starts
        .iter()
        .zip(starts.iter().skip(1).chain([&end]))
        .map(entry)
        .collect()
}

fn to_array(entries: &[&[u8]], shape: &Shape) -> Decoded<ArrayRef> {
    if shape.item == DataType::Utf8 {
        let string = |entry: &&[u8]| {
            if entry.is_empty() {
                Ok(String::new())
            } else {
                Cursor::new(entry).string()
            }
        };
        return Ok(Arc::new(StringArray::from(
            entries.iter().map(string).collect::<Decoded<Vec<_>>>()?,
        )));
    }
    let group_bytes = shape.width() * shape.fixed_items();
    let mut bytes = entries.concat();
    if entries.iter().any(|entry| entry.len() % group_bytes != 0)
        || i32::try_from(bytes.len()).is_err()
    {
        return Err("an entry does not hold whole numbers".into());
    }
    swap_bytes(&mut bytes, shape.width());
    let mut array: ArrayRef = match shape.item {
        DataType::Boolean => Arc::new(BooleanArray::from(
            bytes.iter().map(|byte| *byte != 0).collect::<Vec<_>>(),
        )),
        _ => {
            let numbers = ArrayData::builder(shape.item.clone()).len(bytes.len() / shape.width());
            make_array(
                numbers
                    .add_buffer(Buffer::from_slice_ref(&bytes))
                    .build()
                    .map_err(inconsistent)?,
            )
        }
    };
    for size in shape.dimensions.iter().rev() {
        let field = item_field(array.data_type().clone());
        array = Arc::new(
            FixedSizeListArray::try_new(field, *size as i32, array, None).map_err(inconsistent)?,
        );
    }
    if shape.is_jagged {
        let offsets =
            OffsetBuffer::from_lengths(entries.iter().map(|entry| entry.len() / group_bytes));
        let field = item_field(array.data_type().clone());
        array = Arc::new(ListArray::try_new(field, offsets, array, None).map_err(inconsistent)?);
    }
    Ok(array)
}

fn inconsistent(cause: ArrowError) -> Damage {
    cause.to_string().into()
}
