//! Units: those of every expression, and the further ones that Geant4 knows.

use sagrada_detdesc::units::{EV, METRE, SECOND};
use sagrada_expression::{self as expression, ANGLE_UNITS, Builtins, LENGTH_UNITS, Names, builtin};
use sagrada_text::Result;

use super::Reader;
use crate::{Element, Text, errors};

const PARSEC: f64 = 3.085_677_580_7e16 * METRE;
const HOUR: f64 = 3600.0 * SECOND;

/// Programs that use the inch register it with Geant4 themselves.
const LENGTHS: &[(&str, f64)] = &[
    ("in inch", 25.4),
    ("pc parsec", PARSEC),
    ("Ang", 1e-7),
    ("fm", 1e-12),
];

/// The further names in expressions and in `unit` attributes.
const NAMES: &[(&str, f64)] = &[
    ("minute", 60.0 * SECOND),
    ("hour", HOUR),
    ("day", 24.0 * HOUR),
    ("year", 365.0 * 24.0 * HOUR),
    ("millielectronvolt millielectronVolt meV", 1e-3 * EV),
    ("kilobecquerel kBq", 1e3 / SECOND),
    ("megabecquerel MBq", 1e6 / SECOND),
    ("gigabecquerel GBq", 1e9 / SECOND),
    ("millicurie mCi", 3.7e7 / SECOND),
    ("microcurie uCi", 3.7e4 / SECOND),
    ("kilogray", 1e-9),
    ("milligray", 1e-15),
    ("microgray", 1e-18),
];

/// The symbols that only a `unit` attribute may have, and the expression for each.
const SYMBOLS: &[(&str, &str)] = &[
    ("min", "minute"),
    ("h", "hour"),
    ("d", "day"),
    ("y", "year"),
    ("G", "gauss"),
    ("kG", "kilogauss"),
    ("e+ eplus", "1"),
    ("muA", "microampere"),
    ("nA", "nanoampere"),
    ("dL", "0.1*L"),
    ("msr millisteradian", "0.001"),
    ("mubarn", "microbarn"),
    ("nbarn", "nanobarn"),
    ("pbarn", "picobarn"),
    ("millimeter2 millimeter3", "1"),
    ("centimeter2", "cm2"),
    ("centimeter3", "cm3"),
    ("meter2", "m2"),
    ("meter3", "m3"),
    ("kilometer2", "km2"),
    ("kilometer3", "km3"),
];

/// The units of length and angle that Geant4 lacks.
const FOREIGN: &str = "in inch micron metre decimeter urad microradian";

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    let has_name = |(names, _): &&(&str, T)| names.split(' ').any(|known| known == name);
    table.iter().find(has_name).map(|(_, value)| *value)
}

/// The value of a unit or a constant that a file need not define.
pub(super) fn predefined(name: &str) -> Option<f64> {
    builtin(name)
        .or_else(|| look_up(LENGTHS, name))
        .or_else(|| look_up(NAMES, name))
}

/// Whether Geant4 has such a name in its expressions, and so refuses a definition of it.
pub(super) fn is_reserved(name: &str) -> bool {
    builtin(name).is_some() && !["twopi", "perCent", "urad", "microradian"].contains(&name)
}

struct Units;

impl Names for Units {
    fn value(&mut self, name: &str) -> Result<f64> {
        predefined(name).map_or_else(|| Builtins.value(name), Ok)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Length,
    Angle,
}

impl Reader<'_> {
    /// The unit that an attribute gives; mm and radian are the defaults.
    pub(super) fn unit_of(
        &self,
        quantity: Quantity,
        element: Element,
        attribute: &str,
    ) -> Result<f64> {
        let Some(written) = element.optional(attribute) else {
            return Ok(1.0);
        };
        let name = written.as_str().trim_ascii();
        let (kind, units, further) = match quantity {
            Quantity::Length => ("length", LENGTH_UNITS, LENGTHS),
            Quantity::Angle => ("angle", ANGLE_UNITS, &[][..]),
        };
        let usual = builtin(name).filter(|_| units.contains(&name));
        let unit = usual.or_else(|| look_up(further, name)).ok_or_else(|| {
            let error = written.error(errors::WRONG_UNIT, format!("`{name}` is no unit of {kind}"));
            error.with_hint(format!("use one of: {}", units[..3].join(", ")))
        })?;
        self.note_foreign(element, written);
        Ok(unit)
    }

    /// The `unit` of an element, of any kind. The file's own names cannot hide it.
    pub(super) fn any_unit(&self, element: Element, default: f64) -> Result<f64> {
        let Some(written) = element.optional("unit") else {
            return Ok(default);
        };
        self.note_foreign(element, written);
        // Momenta are in units of energy.
        let text = written.as_str().trim_ascii().trim_end_matches("/c");
        let text = look_up(SYMBOLS, text).unwrap_or(text);
        expression::evaluate(text, &mut Units, &|_| written.place())
    }

    /// A unit that Geant4 takes at its value, even if it is of the wrong kind.
    pub(super) fn lenient_unit(&self, quantity: Quantity, element: Element) -> Result<f64> {
        self.unit_of(quantity, element, "unit").or_else(|fault| {
            let unit = self.any_unit(element, 1.0).map_err(|_| fault.clone())?;
            let hint = "as in Geant4, it stands for its value in mm or radian; correct it";
            self.slips.add_by_message(element, fault.with_hint(hint));
            Ok(unit)
        })
    }

    fn note_foreign(&self, element: Element, unit: Text) {
        let name = unit.as_str().trim_ascii();
        if FOREIGN.split(' ').any(|known| known == name) {
            let what = format_args!("the unit `{name}`, unless a program has defined it");
            self.slips
                .refused(element, what, "for any program, use mm, um or rad");
        }
    }
}
