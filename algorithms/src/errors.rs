//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_conddb::errors::KEY_NEEDED;
pub(crate) use sagrada_store::errors::{NO_EFFECT, NO_GEOMETRY, USAGE};
pub(crate) use sagrada_text::errors::{BAD_VALUE, INVALID_TABLE, LIMIT, NO_MATCH, REPEATED_NAME};
pub(crate) use sagrada_tracking::errors::NO_HITS;

/// A hit cannot be used in a fit.
pub const BAD_HIT: ErrorCode = ErrorCode::new("bad-hit");
/// A pixel has no place on its plane.
pub const BAD_PIXEL: ErrorCode = ErrorCode::new("bad-pixel");
/// A survey cannot constrain the alignment.
pub const BAD_SURVEY: ErrorCode = ErrorCode::new("bad-survey");
/// A plane's hits correlate with the others only if it is turned or flipped.
pub const MISORIENTED_PLANE: ErrorCode = ErrorCode::new("misoriented-plane");
/// Too few planes of a telescope see the same particles.
pub const NO_CORRELATION: ErrorCode = ErrorCode::new("no-correlation");
/// No element of the detector has pixels.
pub const NO_PIXEL_PLANES: ErrorCode = ErrorCode::new("no-pixel-planes");
/// The detector element cannot be moved by an alignment condition of its own.
pub const NOT_ALIGNABLE: ErrorCode = ErrorCode::new("not-alignable");
/// A digit's channel has no gain.
pub const UNKNOWN_CHANNEL: ErrorCode = ErrorCode::new("unknown-channel");
/// A name or an index is that of no pixel plane, or may be that of two.
pub const UNKNOWN_PLANE: ErrorCode = ErrorCode::new("unknown-plane");
/// An element has hits in a plane, and its solid is a curved shell or lies otherwise.
pub const NOT_A_PLANE: ErrorCode = ErrorCode::new("not-a-plane");
/// A file does not hold a spectrum.
pub const BAD_SPECTRUM: ErrorCode = ErrorCode::new("bad-spectrum");
