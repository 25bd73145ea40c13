//! Big-endian numbers and strings.

/// What is wrong with some bytes. The caller adds which file they are from.
pub(crate) struct Damage(pub String);

pub(crate) type Decoded<T> = Result<T, Damage>;

impl<Reason: Into<String>> From<Reason> for Damage {
    fn from(reason: Reason) -> Self {
        Self(reason.into())
    }
}

/// A string this long or longer has its length in four further bytes.
const LONG_STRING: u8 = 255;

pub(crate) struct Cursor<'a> {
    bytes: &'a [u8],
    pub position: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn at(&self, position: usize) -> Self {
        Self {
            bytes: self.bytes,
            position,
        }
    }

    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        let taken = self
            .bytes
            .get(self.position..)
            .and_then(|rest| rest.get(..length));
        self.position = self.position.saturating_add(length);
        Ok(taken.ok_or("a record ends too early")?)
    }

    /// An unsigned integer of one to eight bytes.
    pub fn unsigned(&mut self, width: usize) -> Decoded<u64> {
        Ok(self
            .take(width)?
            .iter()
            .fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    pub fn signed(&mut self, width: usize) -> Decoded<i64> {
        let unused_bits = 64 - 8 * width;
        Ok((self.unsigned(width)? << unused_bits).cast_signed() >> unused_bits)
    }

    /// A length or a count of four bytes.
    pub fn size(&mut self) -> Decoded<usize> {
        Ok(self.unsigned(4)? as usize)
    }

    pub fn string(&mut self) -> Decoded<String> {
        let length = match self.unsigned(1)? as u8 {
            LONG_STRING => self.size()?,
            short => short.into(),
        };
        Ok(String::from_utf8_lossy(self.take(length)?).into_owned())
    }

    /// A string that ends in a zero byte.
    pub fn terminated_string(&mut self) -> Decoded<String> {
        let rest = self.bytes.get(self.position..).unwrap_or_default();
        let length = rest.iter().take_while(|byte| **byte != 0).count();
        Ok(String::from_utf8_lossy(&self.take(length + 1)?[..length]).into_owned())
    }
}

pub(crate) trait Put {
    /// The lowest `width` bytes of a number.
    fn put(&mut self, width: usize, number: u64) -> &mut Self;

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
