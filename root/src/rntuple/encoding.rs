//! From the bytes of a page to its elements.

use arrow_buffer::{ArrowNativeType, Buffer};
use arrow_schema::DataType;
use sagrada_rootio::Decoded;

use super::metadata::ColumnRecord;
use crate::arrays::unsupported;

/// Of a variant's switch: an index of eight bytes, and a tag of four.
pub(super) const SWITCH_BYTES: usize = 12;

/// What the elements of a page become.
#[derive(Clone, PartialEq)]
pub(super) enum Element {
    /// A byte each, if they are `Boolean`.
    Number(DataType),
    /// A `u64`: where a collection ends among the items in its cluster.
    Index,
    Switch,
}

/// How a column stores its elements.
#[derive(Clone)]
pub(super) struct Encoding {
    pub element: Element,
    pub bits: usize,
    packing: Packing,
}

#[derive(Clone, Copy, PartialEq)]
enum Packing {
    Plain,
    /// The first bytes of all elements, then the second, and so on. Signed integers are then in
    /// zigzag form, and indices are differences.
    Split,
    /// The highest bits of a `float`.
    Truncated,
    /// Equal steps from a least to a greatest value.
    Quantised(f64, f64),
}

impl Element {
    pub fn width(&self) -> usize {
        match self {
            Self::Number(number) => number.primitive_width().unwrap_or(1),
            Self::Index => 8,
            Self::Switch => SWITCH_BYTES,
        }
    }
}

impl Encoding {
    pub fn of(column: &ColumnRecord) -> Decoded<Self> {
        use DataType::{
            Boolean, Float32, Float64, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64,
        };
        use Element::{Index, Number, Switch};
        let (element, bits) = match column.type_code {
            0x00 => (Number(Boolean), 1..=1),
            0x01 | 0x04 => (Number(UInt8), 8..=8),
            0x02 | 0x03 => (Number(Int8), 8..=8),
            0x05 | 0x11 => (Number(Int16), 16..=16),
            0x06 | 0x12 => (Number(UInt16), 16..=16),
            0x07 | 0x13 => (Number(Int32), 32..=32),
            0x08 | 0x14 => (Number(UInt32), 32..=32),
            0x09 | 0x15 => (Number(Int64), 64..=64),
            0x0A | 0x16 => (Number(UInt64), 64..=64),
            0x0B | 0x17 => (Number(Float32), 16..=16),
            0x0C | 0x18 => (Number(Float32), 32..=32),
            0x0D | 0x19 => (Number(Float64), 64..=64),
            0x0E | 0x1A => (Index, 32..=32),
            0x0F | 0x1B => (Index, 64..=64),
            0x10 => (Switch, 96..=96),
            0x1C => (Number(Float32), 10..=31),
            0x1D => (Number(Float32), 1..=32),
            code => {
                return unsupported(format!(
                    "it has a column of the type {code:#x}, from a later format"
                ));
            }
        };
        if !bits.contains(&column.bits) {
            return Err("a column has the wrong number of bits for its type".into());
        }
        let packing = match (column.type_code, column.range) {
            (0x11..=0x1B, _) => Packing::Split,
            (0x1C, _) => Packing::Truncated,
            (0x1D, Some((least, greatest))) => Packing::Quantised(least, greatest),
            (0x1D, None) => return Err("a column of quantised numbers has no range".into()),
            _ => Packing::Plain,
        };
        Ok(Self {
            element,
            bits: column.bits,
            packing,
        })
    }

    /// Makes floating-point numbers come as `f64`.
    pub fn widen(&mut self) {
        if self.element == Element::Number(DataType::Float32) {
            self.element = Element::Number(DataType::Float64);
        }
    }

    /// The `count` elements of a page, in this machine's byte order.
    pub fn decode(&self, bytes: Vec<u8>, count: usize) -> Buffer {
        let Element::Number(number) = &self.element else {
            return self.indices(bytes);
        };
        let is_zigzag = self.packing == Packing::Split && number.is_signed_integer();
        match self.bits {
            _ if number.is_floating() => self.reals(&bytes, count, number),
            1 => Buffer::from_vec(bit_fields(&bytes, 1, count).map(|bit| bit as u8).collect()),
            16 if is_zigzag => self.buffer(&bytes, |word| {
                from_zigzag(u16::from_le_bytes(word).into()) as i16
            }),
            32 if is_zigzag => self.buffer(&bytes, |word| {
                from_zigzag(u32::from_le_bytes(word).into()) as i32
            }),
            64 if is_zigzag => self.buffer(&bytes, |word| from_zigzag(u64::from_le_bytes(word))),
            16 => self.buffer(&bytes, u16::from_le_bytes),
            32 => self.buffer(&bytes, u32::from_le_bytes),
            64 => self.buffer(&bytes, u64::from_le_bytes),
            _ => Buffer::from_vec(bytes),
        }
    }

    fn indices(&self, bytes: Vec<u8>) -> Buffer {
        let mut indices = match self.bits {
            32 => self.words(&bytes, |word| u32::from_le_bytes(word).into()),
            64 => self.words(&bytes, u64::from_le_bytes),
            _ => return Buffer::from_vec(bytes),
        };
        if self.packing == Packing::Split {
            let mut sum = 0_u64;
            for index in &mut indices {
                sum = sum.wrapping_add(*index);
                *index = sum;
            }
        }
        Buffer::from_vec(indices)
    }

    fn reals(&self, bytes: &[u8], count: usize, wanted: &DataType) -> Buffer {
        let is_double = *wanted == DataType::Float64;
        let fields = bit_fields(bytes, self.bits, count);
        let singles: Vec<f32> = match (self.packing, self.bits) {
            (Packing::Quantised(least, greatest), bits) => {
                let step = (greatest - least) / ((1_u64 << bits) - 1) as f64;
                let doubles = fields.map(|steps| f64::from(steps) * step + least);
                if is_double {
                    return Buffer::from_vec(doubles.collect());
                }
                doubles.map(|double| double as f32).collect()
            }
            (Packing::Truncated, bits) => fields
                .map(|high| f32::from_bits(high << (32 - bits)))
                .collect(),
            (_, 16) => self.words(bytes, |word| half::f16::from_le_bytes(word).to_f32()),
            (_, 32) => self.words(bytes, f32::from_le_bytes),
            _ => return self.buffer(bytes, f64::from_le_bytes),
        };
        if is_double {
            return Buffer::from_vec(singles.into_iter().map(f64::from).collect());
        }
        Buffer::from_vec(singles)
    }

    fn buffer<const WIDTH: usize, T: ArrowNativeType>(
        &self,
        bytes: &[u8],
        from: impl Fn([u8; WIDTH]) -> T,
    ) -> Buffer {
        Buffer::from_vec(self.words(bytes, from))
    }

    /// What `from` makes of the bytes of each element.
    fn words<const WIDTH: usize, T>(
        &self,
        bytes: &[u8],
        from: impl Fn([u8; WIDTH]) -> T,
    ) -> Vec<T> {
        if self.packing != Packing::Split {
            return bytes.as_chunks().0.iter().copied().map(from).collect();
        }
        let count = bytes.len() / WIDTH;
        let planes: [&[u8]; WIDTH] = std::array::from_fn(|byte| &bytes[byte * count..][..count]);
        let word = |index: usize| from(std::array::from_fn(|byte| planes[byte][index]));
        (0..count).map(word).collect()
    }
}

/// 0, 1, 2, 3 and so on stand for 0, -1, 1, -2.
fn from_zigzag(stored: u64) -> i64 {
    (stored >> 1).cast_signed() ^ -(stored & 1).cast_signed()
}

/// Numbers of up to 32 bits that follow one another, lowest bit first.
fn bit_fields(bytes: &[u8], bits: usize, count: usize) -> impl Iterator<Item = u32> {
    (0..count).map(move |index| {
        let (first_bit, last_bit) = (index * bits, (index + 1) * bits - 1);
        let held = bytes[first_bit / 8..=last_bit / 8].iter().rev();
        let word = held.fold(0, |word, byte| word << 8 | u64::from(*byte));
        (word >> (first_bit % 8) & ((1 << bits) - 1)) as u32
    })
}
