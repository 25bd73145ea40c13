//! The named values that conditions and detector elements carry.

mod deserialize;

use std::borrow::Cow;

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
    /// An integer above [`i64::MAX`], such as a mask of 64 channels.
    UInt(u64),
}

impl Value {
    /// An integer, unless it fits 64 bits neither with a sign nor without.
    pub fn integer(integer: i128) -> Option<Self> {
        let signed = i64::try_from(integer).map(Self::Int);
        signed.or(u64::try_from(integer).map(Self::UInt)).ok()
    }

    /// A list, stored compactly if it holds only numbers and that rounds none of them.
    pub fn list(items: Vec<Value>) -> Self {
        if items.is_empty() {
            return Self::List(items);
        }
        if let Some(integers) = items.iter().map(Self::as_int).collect() {
            return Self::Ints(integers);
        }
        if items
            .iter()
            .any(|item| matches!(item, Self::UInt(_)) || item.is_rounded_as_double())
        {
            return Self::List(items);
        }
        match items.iter().map(Self::as_double).collect() {
            Some(numbers) => Self::Doubles(numbers),
            None => Self::List(items),
        }
    }

    /// The value, if it is an integer that fits 64 bits with a sign.
    pub fn as_int(&self) -> Option<i64> {
        match self {
            Self::Int(integer) => Some(*integer),
            _ => None,
        }
    }

    /// The value, if it is an integer that is not negative.
    pub fn as_uint(&self) -> Option<u64> {
        match self {
            Self::Int(integer) => u64::try_from(*integer).ok(),
            Self::UInt(integer) => Some(*integer),
            _ => None,
        }
    }

    /// Whether it is or lists an integer that [`Value::as_double`] and [`Value::to_doubles`] round.
    pub fn is_rounded_as_double(&self) -> bool {
        let is_rounded = |integer: i128| integer as f64 as i128 != integer;
        match self {
            Self::Int(integer) => is_rounded((*integer).into()),
            Self::UInt(integer) => is_rounded((*integer).into()),
            Self::Ints(integers) => integers.iter().any(|&item| is_rounded(item.into())),
            Self::List(items) => items.iter().any(Self::is_rounded_as_double),
            _ => false,
        }
    }

    /// The value, if it is a number of either kind. An integer beyond 2⁵³ may be rounded.
    pub fn as_double(&self) -> Option<f64> {
        match self {
            Self::Int(integer) => Some(*integer as f64),
            Self::UInt(integer) => Some(*integer as f64),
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

    /// How many items it has, if it is a list.
    pub fn item_count(&self) -> Option<usize> {
        match self {
            Self::Ints(integers) => Some(integers.len()),
            Self::Doubles(numbers) => Some(numbers.len()),
            Self::List(items) => Some(items.len()),
            _ => None,
        }
    }

    /// One item, if it is a list that long.
    pub fn item(&self, position: usize) -> Option<Cow<'_, Value>> {
        match self {
            Self::Ints(integers) => Some(Cow::Owned(Self::Int(*integers.get(position)?))),
            Self::Doubles(numbers) => Some(Cow::Owned(Self::Double(*numbers.get(position)?))),
            Self::List(items) => items.get(position).map(Cow::Borrowed),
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

    /// The value as JSON, which has no number for `"NaN"`, `"Infinity"` and `"-Infinity"`.
    pub fn to_json(&self) -> serde_json::Value {
        let number = |number: f64| match number {
            f64::INFINITY => "Infinity".into(),
            f64::NEG_INFINITY => "-Infinity".into(),
            _ if number.is_nan() => "NaN".into(),
            _ => serde_json::Value::from(number),
        };
        match self {
            Self::Null => serde_json::Value::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::Int(integer) => (*integer).into(),
            Self::UInt(integer) => (*integer).into(),
            Self::Double(double) => number(*double),
            Self::Text(text) => text.as_str().into(),
            Self::Ints(integers) => integers.as_slice().into(),
            Self::Doubles(doubles) => doubles.iter().copied().map(number).collect(),
            Self::List(items) => items.iter().map(Self::to_json).collect(),
            Self::Map(entries) => entries.to_json(),
        }
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Self::Null | Self::Bool(_) | Self::Int(_) | Self::UInt(_) | Self::Double(_) => 0,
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

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.0.get_index_of(name)
    }

    /// The name and value at what [`Self::position`] has given.
    #[inline]
    pub(crate) fn at(&self, position: usize) -> (&str, &Value) {
        let (name, value) = self.0.get_index(position).expect("it is a known position");
        (name, value)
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

    /// The values as a JSON object; see [`Value::to_json`].
    pub fn to_json(&self) -> serde_json::Value {
        let member = |(name, value): (_, &Value)| (name, value.to_json());
        self.iter().map(member).collect()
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
