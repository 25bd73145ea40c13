//! Numbers on the command line.

use sagrada_text::Source;
use sagrada_xml::expression::{self, Builtins};

/// A number in base units, or with a unit: `2.5`, `50um`, `0.3 mrad`, `-90*deg`.
pub(super) fn quantity(text: &str) -> Result<f64, String> {
    let mut text = text.trim().replace(['µ', 'μ'], "u");
    let number = text.trim_end_matches(char::is_alphabetic);
    if number.len() < text.len() && number.trim_end().parse::<f64>().is_ok() {
        text.insert(number.len(), '*');
    }
    let place = |bytes| Source::new("", &text).place(bytes);
    expression::evaluate(&text, &mut Builtins, &place).map_err(|error| match error.hint() {
        Some(hint) => format!("{}; {hint}", error.message()),
        None => error.message().to_owned(),
    })
}

/// Three of them, between commas.
pub(super) fn vector(text: &str) -> Result<[f64; 3], String> {
    let components = text
        .split(',')
        .map(quantity)
        .collect::<Result<Vec<_>, _>>()?;
    components
        .try_into()
        .map_err(|_| "give three numbers, as in `0,50um,0`".into())
}
