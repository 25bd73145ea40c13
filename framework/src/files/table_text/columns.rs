//! The columns of Parquet or of a ROOT tree, as rows of CSV.
//!
//! An entry whose columns are lists gives a row for each of their items.

use std::fmt::Write as _;
use std::io::{self, Cursor, Read};
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Date64Type, Decimal128Type, Float16Type, Float32Type, Float64Type,
};
use arrow_array::{Array, RecordBatch, downcast_integer_array};
use arrow_schema::{DataType, Field};
use sagrada_conddb::Time;
use sagrada_text::errors::INVALID_TABLE;
use sagrada_text::{Column, Error, Result};

use super::{push_text, starts_like_a_remark};
use crate::files::TableFile;
use crate::files::cells::{exact_integer, plain_cell};
use crate::files::table::Batches;

/// The column that numbers the entries of a table of lists, unless that has its own.
const EVENT: &str = "event";

pub(super) struct Rows {
    batches: Batches,
    /// Of the file, for messages.
    name: String,
    /// Those that are read, in the order of the header.
    columns: Vec<String>,
    has_entry_numbers: bool,
    /// Whether an entry with empty lists would take other values with it.
    needs_every_entry: bool,
    next_entry: u64,
    /// Of the present batch.
    text: Cursor<Vec<u8>>,
}

/// A column within one entry.
struct Cells<'a> {
    array: &'a dyn Array,
    indices: Range<usize>,
    is_list: bool,
}

impl Rows {
    pub fn new(table: &TableFile, wanted: &[Column]) -> Result<Self> {
        let (name, schema) = (table.path().display().to_string(), table.schema());
        let is_wanted = |field: &Field| match wanted {
            // pandas stores an index that has no name so.
            [] => !field.name().starts_with("__index_level_"),
            _ => wanted.iter().any(|column| column.is_named_by(field.name())),
        };
        let (fields, others): (Vec<&Field>, Vec<_>) = schema
            .fields()
            .iter()
            .map(AsRef::as_ref)
            .partition(|it| is_wanted(it));
        if let Some(field) = fields
            .iter()
            .find(|field| !fits_a_cell(item_of(field).unwrap_or(field).data_type()))
        {
            let message = format!(
                "the column `{}` of {name} holds {}",
                field.name(),
                field.data_type()
            );
            return Err(Error::new(INVALID_TABLE, message)
                .with_hint("a table has numbers, texts and times, or lists of those"));
        }
        for column in table.columns() {
            let is_needed =
                wanted.is_empty() || wanted.iter().any(|it| it.is_named_by(&column.name));
            if is_needed && column.unreadable.is_some() {
                table.field(&column.name)?;
            }
        }
        let columns: Vec<_> = fields.iter().map(|field| field.name().clone()).collect();
        let event = Column::text(EVENT);
        let has_entry_numbers = wanted.iter().any(|column| column.is_named_by(EVENT))
            && !columns.iter().any(|name| event.is_named_by(name))
            && fields.iter().any(|field| item_of(field).is_some());

        // The others have their names and no cells, so that messages can speak of them.
        let names = columns
            .iter()
            .map(String::as_str)
            .chain(has_entry_numbers.then_some(EVENT));
        let others = others
            .iter()
            .filter(|_| !wanted.is_empty())
            .map(|field| field.name().as_str());
        let mut header = String::new();
        for name in names.chain(others) {
            push_text(&mut header, name);
            header.push(',');
        }
        end_line(&mut header);
        Ok(Self {
            batches: table.read(&columns, 0)?,
            name,
            columns,
            has_entry_numbers,
            needs_every_entry: wanted.is_empty() && fields.iter().any(|it| item_of(it).is_none()),
            next_entry: 0,
            text: Cursor::new(header.into_bytes()),
        })
    }

    fn text_of(&mut self, batch: &RecordBatch) -> Result<String> {
        let arrays: Vec<_> = self
            .columns
            .iter()
            .filter_map(|name| batch.column_by_name(name))
            .collect();
        let mut text = String::new();
        for index in 0..batch.num_rows() {
            let all: Vec<_> = arrays
                .iter()
                .map(|array| Cells::at(array.as_ref(), index))
                .collect();
            for item in 0..self.row_count(&all)? {
                let start = text.len();
                for cells in &all {
                    let index = cells.indices.start + if cells.is_list { item } else { 0 };
                    push_cell(&mut text, cells.array, index);
                    text.push(',');
                }
                if self.has_entry_numbers {
                    let _ = write!(text, "{},", self.next_entry);
                }
                end_line(&mut text);
                if text[start..]
                    .trim_start_matches(['"', ' '])
                    .starts_with('#')
                {
                    return Err(starts_like_a_remark(&format!(
                        "entry {} of {}",
                        self.next_entry, self.name
                    )));
                }
            }
            self.next_entry += 1;
        }
        Ok(text)
    }

    fn row_count(&self, all: &[Cells]) -> Result<usize> {
        let lists = all
            .iter()
            .zip(&self.columns)
            .filter(|(cells, _)| cells.is_list);
        let mut lengths = lists.map(|(cells, name)| (cells.indices.len(), name));
        let Some((length, first)) = lengths.next() else {
            return Ok(1);
        };
        if length == 0 && self.needs_every_entry {
            let message = format!(
                "entry {} of {} has no `{first}`, so it would give no row",
                self.next_entry, self.name
            );
            return Err(Error::new(INVALID_TABLE, message)
                .with_hint("lists become rows; keep that column in a table of its own"));
        }
        let Some((other_length, other)) = lengths.find(|(other, _)| *other != length) else {
            return Ok(length);
        };
        let message = format!(
            "entry {} of {} has {length} of `{first}` and {other_length} of `{other}`",
            self.next_entry, self.name
        );
        Err(Error::new(INVALID_TABLE, message)
            .with_hint("lists become rows, so those of an entry must be equally long"))
    }
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64 {
            let Some(batch) = self.batches.next() else {
                break;
            };
            let text = batch.and_then(|batch| self.text_of(&batch));
            self.text = Cursor::new(text.map_err(io::Error::other)?.into_bytes());
        }
        self.text.read(buffer)
    }
}

impl<'a> Cells<'a> {
    fn at(array: &'a dyn Array, index: usize) -> Self {
        let (items, indices) = if let Some(list) = array.as_list_opt::<i32>() {
            let ends = &list.value_offsets()[index..];
            (list.values(), ends[0] as usize..ends[1] as usize)
        } else if let Some(list) = array.as_list_opt::<i64>() {
            let ends = &list.value_offsets()[index..];
            (list.values(), ends[0] as usize..ends[1] as usize)
        } else if let Some(list) = array.as_fixed_size_list_opt() {
            let length = list.value_length() as usize;
            (list.values(), index * length..(index + 1) * length)
        } else {
            return Self {
                array,
                indices: index..index + 1,
                is_list: false,
            };
        };
        Self {
            array: items.as_ref(),
            indices: if array.is_null(index) { 0..0 } else { indices },
            is_list: true,
        }
    }
}

/// In the place of the comma after the last cell.
fn end_line(text: &mut String) {
    text.pop();
    text.push('\n');
}

fn item_of(field: &Field) -> Option<&Field> {
    match field.data_type() {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            Some(item)
        }
        _ => None,
    }
}

fn fits_a_cell(kind: &DataType) -> bool {
    use DataType::{
        Boolean, Date32, Date64, Decimal128, Dictionary, LargeUtf8, Null, Timestamp, Utf8, Utf8View,
    };
    match kind {
        Dictionary(_, values) => fits_a_cell(values),
        Null | Boolean | Utf8 | LargeUtf8 | Utf8View | Date32 | Date64 | Timestamp(..)
        | Decimal128(..) => true,
        _ => kind.is_integer() || kind.is_floating(),
    }
}

/// Every number reads back exactly, and a null is empty.
fn push_cell(text: &mut String, array: &dyn Array, index: usize) {
    let Some((array, index)) = plain_cell(array, index) else {
        return;
    };
    let or_empty =
        |date: Option<chrono::NaiveDate>| date.map(|date| date.to_string()).unwrap_or_default();
    let _ = downcast_integer_array!(
        array => write!(text, "{}", array.value(index)),
        DataType::Float64 => write!(text, "{:?}", array.as_primitive::<Float64Type>().value(index)),
        DataType::Float32 => write!(text, "{:?}", f64::from(array.as_primitive::<Float32Type>().value(index))),
        DataType::Float16 => write!(text, "{:?}", array.as_primitive::<Float16Type>().value(index).to_f64()),
        DataType::Decimal128(..) => text.write_str(&array.as_primitive::<Decimal128Type>().value_as_string(index)),
        DataType::Boolean => write!(text, "{}", u8::from(array.as_boolean().value(index))),
        DataType::Date32 => text.write_str(&or_empty(array.as_primitive::<Date32Type>().value_as_date(index))),
        DataType::Date64 => text.write_str(&or_empty(array.as_primitive::<Date64Type>().value_as_date(index))),
        DataType::Timestamp(..) => {
            let time = exact_integer(array, index).map(|nanos| Time::from_nanos(nanos).to_iso());
            text.write_str(time.as_deref().unwrap_or("out of range"))
        }
        _ => {
            push_text(text, text_at(array, index));
            Ok(())
        }
    );
}

fn text_at(array: &dyn Array, index: usize) -> &str {
    match array.data_type() {
        DataType::Utf8 => array.as_string::<i32>().value(index),
        DataType::LargeUtf8 => array.as_string::<i64>().value(index),
        DataType::Utf8View => array.as_string_view().value(index),
        _ => "",
    }
}
