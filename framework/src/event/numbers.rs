//! Numbers and lists of them, copied straight from their columns.
//!
//! Most columns of other people's files are those, and serde's way costs ten times as much.

use std::any::TypeId;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type,
    UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType};

use super::Object;

/// Gives the object in a row, or `None` if the column is of another type.
pub(super) type Copier = fn(&ArrayRef, usize) -> Option<Object>;

/// What reads objects of a type without serde, if it is a number or a `Vec` of numbers.
pub(super) fn copiers_of(object: TypeId) -> Vec<Copier> {
    let all = [
        copier::<Float32Type, f32>(object),
        copier::<Float64Type, f64>(object),
        copier::<Float32Type, f64>(object),
        copier::<Int8Type, i8>(object),
        copier::<Int16Type, i16>(object),
        copier::<Int32Type, i32>(object),
        copier::<Int64Type, i64>(object),
        copier::<UInt8Type, u8>(object),
        copier::<UInt16Type, u16>(object),
        copier::<UInt32Type, u32>(object),
        copier::<UInt64Type, u64>(object),
    ];
    all.into_iter().flatten().collect()
}

fn copier<Stored: ArrowPrimitiveType, Number>(object: TypeId) -> Option<Copier>
where
    Number: From<Stored::Native> + Send + Sync + 'static,
{
    if object == TypeId::of::<Number>() {
        return Some(|column, row| {
            let number = column.as_primitive_opt::<Stored>()?.value(row);
            Some(Arc::new(Number::from(number)))
        });
    }
    if object != TypeId::of::<Vec<Number>>() {
        return None;
    }
    Some(|column, row| {
        let lists = column.as_list_opt::<i32>()?;
        let items = lists.values().as_primitive_opt::<Stored>();
        let items = items.filter(|items| items.null_count() == 0)?.values();
        let bounds = lists.value_offsets();
        let list = items[bounds[row] as usize..bounds[row + 1] as usize].iter();
        Some(Arc::new(
            list.copied().map(Number::from).collect::<Vec<_>>(),
        ))
    })
}
