//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_conddb::errors::{BAD_KEY, KEY_NEEDED};
pub(crate) use sagrada_detdesc::errors::{BAD_FIELD_MAP, PARAMETER_TYPE};
pub(crate) use sagrada_expression::errors::UNKNOWN_PARAMETER;
pub(crate) use sagrada_text::errors::{BAD_VALUE, GAP, IO, LIMIT, NO_MATCH, REPEATED_NAME};
pub use sagrada_xml::errors::MISSING_FILE;
pub(crate) use sagrada_xml::errors::{
    ALTERED_GEOMETRY, CYCLE, MISSING_SUPPORT, NO_WORLD, NOT_EXPORTED, OUTSIDE_LAYERS, UNUSED_FAULT,
    WRONG_FORMAT, WRONG_KIND,
};

/// An override is malformed.
pub const BAD_OVERRIDE: ErrorCode = ErrorCode::new("bad-override");
/// A file is not the one that the recorded job read.
pub const CHANGED_FILE: ErrorCode = ErrorCode::new("changed-file");
/// A link leads nowhere, or to another kind of object.
pub const DANGLING_LINK: ErrorCode = ErrorCode::new("dangling-link");
/// A fall-back that was asked for has been used.
pub const FALL_BACK: ErrorCode = ErrorCode::new("fall-back");
/// An overlay hides something that the tag holds.
pub const HIDDEN_BY_OVERLAY: ErrorCode = ErrorCode::new("hidden-by-overlay");
/// Segments have crossed daughters that overlap.
pub const MET_OVERLAPS: ErrorCode = ErrorCode::new("met-overlaps");
/// Something needs a database, and none is given, or two are.
pub const NO_DATABASE: ErrorCode = ErrorCode::new("no-database");
/// A setting has no effect as it is given.
pub const NO_EFFECT: ErrorCode = ErrorCode::new("no-effect");
/// The detector describes no magnetic field.
pub const NO_FIELD: ErrorCode = ErrorCode::new("no-field");
/// The detector element has no volume.
pub const NO_GEOMETRY: ErrorCode = ErrorCode::new("no-geometry");
/// There is nothing at that path.
pub const NOT_FOUND: ErrorCode = ErrorCode::new("not-found");
/// An overlay that was read has been written to.
pub const OVERLAY_UPDATED: ErrorCode = ErrorCode::new("overlay-updated");
/// Settings do not go together.
pub const USAGE: ErrorCode = ErrorCode::new("usage");
/// A placement path ends at another volume than the element names.
pub const WRONG_VOLUME: ErrorCode = ErrorCode::new("wrong-volume");
