//! Telling what a file is that should have been a table of text.

use crate::decode::wide_encoding;
use crate::{Error, Result, errors};

/// So many bytes decide.
pub const SNIFFED_BYTES: usize = 1024;

/// Each with the bytes that it starts with.
const KINDS: [(&[u8], BinaryKind); 5] = [
    (b"\x1f\x8b", BinaryKind::Gzip),
    (b"PAR1", BinaryKind::Parquet),
    (b"root\0", BinaryKind::Root),
    (b"PK\x03\x04", BinaryKind::Zip),
    (b"%PDF-", BinaryKind::Other("a PDF document")),
];
const OTHERS: [(&[u8], &str); 18] = [
    (b"\x89HDF", "an HDF5 file"),
    (b"\x89PNG", "a PNG picture"),
    (b"\xff\xd8\xff", "a JPEG picture"),
    (b"GIF8", "a GIF picture"),
    (b"\x93NUMPY", "a NumPy array"),
    (b"ARROW1", "an Arrow or Feather file"),
    (b"PARE", "an encrypted Parquet file"),
    (b"SQLite format 3", "an SQLite database"),
    (
        b"\xd0\xcf\x11\xe0",
        "an old or encrypted Office file, such as `.xls`",
    ),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh", "compressed with bzip2"),
    (b"\x04\x22\x4d\x18", "compressed with LZ4"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"\x80\x04\x95", "a Python pickle"),
    (b"\x80\x05\x95", "a Python pickle"),
    (b"\x7fELF", "a program"),
    (b"CDF\x01", "a netCDF file"),
];

/// What a file is that is no text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum BinaryKind {
    Gzip,
    Parquet,
    Root,
    /// As a spreadsheet is.
    Zip,
    /// With the words for it.
    Other(&'static str),
}

impl BinaryKind {
    /// By a file's first bytes; `None` for text.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
        let is_control = |byte: &&u8| matches!(byte, 0..=8 | 14..=25 | 28..=31);
        let controls = start.iter().filter(is_control).count();
        let others = OTHERS.map(|(magic, words)| (magic, Self::Other(words)));
        let mut all = KINDS.into_iter().chain(others);
        match all.find(|(magic, _)| start.starts_with(magic)) {
            // A header may well start with `PAR1`.
            Some((magic, kind)) if controls > 0 || !magic[0].is_ascii_alphanumeric() => Some(kind),
            _ if start.get(257..262) == Some(b"ustar") && controls > 0 => {
                Some(Self::Other("a tar archive"))
            }
            // A stray character does not make it one.
            _ if controls > 3 + start.len() / 64
                && wide_encoding(start).is_none()
                && !is_padded(start) =>
            {
                Some(Self::Other("a binary file of an unknown kind"))
            }
            _ => None,
        }
    }

    /// The error for a reader of tables that cannot take it.
    pub fn refusal(self, name: &str) -> Error {
        let words = match self {
            Self::Gzip => "compressed with gzip",
            Self::Parquet => "a Parquet file",
            Self::Root => "a ROOT file",
            Self::Zip => "a ZIP archive or a spreadsheet",
            Self::Other(words) => words,
        };
        Error::new(
            errors::INVALID_TABLE,
            format!("{name} is {words}, and no table that can be read here"),
        )
        .with_hint("save it as CSV or TSV")
    }
}

/// Whether it is text with zeros after it, as a crash or a tape leaves them.
fn is_padded(bytes: &[u8]) -> bool {
    let text = bytes.split(|byte| *byte == 0).next().unwrap_or_default();
    text.ends_with(b"\n") && bytes[text.len()..].iter().all(|byte| *byte == 0)
}

/// Fails for the start of a file that is no text.
pub(crate) fn require_text(name: &str, bytes: &[u8]) -> Result<()> {
    BinaryKind::of(bytes).map_or(Ok(()), |kind| Err(kind.refusal(name)))
}
