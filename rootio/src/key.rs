//! Keys: the header that every record of a file starts with.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::bytes::{Cursor, Put};
use crate::compression::decompress;
use crate::fault::Decoded;

/// A version above this marks a record whose positions have eight bytes. We always write those.
pub(crate) const WIDE: u64 = 1000;
/// 2000-01-01 in ROOT's packed form: the same job must give the same bytes on any day.
pub(crate) const FIXED_DATE: u64 = 5 << 26 | 1 << 22 | 1 << 17;

/// It starts a title that is a checksum. No name of a tree or histogram has a control character.
const CHECKSUM_MARK: &str = "\u{1}crc32 ";

/// What a record holds, and where it is.
#[derive(Clone, Default)]
pub struct Key {
    /// Of the whole record in the file.
    pub length: usize,
    /// Of the header, with whatever its class adds to it.
    pub header_length: usize,
    /// Of the content when it is not compressed.
    pub content_length: usize,
    /// Tells apart the versions of an object that was saved several times.
    pub cycle: u64,
    /// Of the record in the file.
    pub position: u64,
    /// The position of the directory that lists it.
    pub directory: u64,
    /// That of the object in it.
    pub class: String,
    /// Likewise.
    pub name: String,
    /// Likewise.
    pub title: String,
}

/// A record as it was read.
pub struct Record {
    /// Its header.
    pub key: Key,
    /// What the class adds to the header.
    pub header_tail: Vec<u8>,
    /// Unpacked.
    pub content: Vec<u8>,
}

impl Key {
    /// One whose lengths and position are filled in when its record is written.
    pub fn new(class: &str, name: &str, title: &str, directory: u64) -> Self {
        Self {
            class: class.into(),
            name: name.into(),
            title: title.into(),
            directory,
            cycle: 1,
            ..Self::default()
        }
    }

    /// One whose title will be the CRC-32 of its record.
    ///
    /// What does not compress is stored as it is, and so would have no checksum.
    pub fn checked(class: &str, name: &str, directory: u64) -> Self {
        Self::new(class, name, &format!("{CHECKSUM_MARK}00000000"), directory)
    }

    /// The title that such a key must have, with these bytes after it; `None` for other keys.
    pub(crate) fn checksum_title(&self, rest: &[&[u8]]) -> Option<String> {
        self.title.strip_prefix(CHECKSUM_MARK)?;
        let blank = Self {
            title: String::new(),
            ..self.clone()
        };
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&blank.encode());
        rest.iter().for_each(|bytes| hasher.update(bytes));
        Some(format!("{CHECKSUM_MARK}{:08x}", hasher.finalize()))
    }

    /// The one that starts at the cursor.
    pub fn decode(cursor: &mut Cursor) -> Decoded<Self> {
        let length = cursor.size()?;
        let width = position_width(cursor.unsigned(2)?);
        let content_length = cursor.size()?;
        cursor.take(4)?;
        Ok(Self {
            length,
            content_length,
            header_length: cursor.unsigned(2)? as usize,
            cycle: cursor.unsigned(2)?,
            position: cursor.unsigned(width)?,
            directory: cursor.unsigned(width)?,
            class: cursor.string()?,
            name: cursor.string()?,
            title: cursor.string()?,
        })
    }

    /// As it stands in a file.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes
            .put(4, self.length as u64)
            .put(2, WIDE + 4)
            .put(4, self.content_length as u64)
            .put(4, FIXED_DATE);
        bytes
            .put(2, self.header_length as u64)
            .put(2, self.cycle)
            .put(8, self.position)
            .put(8, self.directory);
        bytes
            .put_string(&self.class)
            .put_string(&self.name)
            .put_string(&self.title);
        bytes
    }
}

pub(crate) fn position_width(version: u64) -> usize {
    if version > WIDE { 8 } else { 4 }
}

/// A ROOT file, on disk or in memory.
pub trait ReadAt {
    /// Exactly `length` bytes.
    fn read_at(&self, position: u64, length: usize) -> Decoded<Vec<u8>>;

    /// The record that starts at `position`.
    fn read_record(&self, position: u64) -> Decoded<Record> {
        let length = Cursor::new(&self.read_at(position, 4)?).size()?;
        let bytes = self.read_at(position, length)?;
        let mut cursor = Cursor::new(&bytes);
        let key = Key::decode(&mut cursor)?;
        let title = key.checksum_title(&[&bytes[cursor.position..]]);
        if title.is_some_and(|title| title != key.title) {
            return Err("a basket does not match its checksum".into());
        }
        let tail_length = key
            .header_length
            .checked_sub(cursor.position)
            .ok_or("a key is too short")?;
        let header_tail = cursor.take(tail_length)?.to_vec();
        Ok(Record {
            header_tail,
            content: decompress(&bytes[key.header_length..], key.content_length)?,
            key,
        })
    }
}

const ENDS_EARLY: &str = "it ends before one of its records";

impl ReadAt for File {
    fn read_at(&self, position: u64, length: usize) -> Decoded<Vec<u8>> {
        // Room for a whole basket saves system calls; a greater length is not yet to be trusted.
        let (mut file, mut bytes) = (self, Vec::with_capacity(length.min(1 << 20)));
        let read = file
            .seek(SeekFrom::Start(position))
            .and_then(|_| file.take(length as u64).read_to_end(&mut bytes));
        match read {
            Ok(count) if count == length => Ok(bytes),
            Ok(_) => Err(ENDS_EARLY.into()),
            Err(cause) => Err(cause.to_string().into()),
        }
    }
}

impl ReadAt for [u8] {
    fn read_at(&self, position: u64, length: usize) -> Decoded<Vec<u8>> {
        let rest = self.get(position as usize..);
        let bytes = rest.and_then(|rest| rest.get(..length));
        Ok(bytes.ok_or(ENDS_EARLY)?.to_vec())
    }
}
