//! A table to read, in any format: the one place where Parquet, trees and RNTuples meet.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Field, FieldRef, Schema, SchemaRef};
use sagrada_root::errors::{DAMAGED_ROOT_FILE, UNKNOWN_TREE, UNSUPPORTED_ROOT_FEATURE};
use sagrada_root::{RootColumn, RootFile, RootTable};
use sagrada_text::{Error, Result};

use super::parquet::{self, ParquetFile};
use super::{BATCH_ROWS, FileFormat};
use crate::errors;
use crate::panics::unless_it_panics;

/// A hint lists no more columns than this.
const MAX_LISTED_COLUMNS: usize = 40;

/// Consecutive rows of a table.
pub type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

/// A Parquet file, a ROOT tree or an RNTuple. It holds no open file between readings.
pub struct TableFile {
    path: PathBuf,
    content: Content,
    /// The index in the schema of each column that can be read, by each name that it answers to.
    indices: HashMap<String, usize>,
}

enum Content {
    Parquet(ParquetFile),
    Root(RootTable),
}

/// A column of an event file, whether or not it can be read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StoredColumn {
    /// A job finds it at `/Event/` and this name.
    pub name: String,
    /// What the file calls it. In a tree, that is the branches that lead to it, joined by `/`.
    pub stored_as: String,
    /// As the file states it: in C++ for ROOT, and as Arrow has it for Parquet.
    pub stored_type: String,
    /// Why it cannot be read, if it cannot.
    pub unreadable: Option<String>,
}

impl From<&RootColumn> for StoredColumn {
    fn from(column: &RootColumn) -> Self {
        Self {
            name: column.name.clone(),
            stored_as: column.stored_as.clone(),
            stored_type: column.stored_type.clone(),
            unreadable: column.field.clone().err(),
        }
    }
}

impl From<&FieldRef> for StoredColumn {
    fn from(field: &FieldRef) -> Self {
        Self {
            name: field.name().clone(),
            stored_as: field.name().clone(),
            stored_type: field.data_type().to_string(),
            unreadable: field.name().is_empty().then(|| "it has no name".into()),
        }
    }
}

impl FileFormat {
    /// The format of a file, by its first bytes.
    pub fn of(path: &Path) -> Result<Option<Self>> {
        let mut magic = Vec::new();
        let read = File::open(path).and_then(|file| file.take(4).read_to_end(&mut magic));
        read.map_err(|cause| Error::io("open", path, &cause).with_code(errors::INPUT_NOT_OPENED))?;
        Ok(match &magic[..] {
            b"PAR1" | b"PARE" => Some(Self::Parquet),
            b"root" => Some(Self::Root),
            _ => None,
        })
    }
}

impl TableFile {
    /// The names of a ROOT file's trees and RNTuples; none for a file of another format.
    pub fn tree_names(path: &Path) -> Result<Vec<String>> {
        if FileFormat::of(path)? != Some(FileFormat::Root) {
            return Ok(Vec::new());
        }
        Ok(RootFile::open(path).map_err(as_input)?.table_names())
    }

    /// Reads only the layout. `tree` names one of several trees or RNTuples in a ROOT file.
    pub fn open(path: &Path, tree: Option<&str>) -> Result<Self> {
        let content = match FileFormat::of(path)? {
            Some(FileFormat::Parquet) => ParquetFile::open(path)
                .map(Content::Parquet)
                .map_err(|cause| parquet::unreadable(path, &cause))?,
            Some(FileFormat::Root) => {
                let table = RootFile::open(path).and_then(|file| file.table(tree));
                Content::Root(table.map_err(as_input)?)
            }
            None => {
                let error = Error::new(
                    errors::INPUT_NOT_OPENED,
                    format!("{} is neither Parquet nor ROOT", path.display()),
                );
                return Err(
                    error.with_hint("check that it is the right file, and that it is not empty")
                );
            }
        };
        let mut table = Self {
            path: path.to_owned(),
            content,
            indices: HashMap::new(),
        };
        for (index, name) in table.column_names().into_iter().enumerate() {
            table.indices.entry(name).or_insert(index);
        }
        let short_names = table
            .short_names()
            .map(|(short, full)| (short.to_owned(), table.indices[full]));
        table.indices.extend(short_names.collect::<Vec<_>>());
        Ok(table)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// That of its tree or RNTuple; empty for Parquet.
    pub fn tree_name(&self) -> &str {
        match &self.content {
            Content::Parquet(_) => "",
            Content::Root(tree) => tree.name(),
        }
    }

    /// How many it has.
    pub fn rows(&self) -> u64 {
        match &self.content {
            Content::Parquet(file) => file.rows(),
            Content::Root(tree) => tree.entries(),
        }
    }

    /// The columns that can be read.
    pub fn schema(&self) -> SchemaRef {
        match &self.content {
            Content::Parquet(file) => file.schema(),
            Content::Root(tree) => tree.schema(),
        }
    }

    /// Their names.
    pub fn column_names(&self) -> Vec<String> {
        self.schema()
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect()
    }

    /// All its columns, with those that cannot be read.
    pub fn columns(&self) -> Vec<StoredColumn> {
        match &self.content {
            Content::Parquet(file) => file.schema().fields().iter().map(Into::into).collect(),
            Content::Root(tree) => tree.columns().iter().map(Into::into).collect(),
        }
    }

    /// The other names that members of split objects answer to, each with its full name.
    pub(super) fn short_names(&self) -> impl Iterator<Item = (&str, &str)> {
        let readable = self
            .root_columns()
            .iter()
            .filter(|column| column.field.is_ok());
        readable.filter_map(|column| Some((column.short_name.as_deref()?, column.name.as_str())))
    }

    fn root_columns(&self) -> &[RootColumn] {
        match &self.content {
            Content::Parquet(_) => &[],
            Content::Root(tree) => tree.columns(),
        }
    }

    /// The layout of a column, under the name that it is asked for by.
    ///
    /// # Errors
    /// If there is no such column, or it cannot be read.
    pub fn field(&self, column: &str) -> Result<FieldRef> {
        self.find(column).ok_or_else(|| self.lack_of(column))
    }

    pub(super) fn has(&self, column: &str) -> bool {
        self.indices.contains_key(column)
    }

    pub(super) fn find(&self, column: &str) -> Option<FieldRef> {
        let field = self.schema().field(*self.indices.get(column)?).clone();
        Some(Arc::new(field.with_name(column)))
    }

    fn lack_of(&self, name: &str) -> Error {
        let file = self.path.display();
        let is_meant = |column: &&RootColumn| {
            column.name == name || column.short_name.as_deref() == Some(name)
        };
        if let Some(column) = self.root_columns().iter().find(is_meant)
            && let Err(reason) = &column.field
        {
            let stored_type = &column.stored_type;
            let message = format!(
                "the column `{name}` of {file}, a `{stored_type}`, cannot be read: {reason}"
            );
            return Error::new(UNSUPPORTED_ROOT_FEATURE, message)
                .with_hint("have ROOT write it again as numbers, strings or vectors");
        }
        let names = self.column_names();
        let mut listed = names[..names.len().min(MAX_LISTED_COLUMNS)].join(", ");
        if names.len() > MAX_LISTED_COLUMNS {
            listed += ", and more that `sagrada columns` lists";
        }
        Error::new(
            errors::MISSING_COLUMN,
            format!("{file} has no column `{name}`"),
        )
        .with_hint(format!("its columns are: {listed}"))
        .suggesting(name, names.iter().map(String::as_str))
    }

    /// The rows from `first` on, with those of `columns` that the table has, in the table's order.
    pub fn read(&self, columns: &[String], first: u64) -> Result<Batches> {
        let found = columns
            .iter()
            .filter_map(|name| Some((*self.indices.get(name)?, name)));
        let mut found: Vec<_> = found.collect();
        found.sort();
        found.dedup();
        let indices: Vec<_> = found.iter().map(|(index, _)| *index).collect();
        let schema = self.schema();
        let has_full_names = found
            .iter()
            .all(|(index, name)| schema.field(*index).name() == *name);
        if has_full_names {
            return self.read_fields(indices, first);
        }
        let fields = found
            .iter()
            .map(|(index, name)| Field::clone(schema.field(*index)).with_name(*name));
        let renamed = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let rename = move |batch: RecordBatch| {
            RecordBatch::try_new(renamed.clone(), batch.columns().to_vec())
                .map_err(|cause| Error::new(errors::CONVERSION, cause.to_string()))
        };
        let batches = self.read_fields(indices, first)?;
        Ok(Box::new(batches.map(move |batch| rename(batch?))))
    }

    fn read_fields(&self, indices: Vec<usize>, first: u64) -> Result<Batches> {
        let path = self.path.clone();
        Ok(match &self.content {
            Content::Parquet(file) => {
                let batch_rows = file.batch_rows(&path, &indices)?;
                let mut batches = file
                    .read(&path, indices, first, batch_rows)
                    .map_err(|cause| parquet::unreadable(&path, &cause))?;
                // The decoder is known to panic on some damaged pages.
                let next = move || {
                    let batch = unless_it_panics(|| batches.next())
                        .ok_or_else(|| corrupt(&path, &"a page cannot be decoded"));
                    batch
                        .transpose()
                        .map(|batch| batch?.map_err(|cause| parquet::unreadable(&path, &cause)))
                };
                Box::new(std::iter::from_fn(next))
            }
            Content::Root(tree) => {
                let batches = tree.read(&indices, first, BATCH_ROWS)?;
                Box::new(batches.map(|batch| batch.map_err(as_input)))
            }
        })
    }
}

/// An error of a ROOT file, with the code that an input of any format has for it.
fn as_input(error: Error) -> Error {
    match error.kind() {
        DAMAGED_ROOT_FILE => error.with_code(errors::CORRUPT_INPUT),
        UNKNOWN_TREE => error.with_code(errors::INPUT_NOT_OPENED),
        _ => error,
    }
}

pub(super) fn corrupt(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    Error::new(
        errors::CORRUPT_INPUT,
        format!("{} is cut short or damaged: {cause}", path.display()),
    )
    .with_hint("copy it again, or run the job that wrote it again")
}
