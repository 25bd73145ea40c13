//! The named values that conditions and detector elements carry.

use indexmap::IndexMap;
use serde::{Serialize, Serializer};

/// One parameter's value. Numbers are in base units.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// Nothing, as JSON and YAML can say.
    Null,
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A floating-point number.
    Double(f64),
    /// A string.
    Text(String),
    /// Integers, stored compactly.
    Ints(Vec<i64>),
    /// Floating-point numbers, stored compactly.
    Doubles(Vec<f64>),
    /// Any other list.
    List(Vec<Value>),
    /// A mapping. Integer keys are held in decimal.
    Map(Parameters),
}

impl Value {
    /// A list, stored compactly if it holds only numbers.
    pub fn list(items: Vec<Value>) -> Self {
        if items.is_empty() {
            return Self::List(items);
        }
        if let Some(integers) = items.iter().map(Self::as_int).collect() {
            return Self::Ints(integers);
        }
        match items.iter().map(Self::as_double).collect() {
            Some(numbers) => Self::Doubles(numbers),
            None => Self::List(items),
        }
    }

    /// The value, if it is an integer.
    pub fn as_int(&self) -> Option<i64> {
        match self {
            Self::Int(integer) => Some(*integer),
            _ => None,
        }
    }

    /// The value, if it is a number of either kind.
    pub fn as_double(&self) -> Option<f64> {
        match self {
            Self::Int(integer) => Some(*integer as f64),
            Self::Double(number) => Some(*number),
            _ => None,
        }
    }

    /// The value, if it is a list of numbers.
    pub fn to_doubles(&self) -> Option<Vec<f64>> {
        match self {
            Self::Doubles(numbers) => Some(numbers.clone()),
            Self::Ints(integers) => Some(integers.iter().map(|&item| item as f64).collect()),
            Self::List(items) => items.iter().map(Self::as_double).collect(),
            _ => None,
        }
    }

    /// The value, if it is a string.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Self::Null | Self::Bool(_) | Self::Int(_) | Self::Double(_) => 0,
            Self::Text(text) => text.len(),
            Self::Ints(integers) => size_of_val(&integers[..]),
            Self::Doubles(numbers) => size_of_val(&numbers[..]),
            Self::List(items) => {
                size_of_val(&items[..]) + items.iter().map(Self::heap_bytes).sum::<usize>()
            }
            Self::Map(entries) => entries.heap_bytes(),
        }
    }
}

/// Values by name, in the order in which they were first given.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Parameters(
    /// Boxed to keep a [`Value`] small: LHCb's maps hold hundreds of thousands.
    Box<IndexMap<Box<str>, Value, foldhash::fast::RandomState>>,
);

impl Parameters {
    /// The value of this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// Sets a value, and returns the one it replaces.
    pub fn insert(&mut self, name: impl Into<String>, value: Value) -> Option<Value> {
        self.0.insert(name.into().into(), value)
    }

    /// The names and their values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    /// The names.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(|name| &**name)
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// About how much memory the values hold, for caches that are bounded in bytes.
    pub fn heap_bytes(&self) -> usize {
        let entry_bytes = |(name, value): (&str, &Value)| {
            size_of::<(String, Value)>() + name.len() + value.heap_bytes()
        };
        self.iter().map(entry_bytes).sum()
    }
}

impl<Name: Into<String>> FromIterator<(Name, Value)> for Parameters {
    fn from_iter<Entries: IntoIterator<Item = (Name, Value)>>(entries: Entries) -> Self {
        let entries = entries.into_iter();
        let boxed = entries.map(|(name, value)| (name.into().into(), value));
        Self(Box::new(boxed.collect()))
    }
}

impl Serialize for Parameters {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
