//! Text of any length, a few megabytes of whole lines at a time.

use std::io::Read;

use encoding_rs::{Encoding, UTF_16BE};

use crate::decode::{decode, decode_strictly, wide_encoding};
use crate::{Error, Result, Source, errors};

const PIECE_BYTES: u64 = 4 << 20;

pub(crate) struct Pieces<R> {
    name: String,
    reader: R,
    /// The start of a line that the last piece did not reach the end of.
    rest: Vec<u8>,
    lines_before: usize,
    /// UTF-16 is known by the start of the file alone.
    wide: Option<&'static Encoding>,
    is_first: bool,
}

impl<R: Read> Pieces<R> {
    pub fn new(name: String, reader: R) -> Self {
        Self {
            name,
            reader,
            rest: Vec::new(),
            lines_before: 0,
            wide: None,
            is_first: true,
        }
    }

    /// The first is there even if the text is empty.
    pub fn next(&mut self) -> Result<Option<Source>> {
        let mut bytes = std::mem::take(&mut self.rest);
        let read = self
            .reader
            .by_ref()
            .take(PIECE_BYTES)
            .read_to_end(&mut bytes);
        let read = read.map_err(|cause| Error::io("read", self.name.as_ref(), &cause))?;
        let is_first = std::mem::take(&mut self.is_first);
        if is_first {
            crate::binary::require_text(&self.name, &bytes)?;
            self.wide = wide_encoding(&bytes);
        } else if bytes.is_empty() {
            return Ok(None);
        }
        if read as u64 == PIECE_BYTES {
            self.rest = bytes.split_off(self.end_of_last_line(&bytes)?);
        }
        let text = match self.wide {
            Some(encoding) if !is_first => decode_strictly(encoding, &bytes),
            _ => decode(&bytes),
        };
        let counting = format!(
            "in {}, counting from its line {}",
            self.name,
            self.lines_before + 1
        );
        let source = Source::new(&self.name, text.map_err(|error| error.with_note(counting))?);
        let source = source.after_lines(self.lines_before);
        self.lines_before += memchr::memchr_iter(b'\n', source.text().as_bytes()).count();
        Ok(Some(source))
    }

    fn end_of_last_line(&self, bytes: &[u8]) -> Result<usize> {
        let after_last = |character: u8| {
            let pair = if self.wide == Some(UTF_16BE) {
                [0, character]
            } else {
                [character, 0]
            };
            let unit = &pair[..1 + usize::from(self.wide.is_some())];
            let index = bytes
                .chunks_exact(unit.len())
                .rposition(|found| found == unit)?;
            Some((index + 1) * unit.len())
        };
        after_last(b'\n')
            .or_else(|| after_last(b'\r'))
            .ok_or_else(|| {
                let message = format!(
                    "line {} of {} is longer than 4 MB",
                    self.lines_before + 1,
                    self.name
                );
                Error::new(errors::INVALID_TABLE, message)
                    .with_hint("a table is plain text, with one row a line")
            })
    }
}
