//! Statuses, and each thread's last error.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sagrada::{Error, Result};

use crate::errors;
use crate::spelling::CALLS;

/// The caller's thread may have little stack, and loading a description is recursive.
const STACK_BYTES: usize = 8 << 20;
const MIN_STACK_BYTES: usize = 1 << 20;

/// How a call went. Later releases may add failures.
#[repr(C)]
#[allow(clippy::enum_variant_names, reason = "C's enumerators are global")]
pub enum Status {
    SagradaOk = 0,
    /// Any failure but those below.
    SagradaFailed = 1,
    /// A null pointer, a string that is not UTF-8, or a value that makes no sense.
    SagradaBadArgument = 2,
    /// The size that is needed has been returned.
    SagradaBufferTooSmall = 3,
    /// There is no such object, parameter, row, folder or tag.
    SagradaNotFound = 4,
    /// A folder has no payload at the snapshot's time or run.
    SagradaGap = 5,
    /// The database or server does not answer.
    SagradaUnreachable = 6,
}

thread_local! {
    /// Its code and its text.
    static LAST_ERROR: RefCell<[CString; 2]> = RefCell::default();
}

/// The body of a function that may load something.
pub fn guarded(call: impl FnOnce() -> Result<()>) -> Status {
    guarded_quickly(|| with_stack(call))
}

pub fn with_stack<T>(call: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(MIN_STACK_BYTES, STACK_BYTES, call)
}

#[inline]
pub fn guarded_quickly(call: impl FnOnce() -> Result<()>) -> Status {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(())) => Status::SagradaOk,
        Ok(Err(error)) => fail(&error),
        Err(_) => fail(&Error::new(
            errors::PANIC,
            "sagrada has panicked, which is its own fault",
        )),
    }
}

pub fn for_c(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

#[cold]
fn fail(error: &Error) -> Status {
    // A thread that is ending has no error to keep.
    let _ = LAST_ERROR.try_with(|last| {
        last.replace([for_c(error.code()), for_c(&CALLS.error(error).to_string())])
    });
    match error.kind() {
        errors::BAD_ARGUMENT | errors::BAD_KEY | errors::BAD_ROW_KEY => Status::SagradaBadArgument,
        errors::BUFFER_TOO_SMALL => Status::SagradaBufferTooSmall,
        errors::NOT_FOUND
        | errors::MISSING_PARAMETER
        | errors::MISSING_ROW
        | errors::UNKNOWN_FOLDER
        | errors::UNKNOWN_TAG => Status::SagradaNotFound,
        errors::GAP => Status::SagradaGap,
        errors::UNREACHABLE => Status::SagradaUnreachable,
        _ => Status::SagradaFailed,
    }
}

fn last_error(part: usize) -> *const c_char {
    LAST_ERROR
        .try_with(|last| last.borrow()[part].as_ptr())
        .unwrap_or(c"".as_ptr())
}

/// What this thread's last failure was, where, and what to try. It lasts until the next failure.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_error_message() -> *const c_char {
    last_error(1)
}

/// The stable name of that failure's kind, such as `unknown-tag`. It lasts as long.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_error_code() -> *const c_char {
    last_error(0)
}

/// The library's version, such as `0.1.0`.
#[unsafe(no_mangle)]
pub extern "C" fn sagrada_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
