//! A tree or an RNTuple, as columns.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{FieldRef, Schema, SchemaRef};
use sagrada_rootio::Decoded;
use sagrada_text::{Error, Result};

use crate::arrays::inconsistent;

/// A leaf of a tree, or a top-level field of an RNTuple.
#[derive(Clone)]
pub struct RootColumn {
    /// No other column has it. A member of a split object is `object.member`.
    pub name: String,
    /// A shorter name that it answers to as well: that of its branch.
    pub short_name: Option<String>,
    /// The names of the branches that lead to it, with `/` between them.
    pub stored_as: String,
    /// In C++, as the file states it.
    pub stored_type: String,
    /// What it is read as, or why it cannot be read.
    pub field: Result<FieldRef, String>,
}

/// What differs between a tree and an RNTuple.
pub(crate) trait Storage: Send + Sync {
    /// Starts to read the columns of these indices, which are all readable.
    fn reader(self: Arc<Self>, file: File, columns: &[usize]) -> Box<dyn ColumnsReader>;
}

pub(crate) trait ColumnsReader: Send {
    /// The first of the `wanted` entries, at least one: their number, and an array for each column.
    fn read(&mut self, wanted: Range<u64>) -> Decoded<(usize, Vec<ArrayRef>)>;
}

/// What a tree or an RNTuple says of itself.
pub(crate) struct Contents {
    pub entries: u64,
    pub columns: Vec<RootColumn>,
    pub storage: Arc<dyn Storage>,
}

/// A tree or an RNTuple of a ROOT file. It holds no open file between readings.
pub struct RootTable {
    file: PathBuf,
    name: String,
    contents: Contents,
    schema: SchemaRef,
    /// The index of the column of each field of the schema.
    readable: Vec<usize>,
}

impl RootTable {
    pub(crate) fn new(file: &Path, name: &str, contents: Contents) -> Self {
        let columns = contents.columns.iter().enumerate();
        let (readable, fields): (Vec<_>, Vec<_>) = columns
            .filter_map(|(index, column)| Some((index, column.field.clone().ok()?)))
            .unzip();
        Self {
            file: file.to_owned(),
            name: name.to_owned(),
            contents,
            schema: Arc::new(Schema::new(fields)),
            readable,
        }
    }

    /// Its path in its file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How many entries it has.
    pub fn entries(&self) -> u64 {
        self.contents.entries
    }

    /// All its columns, whether or not they can be read.
    pub fn columns(&self) -> &[RootColumn] {
        &self.contents.columns
    }

    /// Those that can.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The entries from `first` on, in batches of at most `rows`, with these fields of the schema.
    pub fn read(
        &self,
        fields: &[usize],
        first: u64,
        rows: usize,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
        let file = File::open(&self.file).map_err(|cause| Error::io("open", &self.file, &cause))?;
        let columns: Vec<_> = fields.iter().map(|field| self.readable[*field]).collect();
        let mut reader = self.contents.storage.clone().reader(file, &columns);
        let chosen = fields.iter().map(|&at| self.schema.fields()[at].clone());
        let schema = Arc::new(Schema::new(chosen.collect::<Vec<_>>()));
        let (path, mut remaining) = (self.file.clone(), first..self.entries());
        Ok(std::iter::from_fn(move || {
            if remaining.is_empty() {
                return None;
            }
            let end = remaining.start.saturating_add(rows as u64);
            let wanted = remaining.start..end.min(remaining.end);
            let batch = reader.read(wanted).and_then(|(count, arrays)| {
                let options = RecordBatchOptions::new().with_row_count(Some(count));
                RecordBatch::try_new_with_options(schema.clone(), arrays, &options)
                    .map_err(inconsistent)
            });
            remaining.start = match &batch {
                Ok(batch) => remaining.start + batch.num_rows() as u64,
                Err(_) => remaining.end,
            };
            Some(batch.map_err(|fault| fault.in_file(path.display())))
        }))
    }
}
