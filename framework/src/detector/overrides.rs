//! Overrides: values given by hand on top of whatever the sources say.
//!
//! The syntax is LHCb's: `path := double a = 1; double_v dPosXYZ = 0 100 0`.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;

use sagrada_detdesc::{Object, Value, store_path};
use sagrada_text::{Error, Result, Source};

const TYPES: &[&str] = &["int", "double", "dbl", "string", "str"];

/// The values to set, by the store path of their condition.
#[derive(Default)]
pub(super) struct Overrides(BTreeMap<String, Vec<(String, Value)>>);

impl Overrides {
    pub fn parse(texts: &[String]) -> Result<Self> {
        let mut overrides = Self::default();
        for text in texts {
            let source = Source::new("the override", text.as_str());
            let parser = OverrideText(&source);
            let (path, assignments) = parser.split(source.text(), ":=")?;
            let values = overrides
                .0
                .entry(store_path(path).into_owned())
                .or_default();
            for assignment in assignments.split_terminator(';').map(str::trim) {
                values.push(parser.assignment(assignment)?);
            }
            if values.is_empty() {
                return Err(parser.error(assignments, "expected a value to set"));
            }
        }
        Ok(overrides)
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Sets the values of every version of a condition; its validity stays.
    pub fn apply(&self, path: &str, mut object: Object) -> Object {
        if let (Some(values), Object::Condition(condition)) = (self.0.get(path), &mut object) {
            let parameters = &mut Arc::make_mut(condition).parameters;
            for (name, value) in values {
                parameters.insert(name, value.clone());
            }
        }
        object
    }
}

/// Reads pieces of one override, which are slices of its source.
struct OverrideText<'a>(&'a Source);

impl<'a> OverrideText<'a> {
    fn assignment(&self, assignment: &'a str) -> Result<(String, Value)> {
        let (declaration, literal) = self.split(assignment, "=")?;
        let [type_name, name] = declaration.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(self.error(declaration, "expected a type and a name"));
        };
        let words = literal.split_whitespace();
        let value = match type_name {
            "int" => Value::Int(self.number(literal)?),
            "double" | "dbl" => Value::Double(self.finite(literal)?),
            "string" | "str" => Value::Text(literal.to_owned()),
            "int_v" => Value::Ints(words.map(|word| self.number(word)).collect::<Result<_>>()?),
            "double_v" | "dbl_v" => {
                Value::Doubles(words.map(|word| self.finite(word)).collect::<Result<_>>()?)
            }
            "string_v" | "str_v" => {
                Value::List(words.map(|word| Value::Text(word.into())).collect())
            }
            _ => {
                return Err(self
                    .error(type_name, &format!("`{type_name}` is not a type"))
                    .with_hint("use `int`, `double` or `string`, with `_v` for a vector")
                    .suggesting(type_name, TYPES.iter().copied()));
            }
        };
        Ok((name.to_owned(), value))
    }

    fn split(&self, text: &'a str, sign: &str) -> Result<(&'a str, &'a str)> {
        match text.split_once(sign) {
            Some((left, right)) => Ok((left.trim(), right.trim())),
            None => Err(self.error(text, &format!("expected `{sign}`"))),
        }
    }

    fn number<T: FromStr>(&self, literal: &str) -> Result<T> {
        literal.parse().map_err(|_| self.not_a_number(literal))
    }

    fn finite(&self, literal: &str) -> Result<f64> {
        let number: f64 = self.number(literal)?;
        number
            .is_finite()
            .then_some(number)
            .ok_or_else(|| self.not_a_number(literal))
    }

    fn not_a_number(&self, literal: &str) -> Error {
        self.error(
            literal,
            &format!("`{literal}` is not a number of this type"),
        )
        .with_hint("write a plain number in mm, ns, MeV or radian; a vector's type ends in `_v`")
    }

    fn error(&self, piece: &str, message: &str) -> Error {
        Error::new("bad-override", message)
            .at(self.0.place_of(piece))
            .with_hint("write `Conditions/Path := double a = 1; double_v b = 0 1 2`")
    }
}
