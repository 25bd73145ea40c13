//! Conditions and parameters in DDDB XML.

use sagrada_detdesc::{Condition, Parameters, Value};

use super::Writer;
use crate::escape;
use crate::write::markup::number;

impl Writer<'_> {
    pub(super) fn condition(&mut self, condition: &Condition) {
        self.out.numbers("classID", &[condition.class_id.into()]);
        if condition.payload.is_some() && !condition.is_table() {
            self.losses
                .leave_out("DDDB cannot hold the opaque payloads of", &condition.path);
        }
        self.parameters(&condition.path, &condition.parameters, &condition.specific);
    }

    pub(super) fn parameters(&mut self, owner: &str, parameters: &Parameters, specific: &[String]) {
        for (name, value) in parameters.iter() {
            if self.parameter(name, value).is_none() {
                let reason = "DDDB has only numbers, strings, and flat lists and maps, so lacks";
                self.losses.leave_out(reason, &format!("{owner}[{name}]"));
            }
        }
        for xml in specific {
            self.out.start("specific").content(xml).end();
        }
    }

    fn parameter(&mut self, name: &str, value: &Value) -> Option<()> {
        let items: Vec<_> = match value {
            Value::Ints(items) => items.iter().map(|&item| Value::Int(item)).collect(),
            Value::Doubles(items) => items.iter().map(|&item| Value::Double(item)).collect(),
            Value::List(items) => items.clone(),
            Value::Map(entries) => return self.map(name, entries),
            _ => {
                let (kind, text) = scalar(value)?;
                self.out
                    .named("param", name)
                    .text("type", kind)
                    .content(&escape(text))
                    .end();
                return Some(());
            }
        };
        let empty = match value {
            Value::Ints(_) => "int",
            Value::Doubles(_) => "double",
            _ => "string",
        };
        let (kind, words) = of_one_type(&items, empty)?;
        if words
            .iter()
            .any(|word| word.is_empty() || word.contains(char::is_whitespace))
        {
            return None;
        }
        self.out
            .named("paramVector", name)
            .text("type", kind)
            .content(&escape(words.join(" ")))
            .end();
        Some(())
    }

    fn map(&mut self, name: &str, entries: &Parameters) -> Option<()> {
        let (kind, values) = of_one_type(entries.iter().map(|(_, value)| value), "double")?;
        self.out
            .named("map", name)
            .text("keytype", "string")
            .text("valuetype", kind);
        for (key, value) in entries.names().zip(values) {
            self.out
                .start("item")
                .text("key", key)
                .text("value", &value)
                .end();
        }
        self.out.end();
        Some(())
    }
}

/// The type and the text of a value.
fn scalar(value: &Value) -> Option<(&'static str, String)> {
    match value {
        Value::Int(integer) => Some(("int", integer.to_string())),
        Value::UInt(integer) => Some(("int", integer.to_string())),
        Value::Double(double) if double.is_finite() => Some(("double", number(*double))),
        Value::Text(text) => Some(("string", text.clone())),
        _ => None,
    }
}

fn of_one_type<'a>(
    values: impl IntoIterator<Item = &'a Value>,
    if_empty: &'static str,
) -> Option<(&'static str, Vec<String>)> {
    let values: Vec<_> = values.into_iter().collect();
    let fit_doubles = !values.iter().any(|value| value.is_rounded_as_double());
    let (mut kinds, texts): (Vec<_>, Vec<_>) =
        values.into_iter().map(scalar).collect::<Option<_>>()?;
    kinds.sort_unstable();
    kinds.dedup();
    match kinds[..] {
        [] => Some((if_empty, texts)),
        [kind] => Some((kind, texts)),
        ["double", "int"] if fit_doubles => Some(("double", texts)),
        _ => None,
    }
}
