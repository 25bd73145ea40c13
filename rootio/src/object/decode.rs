//! From the content of a record to its objects.
//!
//! An object is written where it is first met, with its length, and later pointers give that
//! place. So any object can be read by itself, and all that it points to stepped over. Neither the
//! depth of a graph of objects nor its cycles then matter, and what nobody asks for costs nothing.

use super::decoded::{Object, Stored};
use super::layout::{Layouts, Member, Number, Storage};
use super::{BYTE_COUNT, KNOWN_CLASS, NEW_CLASS, REFERENCE_OFFSET};
use crate::bytes::Cursor;
use crate::fault::Decoded;
use crate::key::Record;

/// The most base classes in one object, where real ones have a dozen.
const MAX_BASES: usize = 100;
/// A bit of a `TObject` that is followed by two more bytes.
const IS_REFERENCED: u64 = 1 << 4;
/// The reference to the record's own object.
const TOP_REFERENCE: u64 = 1;
/// A bit of a container's version: it has one member of all its items, then the next member.
const BY_MEMBER: i64 = 1 << 14;

/// Reads the objects of one record.
pub struct Decoder<'a> {
    record: &'a Record,
    layouts: &'a Layouts,
}

/// An object of a record that is not yet read.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    /// The name of its class.
    pub class: &'a str,
    decoder: &'a Decoder<'a>,
    start: usize,
}

impl<'a> Link<'a> {
    /// A number that all links to this object share, and none to another of the record: where it
    /// starts in the record's content.
    pub fn id(self) -> usize {
        self.start
    }

    /// Reads its members, up to the first whose type is not known.
    pub fn read(self) -> Decoded<Object<'a>> {
        let mut reading = self.decoder.reading_at(self.start);
        let mut object = self.decoder.empty(self.class);
        reading.part(&mut object, self.class)?;
        Ok(object)
    }
}

impl<'a> Decoder<'a> {
    /// For a record of the file that `layouts` describe.
    pub fn new(record: &'a Record, layouts: &'a Layouts) -> Self {
        Self { record, layouts }
    }

    /// The object that the record's key names.
    pub fn top(&'a self) -> Link<'a> {
        self.link(&self.record.key.class, 0)
    }

    /// The first object of a class, even within members that cannot be read.
    pub fn first_of_class(&'a self, class: &'a str) -> Option<Link<'a>> {
        let first_use = [&(NEW_CLASS as u32).to_be_bytes(), class.as_bytes(), &[0]].concat();
        let position = memchr::memmem::find(&self.record.content, &first_use)?;
        Some(self.link(class, position + first_use.len()))
    }

    pub(super) fn link(&'a self, class: &'a str, start: usize) -> Link<'a> {
        Link {
            class,
            decoder: self,
            start,
        }
    }

    /// The object that the pointer at `position` holds, or refers to.
    pub(super) fn follow(&'a self, position: usize) -> Decoded<Link<'a>> {
        let mut cursor = self.cursor_at(position);
        let mut start = cursor.unsigned(4)?;
        // Go-HEP gives a length before a reference too, where ROOT does only before a class.
        if start & BYTE_COUNT != 0 {
            let next = cursor.at(cursor.position).unsigned(4)?;
            if next & (KNOWN_CLASS | BYTE_COUNT) == 0 {
                start = next;
            }
        }
        match start {
            TOP_REFERENCE => return Ok(self.top()),
            count if count & BYTE_COUNT != 0 => {}
            reference => {
                cursor = self.cursor_at(self.position_of(reference)?);
                if cursor.unsigned(4)? & BYTE_COUNT == 0 {
                    return Err("a pointer leads to no object".into());
                }
            }
        }
        let class = match cursor.unsigned(4)? {
            NEW_CLASS => cursor.class_name()?,
            tag if tag & KNOWN_CLASS != 0 => {
                let mut first_use = self.cursor_at(self.position_of(tag & !KNOWN_CLASS)?);
                if first_use.unsigned(4)? != NEW_CLASS {
                    return Err("an object has no class".into());
                }
                first_use.class_name()?
            }
            _ => return Err("an object has no class".into()),
        };
        Ok(self.link(class, cursor.position))
    }

    /// The items of the `std::vector` of objects at `start`.
    pub(super) fn vector(&'a self, type_name: &'a str, start: usize) -> Decoded<Vec<Object<'a>>> {
        let argument = type_name.split_once('<').map_or("", |(_, rest)| rest);
        let class = argument.trim_end_matches(['>', ' ']);
        let mut reading = self.reading_at(start);
        let end = reading.byte_count()?.unwrap_or(start);
        let is_by_member = reading.cursor.signed(2)? & BY_MEMBER != 0;
        let version = is_by_member.then(|| reading.version()).transpose()?;
        let count = reading.cursor.size()?;
        // No class that is read here is under eight bytes, and an item takes far more memory.
        if count > end.saturating_sub(reading.cursor.position) / 8 {
            return Err("a vector has more items than bytes for them".into());
        }
        let mut items: Vec<_> = (0..count).map(|_| self.empty(class)).collect();
        if !is_by_member {
            for item in &mut items {
                reading.part(item, class)?;
            }
            return Ok(items);
        }
        let layout = self.layouts.get(class, version);
        for member in layout.into_iter().flat_map(|layout| &layout.members) {
            for item in &mut items {
                reading.member(item, member)?;
            }
        }
        Ok(items)
    }

    fn position_of(&self, reference: u64) -> Decoded<usize> {
        let origin = self.record.key.header_length + REFERENCE_OFFSET;
        let position = (reference as usize).checked_sub(origin);
        Ok(position.ok_or("a pointer leads out of its record")?)
    }

    fn cursor_at(&self, position: usize) -> Cursor<'a> {
        Cursor::new(&self.record.content).at(position)
    }

    fn reading_at(&self, position: usize) -> Reading<'a> {
        Reading {
            cursor: self.cursor_at(position),
            layouts: self.layouts,
            bases: 0,
        }
    }

    fn empty(&'a self, class: &'a str) -> Object<'a> {
        Object {
            class,
            decoder: self,
            members: Vec::new(),
            items: Vec::new(),
        }
    }
}

/// The place that the reading of one object has come to.
struct Reading<'a> {
    cursor: Cursor<'a>,
    layouts: &'a Layouts,
    /// How many base classes are open.
    bases: usize,
}

impl<'a> Reading<'a> {
    /// Reads the part of `object` that `class`, its own or a base, makes up.
    fn part(&mut self, object: &mut Object<'a>, class: &str) -> Decoded<()> {
        if let Some(number) = Number::of_array(class) {
            object.members.push(("fArray", self.sized_array(number)?));
            return Ok(());
        }
        self.bases += 1;
        if self.bases > MAX_BASES {
            return Err("its classes derive from one another without end".into());
        }
        let end = self.byte_count()?;
        let version = self.version()?;
        match class {
            "TObject" => self.identity(object)?,
            "TList" | "THashList" | "TObjArray" => self.items(object, class)?,
            _ => self.members(object, class, version)?,
        }
        self.cursor.position = end.unwrap_or(self.cursor.position);
        self.bases -= 1;
        Ok(())
    }

    /// Where the object that starts here ends, if it says.
    fn byte_count(&mut self) -> Decoded<Option<usize>> {
        let count = self.cursor.at(self.cursor.position).unsigned(4)?;
        if count & BYTE_COUNT == 0 || count == NEW_CLASS {
            return Ok(None);
        }
        self.cursor.position += 4;
        Ok(Some(self.cursor.position + (count & !BYTE_COUNT) as usize))
    }

    /// A class without a version gives 0, and then its checksum.
    fn version(&mut self) -> Decoded<i64> {
        let version = self.cursor.signed(2)?;
        if version <= 0 {
            self.cursor.take(4)?;
        }
        Ok(version)
    }

    fn identity(&mut self, object: &mut Object<'a>) -> Decoded<()> {
        let (id, bits) = (self.cursor.unsigned(4)?, self.cursor.unsigned(4)?);
        if bits & IS_REFERENCED != 0 {
            self.cursor.take(2)?;
        }
        let members = [("fUniqueID", id), ("fBits", bits)];
        object
            .members
            .extend(members.map(|(name, value)| (name, Stored::Int(value.cast_signed()))));
        Ok(())
    }

    fn items(&mut self, collection: &mut Object<'a>, class: &str) -> Decoded<()> {
        self.part(collection, "TObject")?;
        self.cursor.string_bytes()?;
        let count = self.cursor.size()?;
        let is_array = class == "TObjArray";
        self.cursor.take(if is_array { 4 } else { 0 })?;
        for _ in 0..count {
            collection.items.push(self.pointer()?);
            if !is_array {
                self.cursor.string_bytes()?;
            }
        }
        Ok(())
    }

    fn members(&mut self, object: &mut Object<'a>, class: &str, version: i64) -> Decoded<()> {
        let layout = self.layouts.get(class, Some(version));
        for member in layout.into_iter().flat_map(|layout| &layout.members) {
            if !self.member(object, member)? {
                break;
            }
        }
        Ok(())
    }

    /// Reads one member, and says whether its end is known.
    fn member(&mut self, object: &mut Object<'a>, member: &'a Member) -> Decoded<bool> {
        let start = self.cursor.position;
        let stored = match member.storage() {
            Storage::Unknown => return Ok(false),
            Storage::Base => return self.part(object, &member.name).map(|()| true),
            Storage::Number(number) => self.number(number)?,
            Storage::FixedArray(number) => self.array(number, member.array_length)?,
            Storage::CountedArray(number) => {
                let is_present = self.cursor.unsigned(1)? != 0;
                let length = object.int(&member.counter) as usize;
                self.array(number, if is_present { length } else { 0 })?
            }
            Storage::String => Stored::Text(self.cursor.string_bytes()?),
            Storage::Pointer => match self.pointer()? {
                Some(position) => Stored::Pointer(position),
                None => return Ok(true),
            },
            Storage::Inline(class) => match Number::of_array(class) {
                Some(number) => self.sized_array(number)?,
                None if self.step_over()? => Stored::Inline(class, start),
                None => return Ok(false),
            },
            Storage::Container if self.step_over()? => Stored::Container(&member.type_name, start),
            Storage::Container => return Ok(false),
        };
        object.members.push((&member.name, stored));
        Ok(true)
    }

    /// Goes to the end of the object that starts here, if that says where it is.
    fn step_over(&mut self) -> Decoded<bool> {
        let end = self.byte_count()?;
        self.cursor.position = end.unwrap_or(self.cursor.position);
        Ok(end.is_some())
    }

    /// Steps over a pointer, and gives its position unless it is null.
    fn pointer(&mut self) -> Decoded<Option<usize>> {
        let start = self.cursor.position;
        if self.step_over()? {
            return Ok(Some(start));
        }
        match self.cursor.unsigned(4)? {
            0 => Ok(None),
            tag if tag & KNOWN_CLASS != 0 => Err("an object does not give its length".into()),
            _ => Ok(Some(start)),
        }
    }

    fn number(&mut self, number: Number) -> Decoded<Stored<'a>> {
        let bytes = self.cursor.take(number.width())?;
        Ok(match number {
            Number::Float(_) => Stored::Float(number.to_float(bytes)),
            Number::Signed(_) | Number::Unsigned(_) => Stored::Int(number.to_int(bytes)),
        })
    }

    fn array(&mut self, number: Number, length: usize) -> Decoded<Stored<'a>> {
        let bytes = self.cursor.take(length.saturating_mul(number.width()))?;
        Ok(Stored::Numbers(number, bytes))
    }

    /// A `TArrayD` or its like, which starts with its length.
    fn sized_array(&mut self, number: Number) -> Decoded<Stored<'a>> {
        let length = self.cursor.size()?;
        self.array(number, length)
    }
}
