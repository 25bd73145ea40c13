//! Writing a file: records one after the other, then the directories that list them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::bytes::Put;
use crate::compression::{COMPRESSION_SETTING, compress};
use crate::index::{MAGIC, WIDE_FILE};
use crate::key::{FIXED_DATE, Key, WIDE};
use crate::object::{Draft, Layouts, encode};

/// The version of ROOT whose layouts these are.
const ROOT_VERSION: u64 = 64_000;
/// Where the first record starts.
const BEGIN: u64 = 100;
const DIRECTORY_BYTES: usize = 60;
/// The length of a key's header has two bytes, so a long title is cut there; the object keeps it.
const LONGEST_KEY_TITLE: usize = 1000;

/// Writes objects into directories. The file is valid only after [`FileWriter::finish`].
pub struct FileWriter {
    /// For records that no directory lists.
    pub records: Records,
    /// Whether objects are compressed, as they are by default.
    pub compresses: bool,
    layouts: Layouts,
    /// By path; the top one's is empty.
    directories: BTreeMap<String, Directory>,
    note: String,
}

struct Directory {
    key: Key,
    keys: Vec<Key>,
}

/// The file, and where its next record goes.
pub struct Records {
    file: File,
    end: u64,
}

impl FileWriter {
    /// Writes objects of these layouts into an empty file.
    pub fn new(file: File, layouts: Layouts) -> Self {
        Self {
            records: Records { file, end: BEGIN },
            compresses: true,
            layouts,
            directories: BTreeMap::new(),
            note: String::new(),
        }
    }

    /// Leaves a text for [`crate::Index::note`], unless it has over 1000 bytes.
    pub fn set_note(&mut self, note: &str) {
        if note.len() <= LONGEST_KEY_TITLE {
            note.clone_into(&mut self.note);
        }
    }

    /// The position of the directory at `path`, which is made if need be.
    pub fn position_of(&mut self, path: &str) -> io::Result<u64> {
        Ok(self.directory(path)?.key.position)
    }

    /// Adds an object under its own name.
    pub fn add_object(&mut self, directory: &str, object: &Draft) -> io::Result<()> {
        let position = self.position_of(directory)?;
        let title = object.text("fTitle");
        let key = Key::new(
            &object.class,
            object.text("fName"),
            &title[..title.floor_char_boundary(LONGEST_KEY_TITLE)],
            position,
        );
        let key = self.write_object(key, object)?;
        self.directory(directory)?.keys.push(key);
        Ok(())
    }

    fn write_object(&mut self, key: Key, object: &Draft) -> io::Result<Key> {
        let content = encode(object, key.encode().len(), &self.layouts);
        self.records.append(key, &[], &content, self.compresses)
    }

    /// The directory at `path`. A new one gets room for its record, which is filled in at the end.
    fn directory(&mut self, path: &str) -> io::Result<&mut Directory> {
        if !self.directories.contains_key(path) {
            let (parent, name) = split(path);
            let key = match path {
                "" => {
                    let key = Key::new("TFile", "sagrada", "", 0);
                    let mut content = Vec::new();
                    content
                        .put_string(&key.name)
                        .put_string(&key.title)
                        .extend([0; DIRECTORY_BYTES]);
                    self.records.append(key, &[], &content, false)?
                }
                _ => {
                    let key = Key::new(
                        "TDirectory",
                        name,
                        name,
                        self.directory(parent)?.key.position,
                    );
                    let key = self
                        .records
                        .append(key, &[], &[0; DIRECTORY_BYTES], false)?;
                    self.directory(parent)?.keys.push(key.clone());
                    key
                }
            };
            self.directories.insert(
                path.to_owned(),
                Directory {
                    key,
                    keys: Vec::new(),
                },
            );
        }
        self.directories
            .get_mut(path)
            .ok_or(io::ErrorKind::NotFound.into())
    }

    /// Writes the descriptions of classes, the directories and the header.
    pub fn finish(mut self) -> io::Result<()> {
        let top = self.directory("")?.key.clone();
        let key = Key::new("TList", "StreamerInfo", "Doubly linked list", BEGIN);
        let descriptions = self.write_object(key, &self.layouts.descriptions())?;
        for (path, directory) in &self.directories {
            let title = if path.is_empty() {
                &self.note
            } else {
                &directory.key.title
            };
            directory.write(title, &mut self.records)?;
        }

        // One free segment, from the end of the file on.
        let key = Key::new("TFile", &top.name, "", BEGIN);
        let end = self.records.end + key.encode().len() as u64 + 18;
        let mut segment = Vec::new();
        segment
            .put(2, WIDE + 1)
            .put(8, end)
            .put(8, end + 2_000_000_000);
        let free = self.records.append(key, &[], &segment, false)?;

        let mut header = MAGIC.to_vec();
        header
            .put(4, WIDE_FILE + ROOT_VERSION)
            .put(4, BEGIN)
            .put(8, end);
        header
            .put(8, free.position)
            .put(4, free.length as u64)
            .put(4, 1);
        header
            .put(4, name_length(&top))
            .put(1, 8)
            .put(4, COMPRESSION_SETTING);
        header
            .put(8, descriptions.position)
            .put(4, descriptions.length as u64)
            .put(2, 1);
        self.records.write_at(0, &header)
    }
}

impl Directory {
    fn write(&self, title: &str, records: &mut Records) -> io::Result<()> {
        let own = &self.key;
        let mut list = Vec::new();
        list.put(4, self.keys.len() as u64)
            .extend(self.keys.iter().flat_map(Key::encode));
        let list = records.append(
            Key::new(&own.class, &own.name, title, own.position),
            &[],
            &list,
            false,
        )?;

        let mut record = Vec::new();
        record
            .put(2, WIDE + 5)
            .put(4, FIXED_DATE)
            .put(4, FIXED_DATE);
        record.put(4, list.length as u64).put(4, name_length(own));
        record
            .put(8, own.position)
            .put(8, own.directory)
            .put(8, list.position)
            .put(2, 1);
        records.write_at(own.position + name_length(own), &record)
    }
}

impl Records {
    /// Writes a record at the end, and returns its key with the lengths and the position filled in.
    pub fn append(
        &mut self,
        mut key: Key,
        header_tail: &[u8],
        content: &[u8],
        compresses: bool,
    ) -> io::Result<Key> {
        let stored = if compresses {
            compress(content)?
        } else {
            content.to_vec()
        };
        key.header_length = key.encode().len() + header_tail.len();
        key.content_length = content.len();
        key.length = key.header_length + stored.len();
        key.position = self.end;
        if let Some(title) = key.checksum_title(&[header_tail, &stored]) {
            key.title = title;
        }
        if i16::try_from(key.header_length).is_err()
            || i32::try_from(key.header_length + content.len()).is_err()
        {
            return Err(io::Error::other(
                "an object or its name is too large for the format",
            ));
        }
        self.write_at(self.end, &[&key.encode(), header_tail, &stored].concat())?;
        self.end += key.length as u64;
        Ok(key)
    }

    fn write_at(&mut self, position: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(position))?;
        self.file.write_all(bytes)
    }
}

/// What stands before a directory's own data in its record.
fn name_length(directory: &Key) -> u64 {
    (directory.length - DIRECTORY_BYTES) as u64
}

fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or(("", path))
}
