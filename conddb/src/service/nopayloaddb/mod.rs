//! The objects of nopayloaddb, kept in the same store and under the same locks as all else.
//!
//! A global tag is a tag. A payload list that is attached to one is its folder `/<type>`, keyed by
//! run; and a row is an interval. Only names, ids and what is unattached have tables of their own.

mod catalog;
mod files;
mod lists;
mod names;
mod numbering;
mod row_selection;
mod rows;
mod selection;
mod tags;

pub use catalog::{Catalog, Routes};
pub use files::{FileNaming, StoredFile, hash_in_key};
pub use lists::{List, RESERVED_FOLDERS};
pub use names::{NameKind, Named};
pub use numbering::NumberingCache;
pub use row_selection::ListedRow;
pub use rows::{NEGATIVE_END_ADVICE, OPEN_END, PayloadIov};
pub use selection::{Listing, Selected, Selection};
pub use tags::GlobalTag;
