//! Writing Mille files.

use std::io::{self, Write};

use super::Record;

/// How records are laid out. A C file can also be compressed whole, with gzip.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flavour {
    /// A C file with numbers of 32 bits.
    #[default]
    Floats,
    /// A C file with numbers of 64 bits.
    Doubles,
    /// Numbers of 32 bits, with a count of bytes before and after each record.
    Fortran,
}

/// Writes records, each with one call of its output.
///
/// ```
/// use sagrada_tracking::mille::{Flavour, Record, Writer};
///
/// let mut track = Record::default();
/// for (label, z) in [(101, 0.0), (201, 50.0), (301, 100.0)] {
///     track.push(0.02, 0.01, [(1, 1.0), (2, z)], [(label, 1.0)]);
/// }
/// let mut file = Vec::new();
/// Writer::new(&mut file, Flavour::Floats).write(&track)?;
/// assert_eq!(file.len(), 4 + 15 * 8);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Writer<W> {
    output: W,
    flavour: Flavour,
}

impl<W: Write> Writer<W> {
    /// Nothing is written until the first record.
    pub fn new(output: W, flavour: Flavour) -> Self {
        Self { output, flavour }
    }

    /// A record without measurements is left out.
    ///
    /// # Errors
    /// Those of the output; and if a number is not finite, a sigma is not positive, or an index or
    /// label is not from 1 to 2³¹ − 1.
    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let invalid = |fault: String| {
            io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("a record is wrong: {fault}"),
            )
        };
        if record.bounds.is_empty() {
            return Ok(());
        }
        if let Some(fault) = record.fault() {
            return Err(invalid(fault));
        }
        if record
            .integers
            .iter()
            .filter(|&&integer| integer == 0)
            .count()
            > 2 * record.bounds.len()
        {
            return Err(invalid("it has the index or label 0".into()));
        }
        let pairs = record.numbers.len() + 1;
        let byte_count =
            i32::try_from(4 + 8 * pairs).map_err(|_| invalid("it is too long".into()))?;
        let words = 2 * pairs as i32;
        let numbers = [0.0].iter().chain(&record.numbers);
        let mut bytes = Vec::with_capacity(12 * (pairs + 1));
        if self.flavour == Flavour::Doubles {
            bytes.extend((-words).to_ne_bytes());
            bytes.extend(numbers.flat_map(|number| number.to_ne_bytes()));
        } else {
            bytes.extend(words.to_ne_bytes());
            bytes.extend(numbers.flat_map(|&number| (number as f32).to_ne_bytes()));
        }
        bytes.extend(
            [0].iter()
                .chain(&record.integers)
                .flat_map(|integer| integer.to_ne_bytes()),
        );
        if self.flavour == Flavour::Fortran {
            let marker = byte_count.to_ne_bytes();
            bytes = [&marker[..], &bytes, &marker].concat();
        }
        self.output.write_all(&bytes)
    }

    /// The output, to be flushed or finished.
    pub fn into_inner(self) -> W {
        self.output
    }
}
