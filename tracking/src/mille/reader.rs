//! Reading Mille files of every flavour, which is told from their content.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use sagrada_text::{Error, Result};

use super::Record;
use crate::errors;

/// Of one record. A track has a few hundred.
const MAX_PAIRS: usize = 1 << 22;
const BUFFER_BYTES: usize = 1 << 18;
const GZIP_MAGIC: [u8; 3] = [0x1f, 0x8b, 0x08];

type Input = Box<dyn Read + Send>;

/// The records of a C or Fortran file, of floats or doubles, compressed with gzip or not.
/// Special data are left out. It ends after its first error.
///
/// ```
/// use sagrada_tracking::mille::{Flavour, Reader, Record, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let file = folder.path().join("tracks.bin");
/// let mut track = Record::default();
/// track.push(0.25, 0.5, [(1, 1.0)], [(101, -1.0)]);
/// Writer::new(std::fs::File::create(&file)?, Flavour::Fortran).write(&track)?;
///
/// let records = Reader::open(&file)?.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(records, [track]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reader {
    name: String,
    input: Input,
    is_fortran: bool,
    records_read: u64,
}

/// A record's bytes, which another thread can parse.
pub(crate) struct RawRecord {
    /// From 1, within its file.
    pub number: u64,
    has_doubles: bool,
    bytes: Vec<u8>,
}

impl Reader {
    /// Opens a file, and tells its flavour.
    ///
    /// # Errors
    /// If it cannot be read, or is a ROOT file.
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause: io::Error| Error::io("read", path, &cause);
        let file = File::open(path).map_err(unreadable)?;
        let (mut head, mut input) = peek(buffered(file)).map_err(unreadable)?;
        let name = path.display().to_string();
        if head.starts_with(&GZIP_MAGIC) {
            let decoder = MultiGzDecoder::new(BufReader::new(input));
            (head, input) =
                peek(buffered(decoder)).map_err(|cause| bad_record(&name, 1, &io_fault(&cause)))?;
        }
        if head.starts_with(b"root") {
            return Err(
                Error::new(errors::BAD_MILLE_FILE, format!("{name} is a ROOT file"))
                    .with_hint("write the records as a C or Fortran binary file"),
            );
        }
        // In a C file, the second word belongs to a number that is zero.
        let is_fortran = match head.as_chunks().0 {
            &[first, second] if second != [0; 4] => {
                let words = i32::from_ne_bytes(second);
                u64::from(u32::from_ne_bytes(first)) == 4 + body_bytes(words)
            }
            _ => false,
        };
        Ok(Self {
            name,
            input,
            is_fortran,
            records_read: 0,
        })
    }

    pub(crate) fn next_raw(&mut self) -> Result<Option<RawRecord>> {
        self.records_read += 1;
        self.read_raw()
            .map_err(|fault| bad_record(&self.name, self.records_read, &fault))
    }

    fn read_raw(&mut self) -> Result<Option<RawRecord>, String> {
        let head = self.up_to(if self.is_fortran { 8 } else { 4 })?;
        let (marker, words) = match (head.as_chunks(), self.is_fortran) {
            (([], []), _) => return Ok(None),
            ((&[words], _), false) => (None, i32::from_ne_bytes(words)),
            ((&[marker, words], _), true) => (Some(marker), i32::from_ne_bytes(words)),
            _ => return Err("the file ends within its length".into()),
        };
        if !is_length(words) {
            let mut fault = format!("{words} is no even length from 2 to {}", 2 * MAX_PAIRS);
            if is_length(words.swap_bytes()) {
                fault += ", but would be one in the other byte order";
            }
            return Err(fault);
        }
        let length = body_bytes(words);
        let bytes = self.up_to(length)?;
        if (bytes.len() as u64) < length {
            return Err(format!(
                "the file ends after {} of its {length} bytes",
                bytes.len()
            ));
        }
        if let Some(marker) = marker
            && (u64::from(u32::from_ne_bytes(marker)) != 4 + length || self.up_to(4)? != marker)
        {
            return Err("Fortran's counts of bytes before and after it do not match it".into());
        }
        Ok(Some(RawRecord {
            number: self.records_read,
            has_doubles: words < 0,
            bytes,
        }))
    }

    fn up_to(&mut self, count: u64) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::with_capacity(BUFFER_BYTES.min(count as usize));
        let read = self.input.by_ref().take(count).read_to_end(&mut bytes);
        read.map(|_| bytes).map_err(|cause| io_fault(&cause))
    }
}

impl Iterator for Reader {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        let raw = self.next_raw().transpose()?;
        let record = raw.and_then(|raw| raw.parse(&self.name));
        if record.is_err() {
            self.input = Box::new(io::empty());
        }
        Some(record)
    }
}

impl RawRecord {
    pub fn byte_count(&self) -> usize {
        self.bytes.len()
    }

    /// Whether its writer ran out of room, and counted that in the first pair.
    pub fn has_overflowed(&self) -> bool {
        self.arrays().1[..4] != [0; 4]
    }

    pub fn parse(&self, file: &str) -> Result<Record> {
        let (numbers, integers) = self.arrays();
        let numbers = if self.has_doubles {
            numbers.as_chunks().0[1..]
                .iter()
                .map(|&bytes| f64::from_ne_bytes(bytes))
                .collect()
        } else {
            numbers.as_chunks().0[1..]
                .iter()
                .map(|&bytes| f32::from_ne_bytes(bytes).into())
                .collect()
        };
        let integers = integers.as_chunks().0[1..]
            .iter()
            .map(|&bytes| u32::from_ne_bytes(bytes));
        measurements_of(numbers, integers.collect())
            .map_err(|fault| bad_record(file, self.number, &fault))
    }

    fn arrays(&self) -> (&[u8], &[u8]) {
        let pairs = self.bytes.len() / if self.has_doubles { 12 } else { 8 };
        self.bytes.split_at(self.bytes.len() - 4 * pairs)
    }
}

/// An integer of zero marks a residual and a sigma in turn. Special data have −k for a sigma,
/// straight after the residual, and then k pairs.
fn measurements_of(mut numbers: Vec<f64>, mut integers: Vec<u32>) -> Result<Record, String> {
    let count = integers.len();
    let mut bounds = Vec::with_capacity(count / 8);
    let (mut start, mut skipped) = (0, 0);
    while start < count {
        let next_zero = |after: usize| (after + 1..count).find(|&at| integers[at] == 0);
        let ordinal = bounds.len() + 1;
        if integers[start] != 0 {
            return Err(format!(
                "its measurement {ordinal} does not start with a residual"
            ));
        }
        let middle =
            next_zero(start).ok_or_else(|| format!("its measurement {ordinal} has no sigma"))?;
        if middle == start + 1 && numbers[middle] < 0.0 {
            let special = (-numbers[middle]).round() as usize;
            if special >= count - middle {
                return Err("its special data are longer than it is".into());
            }
            skipped += special + 2;
            start += special + 2;
            continue;
        }
        let end = next_zero(middle).unwrap_or(count);
        if skipped > 0 {
            numbers.copy_within(start..end, start - skipped);
            integers.copy_within(start..end, start - skipped);
        }
        bounds.push([start, middle, end].map(|position| position - skipped));
        start = end;
    }
    numbers.truncate(count - skipped);
    integers.truncate(count - skipped);
    let record = Record {
        numbers,
        integers,
        bounds,
    };
    record.fault().map_or(Ok(record), Err)
}

fn is_length(words: i32) -> bool {
    words != 0 && words % 2 == 0 && words.unsigned_abs() as usize <= 2 * MAX_PAIRS
}

/// `words` is twice the number of pairs, and negative if their numbers are doubles.
fn body_bytes(words: i32) -> u64 {
    u64::from(words.unsigned_abs()) * if words < 0 { 6 } else { 4 }
}

fn buffered(input: impl Read + Send + 'static) -> Input {
    Box::new(BufReader::with_capacity(BUFFER_BYTES, input))
}

/// The first two words, and the whole input again.
fn peek(mut input: Input) -> io::Result<(Vec<u8>, Input)> {
    let mut head = Vec::new();
    input.by_ref().take(8).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

fn io_fault(cause: &io::Error) -> String {
    format!("it cannot be read: {cause}")
}

fn bad_record(file: &str, number: u64, fault: &str) -> Error {
    let hint = if number == 1 {
        "is it a Mille file? A text file's extension must have `xt` or `tx` in it"
    } else {
        "write the file again; if it is cut off, `readerroraseof` uses the records before the cut"
    };
    Error::new(
        errors::BAD_MILLE_FILE,
        format!("record {number} of {file} is wrong: {fault}"),
    )
    .with_hint(hint)
}
