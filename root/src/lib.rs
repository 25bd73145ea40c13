//! Histograms, trees and RNTuples in ROOT files. Trees and RNTuples are Arrow batches.
//!
//! `sagrada-rootio` reads and writes objects; this crate knows what their members mean.

mod arrays;
#[doc(hidden)]
pub mod errors;
mod histogram;
mod reader;
mod rntuple;
mod table;
mod tree;
mod writer;

pub use reader::RootFile;
pub use table::{RootColumn, RootTable};
pub use tree::check_columns;
pub use writer::{RootWriter, TreeId};
