//! A condition as a payload that reads back the same.

use sagrada_detdesc::{Condition, Parameters, Value};
use sagrada_text::Result;

/// The text and its media type: XML with `comment`, or JSON for parameters that XML cannot express.
///
/// # Errors
///
/// If the condition has opaque bytes, or both free XML and parameters that need JSON.
pub fn write(condition: &Condition, comment: &str) -> Result<(String, &'static str)> {
    let xml = sagrada_xml::write::condition(condition, comment);
    let is_json_enough = condition.payload.is_none() && condition.specific.is_empty();
    if is_json_enough && (xml.is_err() || has_wide_integer(&condition.parameters)) {
        return Ok((object(&condition.parameters), "application/json"));
    }
    Ok((xml?, "application/xml"))
}

/// LHCb's software, and sagrada 0.1, cut an `int` of XML to 32 bits.
fn has_wide_integer(parameters: &Parameters) -> bool {
    fn is_wide(value: &Value) -> bool {
        let is_beyond = |integer: &i64| i32::try_from(*integer).is_err();
        match value {
            Value::Int(integer) => is_beyond(integer),
            Value::UInt(_) => true,
            Value::Ints(integers) => integers.iter().any(is_beyond),
            Value::List(items) => items.iter().any(is_wide),
            Value::Map(entries) => has_wide_integer(entries),
            _ => false,
        }
    }
    parameters.iter().any(|(_, value)| is_wide(value))
}

pub(crate) fn object(parameters: &Parameters) -> String {
    let member = |(name, value): (&str, &Value)| {
        format!("{}:{}", serde_json::Value::from(name), json(value))
    };
    let members: Vec<_> = parameters.iter().map(member).collect();
    format!("{{{}}}", members.join(","))
}

pub(crate) fn json(value: &Value) -> String {
    let array = |items: Vec<String>| format!("[{}]", items.join(","));
    match value {
        Value::Double(number) => number_text(*number),
        Value::Doubles(numbers) => array(numbers.iter().copied().map(number_text).collect()),
        Value::List(items) => array(items.iter().map(json).collect()),
        Value::Map(entries) => object(entries),
        exact => exact.to_json().to_string(),
    }
}

/// The names of the numbers that are not finite stand without quotes, as Python writes them.
fn number_text(number: f64) -> String {
    match Value::Double(number).to_json() {
        serde_json::Value::String(name) => name,
        finite => finite.to_string(),
    }
}
