//! Reshaping the rows of a tuple into the flat columns that analysis tools expect.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, FixedSizeListArray, ListArray, RecordBatch, StructArray};
use arrow_schema::{ArrowError, Field, FieldRef};

/// Makes the fields of a nested struct columns of their own, as `outer_inner`, and each `[T; N]`,
/// which serde gives as a struct of numbered fields, a list of fixed size.
pub(super) fn flat_batch(
    fields: &[FieldRef],
    arrays: &[ArrayRef],
) -> Result<RecordBatch, ArrowError> {
    let mut columns = Vec::new();
    for (field, array) in fields.iter().zip(arrays) {
        add_columns(field.name().clone(), field, array, &mut columns)?;
    }
    RecordBatch::try_from_iter_with_nullable(columns)
}

fn add_columns(
    name: String,
    field: &Field,
    array: &ArrayRef,
    columns: &mut Vec<(String, ArrayRef, bool)>,
) -> Result<(), ArrowError> {
    let Some(members) = array
        .as_struct_opt()
        .filter(|members| !field.is_nullable() && !is_array(members))
    else {
        let array = if field.is_nullable() {
            array.clone()
        } else {
            with_arrays(array)?
        };
        columns.push((name, array, field.is_nullable()));
        return Ok(());
    };
    let mut members = members.fields().iter().zip(members.columns());
    members.try_for_each(|(member, array)| {
        add_columns(format!("{name}_{}", member.name()), member, array, columns)
    })
}

fn is_array(members: &StructArray) -> bool {
    let Some(first) = members.fields().first() else {
        return false;
    };
    let is_item = |(index, member): (usize, &FieldRef)| {
        *member.name() == index.to_string()
            && member.data_type() == first.data_type()
            && !member.is_nullable()
    };
    members.fields().iter().enumerate().all(is_item)
}

fn with_arrays(array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let item_of =
        |items: &ArrayRef| Arc::new(Field::new("element", items.data_type().clone(), false));
    if let Some(members) = array.as_struct_opt().filter(|members| is_array(members)) {
        let size = members.num_columns();
        let sources: Vec<_> = members.columns().iter().map(AsRef::as_ref).collect();
        let order: Vec<_> = (0..members.len() * size)
            .map(|item| (item % size, item / size))
            .collect();
        let items = with_arrays(&arrow_select::interleave::interleave(&sources, &order)?)?;
        return Ok(Arc::new(FixedSizeListArray::try_new(
            item_of(&items),
            size as i32,
            items,
            None,
        )?));
    }
    match array
        .as_list_opt::<i32>()
        .map(|list| list.clone().into_parts())
    {
        Some((item, offsets, items, nulls)) if !item.is_nullable() => {
            let items = with_arrays(&items)?;
            Ok(Arc::new(ListArray::try_new(
                item_of(&items),
                offsets,
                items,
                nulls,
            )?))
        }
        _ => Ok(array.clone()),
    }
}
