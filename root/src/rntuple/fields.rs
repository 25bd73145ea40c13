//! From the elements of columns to the arrays of fields.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, StringArray, UInt32Array, UInt64Array};
use arrow_buffer::BooleanBuffer;
use arrow_schema::DataType;
use sagrada_rootio::Decoded;

use super::columns::{Column, Source};
use super::encoding::SWITCH_BYTES;
use super::envelope::Reader;
use crate::arrays::{self, Part, inconsistent, room_of_null};

/// A field with its columns. Those of collections hold where each ends.
#[derive(Clone)]
pub(super) enum Field {
    Numbers(Column, DataType),
    /// Those of the collections of another field.
    Sizes(Column, DataType),
    Strings(Column, Column),
    Lists(Column, Box<Field>),
    /// Collections of one item or none.
    Options(Column, Box<Field>),
    /// Of this fixed size.
    Arrays(u64, Box<Field>),
    Records(Vec<(String, Field)>),
    /// They become records, with null for each alternative but the one that is held.
    Variants(Column, Vec<(String, Field)>),
}

impl Field {
    /// Its values of these indices in the source's cluster.
    pub fn read(&mut self, source: &mut Source, wanted: Range<u64>) -> Decoded<Part> {
        let array = match self {
            Self::Numbers(column, DataType::Boolean) => {
                let bytes = column.read(source, wanted)?;
                let flags = BooleanBuffer::collect_bool(bytes.len(), |index| bytes[index] != 0);
                Arc::new(BooleanArray::new(flags, None))
            }
            Self::Numbers(column, number) => arrays::numbers(number, column.read(source, wanted)?)?,
            Self::Sizes(ends, number) => sizes(&ends.bounds(source, wanted)?, number)?,
            Self::Strings(ends, text) => {
                let bounds = ends.bounds(source, wanted)?;
                strings(&bounds, &text.read(source, span(&bounds))?)
            }
            Self::Lists(ends, items) => {
                let bounds = ends.bounds(source, wanted)?;
                let items = items.read(source, span(&bounds))?;
                // The budget has kept the items few enough.
                let offsets = bounds.iter().map(|bound| (bound - bounds[0]) as i32);
                arrays::lists(offsets.collect(), items)?
            }
            Self::Options(ends, items) => {
                let bounds = ends.bounds(source, wanted)?;
                if bounds.windows(2).any(|pair| pair[1] - pair[0] > 1) {
                    return Err("an optional holds several values".into());
                }
                let held = bounds
                    .windows(2)
                    .map(|pair| (pair[0] < pair[1]).then_some(pair[0]));
                return items.pick(source, &held.collect::<Vec<_>>());
            }
            Self::Arrays(size, items) => {
                let end = wanted
                    .end
                    .checked_mul(*size)
                    .ok_or("an array has too many items")?;
                arrays::fixed_lists(
                    *size as usize,
                    items.read(source, wanted.start * *size..end)?,
                )?
            }
            Self::Records(members) => {
                let count = source.reserve(&wanted, 1)?;
                let mut parts = Vec::new();
                for (name, member) in members {
                    parts.push((name.as_str(), member.read(source, wanted.clone())?));
                }
                arrays::records(count, parts)?
            }
            Self::Variants(switch, alternatives) => {
                variants(&switch.read(source, wanted)?, alternatives, source)?
            }
        };
        Ok(array.into())
    }

    /// The values of some indices, and null where there is no index.
    fn pick(&mut self, source: &mut Source, indices: &[Option<u64>]) -> Decoded<Part> {
        let held = || indices.iter().flatten();
        if !held().is_sorted_by(|one, next| one < next) {
            return Err("the values of a variant are out of order".into());
        }
        let first = held().next().copied().unwrap_or(0);
        let end = held().next_back().map_or(0, |last| last.saturating_add(1));
        let values = self.read(source, first..end)?.array;
        // A null takes the room of a value, which for a fixed array may be much.
        source.reserve(&(0..indices.len() as u64), room_of_null(values.data_type()))?;
        let indices: UInt64Array = indices
            .iter()
            .map(|index| index.map(|index| index - first))
            .collect();
        let checked = arrow_select::take::TakeOptions { check_bounds: true };
        Ok(Part {
            array: arrow_select::take::take(&values, &indices, Some(checked))
                .map_err(inconsistent)?,
            is_optional: true,
        })
    }
}

/// The items of all the collections that have these bounds.
fn span(bounds: &[u64]) -> Range<u64> {
    bounds[0]..bounds[bounds.len() - 1]
}

fn sizes(bounds: &[u64], number: &DataType) -> Decoded<ArrayRef> {
    let sizes = bounds.windows(2).map(|pair| pair[1] - pair[0]);
    if *number == DataType::UInt64 {
        return Ok(Arc::new(UInt64Array::from_iter_values(sizes)));
    }
    let sizes: Result<Vec<_>, _> = sizes.map(u32::try_from).collect();
    let sizes = sizes.map_err(|_| "the size of a collection does not fit its type")?;
    Ok(Arc::new(UInt32Array::from(sizes)))
}

fn strings(bounds: &[u64], text: &[u8]) -> ArrayRef {
    let position = |bound: u64| (bound - bounds[0]) as usize;
    let string =
        |pair: &[u64]| String::from_utf8_lossy(&text[position(pair[0])..position(pair[1])]);
    Arc::new(StringArray::from_iter_values(bounds.windows(2).map(string)))
}

/// Each switch holds an index among the values of an alternative, and that alternative's number
/// from 1 on. With 0, the variant holds nothing.
fn variants(
    switches: &[u8],
    alternatives: &mut [(String, Field)],
    source: &mut Source,
) -> Decoded<ArrayRef> {
    let mut choices = Vec::new();
    for switch in switches.as_chunks::<SWITCH_BYTES>().0 {
        let mut switch = Reader::new(switch);
        choices.push((switch.unsigned(8)?, switch.size()?));
    }
    if choices.iter().any(|(_, tag)| *tag > alternatives.len()) {
        return Err("a variant holds none of its alternatives".into());
    }
    let mut parts = Vec::new();
    for (number, (name, alternative)) in (1..).zip(alternatives) {
        let held = choices
            .iter()
            .map(|(index, tag)| (*tag == number).then_some(*index));
        parts.push((
            name.as_str(),
            alternative.pick(source, &held.collect::<Vec<_>>())?,
        ));
    }
    arrays::records(choices.len(), parts)
}
