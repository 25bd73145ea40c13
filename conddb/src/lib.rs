//! Payloads by interval of validity. Nothing here knows any geometry.
//!
//! A [`Database`] holds tags, a tag holds folders, and a folder holds payloads over intervals of
//! time or of runs. Every write is a numbered [`Revision`], and a [`PinnedTag`] answers as the tag
//! did at one revision, for ever.
//!
//! ```
//! use sagrada_conddb::{AsOf, Batch, Database, Key, Until};
//!
//! # let scratch = tempfile::tempdir().unwrap();
//! # let file = scratch.path().join("conditions.db").display().to_string();
//! let database = Database::open_or_create(&file)?;
//! let mut batch = Batch::new();
//! let gains = batch.store(br#"{"gain": 1.02}"#, "application/json")?;
//! batch.put("/Ecal/Gains", "run:100".parse()?, Until::Open, gains)?;
//! database.writer("prod").comment("first calibration").commit(&batch)?;
//!
//! let tag = database.pin("prod", AsOf::Latest)?;
//! let payload = tag.get("/Ecal/Gains", &"run:123".parse::<Key>()?.into())?;
//! assert_eq!(&*tag.payload(&payload)?, br#"{"gain": 1.02}"#);
//! # Ok::<(), sagrada_text::Error>(())
//! ```

// Helpers that only an optional part uses are not worth a `cfg` each.
#![cfg_attr(not(feature = "import"), allow(dead_code))]

mod backup;
pub mod codes;
mod compare;
mod connect;
mod database;
mod edit;
mod engine;
#[doc(hidden)]
pub mod errors;
mod export;
#[cfg(not(all(feature = "http", feature = "postgres")))]
mod features;
#[cfg(feature = "http")]
mod http;
#[cfg(feature = "import")]
mod import;
mod key;
mod metadata;
mod model;
mod notice;
mod pages;
mod patience;
mod pinned;
mod prefetch;
mod runtime;
mod selection;
#[cfg(feature = "service")]
#[doc(hidden)]
pub mod service;
#[cfg(any(feature = "http", feature = "postgres"))]
mod sockets;
mod sql;
mod tokens;
mod tree;
mod validity;
mod watch;
#[cfg(any(feature = "http", feature = "service"))]
mod wire;
mod write;

pub use codes::KEY_NEEDED;
pub use compare::PayloadUse;
pub use database::Database;
pub use edit::request::Receipt;
pub use export::Exported;
#[cfg(feature = "import")]
pub use import::{Import, ImportOptions};
pub use key::{Key, KeyKind, Point, Run, Time};
pub use metadata::runs::RunTimes;
pub use model::difference::{Difference, DifferenceKind};
pub use model::folder::{Folder, FolderKind};
pub use model::history::{AsOf, LogEntry, TagSummary};
pub use model::interval::{Interval, Until};
pub use model::media::guess_media_type;
pub use model::payload::{Hash, LARGEST_PAYLOAD, PayloadRef};
pub use model::revision::{Revision, RevisionId, TagState};
pub use model::token::{Scope, Token};
pub use model::verification::Verification;
pub use pinned::PinnedTag;
pub use sagrada_payload::table::{ColumnType, Declaration};
#[doc(hidden)]
pub use tree::{FileTree, TreeEntry, TreeEntryKind, Versions};
pub use validity::{Lookup, Span, Validity};
pub use watch::Watch;
pub use write::batch::Batch;
pub use write::long_table::RowTerms;
#[doc(hidden)]
pub use write::table::folder_path;
pub use write::transaction::Transaction;
pub use write::writer::TagWriter;

/// The tag that is meant where none is named.
pub const DEFAULT_TAG: &str = "main";
