//! Trees. Each branch keeps its entries in baskets: records of big-endian numbers.

mod baskets;
mod branches;
mod entries;
mod leaves;
mod numbers;
mod read;
mod types;
mod values;
mod write;

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef};

pub(crate) use branches::describe;
pub(crate) use write::TreeWriter;
pub use write::check_columns;

/// Each type of number: in Arrow, as the letter of a leaf (lower case for unsigned), as ROOT's
/// code for a member, and in C++.
#[rustfmt::skip]
const NUMBERS: [(DataType, char, &[i64], &[&str]); 11] = [
    (DataType::Boolean, 'O', &[18], &["bool", "Bool_t"]),
    (DataType::Int8, 'B', &[1], &["char", "Char_t", "signed char", "int8_t"]),
    (DataType::UInt8, 'b', &[11], &["unsigned char", "UChar_t", "Byte_t", "uint8_t"]),
    (DataType::Int16, 'S', &[2], &["short", "Short_t", "int16_t"]),
    (DataType::UInt16, 's', &[12], &["unsigned short", "UShort_t", "uint16_t"]),
    (DataType::Int32, 'I', &[3, 6], &["int", "Int_t", "int32_t"]),
    (DataType::UInt32, 'i', &[13], &["unsigned int", "UInt_t", "unsigned", "uint32_t"]),
    (DataType::Int64, 'L', &[4, 16], &["long", "long long", "Long_t", "Long64_t", "int64_t"]),
    (DataType::UInt64, 'l', &[14, 17], &["unsigned long", "unsigned long long", "ULong_t", "ULong64_t", "uint64_t", "size_t"]),
    (DataType::Float32, 'F', &[5], &["float", "Float_t"]),
    (DataType::Float64, 'D', &[8], &["double", "Double_t"]),
];

/// What one entry is, of a branch that we write.
#[derive(Clone)]
struct Shape {
    /// A number, or `Utf8`.
    item: DataType,
    /// Whether the outermost dimension differs from entry to entry.
    is_jagged: bool,
    /// The dimensions that do not, outermost first.
    dimensions: Vec<usize>,
}

impl Shape {
    fn of_data_type(data_type: &DataType) -> Option<Self> {
        let (is_jagged, mut item) = match data_type {
            DataType::List(inner) => (
                true,
                Some(inner)
                    .filter(|inner| !inner.is_nullable())?
                    .data_type(),
            ),
            other => (false, other),
        };
        let mut dimensions = Vec::new();
        while let DataType::FixedSizeList(inner, size) = item {
            dimensions.push(*size as usize);
            item = inner.data_type();
        }
        let is_number = NUMBERS.iter().any(|(number, ..)| number == item);
        (is_number || *data_type == DataType::Utf8).then(|| Self {
            item: item.clone(),
            is_jagged,
            dimensions,
        })
    }

    fn data_type(&self) -> DataType {
        let wrap = |inner, size: &usize| DataType::FixedSizeList(item_field(inner), *size as i32);
        let fixed = self.dimensions.iter().rev().fold(self.item.clone(), wrap);
        if self.is_jagged {
            DataType::List(item_field(fixed))
        } else {
            fixed
        }
    }

    /// The bytes of a number.
    fn width(&self) -> usize {
        self.item.primitive_width().unwrap_or(1)
    }

    /// The numbers that the fixed dimensions hold.
    fn fixed_items(&self) -> usize {
        self.dimensions.iter().product()
    }

    /// Whether a basket must say where each entry starts.
    fn has_offsets(&self) -> bool {
        self.is_jagged || self.item == DataType::Utf8
    }
}

fn item_field(data_type: DataType) -> FieldRef {
    Arc::new(Field::new("element", data_type, false))
}

/// Turns numbers from this machine's order to big-endian.
fn swap_bytes(bytes: &mut [u8], width: usize) {
    if cfg!(target_endian = "little") {
        bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
    }
}
