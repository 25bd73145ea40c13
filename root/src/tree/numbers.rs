//! Numbers as baskets hold them: big-endian, or packed into fewer bits.

use std::f64::consts::PI;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float32Array, Float64Array};
use arrow_buffer::{BooleanBuffer, Buffer};
use arrow_schema::DataType;
use sagrada_rootio::{Cursor, Decoded};

use super::NUMBERS;
use crate::arrays;

// ROOT's codes for the types that are not stored as they are.
const DOUBLE32: i64 = 9;
const OBJECT_BITS: i64 = 15;
const FLOAT16: i64 = 19;
/// A bit of a `TObject` that is followed by two more bytes.
const IS_REFERENCED: u32 = 1 << 4;

/// The numbers of one type that have been taken from a basket.
#[derive(Clone)]
pub(super) struct Numbers {
    data_type: DataType,
    packing: Packing,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Packing {
    None,
    /// A `TObject`'s `fBits`.
    ObjectBits,
    /// A `double` as a `float`.
    Single,
    /// Four bytes that count steps from a minimum.
    Steps {
        minimum: f64,
        steps_per_unit: f64,
    },
    /// The exponent of a `float` in one byte, and its sign and this many bits of mantissa in two.
    Truncated(u32),
}

impl Numbers {
    /// By the code of a member's type. Its `comment` may say how it is packed.
    pub fn of_code(code: i64, comment: &str) -> Option<Self> {
        Some(match code {
            DOUBLE32 => Self::new(DataType::Float64, packing(comment, Packing::Single)),
            FLOAT16 => Self::new(DataType::Float32, packing(comment, Packing::Truncated(12))),
            OBJECT_BITS => Self::object_bits(),
            _ => {
                let number = NUMBERS.iter().find(|number| number.2.contains(&code))?;
                Self::plain(number.0.clone())
            }
        })
    }

    /// By the name of their type in C++.
    pub fn of_name(name: &str, comment: &str) -> Option<Self> {
        match name {
            "Double32_t" => Self::of_code(DOUBLE32, comment),
            "Float16_t" => Self::of_code(FLOAT16, comment),
            _ => {
                let number = NUMBERS.iter().find(|number| number.3.contains(&name))?;
                Some(Self::plain(number.0.clone()))
            }
        }
    }

    pub fn plain(data_type: DataType) -> Self {
        Self::new(data_type, Packing::None)
    }

    pub fn object_bits() -> Self {
        Self::new(DataType::UInt32, Packing::ObjectBits)
    }

    fn new(data_type: DataType, packing: Packing) -> Self {
        Self {
            data_type,
            packing,
            bytes: Vec::new(),
        }
    }

    /// The bytes that each takes in a basket, if all take the same.
    pub fn stored_width(&self) -> Option<usize> {
        (!matches!(self.packing, Packing::ObjectBits)).then(|| self.width())
    }

    fn width(&self) -> usize {
        match self.packing {
            Packing::None => self.data_type.primitive_width().unwrap_or(1),
            Packing::ObjectBits | Packing::Single | Packing::Steps { .. } => 4,
            Packing::Truncated(_) => 3,
        }
    }

    #[inline]
    pub fn read(&mut self, cursor: &mut Cursor, count: usize) -> Decoded<()> {
        if let Some(width) = self.stored_width() {
            let bytes = cursor.take(count.saturating_mul(width))?;
            self.bytes.extend_from_slice(bytes);
            return Ok(());
        }
        for _ in 0..count {
            self.bytes.extend(read_object_bits(cursor)?.to_be_bytes());
        }
        Ok(())
    }

    /// The last `count` of them, as the lengths of arrays.
    pub fn last_lengths(&self, count: usize) -> Decoded<Vec<usize>> {
        let width = self.width();
        let start = self.bytes.len().checked_sub(count.saturating_mul(width));
        let mut cursor = Cursor::new(&self.bytes).at(start.ok_or("an array has no length")?);
        (0..count)
            .map(|_| Ok(cursor.unsigned(width)? as usize))
            .collect()
    }

    pub fn finish(self) -> Decoded<ArrayRef> {
        let bytes = &self.bytes;
        let words = || bytes.as_chunks().0.iter().copied().map(u32::from_be_bytes);
        let unpacked: Vec<f64> = match self.packing {
            Packing::None | Packing::ObjectBits => return self.unpacked_as_they_are(),
            Packing::Single => words().map(|word| f32::from_bits(word).into()).collect(),
            Packing::Steps {
                minimum,
                steps_per_unit,
            } => words()
                .map(|steps| f64::from(steps) / steps_per_unit + minimum)
                .collect(),
            Packing::Truncated(bits) => {
                let stored = bytes.as_chunks().0.iter();
                stored.map(|each| restored(*each, bits).into()).collect()
            }
        };
        if self.data_type == DataType::Float64 {
            return Ok(Arc::new(Float64Array::from(unpacked)));
        }
        let singles = unpacked.into_iter().map(|number| number as f32);
        Ok(Arc::new(Float32Array::from_iter_values(singles)))
    }

    fn unpacked_as_they_are(self) -> Decoded<ArrayRef> {
        fn swapped<const WIDTH: usize, T>(bytes: &[u8], from: impl Fn([u8; WIDTH]) -> T) -> Vec<T> {
            bytes.as_chunks().0.iter().copied().map(from).collect()
        }
        let bytes = &self.bytes;
        let buffer = match self.data_type.primitive_width() {
            Some(2) => Buffer::from_vec(swapped(bytes, u16::from_be_bytes)),
            Some(4) => Buffer::from_vec(swapped(bytes, u32::from_be_bytes)),
            Some(8) => Buffer::from_vec(swapped(bytes, u64::from_be_bytes)),
            Some(_) => Buffer::from_vec(self.bytes),
            None => {
                let flags = BooleanBuffer::collect_bool(bytes.len(), |index| bytes[index] != 0);
                return Ok(Arc::new(BooleanArray::new(flags, None)));
            }
        };
        arrays::numbers(&self.data_type, buffer)
    }
}

/// Steps over the number of the process too, which follows them if the object is referred to.
pub(super) fn read_object_bits(cursor: &mut Cursor) -> Decoded<u32> {
    let bits = cursor.unsigned(4)? as u32;
    if bits & IS_REFERENCED != 0 {
        cursor.take(2)?;
    }
    Ok(bits)
}

fn restored([exponent, high, low]: [u8; 3], bits: u32) -> f32 {
    let stored = u32::from(u16::from_be_bytes([high, low]));
    let sign_bit = 1 << (bits + 1);
    let mantissa = (stored & (sign_bit - 1)) << (23 - bits);
    let magnitude = f32::from_bits(u32::from(exponent) << 23 | mantissa);
    if stored & sign_bit == 0 {
        magnitude
    } else {
        -magnitude
    }
}

/// What `[minimum, maximum]` or `[minimum, maximum, bits]` in a comment asks for, by the rules of
/// ROOT's `TStreamerElement::GetRange`. Dimensions in brackets may stand before it.
fn packing(comment: &str, default: Packing) -> Packing {
    let bracketed = comment.split('[').skip(1);
    let mut bracketed = bracketed.filter_map(|rest| Some(rest.split_once(']')?.0));
    let Some((minimum, rest)) = bracketed.find_map(|inner| inner.split_once(',')) else {
        return default;
    };
    let (maximum, bits) = rest.split_once(',').unwrap_or((rest, ""));
    let (minimum, maximum) = (bound(minimum), bound(maximum));
    let bits = match leading_number(bits) as u32 {
        bits @ 2..=31 => bits,
        _ => 32,
    };
    if minimum < maximum {
        let steps = 1_u32.checked_shl(bits).unwrap_or(u32::MAX);
        return Packing::Steps {
            minimum,
            steps_per_unit: f64::from(steps) / (maximum - minimum),
        };
    }
    // Without a range, ROOT keeps the number of bits in the place of the minimum.
    match if bits < 15 { bits } else { minimum as u32 } {
        bits @ 1..=22 => Packing::Truncated(bits),
        _ => default,
    }
}

fn bound(text: &str) -> f64 {
    #[rustfmt::skip]
    const MULTIPLES_OF_PI: [(&str, f64); 6] =
        [("2pi", 2.0), ("2*pi", 2.0), ("twopi", 2.0), ("pi/2", 0.5), ("pi/4", 0.25), ("pi", 1.0)];
    let text = text.to_lowercase().replace(' ', "");
    match MULTIPLES_OF_PI.iter().find(|(name, _)| text.contains(name)) {
        Some((_, multiple)) if text.contains('-') => -multiple * PI,
        Some((_, multiple)) => multiple * PI,
        None => leading_number(&text),
    }
}

/// As `sscanf` reads it: `1.5f` is 1.5, and a text that starts with no number is 0.
fn leading_number(text: &str) -> f64 {
    let text = text.trim();
    let mut starts = (1..=text.len().min(40))
        .rev()
        .filter_map(|end| text.get(..end));
    starts.find_map(|start| start.parse().ok()).unwrap_or(0.0)
}
