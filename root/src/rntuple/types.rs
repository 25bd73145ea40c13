//! What a field holds, from its role, its columns and the fields in it.

use std::collections::BTreeMap;

use arrow_schema::DataType;
use sagrada_rootio::Decoded;

use super::columns::Column;
use super::encoding::Element;
use super::fields::Field;
use super::metadata::{FieldRecord, Metadata};
use crate::arrays::{MAX_FIXED_ITEMS, MAX_TYPE_DEPTH, member_names, unsupported};

// The structural roles of fields.
const PLAIN: u64 = 0;
const COLLECTION: u64 = 1;
const RECORD: u64 = 2;
const VARIANT: u64 = 3;
const STREAMED: u64 = 4;

/// Where a field is among those around it.
#[derive(Clone, Copy)]
pub(super) struct Nesting<'a> {
    metadata: &'a Metadata,
    depth: usize,
    /// How many of it each entry has, unless that varies.
    per_entry: Option<u64>,
}

impl<'a> Nesting<'a> {
    pub fn top(metadata: &'a Metadata) -> Self {
        Self {
            metadata,
            depth: 0,
            per_entry: Some(1),
        }
    }

    pub fn field(self, index: usize) -> Decoded<Field> {
        let (record, mut inner) = (&self.metadata.fields[index], self.deeper()?);
        let Some(size) = record.array_size else {
            return inner.content(record);
        };
        if !(1..=MAX_FIXED_ITEMS as u64).contains(&size) {
            return unsupported(format!("it holds an array of {size} items"));
        }
        inner.per_entry = self.per_entry.map(|count| count.saturating_mul(size));
        Ok(Field::Arrays(size, Box::new(inner.content(record)?)))
    }

    fn deeper(mut self) -> Decoded<Self> {
        self.depth += 1;
        if self.depth > MAX_TYPE_DEPTH {
            return unsupported("its type has too many levels");
        }
        Ok(self)
    }

    /// Of an array, its items.
    fn content(self, record: &FieldRecord) -> Decoded<Field> {
        let FieldRecord {
            role,
            type_name,
            children,
            ..
        } = record;
        let varying = Self {
            per_entry: None,
            ..self
        };
        let mut columns = self.columns(record)?.into_iter();
        let (first, second) = (columns.next(), columns.next());
        let element = first.as_ref().map(|column| column.element.clone());
        Ok(match (*role, first.zip(element), second, &children[..]) {
            (STREAMED, ..) => {
                return unsupported(format!(
                    "it holds a `{type_name}` as the bytes of ROOT's streamer"
                ));
            }
            // An enumeration, an atomic or an array is what it wraps.
            (PLAIN, None, _, [wrapped]) => self.field(*wrapped)?,
            (PLAIN, Some((column, Element::Number(number))), None, []) => {
                Field::Numbers(column, number)
            }
            (PLAIN, Some((ends, Element::Index)), Some(text), []) if text.element.width() == 1 => {
                Field::Strings(ends, text)
            }
            (PLAIN, Some((ends, Element::Index)), None, []) => {
                let is_short = type_name.contains("uint32_t");
                Field::Sizes(
                    ends,
                    if is_short {
                        DataType::UInt32
                    } else {
                        DataType::UInt64
                    },
                )
            }
            (COLLECTION, Some((ends, Element::Index)), None, [item]) if is_optional(record) => {
                Field::Options(ends, Box::new(varying.field(*item)?))
            }
            (COLLECTION, Some((ends, Element::Index)), None, [item]) => {
                Field::Lists(ends, Box::new(varying.field(*item)?))
            }
            (RECORD, None, ..) => Field::Records(self.members(record)?),
            (VARIANT, Some((switch, Element::Switch)), None, _) => {
                Field::Variants(switch, varying.members(record)?)
            }
            _ => {
                return unsupported(format!(
                    "it holds a `{type_name}` in a form of a later format"
                ));
            }
        })
    }

    /// The first counts as the field does. Only a string has a second, with its characters.
    fn columns(self, record: &FieldRecord) -> Decoded<Vec<Column>> {
        let mut representations = BTreeMap::<_, Vec<_>>::new();
        for &column in &record.columns {
            let representation = self.metadata.columns[column].representation;
            representations
                .entry(representation)
                .or_default()
                .push(column);
        }
        let count = representations.values().map(Vec::len).min().unwrap_or(0);
        let column = |index: usize| {
            let physical: Vec<_> = representations.values().map(|set| set[index]).collect();
            let per_entry = self.per_entry.filter(|_| index == 0);
            Column::new(
                self.metadata,
                &physical,
                record.type_name == "double",
                per_entry,
            )
        };
        (0..count).map(column).collect()
    }

    /// The members of base classes, which are the fields `:_0` and so on, are the record's own.
    fn members(self, record: &FieldRecord) -> Decoded<Vec<(String, Field)>> {
        let (mut names, mut fields) = (Vec::new(), Vec::new());
        for &index in &record.children {
            let child = &self.metadata.fields[index];
            if child.name.starts_with(":_") && child.role == RECORD {
                for (name, field) in self.deeper()?.members(child)? {
                    names.push((Some(child.type_name.clone()), name));
                    fields.push(field);
                }
            } else {
                names.push((None, child.name.clone()));
                fields.push(self.field(index)?);
            }
        }
        Ok(member_names(&names).into_iter().zip(fields).collect())
    }
}

/// uproot gives an optional record no type, but an alias.
fn is_optional(record: &FieldRecord) -> bool {
    let is_wrapper =
        |name: &str| name.starts_with("std::optional<") || name.starts_with("std::unique_ptr<");
    is_wrapper(&record.type_name) || is_wrapper(&record.type_alias)
}
