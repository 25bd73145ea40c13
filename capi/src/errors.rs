//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_conddb::errors::{BAD_KEY, UNKNOWN_FOLDER, UNKNOWN_TAG, UNREACHABLE};
pub(crate) use sagrada_detdesc::errors::{
    BAD_ROW_KEY, MISSING_PARAMETER, MISSING_ROW, PARAMETER_TYPE,
};
pub(crate) use sagrada_store::errors::{NOT_FOUND, USAGE};
pub(crate) use sagrada_text::errors::{GAP, INTEGER_OVERFLOW, PANIC};

/// A C function was given a null pointer, or a value that it does not take.
pub const BAD_ARGUMENT: ErrorCode = ErrorCode::new("bad-argument");
/// The caller's buffer is too short for the answer.
pub const BUFFER_TOO_SMALL: ErrorCode = ErrorCode::new("buffer-too-small");
