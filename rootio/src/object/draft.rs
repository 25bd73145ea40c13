//! An object that is to be written.

use std::collections::HashMap;
use std::sync::Arc;

/// An object to write. The members of its base classes are its own, and those not set have defaults.
#[derive(Default)]
pub struct Draft {
    pub(crate) class: String,
    members: HashMap<String, Value>,
    /// What a collection holds.
    pub(super) items: Vec<Arc<Draft>>,
}

/// A member of a [`Draft`]. A number is converted to the type that the layout gives.
#[derive(Clone)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Value {
    Int(i64),
    Float(f64),
    Text(String),
    Ints(Vec<i64>),
    Floats(Vec<f64>),
    Object(Arc<Draft>),
}

impl Draft {
    /// An object whose members have their defaults.
    pub fn new(class: &str) -> Self {
        Self {
            class: class.to_owned(),
            ..Self::default()
        }
    }

    /// One of a class that derives from `TNamed`.
    pub fn named(class: &str, name: &str, title: &str) -> Self {
        Self::new(class).with("fName", name).with("fTitle", title)
    }

    /// A `TList` or a `TObjArray`.
    pub fn collection(class: &str, items: impl IntoIterator<Item = impl Into<Arc<Self>>>) -> Self {
        Self {
            items: items.into_iter().map(Into::into).collect(),
            ..Self::new(class)
        }
    }

    /// Sets a member.
    #[must_use]
    pub fn with(mut self, member: &str, value: impl Into<Value>) -> Self {
        self.members.insert(member.to_owned(), value.into());
        self
    }

    pub(super) fn get(&self, member: &str) -> Option<&Value> {
        self.members.get(member)
    }

    /// An integer that has been set, or else 0.
    pub fn int(&self, member: &str) -> i64 {
        match self.get(member) {
            Some(Value::Int(integer)) => *integer,
            _ => 0,
        }
    }

    /// A string that has been set, or else the empty one.
    pub fn text(&self, member: &str) -> &str {
        match self.get(member) {
            Some(Value::Text(text)) => text,
            _ => "",
        }
    }

    pub(super) fn object(&self, member: &str) -> Option<&Arc<Self>> {
        match self.get(member) {
            Some(Value::Object(object)) => Some(object),
            _ => None,
        }
    }
}

impl Value {
    /// How many numbers it is.
    pub(super) fn count(&self) -> usize {
        match self {
            Self::Int(_) | Self::Float(_) => 1,
            Self::Ints(integers) => integers.len(),
            Self::Floats(numbers) => numbers.len(),
            Self::Text(_) | Self::Object(_) => 0,
        }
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
    Draft => Object,
    Arc<Draft> => Object,
}
