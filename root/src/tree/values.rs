//! C++ values as ROOT streams them, gathered member by member.
//!
//! An empty [`Values`] describes a type. A copy of it reads the entries of a basket, and then
//! becomes an Arrow array.

use std::sync::Arc;

use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::{Buffer, OffsetBuffer};
use sagrada_rootio::{Cursor, Decoded, Fault};

use super::numbers::{Numbers, read_object_bits};
use crate::arrays::{self, MAX_FIXED_ITEMS, Part, inconsistent, unsupported};

/// Marks the four bytes that give the length of what follows them.
const BYTE_COUNT: usize = 0x4000_0000;
/// A bit of a container's version: it has one member of all its items, then the next member.
const BY_MEMBER: u64 = 1 << 14;
/// From this version on, such a container also gives the version of its items.
const GIVES_ITEM_VERSION: u64 = 8;

#[derive(Clone)]
pub(super) enum Values {
    Numbers(Numbers),
    Strings(Strings),
    /// Of this fixed size.
    Arrays(usize, Box<Values>),
    /// In a container, or as a `TArrayD` and its like, each starts with its length.
    Lists(Lists),
    Objects(Objects),
}

#[derive(Clone)]
pub(super) struct Strings {
    /// A `char*` has its length in four bytes, and other strings mostly in one.
    is_pointer: bool,
    offsets: Vec<i32>,
    text: String,
}

#[derive(Clone)]
pub(super) struct Lists {
    offsets: Vec<i32>,
    pub items: Box<Values>,
}

/// The members of base classes are the objects' own.
#[derive(Clone)]
pub(super) struct Objects {
    pub part: Arc<ClassPart>,
    pub names: Arc<[String]>,
    pub members: Vec<Values>,
    pub count: usize,
}

/// How the part of an object is stored that one class, its own or a base, makes up.
pub(super) struct ClassPart {
    pub class: String,
    pub header: ClassHeader,
    pub steps: Vec<Step>,
}

/// What stands before the members of a class.
#[derive(Clone, Copy)]
pub(super) enum ClassHeader {
    None,
    /// Nothing, and its containers and strings have no frames either.
    MapEntry,
    /// A length and a version that does not matter.
    AnyVersion,
    /// A length, and this version or checksum.
    Version(i64, u32),
}

/// Members go by their indices in the object.
pub(super) enum Step {
    Member(usize),
    /// A container, or an array of strings, which stands after a length and a version.
    Framed(usize),
    /// An array whose length an earlier member holds. That of a class starts with a flag.
    Counted {
        member: usize,
        counter: usize,
        has_flag: bool,
    },
    Base(ClassPart),
    /// A base that stays whole even in a container that is stored by member.
    WholeBase(ClassPart),
    /// The base `TObject`, which holds only ROOT's own bookkeeping.
    Bookkeeping,
    Skip(usize),
}

/// What the length and the version before a container say.
pub(super) struct Frame {
    end: Option<usize>,
    pub is_by_member: bool,
}

impl Values {
    pub fn strings(is_pointer: bool) -> Self {
        Self::Strings(Strings {
            is_pointer,
            offsets: vec![0],
            text: String::new(),
        })
    }

    pub fn lists(items: Self) -> Self {
        Self::Lists(Lists::of(items))
    }

    /// The bytes that each takes in a basket, if it is a number or an array of numbers.
    pub fn stored_width(&self) -> Option<usize> {
        match self {
            Self::Numbers(numbers) => numbers.stored_width(),
            Self::Arrays(size, items) => Some(size * items.stored_width()?),
            _ => None,
        }
    }

    /// Reads `count` values that follow one another.
    #[inline]
    pub fn read(&mut self, cursor: &mut Cursor, count: usize) -> Decoded<()> {
        self.read_within(cursor, count, false)
    }

    /// The same within a [`Frame`], which says how containers hold their objects.
    pub fn read_within(
        &mut self,
        cursor: &mut Cursor,
        count: usize,
        is_by_member: bool,
    ) -> Decoded<()> {
        match self {
            Self::Numbers(numbers) => numbers.read(cursor, count),
            Self::Strings(strings) => (0..count).try_for_each(|_| strings.read(cursor)),
            Self::Arrays(size, items) => {
                items.read_within(cursor, count.saturating_mul(*size), is_by_member)
            }
            Self::Lists(lists) => (0..count).try_for_each(|_| lists.read(cursor, is_by_member)),
            Self::Objects(objects) => {
                objects.count += count;
                (0..count).try_for_each(|_| objects.part.read_whole(cursor, &mut objects.members))
            }
        }
    }

    /// Reads what stands before these values, where they are containers.
    pub fn open_frame(&self, cursor: &mut Cursor) -> Decoded<Frame> {
        let end = read_byte_count(cursor)?;
        let version = cursor.unsigned(2)?;
        let is_by_member = version & BY_MEMBER != 0;
        if is_by_member && version & !BY_MEMBER >= GIVES_ITEM_VERSION {
            let class = self
                .innermost_class()
                .ok_or("a container of numbers or strings claims to hold objects")?;
            class.read_version(cursor, None)?;
        }
        Ok(Frame { end, is_by_member })
    }

    /// That of the objects that these values are, or are containers of.
    pub fn innermost_class(&self) -> Option<&ClassPart> {
        match self {
            Self::Objects(objects) => Some(&objects.part),
            Self::Arrays(_, items) | Self::Lists(Lists { items, .. }) => items.innermost_class(),
            Self::Numbers(_) | Self::Strings(_) => None,
        }
    }

    pub fn finish(self) -> Decoded<ArrayRef> {
        match self {
            Self::Numbers(numbers) => numbers.finish(),
            Self::Strings(Strings { offsets, text, .. }) => {
                let (offsets, text) = (OffsetBuffer::new(offsets.into()), text.into_bytes());
                let strings = StringArray::try_new(offsets, Buffer::from_vec(text), None);
                Ok(Arc::new(strings.map_err(inconsistent)?))
            }
            Self::Arrays(size, items) => arrays::fixed_lists(size, items.finish()?.into()),
            Self::Lists(Lists { offsets, items }) => arrays::lists(offsets, items.finish()?.into()),
            Self::Objects(objects) => {
                let members = objects.members.into_iter().map(Self::finish);
                let members = members.collect::<Decoded<Vec<_>>>()?.into_iter();
                let names = objects.names.iter().map(String::as_str);
                arrays::records(objects.count, names.zip(members.map(Part::from)))
            }
        }
    }
}

impl Strings {
    fn read(&mut self, cursor: &mut Cursor) -> Decoded<()> {
        let bytes = if self.is_pointer {
            let length = cursor.size()?;
            cursor.take(length)?
        } else {
            cursor.string_bytes()?
        };
        self.text.push_str(&String::from_utf8_lossy(bytes));
        self.offsets.push(offset(self.text.len())?);
        Ok(())
    }
}

impl Lists {
    pub fn of(items: Values) -> Self {
        Self {
            offsets: vec![0],
            items: Box::new(items),
        }
    }

    /// Ends a list, whose `length` items have been read.
    #[inline]
    pub fn close(&mut self, length: usize) -> Decoded<()> {
        self.offsets
            .push(offset(self.item_count().saturating_add(length))?);
        Ok(())
    }

    fn item_count(&self) -> usize {
        self.offsets.last().map_or(0, |end| *end as usize)
    }

    fn read(&mut self, cursor: &mut Cursor, is_by_member: bool) -> Decoded<()> {
        let length = cursor.size()?;
        // Only objects without members take no bytes.
        let is_plausible = is_by_member && self.item_count() + length <= MAX_FIXED_ITEMS;
        if length > cursor.remaining() && !is_plausible {
            return Err("a container has more items than bytes for them".into());
        }
        match &mut *self.items {
            _ if length == 0 => {}
            Values::Objects(objects) if is_by_member => {
                objects.count += length;
                let members = &mut objects.members;
                objects.part.read_members(cursor, members, Some(length))?;
            }
            items => items.read(cursor, length)?,
        }
        self.close(length)
    }

    /// An array of a length that is known from elsewhere. A flag of 0 stands for a null pointer.
    pub fn read_counted(
        &mut self,
        cursor: &mut Cursor,
        length: usize,
        has_flag: bool,
    ) -> Decoded<()> {
        let is_null = has_flag && cursor.unsigned(1)? == 0;
        let length = if is_null { 0 } else { length };
        if length > cursor.remaining() {
            return Err("an array has more items than bytes for them".into());
        }
        self.items.read(cursor, length)?;
        self.close(length)
    }
}

impl ClassPart {
    /// Reads it for one object.
    fn read_whole(&self, cursor: &mut Cursor, members: &mut [Values]) -> Decoded<()> {
        match self.header {
            ClassHeader::None => return self.read_members(cursor, members, None),
            ClassHeader::MapEntry => {
                return members
                    .iter_mut()
                    .try_for_each(|member| member.read(cursor, 1));
            }
            ClassHeader::AnyVersion | ClassHeader::Version(..) => {}
        }
        let end = read_byte_count(cursor)?;
        self.read_version(cursor, end)?;
        self.read_members(cursor, members, None)?;
        if end.is_some_and(|end| end != cursor.position) {
            return self.is_not_as_described();
        }
        Ok(())
    }

    pub fn is_not_as_described<T>(&self) -> Decoded<T> {
        let class = &self.class;
        unsupported(format!(
            "a `{class}` is not stored as its class is described; it may have a streamer of its own, or several versions"
        ))
    }

    /// A class that declares no version gives 0, and then its checksum.
    fn read_version(&self, cursor: &mut Cursor, end: Option<usize>) -> Decoded<()> {
        let stored = cursor.signed(2)?;
        let ClassHeader::Version(version, checksum) = self.header else {
            return cursor.take(if stored <= 0 { 4 } else { 0 }).map(drop);
        };
        let next = cursor.at(cursor.position).unsigned(4).ok();
        let has_room = end.is_none_or(|end| cursor.position + 4 <= end);
        if stored <= 0 && has_room && next == Some(checksum.into()) {
            return cursor.take(4).map(drop);
        }
        if stored != version {
            return self.is_not_as_described();
        }
        Ok(())
    }

    /// Reads the members of one object, or one member after the other of `together` objects.
    fn read_members(
        &self,
        cursor: &mut Cursor,
        members: &mut [Values],
        together: Option<usize>,
    ) -> Decoded<()> {
        let count = together.unwrap_or(1);
        for step in &self.steps {
            match step {
                Step::Member(member) => members[*member].read(cursor, count)?,
                Step::Framed(member) => {
                    let frame = members[*member].open_frame(cursor)?;
                    members[*member].read_within(cursor, count, frame.is_by_member)?;
                    frame.close(cursor)?;
                }
                &Step::Counted {
                    member,
                    counter,
                    has_flag,
                } => {
                    let Ok([Values::Numbers(counter), Values::Lists(lists)]) =
                        members.get_disjoint_mut([counter, member])
                    else {
                        return unsupported("the length of an array is no number");
                    };
                    for length in counter.last_lengths(count)? {
                        lists.read_counted(cursor, length, has_flag)?;
                    }
                }
                Step::Base(base) if together.is_some() => {
                    base.read_members(cursor, members, together)?;
                }
                Step::Base(base) | Step::WholeBase(base) => {
                    (0..count).try_for_each(|_| base.read_whole(cursor, members))?;
                }
                Step::Bookkeeping => (0..count).try_for_each(|_| skip_bookkeeping(cursor))?,
                Step::Skip(bytes) => cursor.take(count.saturating_mul(*bytes)).map(drop)?,
            }
        }
        Ok(())
    }
}

impl Frame {
    pub fn close(&self, cursor: &Cursor) -> Decoded<()> {
        if self.end.is_some_and(|end| end != cursor.position) {
            return Err("a container does not end where it says".into());
        }
        Ok(())
    }
}

/// Where the object that starts here ends, if it says.
fn read_byte_count(cursor: &mut Cursor) -> Decoded<Option<usize>> {
    let count = cursor.at(cursor.position).size()?;
    if count & BYTE_COUNT == 0 {
        return Ok(None);
    }
    cursor.position += 4;
    Ok(Some(cursor.position + (count & !BYTE_COUNT)))
}

/// A `TObject` is a version, a number and some bits.
fn skip_bookkeeping(cursor: &mut Cursor) -> Decoded<()> {
    read_byte_count(cursor)?;
    cursor.take(2 + 4)?;
    read_object_bits(cursor).map(drop)
}

#[inline]
fn offset(items: usize) -> Decoded<i32> {
    i32::try_from(items).map_err(|_| Fault::TooLarge("a basket holds over 2³¹ items".into()))
}
