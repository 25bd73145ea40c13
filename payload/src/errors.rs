//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_detdesc::errors::BAD_ARITHMETIC;
pub(crate) use sagrada_text::errors::{
    BAD_VALUE, INTEGER_OVERFLOW, INVALID_TABLE, LIMIT, MALFORMED_JSON, REPEATED_NAME,
};
pub(crate) use sagrada_xml::errors::{
    MISSING_ATTRIBUTE, UNKNOWN_ATTRIBUTE, UNKNOWN_ENTITY, UNKNOWN_TYPE, WRONG_KIND,
};

/// Text is not the YAML that was expected.
pub const MALFORMED_YAML: ErrorCode = ErrorCode::new("malformed-yaml");
/// A payload does not have the columns that its folder declares.
pub const WRONG_SHAPE: ErrorCode = ErrorCode::new("wrong-shape");
