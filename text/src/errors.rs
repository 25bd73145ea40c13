//! The codes of the errors and warnings that this crate gives.

use crate::ErrorCode;

/// A name, a hash or a media type is malformed.
pub const BAD_NAME: ErrorCode = ErrorCode::new("bad-name");
/// A pattern of names is malformed.
pub const BAD_PATTERN: ErrorCode = ErrorCode::new("bad-pattern");
/// An argument or a setting has a value that makes no sense there.
pub const BAD_VALUE: ErrorCode = ErrorCode::new("bad-value");
/// Something is defined by way of itself.
pub const CYCLE: ErrorCode = ErrorCode::new("cycle");
/// Text is not in the encoding that it declares, or that encoding is unknown.
pub const ENCODING: ErrorCode = ErrorCode::new("encoding");
/// The folder has no payload at the point.
pub const GAP: ErrorCode = ErrorCode::new("gap");
/// An integer does not fit the type that it must have.
pub const INTEGER_OVERFLOW: ErrorCode = ErrorCode::new("integer-overflow");
/// A table is malformed, or lacks a column.
pub const INVALID_TABLE: ErrorCode = ErrorCode::new("invalid-table");
/// A file, a socket or a thread cannot be used.
pub const IO: ErrorCode = ErrorCode::new("io");
/// An input is past one of the limits on size or depth.
pub const LIMIT: ErrorCode = ErrorCode::new("limit");
/// Text is not the JSON that was expected.
pub const MALFORMED_JSON: ErrorCode = ErrorCode::new("malformed-json");
/// A pattern matches nothing.
pub const NO_MATCH: ErrorCode = ErrorCode::new("no-match");
/// Code has panicked, which is a bug in it.
pub const PANIC: ErrorCode = ErrorCode::new("panic");
/// A name is given twice.
pub const REPEATED_NAME: ErrorCode = ErrorCode::new("repeated-name");
/// A unit is not one of that quantity.
pub const WRONG_UNIT: ErrorCode = ErrorCode::new("wrong-unit");
