//! Our errors as Python's exceptions, and the way back.

use pyo3::prelude::*;
use sagrada::Error;

use crate::errors;
use crate::spelling::KEYWORDS;

use sagrada_text::ErrorCode;

pub(crate) use sagrada::detdesc::errors::NOT_A_TABLE;
pub(crate) use sagrada_store::errors::NOT_FOUND;
pub(crate) use sagrada_text::errors::GAP;

/// Python code has raised an exception.
pub const PYTHON: ErrorCode = ErrorCode::new("python");

/// The error that an exception was made of.
#[pyclass(frozen, module = "sagrada._native")]
pub struct Fault(Error);

/// Warnings as `_errors.warn` takes them.
pub fn texts(warnings: &[Error]) -> Vec<String> {
    warnings.iter().map(ToString::to_string).collect()
}

/// The exception keeps the error as it was, for a job that it may pass through.
pub fn raised(error: Error) -> PyErr {
    let shown = KEYWORDS.error(&error);
    // An option that Python sets is read as a statement of the command line is.
    let text = shown.to_string().replace("--> --set:", "--> job[…]:");
    Python::attach(|py| {
        let parts = (text, shown.code(), shown.hint(), Fault(error));
        let made = py
            .import("sagrada._errors")
            .and_then(|module| module.call_method1("from_native", parts));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for sagrada::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(raised)
    }
}

/// Calls users' code from any thread. Its exception becomes an error that holds the traceback.
pub fn call_python<T>(
    call: impl for<'py> FnOnce(Python<'py>) -> PyResult<T>,
) -> sagrada::Result<T> {
    Python::attach(|py| call(py).map_err(|exception| caught(py, &exception)))
}

fn caught(py: Python, exception: &PyErr) -> Error {
    let ours = exception.value(py).getattr("_fault").ok();
    let error = match ours.as_ref().and_then(|fault| fault.cast::<Fault>().ok()) {
        Some(fault) => fault.get().0.clone(),
        None => Error::new(errors::PYTHON, exception.to_string()),
    };
    let traceback = exception
        .traceback(py)
        .and_then(|frames| frames.format().ok());
    match traceback {
        Some(frames) => error.with_note(frames.trim_end()),
        None => error,
    }
}
