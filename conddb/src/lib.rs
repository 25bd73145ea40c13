//! Payloads by interval of validity. Nothing here knows any geometry.

mod key;
mod tree;
mod validity;

pub use key::{KEY_NEEDED, Key, KeyKind, Point, Run, Time};
pub use tree::{FileTree, TreeEntry, TreeEntryKind, Versions};
pub use validity::{Lookup, Span, Validity};
