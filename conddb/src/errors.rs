//! The codes of the errors and warnings that this crate gives.

use sagrada_text::ErrorCode;

pub(crate) use sagrada_payload::errors::WRONG_SHAPE;
pub(crate) use sagrada_text::errors::{BAD_NAME, GAP, LIMIT};
pub(crate) use sagrada_text::errors::{INVALID_TABLE, REPEATED_NAME};

/// The name is taken.
pub const ALREADY_EXISTS: ErrorCode = ErrorCode::new("already-exists");
/// The tag cannot be written in that form, or to that place.
pub const BAD_EXPORT: ErrorCode = ErrorCode::new("bad-export");
/// The source of an import is damaged, or of no known kind.
pub const BAD_IMPORT: ErrorCode = ErrorCode::new("bad-import");
/// A versioned folder of a tree of files is malformed.
pub const BAD_IOVS: ErrorCode = ErrorCode::new("bad-iovs");
/// Text that is no time or run.
pub const BAD_KEY: ErrorCode = ErrorCode::new("bad-key");
/// An empty or reversed range.
pub const BAD_RANGE: ErrorCode = ErrorCode::new("bad-range");
/// A server cannot make sense of the request.
pub const BAD_REQUEST: ErrorCode = ErrorCode::new("bad-request");
/// A warning: a folder is read at a run's start, and changes before its end.
pub const CHANGES_WITHIN_RUN: ErrorCode = ErrorCode::new("changes-within-run");
/// The tag has changed since the revision that the writer expected, or a request's id is taken.
pub const CONFLICT: ErrorCode = ErrorCode::new("conflict");
/// Stored bytes do not match their hash, or break an invariant.
pub const CORRUPT: ErrorCode = ErrorCode::new("corrupt");
/// The disk is full.
pub const DISK_FULL: ErrorCode = ErrorCode::new("disk-full");
/// A warning: a bare number was read as ns, and looks like something else.
pub const DOUBTFUL_KEY: ErrorCode = ErrorCode::new("doubtful-key");
/// Only the payload's URL is in the database.
pub const EXTERNAL_PAYLOAD: ErrorCode = ErrorCode::new("external-payload");
/// The token's scope does not cover the request.
pub const FORBIDDEN: ErrorCode = ErrorCode::new("forbidden");
/// What is read varies with a time or a run, and none is given.
pub const KEY_NEEDED: ErrorCode = ErrorCode::new("key-needed");
/// The tag is locked or frozen against this write.
pub const LOCKED: ErrorCode = ErrorCode::new("locked");
/// A later version of sagrada wrote the database.
pub const NEWER_DATABASE: ErrorCode = ErrorCode::new("newer-database");
/// A warning: the point is later than anything that the pinned tag can know of.
pub const NEWER_THAN_SNAPSHOT: ErrorCode = ErrorCode::new("newer-than-snapshot");
/// What the URL names is no conditions database.
pub const NOT_A_DATABASE: ErrorCode = ErrorCode::new("not-a-database");
/// The URL now leads to another database than the one that was pinned.
pub const OTHER_DATABASE: ErrorCode = ErrorCode::new("other-database");
/// The database has another revision under that number: it was restored, or is a forked copy.
pub const OTHER_HISTORY: ErrorCode = ErrorCode::new("other-history");
/// The point lies outside the range that an export was cut to.
pub const OUTSIDE_EXPORT: ErrorCode = ErrorCode::new("outside-export");
/// Two runs were taken at one time, or two rows give values for one run.
pub const OVERLAPPING_RUNS: ErrorCode = ErrorCode::new("overlapping-runs");
/// The database takes no writes.
pub const READ_ONLY: ErrorCode = ErrorCode::new("read-only");
/// Any other failure of the database's engine.
pub const STORAGE: ErrorCode = ErrorCode::new("storage");
/// A payload or a request is past its limit.
pub const TOO_LARGE: ErrorCode = ErrorCode::new("too-large");
/// Credentials are missing, wrong or revoked.
pub const UNAUTHORIZED: ErrorCode = ErrorCode::new("unauthorized");
/// The tag has no such folder.
pub const UNKNOWN_FOLDER: ErrorCode = ErrorCode::new("unknown-folder");
/// The database holds no payload with that hash.
pub const UNKNOWN_PAYLOAD: ErrorCode = ErrorCode::new("unknown-payload");
/// The database has not reached that revision or time.
pub const UNKNOWN_REVISION: ErrorCode = ErrorCode::new("unknown-revision");
/// No tag has that name, or none had at the time asked for.
pub const UNKNOWN_TAG: ErrorCode = ErrorCode::new("unknown-tag");
/// The file is missing, or the server does not answer.
pub const UNREACHABLE: ErrorCode = ErrorCode::new("unreachable");
/// The detector store could not read a payload that is written under `/dd/`.
pub const UNREADABLE_PAYLOAD: ErrorCode = ErrorCode::new("unreadable-payload");
/// A time where the folder has runs, or the like.
pub const WRONG_KEY_KIND: ErrorCode = ErrorCode::new("wrong-key-kind");
