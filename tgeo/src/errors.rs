//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_detdesc::errors::{
    IMPLAUSIBLE_VALUE, INVALID_MATERIAL, INVALID_PLACEMENT, INVALID_SOLID, UNKNOWN_PLACEMENT,
};
pub use sagrada_rootio::errors::DAMAGED_ROOT_FILE;
pub(crate) use sagrada_text::errors::{BAD_VALUE, CYCLE, LIMIT, WRONG_UNIT};

/// A solid has no inside, so its volume holds nothing.
pub const EMPTY_SOLID: ErrorCode = ErrorCode::new("empty-solid");
/// A volume has no material, and is taken for vacuum.
pub const NO_MEDIUM: ErrorCode = ErrorCode::new("no-medium");
/// A part of a ROOT geometry is left out.
pub const NOT_READ: ErrorCode = ErrorCode::new("not-read");
/// A ROOT geometry uses a class whose meaning is not known.
pub const UNKNOWN_CLASS: ErrorCode = ErrorCode::new("unknown-class");
/// A ROOT file has no geometry under that key, or several and none is named.
pub const UNKNOWN_GEOMETRY: ErrorCode = ErrorCode::new("unknown-geometry");
