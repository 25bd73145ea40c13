//! The values by which a row is asked for.

use std::fmt;

use crate::Value;

/// One value of a row's key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyValue<'a> {
    /// An integer, with or without a sign.
    Integer(i128),
    /// Text.
    Text(&'a str),
}

impl<'a> KeyValue<'a> {
    /// A cell of a column, if it can be part of a key.
    #[inline]
    pub(super) fn at(column: &'a Value, row: usize) -> Option<Self> {
        match column {
            Value::Ints(integers) => integers.get(row).map(|&integer| integer.into()),
            Value::List(items) => match items.get(row)? {
                Value::Int(integer) => Some((*integer).into()),
                Value::UInt(integer) => Some((*integer).into()),
                Value::Text(text) => Some(Self::Text(text)),
                _ => None,
            },
            _ => None,
        }
    }
}

impl fmt::Display for KeyValue<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => integer.fmt(out),
            Self::Text(text) => write!(out, "{text:?}"),
        }
    }
}

/// What finds a row of a [`Table`](super::Table): an integer, text, or a tuple or slice of those.
pub trait RowKey {
    /// Calls `read` with its values.
    #[doc(hidden)]
    fn with_values<T>(self, read: impl FnOnce(&[KeyValue<'_>]) -> T) -> T;
}

macro_rules! integer_keys {
    ($($integer:ty),*) => {$(
        impl From<$integer> for KeyValue<'_> {
            #[inline]
            fn from(integer: $integer) -> Self {
                Self::Integer(integer as i128)
            }
        }
    )*};
}

integer_keys!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

impl<'a> From<&'a str> for KeyValue<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a, Single: Into<KeyValue<'a>>> RowKey for Single {
    #[inline]
    fn with_values<T>(self, read: impl FnOnce(&[KeyValue<'_>]) -> T) -> T {
        read(&[self.into()])
    }
}

impl RowKey for &[KeyValue<'_>] {
    fn with_values<T>(self, read: impl FnOnce(&[KeyValue<'_>]) -> T) -> T {
        read(self)
    }
}

macro_rules! tuple_keys {
    ($(($($part:ident $position:tt),*)),*) => {$(
        impl<'a, $($part: Into<KeyValue<'a>>),*> RowKey for ($($part,)*) {
            #[inline]
            fn with_values<T>(self, read: impl FnOnce(&[KeyValue<'_>]) -> T) -> T {
                read(&[$(self.$position.into()),*])
            }
        }
    )*};
}

tuple_keys!(
    (A 0, B 1),
    (A 0, B 1, C 2),
    (A 0, B 1, C 2, D 3),
    (A 0, B 1, C 2, D 3, E 4)
);
