//! Objects of any class, as their members by name.

mod classes;
mod decode;
mod encode;
mod layout;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use decode::decode;
pub(crate) use encode::encode;
pub(crate) use layout::Layouts;

/// Marks the four bytes that give the length of what follows them.
const BYTE_COUNT: u64 = 0x4000_0000;
/// Stands before the first use of a class's name.
const NEW_CLASS: u64 = 0xFFFF_FFFF;
/// Marks the position of an earlier use of a class's name.
const KNOWN_CLASS: u64 = 0x8000_0000;
/// References count positions from this many bytes before the record's key.
const REFERENCE_OFFSET: usize = 2;

/// The members of its base classes are an object's own.
#[derive(Default)]
pub(crate) struct Object {
    pub class: String,
    members: HashMap<String, Value>,
    /// What a collection holds.
    pub items: Vec<Arc<Object>>,
}

#[derive(Clone)]
pub(crate) enum Value {
    Int(i64),
    Float(f64),
    Text(String),
    Ints(Vec<i64>),
    Floats(Vec<f64>),
    Object(Arc<Object>),
}

impl Object {
    /// An object whose members have their defaults.
    pub fn new(class: &str) -> Self {
        Self {
            class: class.to_owned(),
            ..Self::default()
        }
    }

    pub fn named(class: &str, name: &str, title: &str) -> Self {
        Self::new(class).with("fName", name).with("fTitle", title)
    }

    /// A `TList` or a `TObjArray`.
    pub fn collection(
        class: &str,
        items: impl IntoIterator<Item = impl Into<Arc<Object>>>,
    ) -> Self {
        Self {
            items: items.into_iter().map(Into::into).collect(),
            ..Self::new(class)
        }
    }

    pub fn with(mut self, member: &str, value: impl Into<Value>) -> Self {
        self.members.insert(member.to_owned(), value.into());
        self
    }

    /// A number, or 0 if the object lacks it; the other getters give nothing likewise.
    pub fn int(&self, member: &str) -> i64 {
        match self.members.get(member) {
            Some(Value::Int(integer)) => *integer,
            Some(Value::Float(number)) => *number as i64,
            _ => 0,
        }
    }

    pub fn float(&self, member: &str) -> f64 {
        match self.members.get(member) {
            Some(Value::Float(number)) => *number,
            _ => self.int(member) as f64,
        }
    }

    pub fn text(&self, member: &str) -> &str {
        match self.members.get(member) {
            Some(Value::Text(text)) => text,
            _ => "",
        }
    }

    pub fn ints(&self, member: &str) -> &[i64] {
        match self.members.get(member) {
            Some(Value::Ints(integers)) => integers,
            _ => &[],
        }
    }

    pub fn floats(&self, member: &str) -> Vec<f64> {
        match self.members.get(member) {
            Some(Value::Floats(numbers)) => numbers.clone(),
            _ => self
                .ints(member)
                .iter()
                .map(|integer| *integer as f64)
                .collect(),
        }
    }

    pub fn object(&self, member: &str) -> Option<&Arc<Object>> {
        match self.members.get(member) {
            Some(Value::Object(object)) => Some(object),
            _ => None,
        }
    }

    /// The items of a member that is a collection.
    pub fn items_of(&self, member: &str) -> &[Arc<Object>] {
        self.object(member)
            .map_or(&[], |collection| &collection.items)
    }
}

macro_rules! value_from {
    ($($type:ty => $variant:ident,)*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    i64 => Int,
    bool => Int,
    f64 => Float,
    &str => Text,
    Vec<i64> => Ints,
    Vec<f64> => Floats,
    Object => Object,
    Arc<Object> => Object,
}
