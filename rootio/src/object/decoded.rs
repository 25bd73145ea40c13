//! An object as it was read.

use std::borrow::Cow;

use super::decode::{Decoder, Link};
use super::layout::Number;
use crate::fault::Decoded;

/// One object of a record. The members of its base classes are its own.
///
/// What it points to is read only when that is asked for.
pub struct Object<'a> {
    /// The name of its class.
    pub class: &'a str,
    pub(super) decoder: &'a Decoder<'a>,
    pub(super) members: Vec<(&'a str, Stored<'a>)>,
    /// Where the pointers of a collection are, unless they are null.
    pub(super) items: Vec<Option<usize>>,
}

/// A member. Positions count from the start of the record's content.
#[derive(Clone, Copy)]
pub(super) enum Stored<'a> {
    Int(i64),
    Float(f64),
    Text(&'a [u8]),
    Numbers(Number, &'a [u8]),
    /// An object of this class, in place at this position.
    Inline(&'a str, usize),
    /// A pointer that is not null, at this position.
    Pointer(usize),
    /// A container of the C++ library, of this type and at this position.
    Container(&'a str, usize),
}

impl<'a> Object<'a> {
    /// A derived class's member hides that of its base.
    fn stored(&self, member: &str) -> Option<Stored<'a>> {
        let found = self.members.iter().rfind(|(name, _)| *name == member);
        found.map(|(_, stored)| *stored)
    }

    /// Whether it has the member, and that is no null pointer.
    pub fn has(&self, member: &str) -> bool {
        self.stored(member).is_some()
    }

    /// A number of any type, if it has one of that name.
    pub fn number(&self, member: &str) -> Option<f64> {
        match self.stored(member)? {
            Stored::Float(number) => Some(number),
            Stored::Int(integer) => Some(integer as f64),
            _ => None,
        }
    }

    /// An integer, or 0 if the object lacks it; the getters below give nothing likewise.
    pub fn int(&self, member: &str) -> i64 {
        match self.stored(member) {
            Some(Stored::Int(integer)) => integer,
            _ => self.float(member) as i64,
        }
    }

    /// A number of any type.
    pub fn float(&self, member: &str) -> f64 {
        self.number(member).unwrap_or(0.0)
    }

    /// A string.
    pub fn text(&self, member: &str) -> Cow<'a, str> {
        match self.stored(member) {
            Some(Stored::Text(bytes)) => String::from_utf8_lossy(bytes),
            _ => "".into(),
        }
    }

    /// An array of integers.
    pub fn ints(&self, member: &str) -> Vec<i64> {
        self.array(member, Number::to_int)
    }

    /// An array of numbers of any type.
    pub fn floats(&self, member: &str) -> Vec<f64> {
        self.array(member, Number::to_float)
    }

    fn array<T>(&self, member: &str, convert: fn(Number, &[u8]) -> T) -> Vec<T> {
        let Some(Stored::Numbers(number, bytes)) = self.stored(member) else {
            return Vec::new();
        };
        let items = bytes.chunks_exact(number.width());
        items.map(|item| convert(number, item)).collect()
    }

    /// The object that a member is or points to, not yet read.
    pub fn link(&self, member: &str) -> Decoded<Option<Link<'a>>> {
        match self.stored(member) {
            Some(Stored::Inline(class, start)) => Ok(Some(self.decoder.link(class, start))),
            Some(Stored::Pointer(position)) => self.decoder.follow(position).map(Some),
            _ => Ok(None),
        }
    }

    /// The same, read.
    pub fn object(&self, member: &str) -> Decoded<Option<Self>> {
        self.link(member)?.map(Link::read).transpose()
    }

    /// What a `TList` or a `TObjArray` holds, less its empty slots.
    pub fn items(&self) -> Decoded<Vec<Link<'a>>> {
        let pointers = self.items.iter().flatten();
        pointers.map(|&at| self.decoder.follow(at)).collect()
    }

    /// What it holds in one slot.
    pub fn item(&self, slot: usize) -> Decoded<Option<Link<'a>>> {
        let pointer = self.items.get(slot).copied().flatten();
        pointer.map(|at| self.decoder.follow(at)).transpose()
    }

    /// The items of a member that is such a collection.
    pub fn items_of(&self, member: &str) -> Decoded<Vec<Link<'a>>> {
        self.object(member)?
            .map_or(Ok(Vec::new()), |collection| collection.items())
    }

    /// The items of a member that is a `std::vector` of objects.
    pub fn vector(&self, member: &str) -> Decoded<Vec<Self>> {
        match self.stored(member) {
            Some(Stored::Container(type_name, start)) => self.decoder.vector(type_name, start),
            _ => Ok(Vec::new()),
        }
    }
}
