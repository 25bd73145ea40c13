//! Checksums over every byte of the Parquet files that we write.
//!
//! Parquet's own CRCs leave out the pages' headers and the footer, and the library writes none. Ours
//! lie just before the footer, where nothing points to them, so other readers pass them over. In the
//! footer's metadata they would be copied into other programs' files, and be wrong there.
//!
//! ```text
//! body | CRC-32 of each 64 KiB of the body | CRC-32 of those and the footer | length of the body | MARK | footer
//! ```
//!
//! Numbers are little-endian, and the length has eight bytes.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use crc32fast::Hasher;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

const BLOCK: u64 = 64 << 10;
const MARK: &[u8; 8] = b"sgrdCRC1";
/// From the CRC of the footer to the mark.
const SEAL: u64 = 20;
/// A footer ends with the length of its rest, and with `PAR1`.
const FOOTER_END: u64 = 8;

/// Passes a Parquet file on, and adds the checksums.
pub(super) struct Sealing<W> {
    out: W,
    sums: Vec<u8>,
    block: Hasher,
    length: u64,
    /// The end of the file, in which the footer's start is not yet known.
    held: Option<Vec<u8>>,
}

/// Those of a file's body, and whether each block has been found right.
pub(super) struct Checksums {
    blocks: Vec<(u32, AtomicBool)>,
    length: u64,
}

/// A file whose blocks are checked as they are first read, if it has checksums.
#[derive(Clone)]
pub(super) struct CheckedFile {
    file: Arc<File>,
    checksums: Option<Arc<Checksums>>,
    position: u64,
}

impl<W: Write> Sealing<W> {
    pub fn new(out: W) -> Self {
        Self {
            out,
            sums: Vec::new(),
            block: Hasher::new(),
            length: 0,
            held: None,
        }
    }

    /// To be called before the footer is written.
    pub fn hold(&mut self) {
        self.held = Some(Vec::new());
    }

    pub fn finish(mut self) -> io::Result<()> {
        let held = self.held.take().unwrap_or_default();
        let footer = held.last_chunk().and_then(footer_length);
        let start = footer.and_then(|length| held.len().checked_sub(length as usize));
        let (body, footer) = held.split_at(start.ok_or(io::ErrorKind::InvalidData)?);
        self.write_all(body)?;
        if !self.length.is_multiple_of(BLOCK) {
            self.end_block();
        }
        let of_all = crc32fast::hash(&[&self.sums, footer].concat());
        let parts = [
            &self.sums[..],
            &of_all.to_le_bytes(),
            &self.length.to_le_bytes(),
            MARK,
            footer,
        ];
        self.out.write_all(&parts.concat())?;
        self.out.flush()
    }

    fn end_block(&mut self) {
        self.sums
            .extend(std::mem::take(&mut self.block).finalize().to_le_bytes());
    }
}

impl<W: Write> Write for Sealing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some(held) = &mut self.held {
            return held.write(bytes);
        }
        let room = (BLOCK - self.length % BLOCK) as usize;
        let part = &bytes[..bytes.len().min(room)];
        self.out.write_all(part)?;
        self.block.update(part);
        self.length += part.len() as u64;
        if part.len() == room {
            self.end_block();
        }
        Ok(part.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Checksums {
    /// `None` for a file that has none. Fails if they, or the footer, are damaged.
    pub fn of(file: &File) -> io::Result<Option<Self>> {
        let size = file.metadata()?.len();
        let mut end = [0; FOOTER_END as usize];
        if size < FOOTER_END {
            return Ok(None);
        }
        file.read_exact_at(&mut end, size - FOOTER_END)?;
        let Some(seal_start) =
            footer_length(&end).and_then(|footer| size.checked_sub(footer + SEAL))
        else {
            return Ok(None);
        };
        let (mut expected, mut length, mut mark) = ([0; 4], [0; 8], [0; 8]);
        for (field, offset) in [(&mut expected[..], 0), (&mut length, 4), (&mut mark, 12)] {
            file.read_exact_at(field, seal_start + offset)?;
        }
        if mark != *MARK {
            return Ok(None);
        }
        let length = u64::from_le_bytes(length);
        if length.checked_add(4 * length.div_ceil(BLOCK)) != Some(seal_start) {
            return Err(io::Error::other("it is not as long as its checksums say"));
        }
        let sums = bytes_at(file, length, seal_start - length)?;
        let footer = bytes_at(file, seal_start + SEAL, size - seal_start - SEAL)?;
        if crc32fast::hash(&[&sums[..], &footer].concat()) != u32::from_le_bytes(expected) {
            return Err(io::Error::other("its footer does not match its checksum"));
        }
        let block = |sum: &[u8; 4]| (u32::from_le_bytes(*sum), AtomicBool::new(false));
        let blocks = sums.as_chunks().0.iter().map(block).collect();
        Ok(Some(Self { blocks, length }))
    }

    fn check(&self, file: &File, start: u64, length: u64) -> io::Result<()> {
        for index in start / BLOCK
            ..start
                .saturating_add(length)
                .min(self.length)
                .div_ceil(BLOCK)
        {
            let ((expected, is_checked), first) = (&self.blocks[index as usize], index * BLOCK);
            if is_checked.load(Ordering::Relaxed) {
                continue;
            }
            if crc32fast::hash(&bytes_at(file, first, BLOCK.min(self.length - first))?) != *expected
            {
                let message =
                    format!("the 64 KiB from byte {first} on do not match their checksum");
                return Err(io::Error::other(message));
            }
            is_checked.store(true, Ordering::Relaxed);
        }
        Ok(())
    }
}

impl CheckedFile {
    pub fn new(file: File, checksums: Option<Arc<Checksums>>) -> Self {
        Self {
            file: Arc::new(file),
            checksums,
            position: 0,
        }
    }

    fn check(&self, start: u64, length: usize) -> io::Result<()> {
        let checksums = self.checksums.as_ref();
        checksums.map_or(Ok(()), |all| all.check(&self.file, start, length as u64))
    }
}

impl Read for CheckedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.check(self.position, buffer.len())?;
        let count = self.file.read_at(buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Length for CheckedFile {
    fn len(&self) -> u64 {
        Length::len(&*self.file)
    }
}

impl ChunkReader for CheckedFile {
    type T = BufReader<Self>;

    fn get_read(&self, position: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(Self {
            position,
            ..self.clone()
        }))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF(
                "a page goes on past the end of the file".into(),
            ));
        }
        self.check(start, length)?;
        Ok(bytes_at(&self.file, start, length as u64)?.into())
    }
}

/// With these last bytes of it; `None` if they are not Parquet's.
fn footer_length(&[a, b, c, d, ref magic @ ..]: &[u8; FOOTER_END as usize]) -> Option<u64> {
    (magic == b"PAR1").then(|| u64::from(u32::from_le_bytes([a, b, c, d])) + FOOTER_END)
}

fn bytes_at(file: &File, start: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    file.read_exact_at(&mut bytes, start)?;
    Ok(bytes)
}
