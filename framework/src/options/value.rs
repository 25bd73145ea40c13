//! The values of options. They have no type until a property reads them.

use std::fmt;

use sagrada_text::Place;
use serde::de::value::{Error as Mismatch, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Error as _, IntoDeserializer, Visitor};

/// Integers up to this are exact as floating-point numbers.
const LARGEST_EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    Bool(bool),
    Int(i128),
    Float(f64),
    Text(String),
    /// An empty one serves as an empty map too.
    List(Vec<Value>),
    Map(Vec<(Value, Value)>),
    /// `@Component.Property`, until all files are read.
    Reference(String, Box<Place>),
}

impl Value {
    /// Numbers are equal whether or not they are written with a point.
    pub fn same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(integer), Self::Float(number))
            | (Self::Float(number), Self::Int(integer)) => *integer as f64 == *number,
            (Self::List(own), Self::List(others)) => {
                own.len() == others.len()
                    && own
                        .iter()
                        .zip(others)
                        .all(|(own, other)| own.same_as(other))
            }
            _ => self == other,
        }
    }

    /// The items of a list, or the keys and values of a map.
    pub fn parts_mut(&mut self) -> Vec<&mut Value> {
        match self {
            Self::List(items) => items.iter_mut().collect(),
            Self::Map(entries) => entries
                .iter_mut()
                .flat_map(|(key, value)| [key, value])
                .collect(),
            _ => Vec::new(),
        }
    }

    /// How many values it is made of, and how deep they nest.
    pub fn extent(&self) -> (usize, usize) {
        let add = |(count, depth): (usize, usize), part: &Value| {
            let (part_count, part_depth) = part.extent();
            (count + part_count, depth.max(part_depth + 1))
        };
        match self {
            Self::List(items) => items.iter().fold((1, 0), add),
            Self::Map(entries) => entries
                .iter()
                .flat_map(|(key, value)| [key, value])
                .fold((1, 0), add),
            Self::Text(text) => (1 + text.len() / size_of::<Self>(), 0),
            _ => (1, 0),
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        let key = |key: &Value| match key {
            Self::Text(text) => text.clone(),
            other => other.to_string(),
        };
        match self {
            Self::Bool(flag) => (*flag).into(),
            Self::Int(integer) => {
                serde_json::Number::from_i128(*integer).map_or((*integer as f64).into(), Into::into)
            }
            Self::Float(number) => (*number).into(),
            Self::Text(text) => text.as_str().into(),
            Self::List(items) => items.iter().map(Self::to_json).collect(),
            Self::Map(entries) => entries
                .iter()
                .map(|(name, value)| (key(name), value.to_json()))
                .collect(),
            Self::Reference(..) => self.to_string().into(),
        }
    }

    pub fn from_json(json: &serde_json::Value) -> Self {
        use serde_json::Value as Json;
        match json {
            Json::Null => Self::Text(String::new()),
            Json::Bool(flag) => Self::Bool(*flag),
            Json::Number(number) => number
                .as_i128()
                .map_or(Self::Float(number.as_f64().unwrap_or(0.0)), Self::Int),
            Json::String(text) => Self::Text(text.clone()),
            Json::Array(items) => Self::List(items.iter().map(Self::from_json).collect()),
            Json::Object(entries) => Self::Map(
                entries
                    .iter()
                    .map(|(key, value)| (Self::Text(key.clone()), Self::from_json(value)))
                    .collect(),
            ),
        }
    }
}

/// As an options file would write it.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let braced = |parts: Vec<String>| format!("{{{}}}", parts.join(", "));
        match self {
            Self::Bool(flag) => flag.fmt(out),
            Self::Int(integer) => integer.fmt(out),
            Self::Float(number) => write!(out, "{number:?}"),
            Self::Text(text) => write!(out, "\"{}\"", text.replace('"', "\\\"")),
            Self::List(items) => {
                out.write_str(&braced(items.iter().map(ToString::to_string).collect()))
            }
            Self::Map(entries) => out.write_str(&braced(
                entries
                    .iter()
                    .map(|(key, value)| format!("{key}: {value}"))
                    .collect(),
            )),
            Self::Reference(name, _) => write!(out, "@{name}"),
        }
    }
}

impl<'de> IntoDeserializer<'de, Mismatch> for &'de Value {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
            match *self {
                Value::Float(number) if number.fract() == 0.0 && number.abs() <= LARGEST_EXACT => visitor.visit_i64(number as i64),
                _ => self.deserialize_any(visitor),
            }
        }
    )*};
}

/// As lenient as Gaudi: `1` sets a boolean, `1e6` an integer, and a list a pair or a set.
impl<'de> Deserializer<'de> for &'de Value {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Int(integer) => match (i64::try_from(*integer), u64::try_from(*integer)) {
                (Ok(signed), _) => visitor.visit_i64(signed),
                (_, Ok(unsigned)) => visitor.visit_u64(unsigned),
                _ => visitor.visit_f64(*integer as f64),
            },
            Value::Float(number) => visitor.visit_f64(*number),
            Value::Text(text) => visitor.visit_str(text),
            Value::List(items) => SeqDeserializer::new(items.iter()).deserialize_any(visitor),
            Value::Map(entries) => {
                MapDeserializer::new(entries.iter().map(|(key, value)| (key, value)))
                    .deserialize_any(visitor)
            }
            Value::Reference(name, _) => Err(Mismatch::custom(format!("@{name} is not resolved"))),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Value::Int(flag @ (0 | 1)) => visitor.visit_bool(*flag == 1),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Value::Int(integer) => visitor.visit_string(integer.to_string()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Value::List(items) if items.is_empty() => {
                visitor.visit_map(MapDeserializer::new(items.iter().zip(items)))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Value::Text(text) if text.is_empty() => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self {
            Value::Text(variant) => visitor.visit_enum(variant.as_str().into_deserializer()),
            _ => self.deserialize_any(visitor),
        }
    }

    integers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);
    integers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);

    serde::forward_to_deserialize_any! {
        f32 f64 char str bytes byte_buf unit unit_struct seq tuple tuple_struct struct identifier ignored_any
    }
}
