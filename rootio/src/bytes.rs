//! Big-endian numbers and strings.

use crate::fault::Decoded;

/// A string this long or longer has its length in four further bytes.
const LONG_STRING: u8 = 255;
/// No class has a longer name, templates and all.
const MAX_CLASS_NAME: usize = 4096;

/// A place in some bytes, which moves on as they are read.
pub struct Cursor<'a> {
    bytes: &'a [u8],
    /// Of the next byte.
    pub position: usize,
}

impl<'a> Cursor<'a> {
    /// At the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Another place in the same bytes.
    #[must_use]
    pub fn at(&self, position: usize) -> Self {
        Self {
            bytes: self.bytes,
            position,
        }
    }

    /// How many bytes are left.
    pub fn remaining(&self) -> usize {
        self.bytes.len().saturating_sub(self.position)
    }

    /// The next bytes.
    #[inline]
    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        let taken = self
            .bytes
            .get(self.position..)
            .and_then(|rest| rest.get(..length));
        self.position = self.position.saturating_add(length);
        taken.ok_or_else(|| "a record ends too early".into())
    }

    /// An unsigned integer of one to eight bytes.
    #[inline]
    pub fn unsigned(&mut self, width: usize) -> Decoded<u64> {
        self.take(width).map(big_endian)
    }

    /// The same in two's complement.
    pub fn signed(&mut self, width: usize) -> Decoded<i64> {
        let unused_bits = 64 - 8 * width;
        Ok((self.unsigned(width)? << unused_bits).cast_signed() >> unused_bits)
    }

    /// A length or a count of four bytes.
    #[inline]
    pub fn size(&mut self) -> Decoded<usize> {
        Ok(self.unsigned(4)? as usize)
    }

    /// A string that starts with its length.
    pub fn string(&mut self) -> Decoded<String> {
        Ok(String::from_utf8_lossy(self.string_bytes()?).into_owned())
    }

    /// The same, whether or not it is text.
    pub fn string_bytes(&mut self) -> Decoded<&'a [u8]> {
        let length = match self.unsigned(1)? as u8 {
            LONG_STRING => self.size()?,
            short => short.into(),
        };
        self.take(length)
    }

    /// A name that ends in a zero byte.
    pub(crate) fn class_name(&mut self) -> Decoded<&'a str> {
        let rest = self.bytes.get(self.position..).unwrap_or_default();
        let end = rest.iter().take(MAX_CLASS_NAME).position(|byte| *byte == 0);
        let name = end.and_then(|end| str::from_utf8(&rest[..end]).ok());
        let name = name.ok_or("the name of a class is no text")?;
        self.position += name.len() + 1;
        Ok(name)
    }
}

#[inline]
pub(crate) fn big_endian(bytes: &[u8]) -> u64 {
    let bytes = bytes.iter();
    bytes.fold(0, |number, byte| number << 8 | u64::from(*byte))
}

/// Appends what a [`Cursor`] reads.
pub trait Put {
    /// The lowest `width` bytes of a number.
    fn put(&mut self, width: usize, number: u64) -> &mut Self;

    /// A string, after its length.
    fn put_string(&mut self, text: &str) -> &mut Self;
}

impl Put for Vec<u8> {
    fn put(&mut self, width: usize, number: u64) -> &mut Self {
        self.extend_from_slice(&number.to_be_bytes()[8 - width..]);
        self
    }

    fn put_string(&mut self, text: &str) -> &mut Self {
        match u8::try_from(text.len()) {
            Ok(short) if short < LONG_STRING => self.put(1, short.into()),
            _ => self.put(1, LONG_STRING.into()).put(4, text.len() as u64),
        };
        self.extend_from_slice(text.as_bytes());
        self
    }
}
