//! Writing a file of histograms and trees.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use sagrada_histograms::Histogram;
use sagrada_rootio::{FileWriter, Layouts};
use sagrada_text::{Error, Result};

use crate::histogram;
use crate::tree::TreeWriter;

/// Writes histograms and trees. The file is valid only after [`RootWriter::finish`].
pub struct RootWriter {
    path: PathBuf,
    file: FileWriter,
    /// Each with the path of its directory.
    trees: Vec<(String, TreeWriter)>,
}

/// Names a tree of a [`RootWriter`].
#[derive(Debug, Clone, Copy)]
pub struct TreeId(usize);

impl RootWriter {
    /// Writes into an empty file, which messages call `path`.
    pub fn new(file: File, path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            file: FileWriter::new(file, Layouts::builtin()),
            trees: Vec::new(),
        }
    }

    /// Adds a histogram at a path such as `Tracks/chi2`.
    pub fn add_histogram(&mut self, path: &str, histogram: &Histogram) -> Result<()> {
        let (directory, name) = split(path);
        let written = self
            .file
            .add_object(directory, &histogram::to_object(name, histogram));
        written.map_err(|cause| self.error(&cause))
    }

    /// Adds an empty tree, whose columns must pass [`crate::check_columns`].
    pub fn add_tree(&mut self, path: &str, schema: &Schema) -> Result<TreeId> {
        let (directory, name) = split(path);
        let position = self.file.position_of(directory);
        let tree = TreeWriter::new(name, schema, position.map_err(|cause| self.error(&cause))?)?;
        self.trees.push((directory.to_owned(), tree));
        Ok(TreeId(self.trees.len() - 1))
    }

    /// Adds entries to a tree.
    pub fn append(&mut self, tree: TreeId, batch: &RecordBatch) -> Result<()> {
        let written = self.trees[tree.0].1.append(batch, &mut self.file.records);
        written.map_err(|cause| self.error(&cause))
    }

    /// Leaves a text for [`crate::RootFile::note`], unless it has over 1000 bytes.
    ///
    /// It is the title of the top directory's list of keys, which other readers pass over. An
    /// object would show among the histograms and trees.
    pub fn set_note(&mut self, note: &str) {
        self.file.set_note(note);
    }

    /// Writes the trees' descriptions, the directories and the header.
    pub fn finish(self) -> Result<()> {
        let path = self.path.clone();
        self.write_end()
            .map_err(|cause| Error::io("write", &path, &cause))
    }

    fn write_end(mut self) -> io::Result<()> {
        for (directory, tree) in self.trees {
            let object = tree.finish(&mut self.file.records)?;
            self.file.add_object(&directory, &object)?;
        }
        self.file.finish()
    }

    fn error(&self, cause: &io::Error) -> Error {
        Error::io("write", &self.path, cause)
    }
}

fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}
