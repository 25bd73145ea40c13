//! The container of ROOT files: directories, keys, compression, and objects by their layouts.
//!
//! A ROOT file describes the layout of every class that it holds. This crate reads and writes
//! objects by such layouts, and knows the meaning of none. It is no part of the public interface.

mod bytes;
mod compression;
pub mod errors;
mod index;
mod key;
mod object;
mod writer;

pub use bytes::{Cursor, Damage, Decoded, Put};
pub use compression::COMPRESSION_SETTING;
pub use index::{Index, is_root_file};
pub use key::{Key, ReadAt, Record};
pub use object::{Class, Decoder, Draft, Layouts, Link, Object, Value};
pub use writer::{FileWriter, Records};
