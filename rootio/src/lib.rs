//! The container of ROOT files: directories, keys, compression, and objects by their layouts.
//!
//! A ROOT file describes the layout of every class that it holds. This crate reads and writes
//! objects by such layouts, and knows the meaning of none. It is no part of the public interface.

mod bytes;
mod compression;
pub mod errors;
mod fault;
mod index;
mod key;
mod object;
mod writer;

pub use bytes::{Cursor, Put};
pub use compression::{COMPRESSION_SETTING, MAX_UNPACKED_BYTES, decompress};
pub use fault::{Decoded, Fault};
pub use index::{Index, is_root_file};
pub use key::{Key, ReadAt, Record};
pub use object::{Class, Decoder, Draft, Layout, Layouts, Link, Member, Object, Value};
pub use writer::{FileWriter, Records};
