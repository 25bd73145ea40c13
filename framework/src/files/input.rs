//! A sequence of events that lie in files, read a chunk at a time.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::DataType;
use sagrada_conddb::{Point, Run, Time};
use sagrada_text::{Error, Result};
use serde::de::DeserializeOwned;

use super::cells::{exact_integer, plain_cell};
use super::table::{Batches, corrupt};
use super::{BATCH_ROWS, EventAddress, TableFile};
use crate::errors;
use crate::event::{Codec, Copier, Object, value_at};

/// Further ahead than this, seeking is cheaper than reading on.
const LONGEST_SKIP: u64 = 16 * BATCH_ROWS as u64;

/// Stretches of entries of files, one after the other.
#[derive(Default)]
pub(super) struct Stream {
    /// Each stretch with the number of events before it.
    stretches: Vec<(u64, Arc<TableFile>, Range<u64>)>,
    length: u64,
    /// The columns that are read.
    pub columns: Vec<String>,
    /// Whether a file could not be opened, so that its length says nothing.
    pub has_failed: bool,
    /// How many paths the event store has.
    pub slots: usize,
    reading: Option<(Arc<Chunk>, Batches)>,
}

/// Consecutive entries of one file.
struct Chunk {
    file: Arc<TableFile>,
    first_entry: u64,
    batch: RecordBatch,
    /// For each path of the event store, once an event has asked for it.
    copiers: Vec<OnceLock<Option<Copier>>>,
}

/// One entry of an input file. Its objects stay in their columns until they are asked for.
#[derive(Clone)]
pub(crate) struct InputRow {
    chunk: Arc<Chunk>,
    index: usize,
}

impl Stream {
    pub fn append(&mut self, file: &Arc<TableFile>, entries: Range<u64>) {
        let added = entries.end - entries.start;
        match self.stretches.last_mut() {
            Some((_, last, stretch)) if Arc::ptr_eq(last, file) && stretch.end == entries.start => {
                stretch.end = entries.end
            }
            _ => self.stretches.push((self.length, file.clone(), entries)),
        }
        self.length += added;
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    pub fn files(&self) -> Vec<Arc<TableFile>> {
        let mut files: Vec<_> = self
            .stretches
            .iter()
            .map(|(_, file, _)| file.clone())
            .collect();
        files.dedup_by(|one, other| Arc::ptr_eq(one, other));
        files
    }

    /// The event at `position`, which is below the length.
    pub fn row(&mut self, position: u64) -> Result<InputRow> {
        let stretch = self
            .stretches
            .partition_point(|(before, ..)| *before <= position)
            - 1;
        let (before, file, entries) = &self.stretches[stretch];
        let entry = entries.start + (position - before);
        let is_on_the_way = |chunk: &Chunk| {
            Arc::ptr_eq(&chunk.file, file)
                && (chunk.first_entry..chunk.end() + LONGEST_SKIP).contains(&entry)
        };
        let (chunk, batches) = match &mut self.reading {
            Some(reading) if is_on_the_way(&reading.0) => reading,
            reading => {
                let mut batches = file.read(&self.columns, entry)?;
                reading.insert((Chunk::next(file, entry, &mut batches, self.slots)?, batches))
            }
        };
        while chunk.end() <= entry {
            *chunk = Chunk::next(file, chunk.end(), batches, self.slots)?;
        }
        Ok(InputRow {
            index: (entry - chunk.first_entry) as usize,
            chunk: chunk.clone(),
        })
    }
}

impl Chunk {
    fn next(
        file: &Arc<TableFile>,
        first_entry: u64,
        batches: &mut Batches,
        slots: usize,
    ) -> Result<Arc<Self>> {
        let ends_early = || corrupt(file.path(), &format!("it has no entry {first_entry}"));
        let batch = batches.next().ok_or_else(ends_early)??;
        Ok(Arc::new(Self {
            file: file.clone(),
            first_entry,
            batch,
            copiers: (0..slots).map(|_| OnceLock::new()).collect(),
        }))
    }

    fn end(&self) -> u64 {
        self.first_entry + self.batch.num_rows() as u64
    }
}

impl InputRow {
    pub fn file(&self) -> &Arc<TableFile> {
        &self.chunk.file
    }

    pub(super) fn address(&self) -> EventAddress {
        let file = self.file();
        EventAddress {
            file: file.path().display().to_string(),
            tree: file.tree_name().to_owned(),
            entry: self.entry(),
        }
    }

    /// The column and the index in it, unless the file lacks the column or the entry is null.
    pub(super) fn cell(&self, column: &str) -> Option<(&ArrayRef, usize)> {
        let array = self.chunk.batch.column_by_name(column)?;
        array.is_valid(self.index).then_some((array, self.index))
    }

    fn plain_cell(&self, column: &str) -> Option<(&dyn Array, usize)> {
        plain_cell(self.chunk.batch.column_by_name(column)?, self.index)
    }

    pub fn has(&self, column: &str) -> bool {
        self.cell(column).is_some()
    }

    /// The object of a slot, if its codec has a [`Copier`] for the slot's column.
    #[inline]
    pub fn copy<'a>(
        &self,
        slot: usize,
        column: &str,
        codec: impl FnOnce() -> Option<&'a Arc<dyn Codec>>,
        spare: Option<Object>,
    ) -> Option<Object> {
        let prepare = || codec()?.copier(self.chunk.batch.column_by_name(column)?);
        let copier = self
            .chunk
            .copiers
            .get(slot)?
            .get_or_init(prepare)
            .as_ref()?;
        Some(copier(self.index, spare))
    }

    pub fn convert(&self, column: &str, codec: &dyn Codec) -> Result<Option<Object>> {
        let converted = self
            .cell(column)
            .map(|(array, index)| codec.decode(array, index));
        converted
            .transpose()
            .map_err(|cause| self.wrong_type(column, cause.message()))
    }

    pub fn value<T: DeserializeOwned>(&self, column: &str) -> Result<Option<T>> {
        let value = self
            .cell(column)
            .map(|(array, index)| value_at(array, index));
        value
            .transpose()
            .map_err(|cause| self.wrong_type(column, cause.message()))
    }

    /// An integer; a timestamp in ns.
    pub(super) fn integer(&self, column: &str) -> Result<Option<i64>> {
        let Some((array, index)) = self.plain_cell(column) else {
            return Ok(None);
        };
        let integer = exact_integer(array, index);
        integer
            .map(Some)
            .ok_or_else(|| self.wrong_type(column, "expected an integer of 64 bits or a timestamp"))
    }

    pub(super) fn is_timestamp(&self, column: &str) -> bool {
        let cell = self.plain_cell(column);
        cell.is_some_and(|(array, _)| matches!(array.data_type(), DataType::Timestamp(..)))
    }

    /// `point`, with the time that a column holds.
    ///
    /// `time_unit` is in ns, and is for a time that is no timestamp.
    pub(super) fn with_time(
        &self,
        point: Point,
        time: &str,
        time_unit: Option<i64>,
    ) -> Result<Point> {
        let Some(count) = self.integer(time)? else {
            return Ok(point);
        };
        let unit = time_unit.filter(|_| !self.is_timestamp(time)).unwrap_or(1);
        let too_late = || self.wrong_type(time, "in this `TimeUnit` it is past the year 2261");
        Ok(point.with(Time::from_nanos(
            count.checked_mul(unit).ok_or_else(too_late)?,
        )))
    }

    /// `point`, with the run and the sub-run that two columns hold.
    pub(super) fn with_run(&self, point: Point, run: &str, subrun: &str) -> Result<Point> {
        let Some(number) = self.integer(run)? else {
            return Ok(point);
        };
        let negative = || self.wrong_type(run, "a run and a sub-run are not negative");
        Ok(point.with(Run::new(number, self.integer(subrun)?.unwrap_or(0)).ok_or_else(negative)?))
    }

    pub(super) fn number(&self, column: &str) -> Result<Option<f64>> {
        let Some((array, index)) = self.plain_cell(column) else {
            return Ok(None);
        };
        let number = match array.data_type() {
            DataType::Float64 => Some(array.as_primitive::<Float64Type>().value(index)),
            DataType::Float32 => Some(array.as_primitive::<Float32Type>().value(index).into()),
            DataType::Boolean => Some(array.as_boolean().value(index).into()),
            _ => exact_integer(array, index).map(|integer| integer as f64),
        };
        number
            .map(Some)
            .ok_or_else(|| self.wrong_type(column, "expected a number"))
    }

    pub(super) fn wrong_type(&self, column: &str, reason: &str) -> Error {
        let (file, entry) = (self.file().path().display(), self.entry());
        let error = Error::new(
            errors::WRONG_COLUMN_TYPE,
            format!("the column `{column}` of {file} does not fit, at entry {entry}: {reason}"),
        );
        match self.chunk.batch.column_by_name(column) {
            Some(array) => error.with_hint(format!("it holds {}", array.data_type())),
            None => error,
        }
    }

    fn entry(&self) -> u64 {
        self.chunk.first_entry + self.index as u64
    }
}
