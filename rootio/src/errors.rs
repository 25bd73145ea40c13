//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

/// A ROOT file is cut short or damaged.
pub const DAMAGED_ROOT_FILE: ErrorCode = ErrorCode::new("damaged-root-file");
/// A ROOT file, or a column of one, uses a feature that sagrada lacks.
pub const UNSUPPORTED_ROOT_FEATURE: ErrorCode = ErrorCode::new("unsupported-root-feature");
