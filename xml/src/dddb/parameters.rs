//! Conditions, and the values that they and detector elements carry.

use sagrada_detdesc::{Alignment, Condition, Parameters, Value};
use sagrada_text::{Result, nearest};

use super::{Reader, vocabulary};
use crate::expression::plain_number;
use crate::{Element, Text};

#[derive(Clone, Copy, PartialEq)]
enum ValueType {
    Int,
    Double,
    Text,
}

impl Reader<'_> {
    pub(super) fn condition(&mut self, element: Element) -> Result<Condition> {
        self.expect_attributes(element, &["name", "classID"])?;
        let class_id = self.class_id(element, Condition::PLAIN)?;
        let mut condition = Condition::new(self.path, class_id, Parameters::default());
        for child in element.children() {
            let value = match child.tag() {
                "param" => self.scalar(child)?,
                "paramVector" => self.vector(child)?,
                "map" => self.map(child)?,
                "specific" => {
                    condition.specific.push(child.inner_xml());
                    continue;
                }
                _ => {
                    self.skip_child(element, child, &["param", "paramVector", "map", "specific"])?;
                    continue;
                }
            };
            condition
                .parameters
                .insert(child.required("name")?.trimmed().as_str(), value);
        }
        if condition.is_alignment() {
            Alignment::from_condition(&condition)?;
        }
        Ok(condition)
    }

    pub(super) fn class_id(&mut self, element: Element, default: u32) -> Result<u32> {
        element
            .optional("classID")
            .map_or(Ok(default), |text| self.unsigned(text))
    }

    pub(super) fn unsigned(&mut self, written: Text) -> Result<u32> {
        let number = self.evaluate(written)?;
        u32::try_from(number as i64).map_err(|_| {
            let error = written.error("bad-arithmetic", format!("{number} is out of range"));
            error.with_hint("give a whole number from 0 to 4294967295")
        })
    }

    pub(super) fn scalar(&mut self, param: Element) -> Result<Value> {
        self.expect_attributes(param, &["name", "type", "comment"])?;
        let value_type = self.value_type(param, "type", ValueType::Double);
        if value_type == ValueType::Text {
            return Ok(Value::Text(param.text()));
        }
        let mut texts = param.texts();
        let Some(first) = texts.next() else {
            let error = param.error("bad-expression", "this parameter has no value");
            return Err(
                error.with_hint("write a number between the tags, or give it `type=\"string\"`")
            );
        };
        let number = match texts.next() {
            None => self.evaluate(first)?,
            Some(_) => self.scope.evaluate(&param.text(), first)?,
        };
        Ok(match value_type {
            ValueType::Int => Value::Int(self.truncated(number, first)),
            _ => Value::Double(number),
        })
    }

    pub(super) fn vector(&mut self, vector: Element) -> Result<Value> {
        self.expect_attributes(vector, &["name", "type", "comment"])?;
        Ok(match self.value_type(vector, "type", ValueType::Double) {
            ValueType::Double => {
                Value::Doubles(each_word(vector, plain_number, |word| self.evaluate(word))?)
            }
            ValueType::Int => {
                Value::Ints(each_word(vector, plain_integer, |word| self.integer(word))?)
            }
            ValueType::Text => {
                let words = vector.texts().flat_map(Text::words);
                Value::List(
                    words
                        .map(|word| Value::Text(word.as_str().into()))
                        .collect(),
                )
            }
        })
    }

    fn map(&mut self, map: Element) -> Result<Value> {
        self.expect_attributes(map, &["name", "keytype", "valuetype", "comment"])?;
        let key_type = self.value_type(map, "keytype", ValueType::Text);
        let value_type = self.value_type(map, "valuetype", ValueType::Double);
        let mut entries = Vec::new();
        for item in map.children() {
            if item.tag() != "item" {
                return Err(vocabulary::unknown_child(map, item, &["item"]));
            }
            let (key, value) = (item.required("key")?, item.required("value")?);
            let key = match key_type {
                ValueType::Int if !is_canonical_integer(key.as_str()) => {
                    self.integer(key)?.to_string()
                }
                _ => key.as_str().to_owned(),
            };
            let value = match value_type {
                ValueType::Int => Value::Int(self.integer(value)?),
                ValueType::Double => Value::Double(self.evaluate(value)?),
                ValueType::Text => Value::Text(value.as_str().to_owned()),
            };
            entries.push((key, value));
        }
        Ok(Value::Map(entries.into_iter().collect()))
    }

    /// Every type but `int` and `double` keeps its text.
    fn value_type(&self, element: Element, attribute: &str, default: ValueType) -> ValueType {
        let Some(written) = element.optional(attribute) else {
            return default;
        };
        match written.as_str() {
            "int" => ValueType::Int,
            "double" => ValueType::Double,
            "string" => ValueType::Text,
            other => {
                if let Some(meant) = nearest(other, ["int", "double"]) {
                    let warning = written.error(
                        "unknown-type",
                        format!("a value of type `{other}` is kept as text"),
                    );
                    self.store
                        .warn(warning.with_hint(format!("did you mean `{meant}`?")));
                }
                ValueType::Text
            }
        }
    }

    fn integer(&mut self, written: Text) -> Result<i64> {
        if let Some(integer) = plain_integer(written.as_str()) {
            return Ok(integer);
        }
        let number = self.evaluate(written)?;
        Ok(self.truncated(number, written))
    }

    /// The format's integers have 32 bits.
    fn truncated(&self, number: f64, written: Text) -> i64 {
        let whole = number as i64;
        let truncated = i64::from(whole as i32);
        if truncated != whole {
            let message = format!("{number} does not fit an `int`, and reads as {truncated}");
            let warning = written.error("integer-overflow", message);
            self.store
                .warn(warning.with_hint("use `type=\"double\"`, which is exact up to 2^53"));
        }
        truncated
    }
}

/// Whether a text is already what its value as an `int` would print as.
fn is_canonical_integer(text: &str) -> bool {
    let is_short = (1..=9).contains(&text.len());
    is_short && !text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn plain_integer(text: &str) -> Option<i64> {
    text.parse::<i32>().ok().map(i64::from)
}

/// Millions of words are plain numbers, and need not know where they are written.
fn each_word<T>(
    vector: Element,
    plain: impl Fn(&str) -> Option<T>,
    mut evaluate: impl FnMut(Text) -> Result<T>,
) -> Result<Vec<T>> {
    let mut items = Vec::new();
    for text in vector.texts() {
        for word in text.as_str().split_ascii_whitespace() {
            items.push(plain(word).map_or_else(|| evaluate(text.narrowed(word)), Ok)?);
        }
    }
    items.shrink_to_fit();
    Ok(items)
}
