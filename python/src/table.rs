//! Tables, whose columns NumPy reads where they lie.

use std::borrow::Cow;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBytes, PyDict};
use sagrada::Result;
use sagrada::detdesc::{Condition, KeyValue, Object, Payload, TableLayout, Value};

use crate::columns::{Cells, Columns, parameters_of};
use crate::errors::OrRaise;
use crate::value::parameter;

#[pyclass(frozen, module = "sagrada._native")]
pub struct Table(pub Arc<sagrada::Table>);

/// One value of a row's key.
#[derive(FromPyObject)]
enum KeyPart {
    Text(PyBackedStr),
    Integer(i128),
}

impl KeyPart {
    fn value(&self) -> KeyValue<'_> {
        match self {
            Self::Text(text) => KeyValue::Text(text),
            Self::Integer(integer) => KeyValue::Integer(*integer),
        }
    }
}

/// One of many keys. The Python side lets only integers and text through.
fn key_value(keys: &Value, row: usize) -> Option<KeyValue<'_>> {
    match keys.item(row)? {
        Cow::Borrowed(Value::Text(text)) => Some(KeyValue::Text(text)),
        cell => (cell.as_int().map(KeyValue::from)).or_else(|| cell.as_uint().map(KeyValue::from)),
    }
}

impl Table {
    pub fn of(condition: Arc<Condition>) -> Result<Self> {
        Ok(Self(Arc::new(sagrada::Table::new(condition)?)))
    }
}

#[pymethods]
impl Table {
    /// What `pickle` has kept of one.
    #[new]
    fn new(path: &str, columns: Columns, keys: Vec<String>) -> PyResult<Self> {
        let values = parameters_of(columns);
        let with_keys = |keys| {
            let layout = TableLayout {
                column_count: values.iter().len(),
                keys,
                hexadecimal: Vec::new(),
            };
            Self::of(Arc::new(Condition::of_table(path, values.clone(), layout))).or_raise()
        };
        // Keys that need no declaration get none, so that longer ones still find their rows.
        let undeclared = with_keys(None)?;
        if undeclared.0.keys().eq(&keys) {
            return Ok(undeclared);
        }
        with_keys(Some(keys))
    }

    #[getter]
    fn row_count(&self) -> usize {
        self.0.row_count()
    }

    #[getter]
    fn nbytes(&self) -> usize {
        Object::Condition(self.0.condition().clone()).bytes()
    }

    fn columns(&self) -> Vec<&str> {
        self.0.names().collect()
    }

    /// Its columns, and what overrides have put beside them.
    fn parameters(&self) -> Vec<&str> {
        self.0.condition().parameters.names().collect()
    }

    fn key_columns(&self, py: Python) -> Vec<&str> {
        py.detach(|| self.0.keys().collect())
    }

    fn payload<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyBytes>> {
        match &self.0.condition().payload {
            Some(Payload::Bytes { bytes, .. }) => Some(PyBytes::new(py, bytes)),
            _ => None,
        }
    }

    /// A [`Numbers`] if it is stored as an array, and else plain values.
    fn value<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let condition = self.0.condition();
        let (address, length, kind) = match condition.value(name).or_raise()? {
            Value::Ints(all) => (all.as_ptr().expose_provenance(), all.len(), "=i8"),
            Value::Doubles(all) => (all.as_ptr().expose_provenance(), all.len(), "=f8"),
            other => return parameter(py, other),
        };
        let numbers = Numbers {
            _owner: condition.clone(),
            address,
            length,
            kind,
        };
        numbers.into_bound_py_any(py)
    }

    fn find(&self, key: Vec<KeyPart>) -> PyResult<Option<usize>> {
        let key: Vec<_> = key.iter().map(KeyPart::value).collect();
        self.0.find(&key[..]).or_raise()
    }

    fn position(&self, key: Vec<KeyPart>) -> PyResult<usize> {
        let key: Vec<_> = key.iter().map(KeyPart::value).collect();
        self.0.position(&key[..]).or_raise()
    }

    /// `keys` has a column for each part of the key, all of one length.
    fn positions<'py>(
        &self,
        py: Python<'py>,
        keys: Vec<Cells>,
    ) -> PyResult<Bound<'py, PyArray1<isize>>> {
        let keys: Vec<_> = keys.into_iter().map(Cells::into_value).collect();
        let positions = py.detach(|| {
            let count = keys.first().and_then(Value::item_count).unwrap_or(0);
            let mut key = Vec::new();
            let position = |row| {
                key.clear();
                key.extend(keys.iter().filter_map(|part| key_value(part, row)));
                Ok(self.0.position(&key[..])?.cast_signed())
            };
            (0..count).map(position).collect::<Result<Vec<_>>>()
        });
        Ok(positions.or_raise()?.into_pyarray(py))
    }

    fn row<'py>(&self, py: Python<'py>, position: usize) -> PyResult<Bound<'py, PyDict>> {
        let row = PyDict::new(py);
        let columns = self.0.condition().parameters.iter();
        for (name, column) in columns.take(self.0.names().len()) {
            if let Some(cell) = column.item(position) {
                row.set_item(name, parameter(py, &cell)?)?;
            }
        }
        Ok(row)
    }
}

/// A column as NumPy's array interface describes one.
///
/// An array holds this as its base, and this holds the condition, which nothing changes while it is
/// shared. So the address stays good for as long as any array or view has it.
#[pyclass(frozen, module = "sagrada._native")]
pub struct Numbers {
    _owner: Arc<Condition>,
    address: usize,
    length: usize,
    kind: &'static str,
}

#[pymethods]
impl Numbers {
    #[getter(__array_interface__)]
    fn array_interface<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (interface, is_read_only) = (PyDict::new(py), true);
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.length,))?;
        interface.set_item("typestr", self.kind)?;
        interface.set_item("data", (self.address, is_read_only))?;
        Ok(interface)
    }
}
