//! Envelopes, which hold all but the data: little-endian numbers and strings in frames.

use std::fs::File;

use sagrada_rootio::{Cursor, Decoded, Fault, MAX_UNPACKED_BYTES, ReadAt, decompress};
use twox_hash::XxHash3_64;

use crate::arrays::unsupported;

pub(super) const CHECKSUM_BYTES: usize = 8;
/// The type of a locator whose size has eight bytes.
const LARGE_LOCATOR: i64 = 1;

#[derive(Clone, Copy, Debug)]
pub(super) enum EnvelopeKind {
    Header = 1,
    Footer = 2,
    PageList = 3,
}

/// Where some stored bytes are in the file.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Locator {
    pub position: u64,
    pub size: usize,
}

#[derive(Clone, Copy)]
pub(super) struct EnvelopeLink {
    pub locator: Locator,
    /// When it is unpacked.
    pub length: usize,
}

/// An envelope whose checksum is right.
pub(super) struct Envelope {
    bytes: Vec<u8>,
    pub checksum: u64,
}

/// The rest of an envelope or a frame.
pub(super) struct Reader<'a>(Cursor<'a>);

impl Locator {
    /// The bytes, and `extra` after them.
    pub fn read(self, file: &File, extra: usize) -> Decoded<Vec<u8>> {
        if self.size > MAX_UNPACKED_BYTES {
            file.read_at(self.position.saturating_add(self.size as u64 - 1), 1)?;
            let reason = format!(
                "a page or an envelope has over {} MiB",
                MAX_UNPACKED_BYTES >> 20
            );
            return Err(Fault::TooLarge(reason));
        }
        file.read_at(self.position, self.size + extra)
    }
}

/// The bytes before the checksum that they end in, if that is right.
pub(super) fn checked(
    bytes: &[u8],
    from_bytes: fn([u8; CHECKSUM_BYTES]) -> u64,
) -> Decoded<(&[u8], u64)> {
    let (content, checksum) = bytes.split_last_chunk().ok_or("a checksum is missing")?;
    let checksum = from_bytes(*checksum);
    if checksum != XxHash3_64::oneshot(content) {
        return Err("the checksum is wrong".into());
    }
    Ok((content, checksum))
}

impl Envelope {
    pub fn read(file: &File, link: EnvelopeLink, kind: EnvelopeKind) -> Decoded<Self> {
        let name = match kind {
            EnvelopeKind::Header => "header",
            EnvelopeKind::Footer => "footer",
            EnvelopeKind::PageList => "list of pages",
        };
        Self::unpack(file, link, kind).map_err(|fault| fault.within(format!("an RNTuple's {name}")))
    }

    fn unpack(file: &File, link: EnvelopeLink, kind: EnvelopeKind) -> Decoded<Self> {
        let mut bytes = decompress(&link.locator.read(file, 0)?, link.length)?;
        let (content, checksum) = checked(&bytes, u64::from_le_bytes)?;
        let mut start = Reader::new(content);
        if (start.unsigned(2)?, start.unsigned(6)?) != (kind as u64, link.length as u64) {
            return Err("the envelope is of another kind or length".into());
        }
        bytes.truncate(content.len());
        Ok(Self { bytes, checksum })
    }

    pub fn payload(&self) -> Reader<'_> {
        Reader::new(&self.bytes[8..])
    }
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Cursor::new(bytes))
    }

    /// An unsigned integer of one to eight bytes.
    pub fn unsigned(&mut self, width: usize) -> Decoded<u64> {
        let mut bytes = [0; 8];
        bytes[..width].copy_from_slice(self.0.take(width)?);
        Ok(u64::from_le_bytes(bytes))
    }

    /// The same in two's complement.
    pub fn signed(&mut self, width: usize) -> Decoded<i64> {
        let unused_bits = 64 - 8 * width;
        Ok((self.unsigned(width)? << unused_bits).cast_signed() >> unused_bits)
    }

    /// A length, a count or an index of four bytes.
    pub fn size(&mut self) -> Decoded<usize> {
        Ok(self.unsigned(4)? as usize)
    }

    pub fn string(&mut self) -> Decoded<String> {
        let length = self.size()?;
        Ok(String::from_utf8_lossy(self.0.take(length)?).into_owned())
    }

    /// What the next frame holds. Later versions of the format may add to its end.
    pub fn frame(&mut self) -> Decoded<Self> {
        let size = self.signed(8)?.unsigned_abs() as usize;
        let size = size.checked_sub(8).ok_or("a frame is too short")?;
        Ok(Self::new(self.0.take(size)?))
    }

    /// The items of the list that this frame is.
    pub fn items<T>(&mut self, mut item: impl FnMut(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        (0..self.size()?).map(|_| item(self)).collect()
    }

    /// The items of the next frame, which are frames themselves.
    pub fn frames<T>(&mut self, mut item: impl FnMut(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        self.frame()?.items(|list| item(&mut list.frame()?))
    }

    /// Version 1.0 defines no flag. The highest bit says that more flags follow.
    pub fn require_no_features(&mut self) -> Decoded<()> {
        match self.unsigned(8)? {
            0 => Ok(()),
            flags => unsupported(format!(
                "its RNTuple needs the feature flags {flags:#x} of a later format"
            )),
        }
    }

    pub fn locator(&mut self) -> Decoded<Locator> {
        let size = match self.signed(4)? {
            size @ 0.. => size as usize,
            other if -other >> 24 == LARGE_LOCATOR => self.unsigned(8)? as usize,
            _ => return unsupported("its RNTuple has pages outside the file"),
        };
        let position = self.unsigned(8)?;
        Ok(Locator { position, size })
    }

    pub fn link(&mut self) -> Decoded<EnvelopeLink> {
        Ok(EnvelopeLink {
            length: self.unsigned(8)? as usize,
            locator: self.locator()?,
        })
    }
}
