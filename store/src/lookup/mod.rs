//! The transient detector store: every value is computed on first use and kept with its validity.
//!
//! A [`Query`] narrows its validity by that of everything it reads. What it computes therefore
//! holds wherever all its inputs do, and a change recomputes only what has read the changed source.

mod cache;
mod copies;
mod copy_limit;
mod description;
mod documents;
mod folder;
mod matrices;
mod missing;
mod mount_points;
mod mounts;
mod objects;
mod parameters;
mod query;
mod store;
mod tree;

pub(crate) use copies::{MAX_COPIES, too_many_copies};
pub(crate) use objects::FromObject;
pub(crate) use query::{Cached, Query};
pub(crate) use store::{CacheKind, Store, Task};
