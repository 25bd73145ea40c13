//! Reading a whole file, or a pipe that may never end.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::{Error, Result, errors};

/// The most bytes of anything that is read whole.
pub const LARGEST_FILE: usize = 512 << 20;
/// A buffer that grows further would hold its old bytes and its new ones at once.
const LARGEST_GROWTH: usize = 16 << 20;

/// The bytes of a file, which is refused unread if it is known to be too large.
pub fn read_file(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::io("read", path, &cause);
    let file = File::open(path).map_err(unreadable)?;
    match file.metadata().map_err(unreadable)?.len() {
        size if size > LARGEST_FILE as u64 => Err(too_large(path)),
        size => read_whole(file, size as usize, path),
    }
}

/// The bytes of the standard input.
pub fn read_standard_input() -> Result<Vec<u8>> {
    read_whole(io::stdin().lock(), 0, "the standard input".as_ref())
}

/// All the bytes of what messages call `name`.
pub fn read_to_limit(reader: impl Read, name: &Path) -> Result<Vec<u8>> {
    read_whole(reader, 0, name)
}

fn read_whole(mut reader: impl Read, expected: usize, name: &Path) -> Result<Vec<u8>> {
    let unreadable = |cause| Error::io("read", name, &cause);
    let mut bytes = Vec::with_capacity(expected);
    for most in [LARGEST_GROWTH.max(expected + 1), LARGEST_FILE + 1] {
        let room = most - bytes.len();
        if !bytes.is_empty() {
            bytes
                .try_reserve_exact(room)
                .map_err(|cause| unreadable(cause.into()))?;
        }
        let mut part = reader.by_ref().take(room as u64);
        if part.read_to_end(&mut bytes).map_err(unreadable)? < room {
            return Ok(bytes);
        }
    }
    Err(too_large(name))
}

fn too_large(name: &Path) -> Error {
    let message = format!("{} has over {} MiB", name.display(), LARGEST_FILE >> 20);
    Error::new(errors::LIMIT, message)
        .with_hint("split it; a payload can stay where it is, with `--url` and `--checksum`")
}
