//! The dimensions of one element, in its units.

use sagrada_detdesc::{Radii, Wedge};
use sagrada_expression::{Dimension, builtin, plain_number};
use sagrada_text::{Error, Result};

use super::Reader;
use super::units::Quantity;
use crate::{Element, Text, errors};

/// Attributes that any element may have.
const GENERAL: &[&str] = &["name", "lunit", "aunit", "unit", "type", "numRZ", "zOrder"];
/// What the dimensions of parameterised volumes call the attributes of solids.
const SYNONYMS: &[(&str, &str)] = &[
    ("rmin", "InR"),
    ("rmax", "OutR"),
    ("z", "hz"),
    ("startphi", "StartPhi"),
    ("startphi", "startPhi"),
    ("deltaphi", "DeltaPhi"),
    ("deltaphi", "openPhi"),
    ("numsides", "numSide"),
];

/// Notes which attributes are read, so that a misspelt one is not taken as absent in silence.
pub(super) struct Attributes<'a> {
    reader: &'a Reader<'a>,
    element: Element<'a>,
    asked: Vec<&'a str>,
    /// Those that should be there and are not, and so are 0.
    missing: Vec<&'a str>,
    /// Each is read when it is first needed, since Geant4 never looks at an idle one.
    length_unit: Option<f64>,
    angle_unit: Option<f64>,
    /// The attributes that were read as angles.
    angles: Vec<Text<'a>>,
}

impl<'a> Attributes<'a> {
    pub fn new(reader: &'a Reader<'a>, element: Element<'a>) -> Self {
        Self {
            reader,
            element,
            asked: Vec::with_capacity(16),
            missing: Vec::new(),
            length_unit: None,
            angle_unit: None,
            angles: Vec::new(),
        }
    }

    pub fn length_unit(&mut self) -> Result<f64> {
        let read = || self.reader.unit_of(Quantity::Length, self.element, "lunit");
        Ok(*self
            .length_unit
            .insert(self.length_unit.map_or_else(read, Ok)?))
    }

    fn angle_unit(&mut self) -> Result<f64> {
        let read = || self.reader.unit_of(Quantity::Angle, self.element, "aunit");
        Ok(*self
            .angle_unit
            .insert(self.angle_unit.map_or_else(read, Ok)?))
    }

    pub fn text(&mut self, name: &'a str) -> Option<Text<'a>> {
        let has_synonyms = self.element.tag().ends_with("_dimensions");
        let synonyms = SYNONYMS
            .iter()
            .filter(|(usual, _)| has_synonyms && *usual == name)
            .map(|(_, other)| *other);
        [name].into_iter().chain(synonyms).find_map(|name| {
            self.asked.push(name);
            self.element.optional(name)
        })
    }

    /// A number that should be given.
    pub fn number(&mut self, name: &'a str) -> Result<f64> {
        let Some(text) = self.text(name) else {
            self.missing.push(name);
            return Ok(0.0);
        };
        self.reader.module.definitions.evaluate(text)
    }

    pub fn number_or(&mut self, name: &'a str, default: f64) -> Result<f64> {
        let definitions = &self.reader.module.definitions;
        self.text(name)
            .map_or(Ok(default), |text| definitions.evaluate(text))
    }

    /// A length that should be given.
    pub fn size(&mut self, name: &'a str) -> Result<f64> {
        Ok(self.number(name)? * self.length_unit()?)
    }

    pub fn sizes<const N: usize>(&mut self, names: [&'a str; N]) -> Result<[f64; N]> {
        let mut sizes = [0.0; N];
        for (size, name) in sizes.iter_mut().zip(names) {
            *size = self.size(name)?;
        }
        Ok(sizes)
    }

    /// A length that is 0 unless given.
    pub fn length(&mut self, name: &'a str) -> Result<f64> {
        Ok(self.number_or(name, 0.0)? * self.length_unit()?)
    }

    /// An angle that is 0 unless given.
    pub fn angle(&mut self, name: &'a str) -> Result<f64> {
        self.note_angle(name);
        Ok(self.number_or(name, 0.0)? * self.angle_unit()?)
    }

    /// An angle that should be given.
    pub fn opening(&mut self, name: &'a str) -> Result<f64> {
        self.note_angle(name);
        Ok(self.number(name)? * self.angle_unit()?)
    }

    pub fn note_angle(&mut self, name: &'a str) {
        let written = self.text(name);
        self.angles.extend(written);
    }

    pub fn radii(&mut self, inner: &'a str, outer: &'a str) -> Result<Radii> {
        Ok(Radii {
            inner: self.length(inner)?,
            outer: self.size(outer)?,
        })
    }

    /// More than a turn is a turn, and for Geant4's polycones so is nothing or less.
    pub fn wedge(&mut self) -> Result<Wedge> {
        let wedge = Wedge {
            start: self.angle("startphi")?,
            delta: self.opening("deltaphi")?,
        };
        let (slips, is_stack) = (&self.reader.slips, self.element.tag().contains("oly"));
        if is_stack && wedge.delta < 0.0 {
            let hint = "as in Geant4, it is a full turn; write that";
            slips.note(
                self.element,
                errors::INVALID_SOLID,
                "`deltaphi` is negative",
                hint,
            );
        } else if !is_stack && wedge.delta == 0.0 {
            self.require_all()?;
            let hint = "no point is in it; a full turn is `2*pi`";
            slips.refused(self.element, "a solid whose `deltaphi` is 0", hint);
        }
        let is_full = wedge.is_full() || (is_stack && wedge.delta <= 0.0);
        Ok(if is_full {
            Wedge {
                delta: Wedge::FULL.delta,
                ..wedge
            }
        } else {
            wedge
        })
    }

    pub fn lacks_any(&self) -> bool {
        !self.missing.is_empty()
    }

    /// Fails if an attribute is missing that should be given.
    pub fn require_all(&self) -> Result<()> {
        let mut missing = self.missing.iter();
        missing.try_for_each(|name| self.element.required(name).map(drop))
    }

    /// Warns of attributes that are missing or misspelt, and of units that are missing or not read.
    pub fn finish(self) {
        let (slips, element) = (&self.reader.slips, self.element);
        for name in &self.missing {
            self.reader.note_missing(element, name);
        }
        for warning in self
            .unused()
            .into_iter()
            .chain(self.misplaced_unit())
            .chain(self.idle_unit())
        {
            slips.add_by_message(element, warning);
        }
        if let Some(warning) = self.doubtful_angle() {
            slips.add(element, warning);
        }
    }

    /// The fault of an `aunit` that nothing needs.
    fn idle_unit(&self) -> Option<Error> {
        self.element
            .optional("aunit")
            .filter(|_| self.angle_unit.is_none())?;
        let fault = self
            .reader
            .unit_of(Quantity::Angle, self.element, "aunit")
            .err()?;
        Some(fault.with_hint("nothing here is in that unit; remove `aunit`"))
    }

    /// Vectors take `unit`, and solids `lunit` and `aunit`. Geant4 ignores the other in silence.
    fn misplaced_unit(&self) -> Option<Error> {
        let tag = self.element.tag();
        let (read, ignored) = match tag.trim_start_matches("first") {
            "position" => ("unit", "lunit"),
            "rotation" => ("unit", "aunit"),
            _ if self.length_unit.is_none() => return None,
            _ => ("lunit", "unit"),
        };
        let written = self.element.optional(ignored)?;
        let is_base_unit = builtin(written.as_str().trim_ascii()) == Some(1.0);
        (self.element.optional(read).is_none() && !is_base_unit).then(|| {
            let message = format!("`<{tag}>` ignores `{ignored}`, and is in mm and radian");
            let warning = written.error(errors::WRONG_UNIT, message);
            warning.with_hint(format!("write `{read}` for it"))
        })
    }

    /// Radian is the default, so only an angle of well over a turn betrays a missing unit.
    fn doubtful_angle(&self) -> Option<Error> {
        const MAX_BARE_ANGLE: f64 = 7.0;
        let unit = if self.element.tag().ends_with("rotation") {
            "unit"
        } else {
            "aunit"
        };
        self.angles.iter().find_map(|angle| {
            if let Err(fault) | Ok(Some(fault)) = Dimension::Angle.check(angle.as_str())
                && !self.reader.module.definitions.hides_unit_in(angle.as_str())
            {
                return Some(fault.at(angle.place()));
            }
            let bare = plain_number(angle.as_str().trim_ascii())?;
            (bare.abs() > MAX_BARE_ANGLE && self.element.optional(unit).is_none()).then(|| {
                let warning = angle.error(errors::NO_UNIT, format!("the angle {bare} has no unit"));
                warning.with_hint(format!("it is taken as radian; add `{unit}=\"deg\"`"))
            })
        })
    }

    /// A warning for each attribute that nobody asked for.
    fn unused(&self) -> Vec<Error> {
        let names = self.element.attributes().map(|(name, _)| name);
        let is_unused =
            |name: &Text| !self.asked.contains(&name.as_str()) && !GENERAL.contains(&name.as_str());
        let warning = |name: Text| {
            let message = format!(
                "`<{}>` has no attribute `{}`",
                self.element.tag(),
                name.as_str()
            );
            let warning = name
                .error(errors::UNKNOWN_ATTRIBUTE, message)
                .with_hint("it is ignored; remove it");
            warning.suggesting(name.as_str(), self.asked.iter().chain(GENERAL).copied())
        };
        names.filter(is_unused).map(warning).collect()
    }
}
