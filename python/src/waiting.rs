//! Long calls, which release the interpreter's lock and yield to Ctrl-C.
//!
//! Nothing may wait for the store while it holds that lock: what it waits for may be a derived
//! condition in Python.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::OrRaise;

const STACK_BYTES: usize = 16 << 20;
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// After Ctrl-C the work goes on in the background, and its result is dropped.
pub fn wait_for<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> sagrada::Result<T> + Send + 'static,
) -> PyResult<T> {
    if !hears_signals(py)? {
        return py.detach(work).or_raise();
    }
    let (sender, receiver) = mpsc::channel();
    spawn(move || drop(sender.send(work())))?;
    receive(py, &Mutex::new(receiver))?.or_raise()
}

pub fn spawn(work: impl FnOnce() + Send + 'static) -> PyResult<()> {
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(work)?;
    Ok(())
}

pub fn receive<T: Send>(py: Python, receiver: &Mutex<Receiver<T>>) -> PyResult<T> {
    loop {
        match py.detach(|| receiver.lock().recv_timeout(SIGNAL_INTERVAL)) {
            Ok(message) => return Ok(message),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "sagrada has panicked, which is its own fault",
                ));
            }
        }
    }
}

fn hears_signals(py: Python) -> PyResult<bool> {
    let threading = py.import("threading")?;
    let main = threading.call_method0("main_thread")?.getattr("ident")?;
    main.eq(threading.call_method0("get_ident")?)
}
