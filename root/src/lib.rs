//! Histograms and flat or jagged trees in ROOT files, read and written. Trees are Arrow batches.
//!
//! `sagrada-rootio` reads and writes objects; this crate knows what their members mean.

#[doc(hidden)]
pub mod errors;
mod histogram;
mod reader;
mod tree;
mod writer;

pub use reader::RootFile;
pub use tree::{Tree, check_columns};
pub use writer::{RootWriter, TreeId};
