//! Reading parameters into a type of the user's own, as if from JSON, but with every number as it is.

use serde::de::value::{Error, MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Error as _, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::{Parameters, Value};
use crate::Condition;

impl Parameters {
    /// Gives the values to serde. Unlike a way through JSON, this keeps those that are not finite.
    pub fn deserializer(&self) -> impl Deserializer<'_, Error = Error> {
        Borrowed::Map(self)
    }
}

impl Condition {
    /// Gives its parameters to serde; or, to a type that asks for a sequence, the rows of its table.
    pub fn deserializer(&self) -> impl Deserializer<'_, Error = Error> {
        Borrowed::Condition(self)
    }

    pub(crate) fn row_deserializer(&self, row: usize) -> impl Deserializer<'_, Error = Error> {
        Borrowed::Row(self, row)
    }
}

#[derive(Clone, Copy)]
enum Borrowed<'a> {
    Value(&'a Value),
    Map(&'a Parameters),
    Int(i64),
    Double(f64),
    Condition(&'a Condition),
    Row(&'a Condition, usize),
}

fn cells(table: &Condition, row: usize) -> impl Iterator<Item = (Name<'_>, Borrowed<'_>)> {
    table.columns().filter_map(move |(name, column)| {
        let cell = match column {
            Value::Ints(integers) => Borrowed::Int(*integers.get(row)?),
            Value::Doubles(numbers) => Borrowed::Double(*numbers.get(row)?),
            Value::List(items) => Borrowed::Value(items.get(row)?),
            _ => return None,
        };
        Some((Name(name), cell))
    })
}

fn entries(
    map: &Parameters,
) -> MapDeserializer<'_, impl Iterator<Item = (Name<'_>, Borrowed<'_>)>, Error> {
    MapDeserializer::new(
        map.iter()
            .map(|(name, value)| (Name(name), Borrowed::Value(value))),
    )
}

fn visit_items<'de, V: Visitor<'de>>(
    items: impl Iterator<Item = Borrowed<'de>>,
    visitor: V,
) -> Result<V::Value, Error> {
    SeqDeserializer::new(items).deserialize_any(visitor)
}

impl<'de> Deserializer<'de> for Borrowed<'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Value(Value::Null) => visitor.visit_unit(),
            Self::Value(&Value::Bool(flag)) => visitor.visit_bool(flag),
            Self::Value(&Value::Int(integer)) | Self::Int(integer) => match integer.try_into() {
                Ok(unsigned) => visitor.visit_u64(unsigned),
                Err(_) => visitor.visit_i64(integer),
            },
            Self::Value(&Value::UInt(integer)) => visitor.visit_u64(integer),
            Self::Value(&Value::Double(number)) | Self::Double(number) => visitor.visit_f64(number),
            Self::Value(Value::Text(text)) => visitor.visit_borrowed_str(text),
            Self::Value(Value::Ints(items)) => {
                visit_items(items.iter().copied().map(Self::Int), visitor)
            }
            Self::Value(Value::Doubles(items)) => {
                visit_items(items.iter().copied().map(Self::Double), visitor)
            }
            Self::Value(Value::List(items)) => visit_items(items.iter().map(Self::Value), visitor),
            Self::Value(Value::Map(map)) | Self::Map(map) => entries(map).deserialize_any(visitor),
            Self::Condition(condition) => entries(&condition.parameters).deserialize_any(visitor),
            Self::Row(table, row) => {
                MapDeserializer::new(cells(table, row)).deserialize_any(visitor)
            }
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Condition(table) => {
                let rows = table
                    .row_count()
                    .map_err(|fault| Error::custom(fault.message()))?;
                visit_items((0..rows).map(|row| Self::Row(table, row)), visitor)
            }
            Self::Row(table, row) => visit_items(cells(table, row).map(|(_, cell)| cell), visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Value(Value::Null) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self {
            Self::Condition(condition) => {
                Self::Map(&condition.parameters).deserialize_enum(name, variants, visitor)
            }
            Self::Value(Value::Text(name)) => visitor.visit_enum(name.as_str().into_deserializer()),
            Self::Value(Value::Map(map)) | Self::Map(map) if map.iter().len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(entries(map)))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct tuple_struct map struct identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de> for Borrowed<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A key of a mapping, which reads as a number or a flag where the type asks for one.
struct Name<'a>(&'a str);

macro_rules! parsed_keys {
    ($($method:ident $visit:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self.0.parse() {
                Ok(key) => visitor.$visit(key),
                Err(_) => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Name<'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.0)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_enum(self.0.into_deserializer())
    }

    parsed_keys! {
        deserialize_bool visit_bool, deserialize_f32 visit_f32, deserialize_f64 visit_f64,
        deserialize_i8 visit_i8, deserialize_i16 visit_i16, deserialize_i32 visit_i32,
        deserialize_i64 visit_i64, deserialize_i128 visit_i128,
        deserialize_u8 visit_u8, deserialize_u16 visit_u16, deserialize_u32 visit_u32,
        deserialize_u64 visit_u64, deserialize_u128 visit_u128
    }

    forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct seq tuple tuple_struct map struct
        identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de> for Name<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
