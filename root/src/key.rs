//! Keys: the header that every record of a file starts with.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use crate::bytes::{Cursor, Decoded, Put};
use crate::compression::decompress;

/// A version above this marks a record whose positions have eight bytes. We always write those.
pub(crate) const WIDE: u64 = 1000;
/// 2000-01-01 in ROOT's packed form: the same job must give the same bytes on any day.
pub(crate) const FIXED_DATE: u64 = 5 << 26 | 1 << 22 | 1 << 17;

#[derive(Clone, Default)]
pub(crate) struct Key {
    /// Of the whole record in the file.
    pub length: usize,
    /// Of the header, with whatever its class adds to it.
    pub header_length: usize,
    /// Of the content when it is not compressed.
    pub content_length: usize,
    pub cycle: u64,
    pub position: u64,
    pub directory: u64,
    pub class: String,
    pub name: String,
    pub title: String,
}

/// A record as it was read.
pub(crate) struct Record {
    pub key: Key,
    /// What the class adds to the header.
    pub header_tail: Vec<u8>,
    pub content: Vec<u8>,
}

impl Key {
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

pub(crate) fn read_at(mut file: &File, position: u64, length: usize) -> Decoded<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = file
        .seek(SeekFrom::Start(position))
        .and_then(|_| file.take(length as u64).read_to_end(&mut bytes));
    match read {
        Ok(count) if count == length => Ok(bytes),
        Ok(_) => Err("it ends before one of its records".into()),
        Err(cause) => Err(cause.to_string().into()),
    }
}

pub(crate) fn read_record(file: &File, position: u64) -> Decoded<Record> {
    let length = Cursor::new(&read_at(file, position, 4)?).size()?;
    let bytes = read_at(file, position, length)?;
    let mut cursor = Cursor::new(&bytes);
    let key = Key::decode(&mut cursor)?;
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
