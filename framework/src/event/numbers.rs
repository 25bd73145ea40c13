//! Numbers and lists of them, copied straight from their columns.
//!
//! Most columns of other people's files are those. serde's way looks at a column's type anew for
//! every event, which costs far more than the copy.

use std::any::TypeId;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type, UInt16Type,
    UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType};

use super::Object;

/// Gives the object in a row of one array. It may fill an earlier event's object again.
pub(crate) type Copier = Box<dyn Fn(usize, Option<Object>) -> Object + Send + Sync>;

/// The copier for objects of a type, if that and the array are the same numbers or lists of them.
pub(super) fn copier(object: TypeId, array: &ArrayRef) -> Option<Copier> {
    let candidates = [
        copier_of::<Float32Type, f32>,
        copier_of::<Float64Type, f64>,
        copier_of::<Float32Type, f64>,
        copier_of::<Int8Type, i8>,
        copier_of::<Int16Type, i16>,
        copier_of::<Int32Type, i32>,
        copier_of::<Int64Type, i64>,
        copier_of::<UInt8Type, u8>,
        copier_of::<UInt16Type, u16>,
        copier_of::<UInt32Type, u32>,
        copier_of::<UInt64Type, u64>,
    ];
    let mut candidates = candidates.iter().filter(|_| array.null_count() == 0);
    candidates.find_map(|candidate| candidate(object, array))
}

fn copier_of<Stored: ArrowPrimitiveType, Number>(object: TypeId, array: &ArrayRef) -> Option<Copier>
where
    Number: From<Stored::Native> + Default + Send + Sync + 'static,
{
    if object == TypeId::of::<Number>() {
        let numbers = array.as_primitive_opt::<Stored>()?.values().clone();
        return Some(Box::new(move |row, spare| {
            filled(spare, |number: &mut Number| *number = numbers[row].into())
        }));
    }
    if object != TypeId::of::<Vec<Number>>() {
        return None;
    }
    let lists = array.as_list_opt::<i32>()?;
    let items = lists.values().as_primitive_opt::<Stored>();
    let items = items
        .filter(|items| items.null_count() == 0)?
        .values()
        .clone();
    let bounds = lists.offsets().clone();
    Some(Box::new(move |row, spare| {
        let stored = &items[bounds[row] as usize..bounds[row + 1] as usize];
        filled(spare, |list: &mut Vec<Number>| {
            list.clear();
            list.extend(stored.iter().copied().map(Number::from));
        })
    }))
}

/// The spare object unless something else still holds it, or else a new one.
#[inline]
fn filled<T: Default + Send + Sync + 'static>(
    spare: Option<Object>,
    fill: impl FnOnce(&mut T),
) -> Object {
    if let Some(mut object) = spare
        && let Some(value) = Arc::get_mut(&mut object).and_then(|value| value.downcast_mut())
    {
        fill(value);
        return object;
    }
    let mut value = T::default();
    fill(&mut value);
    Arc::new(value)
}
