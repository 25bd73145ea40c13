//! Columns that come from Python, as `sagrada._frames` prepares them.

use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};
use sagrada::Result;
use sagrada::detdesc::{Parameters, Value};
use sagrada_payload::table;

use crate::waiting::wait_for;

/// What messages call rows that come from no file.
const ROWS_NAME: &str = "<table>";

#[derive(FromPyObject)]
pub enum Cells<'py> {
    Integers(PyReadonlyArray1<'py, i64>),
    Numbers(PyReadonlyArray1<'py, f64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Flags(PyReadonlyArray1<'py, bool>),
    Other(#[pyo3(from_py_with = plain_value)] Value),
}

/// Of what `json.loads` gives.
fn plain_value(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if let Ok(text) = object.cast::<PyString>() {
        Value::Text(text.to_str()?.to_owned())
    } else if let Ok(items) = object.cast::<PyList>() {
        let items = items.iter().map(|item| plain_value(&item));
        Value::list(items.collect::<PyResult<_>>()?)
    } else if let Ok(entries) = object.cast::<PyDict>() {
        let entry = |(name, value): (Bound<PyAny>, _)| Ok((name.to_string(), plain_value(&value)?));
        Value::Map(entries.iter().map(entry).collect::<PyResult<_>>()?)
    } else if object.is_none() {
        Value::Null
    } else if let Ok(flag) = object.extract() {
        Value::Bool(flag)
    } else if let Some(integer) = object.extract().ok().and_then(Value::integer) {
        integer
    } else {
        Value::Double(object.extract()?)
    })
}

impl Cells<'_> {
    pub fn into_value(self) -> Value {
        match self {
            Self::Integers(all) => Value::Ints(all.as_array().to_vec()),
            Self::Numbers(all) => Value::Doubles(all.as_array().to_vec()),
            Self::Unsigned(all) => {
                let exact = |&integer: &u64| Value::integer(integer.into());
                Value::list(all.as_array().iter().filter_map(exact).collect())
            }
            Self::Flags(all) => {
                Value::List(all.as_array().iter().copied().map(Value::Bool).collect())
            }
            Self::Other(list) => list,
        }
    }
}

pub type Columns<'py> = Vec<(String, Cells<'py>)>;

pub fn parameters_of(columns: Columns) -> Parameters {
    let columns = columns.into_iter();
    columns
        .map(|(name, cells)| (name, cells.into_value()))
        .collect()
}

/// A payload that reads back as these columns, and its media type.
#[pyfunction]
pub fn write_table(py: Python, columns: Columns) -> PyResult<(Vec<u8>, &'static str)> {
    let columns = parameters_of(columns);
    let (text, media_type) = wait_for(py, move || table::write(columns))?;
    Ok((text.into_bytes(), media_type))
}

#[pyfunction]
pub fn names_channels(name: &str) -> bool {
    table::names_channels(name)
}

/// A table that the library reads as it would a file.
#[derive(FromPyObject)]
pub enum Rows<'py> {
    File(PathBuf),
    Columns(Columns<'py>),
}

/// Gives the name and the bytes of [`Rows`], without the interpreter's lock.
type Reader = Box<dyn FnOnce() -> Result<(PathBuf, Vec<u8>)> + Send>;

impl Rows<'_> {
    pub fn reader(self) -> Reader {
        match self {
            Self::File(file) => Box::new(move || {
                let bytes = sagrada::TableText::read_whole(&file, &[])?;
                Ok((file, bytes))
            }),
            Self::Columns(columns) => {
                let columns = parameters_of(columns);
                Box::new(move || {
                    let rows = columns.iter().find_map(|(_, cells)| cells.item_count());
                    // An empty cell is also the open end of a range.
                    let text = table::csv_text(&columns, rows.unwrap_or(0), "");
                    Ok((ROWS_NAME.into(), text.into_bytes()))
                })
            }
        }
    }
}
