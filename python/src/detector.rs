//! Detectors, their snapshots, and conditions that are derived in Python.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sagrada::detdesc::{Condition, Object, Payload};
use sagrada::{
    AcceptedOverlaps, DetectorSettings, Error, Key, MeshOptions, OverlapReport, Point, Result,
    Validity, View,
};
use serde_json::{Value, json};

use crate::database::{Tag, ask, point};
use crate::errors;
use crate::errors::{OrRaise, call_python, texts};
use crate::navigation::{Field, Navigator};
use crate::spelling::KEYWORDS;
use crate::table::Table;
use crate::value::{PyValue, parameters};
use crate::waiting::wait_for;

/// What the cache counts for a derived value that does not say that it is larger.
const MIN_DERIVED_BYTES: usize = 16 << 10;

/// Those of [`DetectorSettings`] that name no database.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    overlays: Vec<PathBuf>,
    overrides: Vec<String>,
    elements: Vec<String>,
    fall_back: bool,
    overlap_winner: String,
    root_key: Option<String>,
    length_unit: Option<String>,
    recompute_lengths: bool,
}

impl Settings {
    fn parsed(self) -> Result<DetectorSettings> {
        let mut settings = DetectorSettings::default();
        settings.overlays = self.overlays;
        settings.overrides = self.overrides;
        settings.elements = self.elements;
        settings.fall_back = self.fall_back;
        settings.overlap_winner = self.overlap_winner.parse()?;
        settings.root_key = self.root_key;
        settings.length_unit = self.length_unit.map(|unit| unit.parse()).transpose()?;
        settings.recompute_lengths = self.recompute_lengths;
        Ok(settings)
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Detector(pub sagrada::Detector);

#[pymethods]
impl Detector {
    #[new]
    fn new(
        py: Python,
        location: PathBuf,
        tag: Option<&Tag>,
        given: Option<Settings>,
    ) -> PyResult<Self> {
        let settings = given
            .map(Settings::parsed)
            .transpose()
            .or_raise()?
            .unwrap_or_default();
        let tag = tag.map(|tag| tag.0.clone());
        wait_for(py, move || settings.builder(location).open_with_tag(tag)).map(Self)
    }

    fn at(&self, keys: Vec<String>) -> PyResult<Snapshot> {
        Ok(Snapshot::new(self.0.at(point(&keys).or_raise()?)))
    }

    fn take_warnings(&self) -> Vec<String> {
        texts(&self.0.take_warnings())
    }
}

/// Beside the store it knows which geometry is meant.
#[pyclass(frozen, module = "sagrada._native")]
#[derive(Clone)]
pub struct Snapshot {
    store: sagrada::Snapshot,
    view: View,
}

impl Snapshot {
    pub fn new(store: sagrada::Snapshot) -> Self {
        Self {
            store,
            view: View::default(),
        }
    }

    fn wait_for<T: Send + 'static>(
        &self,
        py: Python,
        read: impl FnOnce(&sagrada::Snapshot, &View) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let this = self.clone();
        wait_for(py, move || read(&this.store, &this.view))
    }
}

/// The bounds of the times, and those of the runs.
fn bounds(validity: Validity) -> Value {
    let (times, runs) = (validity.times(), validity.runs());
    let times = (times != Validity::ALWAYS.times())
        .then(|| (Key::from(times.since()), times.until().map(Key::from)));
    let runs = (runs != Validity::ALWAYS.runs())
        .then(|| (Key::from(runs.since()), runs.until().map(Key::from)));
    json!([times, runs])
}

/// An override may have put something else in the place of a column.
fn is_whole_table(condition: &Condition) -> bool {
    condition.is_table() && condition.row_count().is_ok()
}

/// Each condition's parameters, or its [`Table`], by its path.
type ByPath<'py> = Vec<(String, Bound<'py, PyAny>)>;

#[pymethods]
impl Snapshot {
    fn viewed(&self, is_nominal: bool, world: Option<&str>) -> Self {
        let mut view = View::default().nominal(is_nominal);
        if let Some(path) = world {
            view = view.world(path);
        }
        Self {
            store: self.store.clone(),
            view,
        }
    }

    fn keys(&self) -> Vec<String> {
        key_texts(self.store.point())
    }

    fn validity(&self, py: Python) -> PyResult<PyValue> {
        ask(py, &self.store, |store| store.validity().map(bounds))
    }

    /// The object's fields, with its parameters exact; and its [`Table`], or the bytes of its payload.
    fn describe<'py>(
        &self,
        py: Python<'py>,
        path: String,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let (description, object) = self.wait_for(py, {
            let path = path.clone();
            move |store, view| {
                let description = store.describe_without_values(&path, !view.is_nominal())?;
                Ok((description, store.object(&path)?))
            }
        })?;
        let (fields, mut payload) = (PyValue::of(&description)?.into_pyobject(py)?, None);
        match &object {
            Object::Condition(condition) if is_whole_table(condition) => {
                return Ok((fields, self.table(py, path)?.into_bound_py_any(py)?));
            }
            Object::Condition(condition) => {
                fields.set_item("parameters", parameters(py, &condition.parameters)?)?;
                if let Some(Payload::Bytes { bytes, .. }) = &condition.payload {
                    payload = Some(&bytes[..]);
                }
            }
            Object::Element(element) => {
                fields.set_item("parameters", parameters(py, &element.parameters)?)?;
            }
            _ => {}
        }
        Ok((fields, payload.into_bound_py_any(py)?))
    }

    /// The store keeps it with its index, for all snapshots within its validity.
    fn table(&self, py: Python, path: String) -> PyResult<Table> {
        self.wait_for(py, move |store, _| {
            store.get(&sagrada::Derived::table(&path))
        })
        .map(Table)
    }

    /// The table in a folder of the tag, under `/dd/` or not, and those fields that it has there.
    fn folder_table(&self, py: Python, tag: &Tag, folder: String) -> PyResult<(PyValue, Table)> {
        let tag = tag.0.clone();
        let (fields, table) = self.wait_for(py, move |store, _| {
            tag.get(&folder, &store.point())?;
            let (link, lookup) = tag.answer(&folder, &store.point())?;
            let mut conditions = store.folder_conditions(&folder)?.into_iter();
            let whole = conditions.find(|condition| condition.path == folder);
            let whole = whole.ok_or_else(|| {
                let message = format!("{folder} is a document of conditions, and no table");
                Error::new(errors::NOT_A_TABLE, message).with_hint("`get` returns its bytes")
            })?;
            let validity = bounds(lookup.validity());
            let fields = json!({
                "path": folder,
                "kind": "condition",
                "source": {"tag": link.name(), "revision": link.revision().number()},
                "validity": {"times": validity[0], "runs": validity[1]},
            });
            Ok((fields, Table::of(whole)?))
        })?;
        Ok((PyValue::of(&fields)?, table))
    }

    /// The condition at `path`, or those in that folder, and how long they hold. A gap has none.
    fn conditions<'py>(
        &self,
        py: Python<'py>,
        path: String,
        is_folder: bool,
    ) -> PyResult<(ByPath<'py>, PyValue)> {
        let (conditions, validity) = self.wait_for(py, move |store, _| {
            let (read, validity) = store.validity_of(|store| {
                if is_folder {
                    store.folder_conditions(&path)
                } else {
                    store.condition(&path).map(|condition| vec![condition])
                }
            });
            match read {
                Err(error) if error.kind() == errors::GAP => Ok((Vec::new(), validity)),
                Err(error) if error.kind() == errors::NOT_FOUND && validity != Validity::ALWAYS => {
                    Ok((Vec::new(), validity))
                }
                read => Ok((read?, validity)),
            }
        })?;
        let entry = |condition: &Arc<Condition>| {
            let values = if is_whole_table(condition) {
                Table::of(condition.clone())
                    .or_raise()?
                    .into_bound_py_any(py)?
            } else {
                parameters(py, &condition.parameters)?
            };
            Ok((condition.path.clone(), values))
        };
        Ok((
            conditions.iter().map(entry).collect::<PyResult<_>>()?,
            PyValue::of(&bounds(validity))?,
        ))
    }

    fn kind(&self, py: Python, path: String) -> PyResult<&'static str> {
        self.wait_for(py, move |store, _| Ok(store.kind(&path)?.tag()))
    }

    fn children(&self, py: Python, path: String) -> PyResult<Vec<String>> {
        self.wait_for(py, move |store, _| store.children(&path))
    }

    fn walk(&self, py: Python, path: String) -> PyResult<Vec<String>> {
        self.wait_for(py, move |store, _| {
            let listed = store.walk(&path)?.into_iter();
            listed
                .map(|listed| listed.fault.map_or(Ok(listed.path), Err))
                .collect()
        })
    }

    fn elements(&self, py: Python, path: String) -> PyResult<Vec<String>> {
        self.wait_for(py, move |store, _| store.elements(&path))
    }

    fn materials(&self, py: Python, path: String) -> PyResult<Vec<String>> {
        self.wait_for(py, move |store, _| store.materials(&path))
    }

    fn matrix(&self, py: Python, element: String) -> PyResult<[f64; 12]> {
        self.wait_for(py, move |store, view| {
            Ok(store.matrix(&element, view)?.to_rows())
        })
    }

    fn get(&self, py: Python, derived: &Derived) -> PyResult<PyValue> {
        let recipe = derived.0.clone();
        self.wait_for(py, move |store, _| {
            Ok(PyValue::clone(&*store.get(&recipe)?))
        })
    }

    fn navigator(&self, py: Python) -> PyResult<Navigator> {
        self.wait_for(py, |store, view| store.navigator_in(view))
            .map(Navigator)
    }

    fn field(&self, py: Python) -> PyResult<Field> {
        self.wait_for(py, |store, _| Ok(Field((*store.field()?).clone())))
    }

    /// With `since`, also the gaps from there on.
    fn check(&self, py: Python, since: Option<String>, until: Option<String>) -> PyResult<PyValue> {
        let mut findings = self.wait_for(py, move |store, view| {
            let (aligned, until) = (
                !view.is_nominal(),
                until.map(|key| key.parse()).transpose()?,
            );
            match since {
                Some(since) => store.check_range(aligned, since.parse()?, until),
                None => store.check(aligned),
            }
        })?;
        for finding in &mut findings {
            finding.fault = KEYWORDS.error(&finding.fault);
        }
        PyValue::of(
            &findings
                .iter()
                .map(sagrada::Finding::to_json)
                .collect::<Value>(),
        )
    }

    fn overlaps(
        &self,
        py: Python,
        tolerance: f64,
        subtree: Option<String>,
        accepted: Option<PathBuf>,
    ) -> PyResult<PyValue> {
        let report = self.wait_for(py, move |store, view| {
            let accepted = accepted
                .as_deref()
                .map(AcceptedOverlaps::read)
                .transpose()?;
            let search = store.overlap_search(view, subtree.as_deref())?;
            let found = search.tolerance(tolerance).run(|_, _| {})?;
            Ok(OverlapReport::new(found, accepted.as_ref()))
        })?;
        PyValue::of(&report.to_json())
    }

    fn diff(
        &self,
        py: Python,
        new: &Self,
        geometry: bool,
    ) -> PyResult<Vec<(String, String, String)>> {
        let new = new.store.clone();
        let differences = self.wait_for(py, move |store, view| {
            if geometry {
                store.diff_geometry(&new, view)
            } else {
                store.diff(&new, view)
            }
        })?;
        Ok(differences
            .into_iter()
            .map(|one| (one.path, one.change.to_string(), one.detail))
            .collect())
    }

    /// The text, whether its geometry is the snapshot's, and warnings.
    fn to_gdml(&self, py: Python) -> PyResult<(String, bool, Vec<String>)> {
        let exported = self.wait_for(py, |store, view| store.to_gdml(view))?;
        let is_faithful = exported.is_faithful();
        Ok((exported.content, is_faithful, texts(&exported.warnings)))
    }

    /// The bytes, and warnings.
    fn to_glb(
        &self,
        py: Python,
        subtree: Option<String>,
        depth: Option<usize>,
    ) -> PyResult<(Vec<u8>, Vec<String>)> {
        let mut options = MeshOptions::default();
        (options.subtree, options.depth) = (subtree, depth);
        let exported = self.wait_for(py, move |store, view| store.to_glb(view, &options))?;
        Ok((exported.content, texts(&exported.warnings)))
    }
}

#[pyclass(frozen, module = "sagrada._native")]
pub struct Derived(pub sagrada::Derived<PyValue>);

#[pymethods]
impl Derived {
    #[new]
    fn new(name: &str, compute: Py<PyAny>) -> Self {
        let call = move |store: &sagrada::Snapshot| {
            call_python(|py| {
                compute
                    .bind(py)
                    .call1((Snapshot::new(store.clone()),))?
                    .extract()
            })
        };
        let bytes = |value: &PyValue| value.stated_bytes().unwrap_or(0).max(MIN_DERIVED_BYTES);
        Self(sagrada::Derived::with_size(name, call, bytes))
    }
}

/// A point as the Python side reads it.
pub fn key_texts(point: Point) -> Vec<String> {
    point.keys().map(|key| key.to_string()).collect()
}
