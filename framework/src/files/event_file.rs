//! Looking into an event file, outside any job.

use std::path::Path;
use std::sync::Arc;

use sagrada_conddb::Point;
use sagrada_text::{Error, Result};
use serde_json::{Map, Value};

use super::input::Stream;
use super::{
    EVENT_COLUMN, RUN_COLUMN, SUBRUN_COLUMN, StoredColumn, TIME_COLUMN, TableFile, is_key_column,
};
use crate::errors;
use crate::event::event_path;

/// A Parquet file, ROOT tree or RNTuple of events, whose columns `event`, `time`, `run` and `subrun` say
/// which each is, as an output stream writes them.
#[derive(Clone)]
pub struct EventFile(Arc<TableFile>);

/// One event of an [`EventFile`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StoredEvent {
    /// The number that the file gives it, or else its entry.
    pub id: u64,
    /// When it was taken.
    pub point: Point,
    /// Its objects, by their paths in the event store.
    pub objects: Map<String, Value>,
}

impl EventFile {
    /// Reads only the file's layout.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self(Arc::new(TableFile::open(path, None)?)))
    }

    /// The same for one of several trees or RNTuples in a ROOT file, by its path there.
    pub fn open_tree(path: &Path, tree: &str) -> Result<Self> {
        Ok(Self(Arc::new(TableFile::open(path, Some(tree))?)))
    }

    /// Its columns. [`EventFile::read`] leaves out those that cannot be read.
    pub fn columns(&self) -> Vec<StoredColumn> {
        self.0.columns()
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// How many events it has.
    pub fn events(&self) -> u64 {
        self.0.rows()
    }

    /// The event at an entry, counted from 0.
    pub fn read(&self, entry: u64) -> Result<StoredEvent> {
        if entry >= self.events() {
            return Err(
                Error::new(errors::NOT_FOUND, format!("there is no entry {entry}")).with_hint(
                    format!("the file has {} events, counted from 0", self.events()),
                ),
            );
        }
        let mut stream = Stream::default();
        stream.columns = self.0.column_names();
        stream.append(&self.0, entry..entry + 1);
        let row = stream.row(0)?;
        let is_key = |column: &str| is_key_column(column, &|name| self.0.find(name));
        let mut objects = Map::new();
        for column in stream.columns.iter().filter(|column| !is_key(column)) {
            objects.extend(
                row.value(column)?
                    .map(|object| (event_path(column), object)),
            );
        }
        let key = |column| if is_key(column) { column } else { "" };
        let point = row.with_time(Point::default(), key(TIME_COLUMN), None)?;
        Ok(StoredEvent {
            id: row
                .integer(key(EVENT_COLUMN))?
                .map_or(entry, i64::cast_unsigned),
            // Simulations often give the run -1.
            point: row
                .with_run(point, key(RUN_COLUMN), key(SUBRUN_COLUMN))
                .unwrap_or(point),
            objects,
        })
    }
}
