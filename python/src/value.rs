//! Between Python's values and serde's.

use std::fmt;
use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use sagrada::detdesc::{Parameters, Value};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::ser::{self, Serializer};
use serde::{Deserialize, Serialize};

/// Deeper than this, a value surely contains itself.
const MAX_DEPTH: usize = 100;

/// Any Python object. Numbers, strings, lists, dicts, dataclasses and arrays can be serialized.
#[derive(Clone)]
pub struct PyValue(Arc<Py<PyAny>>);

impl PyValue {
    /// What JSON would hold of a value.
    pub fn of(value: &impl Serialize) -> PyResult<Self> {
        let converted = serde_json::to_value(value).and_then(Self::deserialize);
        converted.map_err(|cause| pyo3::exceptions::PyValueError::new_err(cause.to_string()))
    }

    /// The memory that it says it holds, as arrays and tables do with `nbytes`.
    pub fn stated_bytes(&self) -> Option<usize> {
        Python::attach(|py| self.0.getattr(py, "nbytes").ok()?.extract(py).ok())
    }

    fn new<E: de::Error>(value: impl for<'py> IntoPyObject<'py>) -> Result<Self, E> {
        let object = Python::attach(|py| value.into_py_any(py));
        object
            .map(|object| Self(Arc::new(object)))
            .map_err(E::custom)
    }
}

impl<'py> IntoPyObject<'py> for PyValue {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Self::Error> {
        Ok(self.0.bind(py).clone())
    }
}

impl<'py> FromPyObject<'_, 'py> for PyValue {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(Arc::new(object.to_owned().unbind())))
    }
}

impl Serialize for PyValue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Python::attach(|py| Nested(self.0.bind(py).clone(), 0).serialize(serializer))
    }
}

/// An object, and how deep it is within another.
struct Nested<'py>(Bound<'py, PyAny>, usize);

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (object, inner) = (&self.0, |object| Nested(object, self.1 + 1));
        let failed = |cause: PyErr| ser::Error::custom(cause);
        if self.1 > MAX_DEPTH {
            Err(ser::Error::custom("this value contains itself"))
        } else if object.is_none() {
            serializer.serialize_none()
        } else if let Ok(flag) = object.cast::<PyBool>() {
            serializer.serialize_bool(flag.is_true())
        } else if object.is_instance_of::<PyInt>() {
            match object.extract() {
                Ok(signed) => serializer.serialize_i64(signed),
                Err(_) => serializer.serialize_u64(object.extract().map_err(failed)?),
            }
        } else if let Ok(number) = object.cast::<PyFloat>() {
            serializer.serialize_f64(number.value())
        } else if let Ok(text) = object.cast::<PyString>() {
            serializer.serialize_str(text.to_str().map_err(failed)?)
        } else if let Ok(bytes) = object.cast::<PyBytes>() {
            serializer.serialize_bytes(bytes.as_bytes())
        } else if let Ok(items) = object.cast::<PyList>() {
            serializer.collect_seq(items.iter().map(inner))
        } else if let Ok(items) = object.cast_exact::<PyTuple>() {
            serializer.collect_seq(items.iter().map(inner))
        } else if let Ok(entries) = object.cast::<PyDict>() {
            serializer.collect_map(
                entries
                    .iter()
                    .map(|(key, value)| (inner(key), inner(value))),
            )
        } else {
            let module = object.py().import("sagrada._values").map_err(failed)?;
            let plainer = module.call_method1("plainer", (object,)).map_err(failed)?;
            inner(plainer).serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for PyValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Python::attach(|_| deserializer.deserialize_any(Building))
    }
}

struct Building;

macro_rules! visit_plain {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E: de::Error>(self, value: $type) -> Result<PyValue, E> {
            PyValue::new(value)
        }
    )*};
}

impl<'de> Visitor<'de> for Building {
    type Value = PyValue;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a number, a string, a list or a mapping")
    }

    visit_plain!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);
    visit_plain!(visit_str: &str, visit_bytes: &[u8]);

    fn visit_unit<E: de::Error>(self) -> Result<PyValue, E> {
        PyValue::new(None::<bool>)
    }

    fn visit_none<E: de::Error>(self) -> Result<PyValue, E> {
        self.visit_unit()
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<PyValue, D::Error> {
        inner.deserialize_any(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<PyValue, A::Error> {
        let items = std::iter::from_fn(|| items.next_element::<PyValue>().transpose());
        PyValue::new(items.collect::<Result<Vec<_>, _>>()?)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<PyValue, A::Error> {
        Python::attach(|py| {
            let mapping = PyDict::new(py);
            while let Some((key, value)) = entries.next_entry::<PyValue, PyValue>()? {
                mapping.set_item(key, value).map_err(de::Error::custom)?;
            }
            PyValue::new(mapping.unbind())
        })
    }
}

/// Unlike JSON, this keeps numbers that are not finite.
pub fn parameters<'py>(py: Python<'py>, parameters: &Parameters) -> PyResult<Bound<'py, PyAny>> {
    let mapping = PyDict::new(py);
    for (name, value) in parameters.iter() {
        mapping.set_item(name, parameter(py, value)?)?;
    }
    Ok(mapping.into_any())
}

pub fn parameter<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Double(number) => number.into_bound_py_any(py),
        Value::Int(integer) => integer.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Doubles(numbers) => numbers.into_bound_py_any(py),
        Value::Map(entries) => parameters(py, entries),
        Value::List(items) => {
            let items = items.iter().map(|item| parameter(py, item));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        exact => PyValue::of(exact)?.into_bound_py_any(py),
    }
}
