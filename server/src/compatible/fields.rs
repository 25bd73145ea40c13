//! The fields of a request's body, with all their faults reported at once.

use sagrada_conddb::service::nopayloaddb::{NEGATIVE_END_ADVICE, PayloadIov};
use serde_json::{Map, Value, json};

use super::{Answer, Refusal};

pub(super) const LONGEST_NAME: usize = 80;
pub(super) const LONGEST_TEXT: usize = 255;

/// A field that is at fault reads as empty, until [`Fields::read`] refuses the whole.
pub(super) struct Fields<'a> {
    given: &'a Value,
    faults: Map<String, Value>,
}

impl<'a> Fields<'a> {
    pub(super) fn read<T>(given: &'a Value, read: impl FnOnce(&mut Self) -> T) -> Answer<T> {
        let mut fields = Self {
            given,
            faults: Map::new(),
        };
        let value = read(&mut fields);
        if !given.is_object() {
            fields.faults.clear();
            fields.fault::<()>("non_field_errors", "Expected a JSON object.");
        }
        if fields.faults.is_empty() {
            Ok(value)
        } else {
            Err(Refusal::of_fields(fields.faults))
        }
    }

    fn fault<T>(&mut self, name: &str, fault: &str) -> Option<T> {
        self.faults.entry(name).or_insert(json!([fault]));
        None
    }

    /// Trimmed; `None` if it is missing, null or blank.
    pub(super) fn optional_text(&mut self, name: &str, longest: usize) -> Option<String> {
        let text = match &self.given[name] {
            Value::Null => return None,
            Value::String(text) => text.trim().to_owned(),
            Value::Number(number) => number.to_string(),
            _ => return self.fault(name, "Not a valid string."),
        };
        if text.chars().count() > longest {
            return self.fault(
                name,
                &format!("Ensure this field has no more than {longest} characters."),
            );
        }
        if text.contains(char::is_control) {
            return self.fault(name, "Control characters are not allowed.");
        }
        Some(text).filter(|text| !text.is_empty())
    }

    pub(super) fn text(&mut self, name: &str, longest: usize) -> String {
        let text = self.optional_text(name, longest);
        text.or_else(|| self.missing(name)).unwrap_or_default()
    }

    pub(super) fn optional_end(&mut self, name: &str) -> Option<i64> {
        if integer(&self.given[name]).is_some_and(|end| end < 0) {
            return self.fault(name, NEGATIVE_END_ADVICE);
        }
        self.optional_number(name)
    }

    fn optional_number(&mut self, name: &str) -> Option<i64> {
        if self.given[name].is_null() {
            return None;
        }
        let number = integer(&self.given[name]).filter(|number| *number >= 0);
        number.or_else(|| {
            self.fault(
                name,
                "An integer from 0 to 9223372036854775807 is required.",
            )
        })
    }

    pub(super) fn number(&mut self, name: &str) -> i64 {
        let number = self.optional_number(name);
        number.or_else(|| self.missing(name)).unwrap_or_default()
    }

    fn missing<T>(&mut self, name: &str) -> Option<T> {
        let is_given = self.given.get(name).is_some();
        self.fault(
            name,
            if is_given {
                "This field may not be blank."
            } else {
                "This field is required."
            },
        )
    }

    /// The URL and the start of a row.
    pub(super) fn row(&mut self) -> PayloadIov {
        PayloadIov {
            payload_url: self.text("payload_url", LONGEST_TEXT),
            major_iov: self.number("major_iov"),
            minor_iov: self.number("minor_iov"),
            ..PayloadIov::default()
        }
    }
}

fn integer(value: &Value) -> Option<i64> {
    match value {
        Value::String(text) => text.trim().parse().ok(),
        other => other.as_i64(),
    }
}
