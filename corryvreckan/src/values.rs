//! Values: lists of words, and of numbers that are joined to their units.

use sagrada_detdesc::units::{CM, DEGREE, METRE, MM, MRAD, UM};
use sagrada_text::{Error, Result};

use crate::errors;
use crate::sections::Setting;

/// No length in mm, angle or count is larger.
const MAX_NUMBER: f64 = 1e9;

/// The units of one quantity. A number with none is in mm or radian.
pub(crate) type Units = &'static [(&'static str, f64)];

pub(crate) const LENGTH: Units = &[
    ("nm", 1e-3 * UM),
    ("um", UM),
    ("mm", MM),
    ("cm", CM),
    ("dm", 10.0 * CM),
    ("m", METRE),
    ("km", 1e3 * METRE),
];
pub(crate) const ANGLE: Units = &[("deg", DEGREE), ("rad", 1.0), ("mrad", MRAD)];
pub(crate) const NO_UNIT: Units = &[];

impl<'a> Setting<'a> {
    /// The value without its quotes.
    pub fn text(&self) -> &'a str {
        self.value.trim_matches(['"', '\''])
    }

    /// Commas or blanks part them.
    pub fn items(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let is_separator =
            |character: char| character.is_whitespace() || ",\"'[]".contains(character);
        self.value
            .split(is_separator)
            .filter(|item| !item.is_empty())
    }

    pub fn numbers<const N: usize>(&self, units: Units) -> Result<[f64; N]> {
        let mut numbers = Vec::new();
        for item in self.items().take(N + 1) {
            numbers.push(self.number(item, units)?);
        }
        numbers.try_into().map_err(|_| {
            let count = self.items().count();
            let message = format!("`{}` has {count} values, and needs {N}", self.key);
            self.error(errors::BAD_VALUE, message)
                .with_hint("part them with commas")
        })
    }

    /// An error for a value that is well formed, but is not as `requirement` says.
    pub fn must_be(&self, requirement: &str) -> Error {
        self.error(
            errors::BAD_VALUE,
            format!("`{}` cannot be `{}`", self.key, self.text()),
        )
        .with_hint(format!("it must be {requirement}"))
    }

    fn number(&self, item: &str, units: Units) -> Result<f64> {
        let digits = item.trim_end_matches(char::is_alphabetic);
        let unit = &item[digits.len()..];
        let fault =
            |code, message: String| Error::new(code, message).at(self.source.place_of(item));
        let Ok(number) = digits.parse::<f64>() else {
            return Err(fault(
                errors::BAD_VALUE,
                format!("`{item}` in `{}` is no number", self.key),
            )
            .with_hint("join a unit to its number, as in `18.4um`"));
        };
        let known = units
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(unit));
        let factor = match known {
            Some((_, factor)) => *factor,
            None if unit.is_empty() || number == 0.0 => 1.0,
            None => {
                let names: Vec<_> = units
                    .iter()
                    .map(|(name, _)| *name)
                    .chain(["none"])
                    .collect();
                return Err(fault(
                    errors::WRONG_UNIT,
                    format!("`{unit}` is no unit of `{}`", self.key),
                )
                .with_hint(format!("it takes {}", names.join(", "))));
            }
        };
        if (number * factor).abs() > MAX_NUMBER {
            return Err(fault(
                errors::LIMIT,
                format!("`{item}` in `{}` is too large", self.key),
            )
            .with_hint("check its exponent and its unit"));
        }
        Ok(number * factor)
    }
}
