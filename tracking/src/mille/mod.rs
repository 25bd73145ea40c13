//! The binary files of Millepede-II.
//!
//! A file has no header, and is one [`Record`] after another, in the machine's byte order.

mod reader;
mod record;
mod writer;

pub(crate) use reader::RawRecord;
pub use reader::Reader;
pub use record::{Measurement, Record};
pub use writer::{Flavour, Writer};
