//! JSON as RFC 8259 has it, with the `NaN`, `Infinity` and `-Infinity` that Python writes.
//!
//! serde_json knows none of the three, and does not tell when it rounds an integer. It is left
//! the escapes of strings.

use std::borrow::Cow;

use sagrada_detdesc::{Condition, Parameters, Value};
use sagrada_text::{Error, Result, Source};

use crate::Warn;
use crate::errors;
use crate::mapping::{MAX_DEPTH, Reading};
use crate::table::Rules;
use crate::table::records::{self, Records};

/// The condition at `path`, from a JSON object of its parameters or a list of records.
pub(crate) fn read(path: &str, source: &Source, rules: Rules<'_>, warn: Warn) -> Result<Condition> {
    let reading = Reading { source, warn };
    let mut parser = Parser {
        reading,
        path,
        text: source.text(),
        position: 0,
    };
    match parser.peek() {
        Some(b'{') => {}
        Some(b'[') => return parser.records()?.condition(path, rules),
        Some(_) => {
            let error = parser.expected("`{`");
            return Err(error.with_hint("write the parameters as `{\"name\": value}`"));
        }
        None => return Err(parser.expected("`{`")),
    }
    let start = parser.position;
    let parameters = parser.object(1)?;
    parser.end()?;
    let mapping = reading.condition(path, parameters, start..start + 1)?;
    records::of_mapping(mapping, source, rules)
}

struct Parser<'a> {
    reading: Reading<'a>,
    path: &'a str,
    text: &'a str,
    position: usize,
}

impl<'a> Parser<'a> {
    fn records(&mut self) -> Result<Records<'a>> {
        let mut records = Records::new(self.reading.source);
        self.items(b']', |parser| {
            if parser.peek() != Some(b'{') {
                let hint = "write parameters as `{\"name\": value}`, or a table as a list of those";
                return Err(parser.expected("`{`").with_hint(hint));
            }
            let start = parser.position;
            let record = parser.object(2)?;
            records.add(&record, start..parser.position)
        })?;
        self.end()?;
        Ok(records)
    }

    fn end(&mut self) -> Result<()> {
        match self.peek() {
            Some(_) => Err(self
                .expected("the end")
                .with_hint("a payload holds one object")),
            None => Ok(()),
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value> {
        match self.peek() {
            Some(b'{' | b'[') if depth == MAX_DEPTH => {
                let message = format!("this JSON nests over {MAX_DEPTH} deep");
                let place = self.reading.source.place(self.position..self.position);
                let error = Error::new(errors::LIMIT, message).at(place);
                Err(error.with_hint("split the condition"))
            }
            Some(b'{') => self.object(depth + 1).map(Value::Map),
            Some(b'[') => self.array(depth + 1),
            Some(b'"') => Ok(Value::Text(self.string()?.into_owned())),
            _ => self.word(),
        }
    }

    fn object(&mut self, depth: usize) -> Result<Parameters> {
        let mut parameters = Parameters::default();
        self.items(b'}', |parser| {
            if parser.peek() != Some(b'"') {
                return Err(parser.expected("a name in double quotes"));
            }
            let start = parser.position;
            let name = parser.string()?;
            let key = start..parser.position;
            if !parser.take(b':') {
                return Err(parser.expected("`:`"));
            }
            let value = parser.value(depth)?;
            parser.reading.insert(&mut parameters, &name, value, key);
            Ok(())
        })?;
        Ok(parameters)
    }

    fn array(&mut self, depth: usize) -> Result<Value> {
        let mut items = Vec::new();
        self.items(b']', |parser| {
            items.push(parser.value(depth)?);
            Ok(())
        })?;
        Ok(Value::list(items))
    }

    /// Reads from the opening bracket, which is next, to the closing one.
    fn items(&mut self, closing: u8, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.position += 1;
        if self.take(closing) {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.take(closing) {
                return Ok(());
            }
            if !self.take(b',') {
                return Err(self.expected(&format!("`,` or `{}`", char::from(closing))));
            }
        }
    }

    fn string(&mut self) -> Result<Cow<'a, str>> {
        let start = self.position;
        let mut is_verbatim = true;
        loop {
            self.position += 1;
            match self.text.as_bytes().get(self.position) {
                Some(b'"') => break,
                Some(b'\\') => {
                    is_verbatim = false;
                    self.position += 1;
                }
                Some(b' '..) => {}
                Some(_) | None => return Err(self.expected("a closing `\"`")),
            }
        }
        self.position += 1;
        let quoted = &self.text[start..self.position];
        if is_verbatim {
            return Ok(Cow::Borrowed(&quoted[1..quoted.len() - 1]));
        }
        serde_json::from_str(quoted).map(Cow::Owned).map_err(|_| {
            self.malformed(start, "this string has an invalid escape")
                .with_hint("write `\\\\` for a backslash")
        })
    }

    /// A number, or one of the words that need no quotes.
    fn word(&mut self) -> Result<Value> {
        let start = self.position;
        let belongs = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
        self.position += self.text[start..].bytes().take_while(belongs).count();
        let word = &self.text[start..self.position];
        let value = match word {
            "" => return Err(self.expected("a value")),
            "null" => Some(Value::Null),
            "true" => Some(Value::Bool(true)),
            "false" => Some(Value::Bool(false)),
            "NaN" => Some(Value::Double(f64::NAN)),
            "Infinity" => Some(Value::Double(f64::INFINITY)),
            "-Infinity" => Some(Value::Double(f64::NEG_INFINITY)),
            "-0" => Some(Value::Double(-0.0)),
            _ => match after_number(word) {
                Some(Rest::Nothing) => self.reading.integer(word, start..self.position),
                Some(Rest::FractionOrExponent) => {
                    let number = word.parse().ok().filter(|number: &f64| number.is_finite());
                    number.map(Value::Double)
                }
                None => None,
            },
        };
        value.ok_or_else(|| {
            self.malformed(start, &format!("`{word}` is no value"))
                .with_hint(
                    "numbers read `12`, `-0.5`, `2e-3` or `NaN`, and are below 1e308; \
                     text needs double quotes",
                )
        })
    }

    /// The next byte that is no white space.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.position) {
                Some(b' ' | b'\t' | b'\n') => self.position += 1,
                other => return other.copied(),
            }
        }
    }

    fn take(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.position += usize::from(is_next);
        is_next
    }

    fn expected(&self, what: &str) -> Error {
        let rest = self.text.get(self.position..);
        let Some(found) = rest.and_then(|rest| rest.chars().next()) else {
            return self
                .malformed(self.position, &format!("expected {what}, found the end"))
                .with_hint("the file is empty or cut short; write it again");
        };
        let found = match found {
            '\'' | '"' | '\\' => found.to_string(),
            _ => found.escape_debug().to_string(),
        };
        self.malformed(self.position, &format!("expected {what}, found `{found}`"))
            .with_hint("look for a missing or surplus comma, quote or bracket")
    }

    fn malformed(&self, start: usize, reason: &str) -> Error {
        let message = format!(
            "the payload of {} is not a JSON object: {reason}",
            self.path
        );
        Error::new(errors::MALFORMED_JSON, message)
            .at(self.reading.source.place(start..self.position))
    }
}

/// What follows the whole part of a number.
enum Rest {
    Nothing,
    FractionOrExponent,
}

/// `None` unless `word` starts as a number. Rust's own grammar is laxer: it takes `+1`, `01`, `.5`,
/// `5.` and `inf`.
fn after_number(word: &str) -> Option<Rest> {
    let unsigned = word.strip_prefix('-').unwrap_or(word).as_bytes();
    let digits = unsigned
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    match unsigned.split_at(digits) {
        ([] | [b'0', _, ..], _) => None,
        (_, []) => Some(Rest::Nothing),
        (_, [b'.', b'0'..=b'9', ..] | [b'e' | b'E', ..]) => Some(Rest::FractionOrExponent),
        _ => None,
    }
}
