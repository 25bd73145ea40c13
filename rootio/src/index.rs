//! What a file holds, by its header and its directories.

use std::collections::{BTreeMap, HashSet};

use crate::bytes::Cursor;
use crate::fault::Decoded;
use crate::key::{Key, ReadAt, position_width};
use crate::object::{Decoder, Layouts};

pub(crate) const MAGIC: &[u8] = b"root";
/// A file whose version is above this has positions of eight bytes in its header.
pub(crate) const WIDE_FILE: u64 = 1_000_000;
/// The header, and the most that a directory needs to say where its keys are.
const HEADER_BYTES: usize = 64;
const DIRECTORY_BYTES: usize = 42;

/// The keys of a file, and the layouts of its classes.
pub struct Index {
    /// The built-in ones, and those that the file describes.
    pub layouts: Layouts,
    /// The latest cycle of each object, by its path.
    pub keys: BTreeMap<String, Key>,
    /// Every cycle of each, as `path;cycle`.
    pub cycles: BTreeMap<String, Key>,
    /// The title of the top directory's list of keys.
    pub note: String,
}

/// Whether bytes start as a ROOT file does. Its version starts with a zero byte, as no text does.
pub fn is_root_file(bytes: &[u8]) -> bool {
    let version = bytes.strip_prefix(MAGIC);
    version.is_some_and(|version| version.first().is_none_or(|byte| *byte == 0))
}

impl Index {
    /// Reads the directories and the descriptions of classes.
    pub fn read(file: &(impl ReadAt + ?Sized)) -> Decoded<Self> {
        let header = file.read_at(0, HEADER_BYTES)?;
        let mut cursor = Cursor::new(&header);
        if cursor.take(4)? != MAGIC {
            return Err("it does not start as a ROOT file does".into());
        }
        let is_wide = cursor.unsigned(4)? >= WIDE_FILE;
        let width = if is_wide { 8 } else { 4 };
        let (begin, end) = (cursor.unsigned(4)?, cursor.unsigned(width)?);
        cursor.take(width + 8)?;
        let name_length = cursor.unsigned(4)?;
        cursor.take(5)?;
        let descriptions = cursor.unsigned(width)?;
        file.read_at(end.saturating_sub(1), 1)?;
        let mut index = Self {
            layouts: Layouts::builtin(),
            keys: BTreeMap::new(),
            cycles: BTreeMap::new(),
            note: String::new(),
        };
        let top = begin + name_length;
        if descriptions == 0 {
            return match directory(file, top)? {
                None => Err("it was never closed".into()),
                // A file that was closed with nothing in it has no classes to describe.
                Some((_, keys)) if keys.is_empty() => Ok(index),
                Some(_) => Err(crate::Fault::Unsupported(
                    "it does not describe its classes, as none did before ROOT 3".into(),
                )),
            };
        }
        let descriptions = file.read_record(descriptions)?;
        if descriptions.key.class != "TList" {
            return Err("the descriptions of its classes are no list".into());
        }
        let decoder = Decoder::new(&descriptions, &index.layouts);
        index.layouts = Layouts::described_by(&decoder.top().read()?)?;
        index.add_directories(file, top)?;
        Ok(index)
    }

    fn add_directories(&mut self, file: &(impl ReadAt + ?Sized), top: u64) -> Decoded<()> {
        let (mut pending, mut seen) = (vec![(String::new(), top)], HashSet::new());
        while let Some((prefix, position)) = pending.pop() {
            if !seen.insert(position) {
                return Err("a directory holds itself".into());
            }
            let (title, keys) = directory(file, position)?.unwrap_or_default();
            if prefix.is_empty() {
                self.note = title;
            }
            for key in keys {
                let path = format!("{prefix}{}", key.name);
                if key.class.starts_with("TDirectory") {
                    let start = key.position.saturating_add(key.header_length as u64);
                    pending.push((path + "/", start));
                    continue;
                }
                self.cycles
                    .insert(format!("{path};{}", key.cycle), key.clone());
                if self
                    .keys
                    .get(&path)
                    .is_none_or(|known| known.cycle < key.cycle)
                {
                    self.keys.insert(path, key);
                }
            }
        }
        Ok(())
    }
}

/// The title of its list of keys, and those keys, if the list was written.
fn directory(file: &(impl ReadAt + ?Sized), position: u64) -> Decoded<Option<(String, Vec<Key>)>> {
    let bytes = file.read_at(position, DIRECTORY_BYTES)?;
    let mut cursor = Cursor::new(&bytes);
    let width = position_width(cursor.unsigned(2)?);
    cursor.take(8)?;
    let length = cursor.size()?;
    cursor.take(4 + 2 * width)?;
    let list = match cursor.unsigned(width)? {
        0 => return Ok(None),
        position => file.read_at(position, length)?,
    };
    let mut cursor = Cursor::new(&list);
    let title = Key::decode(&mut cursor)?.title;
    let keys = (0..cursor.size()?).map(|_| Key::decode(&mut cursor));
    Ok(Some((title, keys.collect::<Decoded<_>>()?)))
}
