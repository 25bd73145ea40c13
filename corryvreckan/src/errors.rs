//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_detdesc::errors::{IMPLAUSIBLE_VALUE, MISSING_PARAMETER};
pub(crate) use sagrada_text::errors::{BAD_VALUE, LIMIT, REPEATED_NAME, WRONG_UNIT};

/// A telescope's geometry file is not made of sections and keys, or has no plane.
pub const BAD_TELESCOPE: ErrorCode = ErrorCode::new("bad-telescope");
/// A part of a telescope's geometry file is left out, or only approximated.
pub const IGNORED_DEVICE: ErrorCode = ErrorCode::new("ignored-device");
/// A mask file, or a line of one, cannot be used, so those pixels are not masked.
pub const IGNORED_MASK: ErrorCode = ErrorCode::new("ignored-mask");
/// A telescope's geometry file has a key with no known meaning.
pub const UNKNOWN_KEY: ErrorCode = ErrorCode::new("unknown-key");
