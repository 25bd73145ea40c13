//! How the entries of a basket hold the values of a column.

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use sagrada_rootio::{Cursor, Decoded, Fault};

use super::baskets::Basket;
use super::values::{ClassPart, Lists, Values};
use crate::arrays::unsupported;

/// The format of a column's entries.
#[derive(Clone)]
pub(super) enum Format {
    /// Numbers at the same place in entries of one size, which other leaves may share.
    Fixed {
        values: Values,
        offset: usize,
        stride: usize,
    },
    /// One value.
    Single(Prefix, Values),
    /// Any number of values: a counted array, or one member of all objects in a collection.
    Many(Prefix, Values),
    /// One member of an object that stands for a list of leaves, of which some vary in size.
    Leaf(usize, Values),
}

/// What stands before the values in an entry.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prefix {
    None,
    /// A byte that says whether a pointer is null.
    Flag,
    /// The length and the version of a container.
    Frame,
    /// The name of the object's class, as a string with a zero byte after it.
    ClassName,
}

impl Format {
    /// Of a branch that holds one value in each entry, with nothing before it.
    pub fn bare(values: Values) -> Self {
        match values.stored_width() {
            Some(stride) => Self::Fixed {
                values,
                offset: 0,
                stride,
            },
            None => Self::Single(Prefix::None, values),
        }
    }

    /// Whether the basket can be read only with the number of values in each entry.
    pub fn needs_lengths(&self, basket: &Basket) -> bool {
        matches!(self, Self::Many(..)) && basket.starts.is_none() && basket.entries > 0
    }

    /// That of the objects in the column, if it has any.
    pub fn class(&self) -> Option<&ClassPart> {
        match self {
            Self::Single(_, values) | Self::Many(_, values) => values.innermost_class(),
            Self::Fixed { .. } | Self::Leaf(..) => None,
        }
    }

    /// The column's values in a basket.
    pub fn decode(&self, basket: &Basket, lengths: Option<&[usize]>) -> Decoded<ArrayRef> {
        match (self.read(basket, lengths), self.class()) {
            // A class may write what it likes, so bytes that do not fit prove no damage.
            (Err(Fault::Damaged(_)), Some(class)) => class.is_not_as_described(),
            (array, _) => array,
        }
    }

    fn read(&self, basket: &Basket, lengths: Option<&[usize]>) -> Decoded<ArrayRef> {
        match self.clone() {
            Self::Fixed {
                values,
                offset,
                stride,
            } => read_fixed(basket, values, offset, stride),
            Self::Single(prefix, values) => read_single(basket, prefix, values),
            Self::Many(prefix, items) => {
                let mut lists = Lists::of(items);
                match (lengths, lists.items.stored_width(), &basket.starts) {
                    (Some(lengths), ..) => read_counted(basket, prefix, &mut lists, lengths)?,
                    (_, Some(width), Some(starts)) if prefix == Prefix::None => {
                        read_numbers(basket.data(), starts, width, &mut lists)?;
                    }
                    _ => basket.for_each_entry(|entry| read_many(entry, prefix, &mut lists))?,
                }
                Values::Lists(lists).finish()
            }
            Self::Leaf(index, leaves) => {
                let leaves = read_single(basket, Prefix::None, leaves)?;
                Ok(leaves.as_struct().column(index).clone())
            }
        }
    }
}

fn read_fixed(
    basket: &Basket,
    mut values: Values,
    offset: usize,
    stride: usize,
) -> Decoded<ArrayRef> {
    let mut cursor = Cursor::new(basket.data());
    if basket.entries.checked_mul(stride) != Some(cursor.remaining()) {
        return Err("a basket is not as long as its entries".into());
    }
    if values.stored_width() == Some(stride) {
        values.read(&mut cursor, basket.entries)?;
    } else {
        for entry in 0..basket.entries {
            values.read(&mut cursor.at(entry * stride + offset), 1)?;
        }
    }
    values.finish()
}

fn read_single(basket: &Basket, prefix: Prefix, mut values: Values) -> Decoded<ArrayRef> {
    let has_bounds = basket.starts.is_some();
    basket.for_each_entry(|entry| {
        match prefix {
            // A leaf of characters stores nothing at all for an empty string, nor does old ROOT for
            // a `bitset`. Four zeros are a length of 0 to both.
            _ if entry.remaining() == 0
                && matches!(values, Values::Strings(_) | Values::Lists(_)) =>
            {
                values.read(&mut Cursor::new(&[0; 4]), 1)?;
            }
            Prefix::Frame => {
                let frame = values.open_frame(entry)?;
                values.read_within(entry, 1, frame.is_by_member)?;
                frame.close(entry)?;
            }
            Prefix::ClassName => read_named_object(entry, &mut values)?,
            Prefix::None | Prefix::Flag => values.read(entry, 1)?,
        }
        if has_bounds && entry.remaining() > 0 {
            return Err("an entry is longer than its value".into());
        }
        Ok(())
    })?;
    values.finish()
}

fn read_named_object(entry: &mut Cursor, values: &mut Values) -> Decoded<()> {
    let class = entry.string()?;
    entry.take(1)?;
    if let Values::Objects(objects) = values
        && objects.part.class != class
    {
        return unsupported(format!(
            "an entry holds a `{class}`, and others another class"
        ));
    }
    values.read(entry, 1)
}

/// The usual jagged branch, whose entries are nothing but numbers. They are copied in one piece.
fn read_numbers(data: &[u8], starts: &[usize], width: usize, lists: &mut Lists) -> Decoded<()> {
    let Some((&first, others)) = starts.split_first() else {
        return Ok(());
    };
    let mut start = first;
    for &end in others.iter().chain([&data.len()]) {
        // Baskets are under 4 GiB, and a division of 32 bits is the quicker.
        let bytes = end
            .checked_sub(start)
            .ok_or("the entries of a basket are out of order")?;
        let (bytes, width) = (bytes as u32, width as u32);
        if !bytes.is_multiple_of(width) {
            return Err("an entry does not hold whole numbers".into());
        }
        lists.close((bytes / width) as usize)?;
        start = end;
    }
    lists.items.read(
        &mut Cursor::new(data).at(first),
        (data.len() - first) / width,
    )
}

/// Reads values up to the end of the entry.
#[inline]
fn read_many(entry: &mut Cursor, prefix: Prefix, lists: &mut Lists) -> Decoded<()> {
    let mut is_by_member = false;
    match prefix {
        _ if entry.remaining() == 0 => {}
        Prefix::Flag => entry.position += 1,
        Prefix::Frame => is_by_member = lists.items.open_frame(entry)?.is_by_member,
        Prefix::None | Prefix::ClassName => {}
    }
    if let Some(width) = lists.items.stored_width() {
        if !entry.remaining().is_multiple_of(width) {
            return Err("an entry does not hold whole numbers".into());
        }
        let length = entry.remaining() / width;
        lists.items.read(entry, length)?;
        return lists.close(length);
    }
    let mut length = 0;
    while entry.remaining() > 0 {
        let before = entry.position;
        lists.items.read_within(entry, 1, is_by_member)?;
        if entry.position == before {
            return Err("an entry is longer than its values".into());
        }
        length += 1;
    }
    lists.close(length)
}

fn read_counted(
    basket: &Basket,
    prefix: Prefix,
    lists: &mut Lists,
    lengths: &[usize],
) -> Decoded<()> {
    if prefix == Prefix::Frame {
        return unsupported("a basket of containers does not say where its entries start");
    }
    let mut cursor = Cursor::new(basket.data());
    for length in lengths {
        lists.read_counted(&mut cursor, *length, prefix == Prefix::Flag)?;
    }
    if cursor.remaining() > 0 {
        return Err("a basket is longer than its arrays".into());
    }
    Ok(())
}
