//! One reading of all binary files, a batch of records at a time.

use rayon::prelude::*;
use sagrada_text::{Error, Result};

use super::ending::{Abort, Ending};
use super::steering::Steering;
use crate::mille::{RawRecord, Reader, Record};

/// Enough to keep threads busy, and to meet each part of the matrix several times.
const BATCH_BYTES: usize = 2 << 20;
const MAX_BATCH_RECORDS: usize = 8192;

/// Records that follow each other in one file.
pub(super) struct Batch<'a> {
    pub file: &'a str,
    pub weight: f64,
    /// How many records all files have before these.
    pub before: u64,
    pub records: Vec<RawRecord>,
}

impl Batch<'_> {
    /// Parses and works on each record, in parallel. The error is that of the first bad record.
    pub fn map<S: Default, T: Send>(
        &self,
        work: impl Fn(&mut S, Record) -> Result<T> + Sync,
    ) -> Result<Vec<T>, Abort> {
        let parse_and_work = |scratch: &mut S, raw: &RawRecord| {
            let noted = |error: Error| {
                error.with_note(format!("it is record {} of {}", raw.number, self.file))
            };
            work(scratch, raw.parse(self.file)?).map_err(noted)
        };
        let results: Vec<_> = self
            .records
            .par_iter()
            .with_min_len(8)
            .map_init(S::default, parse_and_work)
            .collect();
        let all: Result<_> = results.into_iter().collect();
        all.map_err(|error| Ending::BAD_RECORDS.because(error))
    }
}

/// Visits each batch while the next is read. Gives the errors that `readerroraseof` let pass.
pub(super) fn for_each_batch(
    steering: &Steering,
    visit: &mut (dyn FnMut(&Batch) -> Result<(), Abort> + Send),
) -> Result<Vec<Error>, Abort> {
    let (mut before, mut forgiven) = (0, Vec::new());
    let max_records = steering.settings.max_records;
    for file in &steering.binary_files {
        let name = file.path.display().to_string();
        let mut reader =
            Reader::open(&file.path).map_err(|error| Ending::UNOPENED_BINARY.because(error))?;
        let (mut records, mut failure) = read_batch(&mut reader, max_records - before);
        while !records.is_empty() {
            let batch = Batch {
                file: &name,
                weight: file.weight,
                before,
                records,
            };
            before += batch.records.len() as u64;
            let room = if failure.is_some() {
                0
            } else {
                max_records - before
            };
            let (visited, next) = rayon::join(|| visit(&batch), || read_batch(&mut reader, room));
            visited?;
            (records, failure) = (next.0, failure.or(next.1));
        }
        match failure {
            Some(error) if steering.settings.read_error_ends_file => forgiven.push(error),
            Some(error) => return Err(Ending::READ_ERROR.because(error)),
            None => {}
        }
    }
    Ok(forgiven)
}

/// At most `room` records, and the error that came after them.
fn read_batch(reader: &mut Reader, room: u64) -> (Vec<RawRecord>, Option<Error>) {
    let (mut records, mut bytes) = (Vec::new(), 0);
    while bytes < BATCH_BYTES && (records.len() as u64) < room.min(MAX_BATCH_RECORDS as u64) {
        match reader.next_raw() {
            Ok(Some(record)) => {
                bytes += record.byte_count();
                records.push(record);
            }
            Ok(None) => break,
            Err(error) => return (records, Some(error)),
        }
    }
    (records, None)
}
