//! Arrow arrays from the parts that trees and RNTuples store.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, FixedSizeListArray, ListArray, NullArray, StructArray, make_array};
use arrow_buffer::{Buffer, OffsetBuffer};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType, Field, FieldRef};
use sagrada_rootio::{Decoded, Fault, MAX_UNPACKED_BYTES};

/// Of types within types. Real ones have under ten levels.
pub(crate) const MAX_TYPE_DEPTH: usize = 32;
/// In the fixed dimensions of an array. Keeps a damaged size from asking for all the memory.
pub(crate) const MAX_FIXED_ITEMS: usize = 1 << 24;

/// What a batch of several entries may take, where nothing in the file bounds it.
pub(crate) const BATCH_BYTES: usize = 64 << 20;

/// Values, and whether their type lets some be absent.
#[derive(Clone)]
pub(crate) struct Part {
    pub array: ArrayRef,
    pub is_optional: bool,
}

impl From<ArrayRef> for Part {
    fn from(array: ArrayRef) -> Self {
        Self {
            is_optional: array.data_type().is_null(),
            array,
        }
    }
}

impl Part {
    pub fn field(&self, name: &str) -> FieldRef {
        let data_type = self.array.data_type().clone();
        Arc::new(Field::new(name, data_type, self.is_optional))
    }
}

/// From numbers in this machine's byte order.
pub(crate) fn numbers(data_type: &DataType, buffer: Buffer) -> Decoded<ArrayRef> {
    let length = buffer.len() / data_type.primitive_width().unwrap_or(1);
    let data = ArrayData::builder(data_type.clone()).len(length);
    let data = data.add_buffer(buffer).align_buffers(true).build();
    data.map(make_array).map_err(inconsistent)
}

/// `offsets` start at 0, and do not fall.
pub(crate) fn lists(offsets: Vec<i32>, items: Part) -> Decoded<ArrayRef> {
    let offsets = OffsetBuffer::new(offsets.into());
    let lists = ListArray::try_new(items.field("element"), offsets, items.array, None);
    Ok(Arc::new(lists.map_err(inconsistent)?))
}

/// `size` is from 1 to [`MAX_FIXED_ITEMS`].
pub(crate) fn fixed_lists(size: usize, items: Part) -> Decoded<ArrayRef> {
    let lists = FixedSizeListArray::try_new(items.field("element"), size as i32, items.array, None);
    Ok(Arc::new(lists.map_err(inconsistent)?))
}

/// Records without members are nulls, since Parquet has no such records.
pub(crate) fn records<'a>(
    length: usize,
    members: impl IntoIterator<Item = (&'a str, Part)>,
) -> Decoded<ArrayRef> {
    let members = members.into_iter();
    let (fields, arrays): (Vec<_>, Vec<_>) = members
        .map(|(name, part)| (part.field(name), part.array))
        .unzip();
    if fields.is_empty() {
        return Ok(Arc::new(NullArray::new(length)));
    }
    let records = StructArray::try_new(fields.into(), arrays, None);
    Ok(Arc::new(records.map_err(inconsistent)?))
}

/// The bytes that even an absent value takes, which for a fixed array may be many.
pub(crate) fn room_of_null(data_type: &DataType) -> usize {
    match data_type {
        DataType::FixedSizeList(item, size) => {
            room_of_null(item.data_type()).saturating_mul(*size as usize)
        }
        DataType::Struct(members) => {
            let rooms = members
                .iter()
                .map(|member| room_of_null(member.data_type()));
            rooms.fold(0, usize::saturating_add)
        }
        other => other.primitive_width().unwrap_or(4),
    }
}

/// Refuses a type whose fixed arrays alone are too large to unpack.
pub(crate) fn require_room(data_type: &DataType) -> Decoded<()> {
    if room_of_null(data_type) > MAX_UNPACKED_BYTES {
        return unsupported(format!(
            "its fixed arrays take over {} MiB",
            MAX_UNPACKED_BYTES >> 20
        ));
    }
    Ok(())
}

pub(crate) fn inconsistent(cause: ArrowError) -> Fault {
    cause.to_string().into()
}

/// The fault for a feature that we lack.
pub(crate) fn unsupported<T>(reason: impl Into<String>) -> Decoded<T> {
    Err(Fault::Unsupported(reason.into()))
}

/// The name of a member, and the direct base class that it comes from, if from any.
pub(crate) type MemberName = (Option<String>, String);

/// An inherited member is called `Base::member` if another has its name, as in C++.
pub(crate) fn member_names(members: &[MemberName]) -> Vec<String> {
    let mut uses = HashMap::<_, usize>::new();
    for (_, name) in members {
        *uses.entry(name).or_default() += 1;
    }
    let mut names = UniqueNames::default();
    let unique = |(base, name): &MemberName| match base {
        Some(base) if uses[name] > 1 => names.add(format!("{base}::{name}")),
        _ => names.add(name.clone()),
    };
    members.iter().map(unique).collect()
}

/// Gives the second `x` the name `x;2`, and so on.
#[derive(Default)]
pub(crate) struct UniqueNames(HashMap<String, usize>);

impl UniqueNames {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn add(&mut self, mut name: String) -> String {
        while let Some(uses) = self.0.get_mut(&name) {
            *uses += 1;
            name = format!("{name};{uses}");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}
