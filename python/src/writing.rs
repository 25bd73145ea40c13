//! Writing to a conditions database.

use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use sagrada::Result;
use sagrada::TableText;
use sagrada::conditions::{
    self, Declaration, Import, ImportOptions, PayloadRef, Revision, RowTerms, TagState, TagWriter,
    guess_media_type,
};

use crate::columns::Rows;
use crate::database::{Database, Range, Tag, ask, moment, point, span};
use crate::errors::{OrRaise, texts};
use crate::value::PyValue;
use crate::waiting::wait_for;

#[derive(FromPyObject)]
enum Content {
    Bytes(PyBackedBytes),
    /// A URL and a checksum.
    External(String, String),
    File(PathBuf),
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Batch(Arc<Mutex<conditions::Batch>>);

impl Batch {
    fn of(batch: conditions::Batch) -> Self {
        Self(Arc::new(Mutex::new(batch)))
    }

    /// Its changes, which leaves it empty.
    pub fn take(&self) -> conditions::Batch {
        std::mem::take(&mut self.0.lock())
    }

    fn change(
        &self,
        py: Python,
        edit: impl FnOnce(&mut conditions::Batch) -> Result<()> + Send,
    ) -> PyResult<()> {
        py.detach(|| edit(&mut self.0.lock())).or_raise()
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new() -> Self {
        Self::of(conditions::Batch::new())
    }

    #[staticmethod]
    fn copying(
        py: Python,
        source: &Tag,
        paths: Vec<String>,
        range: Range,
        to: String,
        target: Option<&Tag>,
    ) -> PyResult<(Self, Vec<String>)> {
        let (source, target) = (source.0.clone(), target.map(|tag| tag.0.clone()));
        wait_for(py, move || {
            let mut batch = conditions::Batch::copying_to(&source, &paths, span(&range)?, &to)?;
            let warnings = batch.copy_declarations(&source, target.as_ref())?;
            Ok((Self::of(batch), texts(&warnings)))
        })
    }

    /// With it come warnings. `tag` is the one that it is for, if that exists.
    #[staticmethod]
    fn from_table(
        py: Python,
        rows: Rows,
        folder: Option<String>,
        media_type: Option<String>,
        tag: Option<&Tag>,
        unchecked: bool,
    ) -> PyResult<(Self, Vec<String>)> {
        let (rows, tag) = (rows.reader(), tag.map(|tag| tag.0.clone()));
        wait_for(py, move || {
            let mut terms = RowTerms::default();
            terms.folder = folder.as_deref();
            terms.media_type = media_type.as_deref();
            terms.tag = tag.as_ref();
            terms.unchecked = unchecked;
            let ((name, bytes), mut warnings) = (rows()?, Vec::new());
            let warn = |warning| warnings.push(warning);
            let batch = conditions::Batch::parse_rows(&name, bytes, &terms, warn)?;
            Ok((Self::of(batch), texts(&warnings)))
        })
    }

    #[staticmethod]
    fn from_runs(py: Python, rows: Rows, unchecked: bool) -> PyResult<Self> {
        let rows = rows.reader();
        wait_for(py, move || {
            let (name, bytes) = rows()?;
            conditions::Batch::parse_runs(&name.to_string_lossy(), &bytes, unchecked).map(Self::of)
        })
    }

    /// `target` is the URL and the tag that it will be written to. With it come what the source
    /// turned out to be, and all that the user should hear.
    #[staticmethod]
    fn importing(
        py: Python,
        source: String,
        tag: Option<String>,
        as_of: Option<&str>,
        into: Option<String>,
        by_record: bool,
        target: (String, String),
    ) -> PyResult<(Self, String, Vec<String>)> {
        let mut options = ImportOptions::default();
        options.from_tag = tag;
        options.as_of = moment(as_of)?;
        options.into = into;
        options.by_record = by_record;
        wait_for(py, move || {
            let mut import = Import::read_with(&source, &options)?;
            import.adapt_to(&target.0, &target.1)?;
            let mut messages = import.notes.clone();
            messages.extend(import.skipped.iter().map(|why| format!("skipped {why}")));
            messages.append(&mut import.warnings);
            messages.extend(import.hint());
            Ok((Self::of(import.batch), import.source, messages))
        })
    }

    /// Without `since` the folder is timeless.
    fn put(
        &self,
        py: Python,
        folder: &str,
        content: Content,
        media_type: Option<&str>,
        since: Option<&str>,
        until: &str,
    ) -> PyResult<()> {
        self.change(py, |batch| {
            let payload = match &content {
                Content::Bytes(bytes) => batch.store(
                    bytes,
                    media_type.unwrap_or_else(|| guess_media_type("", bytes)),
                )?,
                Content::File(file) => TableText::store(batch, file, media_type, drop)?,
                Content::External(url, checksum) => PayloadRef::external(
                    url,
                    checksum,
                    media_type.unwrap_or("application/octet-stream"),
                ),
            };
            match since {
                Some(since) => batch.put(folder, since.parse()?, until.parse()?, payload),
                None => batch.put_timeless(folder, payload),
            }
        })
    }

    /// Each column reads `name:type`.
    fn declare(
        &self,
        py: Python,
        folder: &str,
        columns: Vec<String>,
        keys: Option<Vec<String>>,
        description: String,
    ) -> PyResult<()> {
        self.change(py, |batch| {
            let mut declaration = Declaration::default().with_columns(&columns)?;
            (declaration.keys, declaration.description) = (keys, description);
            batch.declare(folder, &declaration)
        })
    }

    fn erase(&self, py: Python, folder: &str, since: &str, until: Option<&str>) -> PyResult<()> {
        self.change(py, |batch| {
            batch.erase(folder, since.parse()?, until.map(str::parse).transpose()?)
        })
    }

    fn delete(&self, py: Python, folder: &str) -> PyResult<()> {
        self.change(py, |batch| batch.delete_folder(folder))
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Writer(TagWriter);

#[pymethods]
impl Writer {
    #[new]
    #[pyo3(signature = (database, tag, *, comment=None, author=None, expect=None, dry_run=false, unchecked=false))]
    fn new(
        database: &Database,
        tag: &str,
        comment: Option<String>,
        author: Option<String>,
        expect: Option<u64>,
        dry_run: bool,
        unchecked: bool,
    ) -> Self {
        let mut writer = database.0.writer(tag).dry_run(dry_run).unchecked(unchecked);
        if let Some(comment) = comment {
            writer = writer.comment(comment);
        }
        if let Some(author) = author {
            writer = writer.author(author);
        }
        if let Some(revision) = expect {
            writer = writer.expecting(Revision::new(revision));
        }
        Self(writer)
    }

    fn commit(&self, py: Python, batch: &Batch) -> PyResult<PyValue> {
        let batch = batch.0.clone();
        ask(py, &self.0, move |writer| writer.commit(&batch.lock()))
    }

    fn create(&self, py: Python, source: Option<&Tag>) -> PyResult<PyValue> {
        let source = source.map(|tag| tag.0.clone());
        ask(py, &self.0, move |writer| match &source {
            Some(source) => writer.create_from(source),
            None => writer.create(),
        })
    }

    fn lock(&self, py: Python, first_safe: Vec<String>) -> PyResult<PyValue> {
        ask(py, &self.0, move |writer| {
            if first_safe.is_empty() {
                return writer.set_state(TagState::Locked);
            }
            writer.lock_from(point(&first_safe)?)
        })
    }

    fn freeze(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.0, |writer| writer.set_state(TagState::Frozen))
    }

    fn unlock(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.0, |writer| writer.set_state(TagState::Open))
    }

    fn revert(&self, py: Python, revision: u64) -> PyResult<PyValue> {
        ask(py, &self.0, move |writer| {
            writer.revert_to(Revision::new(revision))
        })
    }

    fn delete(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.0, |writer| writer.delete())
    }
}
