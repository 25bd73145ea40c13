//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

/// A Mille file is cut off or damaged, or is none.
pub const BAD_MILLE_FILE: ErrorCode = ErrorCode::new("bad-mille-file");
/// A line of a steering file is wrong.
pub const BAD_STEERING: ErrorCode = ErrorCode::new("bad-steering");
/// Constraints cannot all hold.
pub const CONTRADICTING_CONSTRAINTS: ErrorCode = ErrorCode::new("contradicting-constraints");
/// A fit has left something out, or does not describe its records well.
pub const DOUBTFUL_FIT: ErrorCode = ErrorCode::new("doubtful-fit");
/// No parameter of a constraint is fitted.
pub const EMPTY_CONSTRAINT: ErrorCode = ErrorCode::new("empty-constraint");
/// Every global parameter is fixed, or has too few entries.
pub const NOTHING_TO_FIT: ErrorCode = ErrorCode::new("nothing-to-fit");
/// No track can be fitted.
pub const NO_TRACKS: ErrorCode = ErrorCode::new("no-tracks");
/// Over a third of the records are rejected.
pub const TOO_MANY_REJECTS: ErrorCode = ErrorCode::new("too-many-rejects");
/// The tracks and constraints leave some of the alignment free.
pub const UNCONSTRAINED: ErrorCode = ErrorCode::new("unconstrained");
/// The alignment has not converged.
pub const UNCONVERGED: ErrorCode = ErrorCode::new("unconverged");
/// Text that is no degree of freedom.
pub const UNKNOWN_DOF: ErrorCode = ErrorCode::new("unknown-dof");
/// A command of a steering file is not carried out.
pub const UNSUPPORTED_COMMAND: ErrorCode = ErrorCode::new("unsupported-command");
/// By its hits a sensor is turned, flipped or tilted, and the alignment cannot put it there.
pub const MISPLACED: ErrorCode = ErrorCode::new("misplaced");
/// The alignment has got no hits, or too few on all that floats.
pub const NO_HITS: ErrorCode = ErrorCode::new("no-hits");
