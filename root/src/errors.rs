//! The codes of the errors and warnings that this crate gives.

pub use sagrada_rootio::errors::{DAMAGED_ROOT_FILE, UNSUPPORTED_ROOT_FEATURE};
use sagrada_text::ErrorCode;

/// A value cannot be written to a file, or read from one, as that type.
pub const CONVERSION: ErrorCode = ErrorCode::new("conversion");
/// A ROOT file has no such tree, or several and none is named.
pub const UNKNOWN_TREE: ErrorCode = ErrorCode::new("unknown-tree");
