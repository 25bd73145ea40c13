//! Single numbers out of Arrow's arrays.

use arrow_array::cast::AsArray;
use arrow_array::{Array, downcast_dictionary_array, downcast_integer_array};
use arrow_schema::{DataType, TimeUnit};

/// Where a cell's value is, also in a categorical column; `None` if it is null.
pub(super) fn plain_cell(array: &dyn Array, index: usize) -> Option<(&dyn Array, usize)> {
    downcast_dictionary_array!(
        array => plain_cell(array.values().as_ref(), array.key(index)?),
        _ => array.is_valid(index).then_some((array, index)),
    )
}

/// An integer of 64 bits, or a timestamp in ns.
pub(super) fn exact_integer(array: &dyn Array, index: usize) -> Option<i64> {
    use arrow_array::types::{
        TimestampMicrosecondType as Us, TimestampMillisecondType as Ms,
        TimestampNanosecondType as Ns, TimestampSecondType as S,
    };
    downcast_integer_array!(
        array => i128::from(array.value(index)).try_into().ok(),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => Some(array.as_primitive::<Ns>().value(index)),
        DataType::Timestamp(TimeUnit::Microsecond, _) => array.as_primitive::<Us>().value(index).checked_mul(1_000),
        DataType::Timestamp(TimeUnit::Millisecond, _) => array.as_primitive::<Ms>().value(index).checked_mul(1_000_000),
        DataType::Timestamp(TimeUnit::Second, _) => array.as_primitive::<S>().value(index).checked_mul(1_000_000_000),
        _ => None,
    )
}
