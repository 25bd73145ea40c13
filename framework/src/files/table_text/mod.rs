//! One way in for users' tables: whatever their format, they come out as delimited text.

mod columns;
mod sheet;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use sagrada_conddb::{Batch, PayloadRef};
use sagrada_text::{BinaryKind, Column, Error, Result, SNIFFED_BYTES, read_file, read_to_limit};
use sha2::{Digest, Sha256};

use super::TableFile;
use crate::errors;
use columns::Rows;

/// A table in a file of text, gzipped text, Parquet, ROOT or `.xlsx`, to be read as text.
///
/// `FILE:NAME` names one of several trees or sheets. A row is on the line of its number, where the
/// header has the first.
pub struct TableText {
    file: PathBuf,
    content: Content,
}

enum Content {
    Plain(Hashed),
    Gzipped(Box<Resumed<MultiGzDecoder<Hashed>>>),
    Converted(Box<dyn Read + Send>),
}

/// A reader with the bytes that have been taken from its start.
type Resumed<R> = io::Chain<Cursor<Vec<u8>>, R>;

struct Hashed(Resumed<File>, Box<Sha256>);

impl TableText {
    /// Opens one of any length. Of Parquet or ROOT it reads only `columns`, or all if that is empty.
    ///
    /// # Errors
    /// If the file is missing or of another kind, or has no such table.
    pub fn open(path: &Path, columns: &[Column]) -> Result<Self> {
        let (file, part) = Self::file_and_part(path);
        let name = file.display().to_string();
        let opened = File::open(&file).map_err(|cause| Error::io("read", &file, &cause))?;
        let (kind, reader) = sniffed(opened).map_err(|cause| Error::io("read", &file, &cause))?;
        let hashed = Hashed(reader, Box::default());
        let content = match (kind, part) {
            (Some(BinaryKind::Root), part) | (Some(BinaryKind::Parquet), part @ None) => {
                let rows = Rows::new(&open_columns(&file, part)?, columns)?;
                Content::Converted(Box::new(rows))
            }
            (Some(BinaryKind::Zip), part) => {
                Content::Converted(Box::new(Cursor::new(sheet::as_csv(&file, part)?)))
            }
            (Some(other @ BinaryKind::Other(_)), _) => return Err(refusal(other, &name)),
            (_, Some(part)) => {
                let message = format!("{name} has one table, and none called `{part}`");
                return Err(Error::new(errors::INPUT_NOT_OPENED, message)
                    .with_hint("leave out the `:` and the name"));
            }
            (Some(BinaryKind::Gzip), None) => match sniffed(MultiGzDecoder::new(hashed)) {
                Ok((None, text)) => Content::Gzipped(Box::new(text)),
                Ok((Some(inner), _)) => {
                    let error = inner.refusal(&format!("what {name} unpacks to"));
                    return Err(error.with_hint("unpack it first"));
                }
                Err(cause) => return Err(super::table::corrupt(&file, &cause)),
            },
            (None, None) => Content::Plain(hashed),
        };
        Ok(Self { file, content })
    }

    /// All of a table's text, of at most 512 MiB.
    ///
    /// # Errors
    /// As for [`TableText::open`], or if it is longer.
    pub fn read_whole(path: &Path, columns: &[Column]) -> Result<Vec<u8>> {
        let table = Self::open(path, columns)?;
        if matches!(table.content, Content::Plain(_)) && path.is_file() {
            // That knows the length beforehand, and works out no hash.
            return read_file(path);
        }
        read_to_limit(table, path)
    }

    /// Adds a file to a batch as [`Batch::store_file`] does. But if the media type is `text/csv`, a
    /// table of another format is stored as CSV; `note` is told where that could have been done.
    ///
    /// # Errors
    /// As for that and [`TableText::read_whole`].
    pub fn store(
        batch: &mut Batch,
        path: &Path,
        media_type: Option<&str>,
        note: impl FnOnce(String),
    ) -> Result<PayloadRef> {
        const CSV: &str = "text/csv";
        if media_type == Some(CSV) {
            return batch.store(&Self::read_whole(path, &[])?, CSV);
        }
        let name = path.display().to_string();
        let is_table = [".parquet", ".xlsx", ".csv.gz", ".tsv.gz"]
            .iter()
            .any(|end| name.ends_with(end));
        if is_table && media_type.is_none() {
            note(format!(
                "{name} is stored as bytes; with the media type `{CSV}`, its rows would be a table"
            ));
        }
        batch.store_file(path, media_type)
    }

    /// The file that a path stands for, and the tree or sheet in it if one is named.
    pub fn file_and_part(path: &Path) -> (PathBuf, Option<&str>) {
        let parts = path.to_str().and_then(|text| text.rsplit_once(':'));
        match parts {
            Some((file, part)) if !path.exists() && Path::new(file).is_file() => {
                (file.into(), Some(part))
            }
            _ => (path.to_owned(), None),
        }
    }

    /// The SHA-256 of the file as it is stored, once the table has been read to its end.
    ///
    /// # Errors
    /// If the file cannot be read again.
    pub fn sha256(self) -> Result<String> {
        let unreadable = |cause| Error::io("read", &self.file, &cause);
        let mut hashed = match self.content {
            Content::Plain(hashed) => hashed,
            Content::Gzipped(text) => text.into_inner().1.into_inner(),
            Content::Converted(_) => {
                let file = File::open(&self.file).map_err(unreadable)?;
                Hashed(Cursor::new(Vec::new()).chain(file), Box::default())
            }
        };
        io::copy(&mut hashed, &mut io::sink()).map_err(unreadable)?;
        Ok(hex::encode(hashed.1.finalize()))
    }
}

impl Read for TableText {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.content {
            Content::Plain(text) => text.read(buffer),
            Content::Gzipped(text) => text
                .read(buffer)
                .map_err(|cause| io::Error::other(super::table::corrupt(&self.file, &cause))),
            Content::Converted(text) => text.read(buffer),
        }
    }
}

impl Read for Hashed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.update(&buffer[..count]);
        Ok(count)
    }
}

fn open_columns(file: &Path, tree: Option<&str>) -> Result<TableFile> {
    TableFile::open(file, tree).map_err(|error| {
        let names = TableFile::tree_names(file).unwrap_or_default();
        if error.kind() != errors::INPUT_NOT_OPENED || names.is_empty() {
            return error;
        }
        error.with_hint(format!(
            "write `{}:NAME`, with one of: {}",
            file.display(),
            names.join(", ")
        ))
    })
}

/// It may be a pipe, so what is read of it is put back.
fn sniffed<R: Read>(mut reader: R) -> io::Result<(Option<BinaryKind>, Resumed<R>)> {
    let mut start = Vec::new();
    reader
        .by_ref()
        .take(SNIFFED_BYTES as u64)
        .read_to_end(&mut start)?;
    Ok((BinaryKind::of(&start), Cursor::new(start).chain(reader)))
}

fn refusal(kind: BinaryKind, name: &str) -> Error {
    kind.refusal(name)
        .with_hint("give CSV or TSV, plain or gzipped; Parquet; a ROOT tree; or an `.xlsx` sheet")
}

/// For a row that would be lost. `row` says which it is.
fn starts_like_a_remark(row: &str) -> Error {
    let message = format!("{row} starts with `#`, and would be taken for a remark");
    Error::new(sagrada_text::errors::INVALID_TABLE, message)
        .with_hint("put another column first, or remove the `#` or the row")
}

/// Adds a cell of CSV that holds text.
fn push_text(line: &mut String, text: &str) {
    let is_special = |it: char| matches!(it, ',' | '"' | '\n' | '\r' | '\t' | ';' | '|' | '#');
    if text.contains(is_special) {
        line.push('"');
        line.push_str(&text.replace('"', "\"\""));
        line.push('"');
    } else {
        line.push_str(text);
    }
}
