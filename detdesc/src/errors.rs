//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_text::errors::{BAD_VALUE, LIMIT};

/// An expression has no finite value.
pub const BAD_ARITHMETIC: ErrorCode = ErrorCode::new("bad-arithmetic");
/// A field map's grid or values make no sense.
pub const BAD_FIELD_MAP: ErrorCode = ErrorCode::new("bad-field-map");
/// Keys of that length or type find no rows of the table.
pub const BAD_ROW_KEY: ErrorCode = ErrorCode::new("bad-row-key");
/// Mass fractions do not add up to 1, and are scaled.
pub const FRACTION_SUM: ErrorCode = ErrorCode::new("fraction-sum");
/// A value is physically absurd, often for want of a unit.
pub const IMPLAUSIBLE_VALUE: ErrorCode = ErrorCode::new("implausible-value");
/// A material's density, shares or counts make no sense.
pub const INVALID_MATERIAL: ErrorCode = ErrorCode::new("invalid-material");
/// A placement is malformed.
pub const INVALID_PLACEMENT: ErrorCode = ErrorCode::new("invalid-placement");
/// A solid's dimensions make no sense.
pub const INVALID_SOLID: ErrorCode = ErrorCode::new("invalid-solid");
/// A condition has no parameter of that name.
pub const MISSING_PARAMETER: ErrorCode = ErrorCode::new("missing-parameter");
/// A table has no row with that key.
pub const MISSING_ROW: ErrorCode = ErrorCode::new("missing-row");
/// A condition is read as a table, and is none.
pub const NOT_A_TABLE: ErrorCode = ErrorCode::new("not-a-table");
/// A parameter is not of the type that is asked for.
pub const PARAMETER_TYPE: ErrorCode = ErrorCode::new("parameter-type");
/// A volume has no such placement.
pub const UNKNOWN_PLACEMENT: ErrorCode = ErrorCode::new("unknown-placement");
/// The world holds no such volume.
pub const UNKNOWN_VOLUME: ErrorCode = ErrorCode::new("unknown-volume");
