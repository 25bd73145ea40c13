//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

/// A ROOT file is cut short or damaged.
pub const DAMAGED_ROOT_FILE: ErrorCode = ErrorCode::new("damaged-root-file");
