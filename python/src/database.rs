//! Reading a conditions database.

use std::path::PathBuf;

use pyo3::prelude::*;
use sagrada::conditions::{self, AsOf, Lookup, PayloadRef, PinnedTag, RunTimes, Span};
use sagrada::detdesc::diff::ValueChange;
use sagrada::{Key, Point, Result, TagComparison, Time};
use serde::Serialize;
use serde_json::{Value, json};

use crate::detector::key_texts;
use crate::errors::{OrRaise, texts};
use crate::value::PyValue;
use crate::waiting::wait_for;

/// The first key and the first after, either of which may be missing.
pub type Range = (Option<String>, Option<String>);

pub fn span((since, until): &Range) -> Result<Option<Span<Key>>> {
    let key = |text: &Option<String>| text.as_deref().map(str::parse).transpose();
    Span::between(key(since)?, key(until)?)
}

pub fn point(keys: &[String]) -> Result<Point> {
    Point::of(
        &keys
            .iter()
            .map(|key| key.parse())
            .collect::<Result<Vec<Key>>>()?,
    )
}

/// By default the latest.
pub fn moment(as_of: Option<&str>) -> PyResult<AsOf> {
    as_of.map_or(Ok(AsOf::Latest), str::parse).or_raise()
}

/// A key in its plain form, and a warning if it seems not to be meant as ns.
#[pyfunction]
pub fn parse_key(text: &str) -> PyResult<(String, Option<String>)> {
    let doubt = Key::doubt(text).map(|warning| warning.to_string());
    Ok((text.parse::<Key>().or_raise()?.to_string(), doubt))
}

/// Whole runs such as `100-199`, as the first key and the first after.
#[pyfunction]
pub fn parse_runs(text: &str) -> PyResult<(String, Option<String>)> {
    let runs = Span::parse_runs(text).or_raise()?;
    let until = runs.until().map(|key| key.to_string());
    Ok((runs.since().to_string(), until))
}

#[pyfunction]
pub fn readable_key(text: &str) -> PyResult<String> {
    Ok(text.parse::<Key>().or_raise()?.readable())
}

#[pyfunction]
pub fn without_secrets(url: &str) -> String {
    sagrada_text::without_secrets(url)
}

/// Asks something of a clone of `subject`, and gives the answer in Python's plain types.
pub fn ask<S: Clone + Send + 'static, T: Serialize + Send + 'static>(
    py: Python,
    subject: &S,
    question: impl FnOnce(S) -> Result<T> + Send + 'static,
) -> PyResult<PyValue> {
    let subject = subject.clone();
    PyValue::of(&wait_for(py, move || question(subject))?)
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Database(pub conditions::Database);

#[pymethods]
impl Database {
    #[new]
    fn new(py: Python, url: String, creates: bool) -> PyResult<Self> {
        let open = if creates {
            conditions::Database::open_or_create
        } else {
            conditions::Database::open
        };
        wait_for(py, move || open(&url)).map(Self)
    }

    #[staticmethod]
    fn replicate(py: Python, source: String, target: String) -> PyResult<Self> {
        wait_for(py, move || {
            conditions::Database::replicate(&source, &target)
        })
        .map(Self)
    }

    #[getter]
    fn url(&self) -> &str {
        self.0.url()
    }

    #[getter]
    fn uuid(&self) -> &str {
        self.0.uuid()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.fall_back_warnings()
    }

    fn tags(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.0, |database| database.tags())
    }

    fn log(
        &self,
        py: Python,
        tag: Option<String>,
        folder: Option<String>,
        as_of: Option<&str>,
    ) -> PyResult<PyValue> {
        let as_of = moment(as_of)?;
        ask(py, &self.0, move |database| match &folder {
            Some(folder) => database.log_of_folder(tag.as_deref(), folder, as_of),
            None => database.log_as_of(tag.as_deref(), as_of),
        })
    }

    fn backup(&self, py: Python, out: PathBuf) -> PyResult<PyValue> {
        ask(py, &self.0, move |database| database.backup(&out))
    }

    fn uses(&self, py: Python, payload: String) -> PyResult<PyValue> {
        ask(py, &self.0, move |database| database.uses(&payload))
    }

    fn verify(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.0, |database| database.verify())
    }

    #[pyo3(signature = (tag, as_of, base_tags=Vec::new()))]
    fn pin(
        &self,
        py: Python,
        tag: Option<String>,
        as_of: Option<&str>,
        base_tags: Vec<String>,
    ) -> PyResult<Tag> {
        let as_of = moment(as_of)?;
        let database = self.0.clone();
        let pin = move || database.pin_chain(tag.as_deref(), &base_tags, as_of);
        wait_for(py, pin).map(Tag)
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Tag(pub PinnedTag);

#[pymethods]
impl Tag {
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    #[getter]
    fn revision(&self) -> u64 {
        self.0.revision().number()
    }

    #[getter]
    fn hash(&self) -> Option<String> {
        self.0.hash().map(|hash| hash.to_string())
    }

    /// The moment at which every link of its chain is as it is here.
    #[getter]
    fn as_of(&self) -> String {
        let revisions = self.0.links().iter().map(PinnedTag::revision);
        // A hash would be taken for that of the first tag.
        let later = revisions.max().filter(|last| *last > self.0.revision());
        later.map_or(self.0.as_of(), AsOf::Revision).to_string()
    }

    /// The name of each tag of its chain, and its revision with the hash.
    #[getter]
    fn links(&self) -> Vec<(&str, String)> {
        let links = self.0.links().iter();
        links
            .map(|link| (link.name(), link.as_of().to_string()))
            .collect()
    }

    fn over(&self, base: &Self) -> PyResult<Self> {
        self.0.over(&base.0).map(Self).or_raise()
    }

    #[getter]
    fn database(&self) -> Database {
        Database(self.0.database().clone())
    }

    fn folders(&self) -> PyResult<PyValue> {
        PyValue::of(&self.0.folders())
    }

    fn declaration(&self, py: Python, folder: String) -> PyResult<PyValue> {
        ask(py, &self.0, move |tag| tag.declaration(&folder))
    }

    fn first_safe(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.0, |tag| tag.first_safe().map(key_texts))
    }

    /// The number, the start and the end of each.
    fn runs(&self, py: Python, range: Range) -> PyResult<Vec<(i64, i64, Option<i64>)>> {
        let tag = self.0.clone();
        let runs = wait_for(py, move || tag.runs(span(&range)?))?.into_iter();
        let fields = |run: RunTimes| (run.run, run.start.nanos(), run.end.map(Time::nanos));
        Ok(runs.map(fields).collect())
    }

    /// With it come warnings.
    fn get(
        &self,
        py: Python,
        folder: String,
        keys: Vec<String>,
    ) -> PyResult<(Vec<u8>, Vec<String>)> {
        let tag = self.0.clone();
        wait_for(py, move || {
            let point = point(&keys)?;
            let bytes = tag.payload(&tag.get(&folder, &point)?)?;
            let warning = tag.change_within_run(&folder, &point)?;
            Ok((bytes.to_vec(), texts(warning.as_slice())))
        })
    }

    /// The rows, and warnings.
    fn resolve(&self, py: Python, keys: Vec<String>) -> PyResult<PyValue> {
        ask(py, &self.0, move |tag| {
            let (point, mut rows, mut warnings) = (point(&keys)?, Vec::new(), Vec::new());
            for (folder, lookup) in tag.resolve(&point)? {
                let (path, (since, until)) = (&folder.path, folder.kind.bounds(&lookup.validity()));
                let mut row = row(path, since, until, None);
                if let Lookup::Found(payload, _) = &lookup {
                    row["payload"] = json!(payload);
                    row["tag"] = tag.answer(path, &point)?.0.name().into();
                }
                rows.push(row);
                warnings.extend(tag.change_within_run(path, &point)?);
            }
            Ok((rows, texts(&warnings)))
        })
    }

    fn intervals(&self, py: Python, path: String, range: Range) -> PyResult<PyValue> {
        ask(py, &self.0, move |tag| {
            let (range, mut rows) = (span(&range)?, Vec::new());
            for folder in tag.folders_below(&path, range)? {
                let is_timeless = folder.kind.key_kind().is_none();
                for (link, interval) in tag.intervals_by_link(&folder.path, range)? {
                    let since = Some(interval.since).filter(|_| !is_timeless);
                    let mut row = row(&folder.path, since, interval.until, Some(&interval.payload));
                    row["until_next"] = interval.until_next.into();
                    row["tag"] = link.name().into();
                    rows.push(row);
                }
            }
            Ok(rows)
        })
    }

    fn folders_to_change(&self, path: &str) -> PyResult<(Vec<String>, Option<String>)> {
        self.0.folders_to_change(path).or_raise()
    }

    fn gaps(&self, py: Python, path: String) -> PyResult<PyValue> {
        ask(py, &self.0, move |tag| {
            let mut rows = Vec::new();
            for folder in tag.folders_below(&path, None)? {
                let gaps = tag.gaps(&folder.path)?.into_iter();
                rows.extend(
                    gaps.map(|gap| row(&folder.path, Some(gap.since()), gap.until(), None)),
                );
            }
            Ok(rows)
        })
    }

    fn differences(&self, py: Python, other: &Tag, keys: Vec<String>) -> PyResult<PyValue> {
        let other = other.0.clone();
        ask(py, &self.0, move |tag| {
            tag.differences(&other, &point(&keys)?)
        })
    }

    /// The same rows, each with its `values` if those can be read; and warnings where they cannot.
    fn value_differences(&self, py: Python, other: &Tag, keys: Vec<String>) -> PyResult<PyValue> {
        let other = other.0.clone();
        ask(py, &self.0, move |tag| {
            let comparison = TagComparison::new(&tag, &other)?;
            let (mut rows, mut warnings) = (Vec::new(), Vec::new());
            for range in tag.differences(&other, &point(&keys)?)? {
                let mut row = json!(range);
                match comparison.values(&range) {
                    Ok(changes) => {
                        let fields = |it: ValueChange| json!([it.name, it.before, it.after]);
                        row["values"] = changes.into_iter().map(fields).collect();
                    }
                    Err(fault) => {
                        let note = format!("so the values of {} are not compared", range.folder);
                        warnings.push(fault.with_note(note));
                    }
                }
                rows.push(row);
            }
            Ok((rows, texts(&warnings)))
        })
    }

    /// Returns what another reader of it should know.
    fn export(
        &self,
        py: Python,
        out: PathBuf,
        ranges: Vec<Range>,
        as_tree: bool,
    ) -> PyResult<PyValue> {
        ask(py, &self.0, move |tag| {
            let spans = ranges.iter().filter_map(|range| span(range).transpose());
            let write = if as_tree {
                PinnedTag::export_tree
            } else {
                PinnedTag::export
            };
            Ok(write(&tag, &out, &spans.collect::<Result<Vec<_>>>()?)?.notes)
        })
    }
}

fn row(
    folder: &str,
    since: Option<Key>,
    until: Option<Key>,
    payload: Option<&PayloadRef>,
) -> Value {
    json!({"folder": folder, "since": since, "until": until, "payload": payload})
}
