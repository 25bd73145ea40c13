//! Text as people save it, and errors that point into it.
//!
//! Every reader of users' files starts from a [`Source`] and fails with an [`Error`]. Every
//! writer goes through a [`Replacement`].

mod binary;
mod code;
mod decode;
mod error;
#[doc(hidden)]
pub mod errors;
mod pattern;
mod pieces;
mod read;
mod replace;
mod secrets;
mod source;
mod spelling;
mod stack;
mod suggest;
mod table;

pub use binary::{BinaryKind, SNIFFED_BYTES};
pub use code::ErrorCode;
pub use error::{Error, Result};
pub use pattern::Pattern;
pub use read::{LARGEST_FILE, read_file, read_standard_input, read_to_limit};
pub use replace::{
    FolderWrites, IgnoreClosedPipe, Inputs, Replacement, abandon_drafts, write_file,
    write_into_draft,
};
pub use secrets::without_secrets;
pub use source::{Place, Source};
pub use spelling::Spelling;
pub use stack::with_stack;
pub use suggest::nearest;
pub use table::{Column, Grid, GridRow, PlainNumber, Row, Table, cell, number, one_line};
