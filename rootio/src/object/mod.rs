//! Objects of any class, as their members by name.

mod classes;
mod decode;
mod decoded;
mod draft;
mod encode;
mod layout;

pub use classes::Class;
pub use decode::{Decoder, Link};
pub use decoded::Object;
pub use draft::{Draft, Value};
pub(crate) use encode::encode;
pub use layout::{Layout, Layouts, Member};

/// Marks the four bytes that give the length of what follows them.
const BYTE_COUNT: u64 = 0x4000_0000;
/// Stands before the first use of a class's name.
const NEW_CLASS: u64 = 0xFFFF_FFFF;
/// Marks the position of an earlier use of a class's name.
const KNOWN_CLASS: u64 = 0x8000_0000;
/// References count positions from this many bytes before the record's key.
const REFERENCE_OFFSET: usize = 2;
