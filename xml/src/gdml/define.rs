//! Constants, variables, matrices and named vectors.

use std::borrow::Cow;

use foldhash::HashSet;
use sagrada_expression::{self as expression, Names, builtin_names};
use sagrada_text::{Error, Result};

use super::Reader;
use super::attributes::Attributes;
use super::named::{Named, Table};
use super::units::{self, Quantity};
use crate::dddb::unknown_child;
use crate::{Element, Text, errors};

/// The hint for a table that cannot be read.
const LEFT_OUT: &str = "properties that refer to this matrix are left out; correct it";

const TAGS: &[&str] = &[
    "constant",
    "variable",
    "quantity",
    "expression",
    "matrix",
    "position",
    "rotation",
    "scale",
];

pub(super) struct Definitions {
    values: Named<f64>,
    /// The names that a loop may run over.
    pub variables: HashSet<String>,
    pub matrices: Named<Matrix>,
    pub positions: Named<[f64; 3]>,
    pub rotations: Named<[f64; 3]>,
    pub scales: Named<[f64; 3]>,
}

pub(super) struct Matrix {
    pub columns: usize,
    pub values: Vec<f64>,
}

impl Default for Definitions {
    fn default() -> Self {
        Self {
            values: Named::new("constant"),
            variables: HashSet::default(),
            matrices: Named::new("matrix"),
            positions: Named::new("position"),
            rotations: Named::new("rotation"),
            scales: Named::new("scale"),
        }
    }
}

impl Names for &Definitions {
    fn value(&mut self, name: &str) -> Result<f64> {
        let found = self
            .value_of(name)
            .or_else(|| units::predefined(name).map(Ok));
        found.unwrap_or_else(|| {
            let error = Error::new(
                errors::UNKNOWN_PARAMETER,
                format!("`{name}` is not defined"),
            )
            .with_hint("define it in `<define>`, above its use; a matrix is indexed from 1");
            Err(self.values.suggesting(error, name, builtin_names()))
        })
    }

    fn allows_signed_operands(&self) -> bool {
        true
    }
}

impl Definitions {
    pub fn set(&mut self, name: &str, value: f64) {
        self.values.replace(name, value);
    }

    pub fn value_of(&self, name: &str) -> Option<Result<f64>> {
        self.values.find(name).map(Result::<&_>::copied)
    }

    /// Marks what a definition with this tag would have defined as broken.
    pub fn lose(&mut self, tag: &str, name: &str, fault: &Error) {
        let (table, name): (&mut dyn Table, _) = match tag {
            "position" => (&mut self.positions, name),
            "rotation" => (&mut self.rotations, name),
            "scale" => (&mut self.scales, name),
            "matrix" => {
                self.values.lose(&format!("{name}["), fault);
                (&mut self.matrices, name)
            }
            _ => (&mut self.values, name.trim_ascii()),
        };
        table.forget(name);
        table.lose(name, fault);
    }

    /// Whether the file defines any name in an expression, which is then no unit.
    pub fn hides_unit_in(&self, expression: &str) -> bool {
        let mut names = expression.split(|letter: char| !letter.is_ascii_alphanumeric());
        names.any(|name| self.values.find(name).is_some())
    }

    pub fn evaluate(&self, text: Text) -> Result<f64> {
        match self.resolved(text)? {
            Cow::Borrowed(plain) => {
                expression::evaluate(plain, &mut &*self, &|bytes| text.place_of(bytes))
            }
            Cow::Owned(changed)
                if changed.matches("_-").count() > text.as_str().matches("_-").count() =>
            {
                let message = format!("an index in `{}` is below 1", text.as_str());
                let error = text.error(errors::UNKNOWN_PARAMETER, message);
                Err(error.with_hint("a matrix is indexed from 1"))
            }
            Cow::Owned(changed) => expression::evaluate(&changed, &mut &*self, &|_| text.place()),
        }
    }

    /// A name or an expression with each `[i,j]` replaced by `_i_j`, counted from 0 as Geant4 does.
    pub fn resolved<'d>(&self, written: Text<'d>) -> Result<Cow<'d, str>> {
        let mut text = Cow::Borrowed(written.as_str());
        while let Some(open) = text.rfind('[') {
            let Some(close) = text[open..].find(']') else {
                let error = written.error(errors::BAD_EXPRESSION, "a `[` is never closed");
                return Err(error.with_hint("write `name[i]` or `matrix[i,j]`"));
            };
            let mut suffix = String::new();
            for index in text[open + 1..open + close].split(',') {
                let index = expression::evaluate(index, &mut &*self, &|_| written.place())?;
                suffix += &format!("_{}", index.round() - 1.0);
            }
            text.to_mut().replace_range(open..=open + close, &suffix);
        }
        Ok(text)
    }
}

impl Reader<'_> {
    pub(super) fn definition(&mut self, parent: Element, element: Element) -> Result<()> {
        if !TAGS.contains(&element.tag()) {
            return Err(unknown_child(parent, element, TAGS));
        }
        let name = self.name(element)?;
        let value = match element.tag() {
            "constant" | "variable" => self.number_or_zero(element, "value")?,
            "quantity" => self.number_or_zero(element, "value")? * self.any_unit(element, 1.0)?,
            "expression" => self.expression(element)?,
            "matrix" => return self.matrix(parent, &name, element),
            _ => return self.named_vector(&name, element),
        };
        let name = name.trim_ascii();
        if units::is_reserved(name) {
            let what = format_args!("a definition of `{name}`, which is one of its own names");
            self.slips
                .refused(element, what, "here the new value holds; rename it");
        }
        let definitions = &mut self.module.definitions;
        if element.tag() == "variable" {
            definitions.variables.insert(name.to_owned());
        }
        let Some(known) = definitions.values.replace(name, value) else {
            return Ok(());
        };
        if known != value && self.module.loops == 0 {
            let message = format_args!("`{name}` is defined again");
            let hint = "the new value holds from here on; Geant4 refuses this";
            self.slips
                .note(element, errors::REPEATED_NAME, message, hint);
        } else {
            let what = format_args!("a second definition of `{name}`");
            self.slips.refused(element, what, "define each name once");
        }
        Ok(())
    }

    /// Comments may split the text of an `<expression>`.
    fn expression(&self, element: Element) -> Result<f64> {
        let mut definitions = &self.module.definitions;
        match element.texts().collect::<Vec<_>>()[..] {
            [] if element.optional("value").is_some() => {
                let message = "Geant4 ignores the `value` of an `<expression>`, and takes 0";
                self.slips
                    .differs(element, message, "write it between the tags");
                self.number(element, "value")
            }
            [] => self.number_or_zero(element, "value"),
            [text] => definitions.evaluate(text),
            _ => expression::evaluate(&element.text(), &mut definitions, &|_| element.place()),
        }
    }

    /// The last definition holds, as in Geant4.
    fn named_vector(&mut self, name: &str, element: Element) -> Result<()> {
        match element.tag() {
            "position" => self.unit_of(Quantity::Length, element, "unit")?,
            "rotation" => self.unit_of(Quantity::Angle, element, "unit")?,
            _ => 1.0,
        };
        let vector = self.vector(element, None)?;
        let definitions = &mut self.module.definitions;
        let named = match element.tag() {
            "position" => &mut definitions.positions,
            "rotation" => &mut definitions.rotations,
            _ => &mut definitions.scales,
        };
        named.replace(name, vector);
        Ok(())
    }

    /// Geant4 reads numbers past the largest as endless, so only their users are broken.
    fn matrix(&mut self, section: Element, name: &str, element: Element) -> Result<()> {
        let matrix = match self.matrix_values(element) {
            Err(fault) if fault.kind() == errors::BAD_ARITHMETIC => {
                self.lose(section, element, name, &fault);
                self.slips.add(element, fault.with_hint(LEFT_OUT));
                return Ok(());
            }
            outcome => outcome?,
        };
        let (definitions, columns) = (&mut self.module.definitions, matrix.columns);
        for (index, &value) in matrix.values.iter().enumerate() {
            if columns == 1 || columns == matrix.values.len() {
                definitions.set(&format!("{name}_{index}"), value);
            }
            definitions.set(
                &format!("{name}_{}_{}", index / columns, index % columns),
                value,
            );
        }
        definitions.matrices.replace(name, matrix);
        Ok(())
    }

    fn matrix_values(&self, element: Element) -> Result<Matrix> {
        let columns = self.number(element, "coldim")? as usize;
        let written = element.optional("values");
        let words = written.into_iter().flat_map(Text::words);
        let values = words.map(|word| self.module.definitions.evaluate(word));
        let mut values = values.collect::<Result<Vec<_>>>()?;
        // Geant4 reads one more value, a zero, unless the text ends with a value.
        let has_last_zero = written.is_none_or(|it| it.as_str().ends_with(char::is_whitespace));
        let is_short = values.is_empty() || !values.len().is_multiple_of(columns);
        if has_last_zero && is_short && (values.len() + 1).is_multiple_of(columns) {
            values.push(0.0);
            let hint = "as in Geant4, it is taken as 0; complete `values`";
            self.slips.note(
                element,
                errors::INVALID_TABLE,
                "this matrix lacks a value",
                hint,
            );
        } else if is_short {
            let message = format!("{} values do not fill rows of {columns}", values.len());
            return Err(element
                .error(errors::INVALID_TABLE, message)
                .with_hint("write no blanks inside a value"));
        } else if has_last_zero && columns > 1 {
            let what = "a matrix whose `values` end with a blank";
            self.slips
                .refused(element, what, "end them with the last value");
        }
        Ok(Matrix { columns, values })
    }

    /// A position, rotation or scale, written out or as a reference. As in Geant4, what it leaves
    /// out comes from the `earlier` one, and is then taken in its unit too.
    pub(super) fn vector(&self, element: Element, earlier: Option<[f64; 3]>) -> Result<[f64; 3]> {
        let definitions = &self.module.definitions;
        let tag = element.tag().trim_start_matches("first");
        let (named, quantity, default) = match tag.trim_end_matches("ref") {
            "position" => (&definitions.positions, Some(Quantity::Length), 0.0),
            "rotation" => (&definitions.rotations, Some(Quantity::Angle), 0.0),
            _ => (&definitions.scales, None, 1.0),
        };
        if tag.ends_with("ref") {
            return self.referred(named, element).copied();
        }
        let unit = quantity.map_or(Ok(1.0), |quantity| self.lenient_unit(quantity, element))?;
        let mut attributes = Attributes::new(self, element);
        let earlier = earlier.unwrap_or([default; 3]);
        let [x, y, z] =
            [0, 1, 2].map(|axis| attributes.number_or(["x", "y", "z"][axis], earlier[axis]));
        let vector = [x? * unit, y? * unit, z? * unit];
        if quantity == Some(Quantity::Angle) {
            for axis in ["x", "y", "z"] {
                attributes.note_angle(axis);
            }
        }
        attributes.finish();
        Ok(vector)
    }

    pub(super) fn number(&self, element: Element, attribute: &str) -> Result<f64> {
        self.module
            .definitions
            .evaluate(element.required(attribute)?)
    }

    pub(super) fn number_or(&self, element: Element, attribute: &str, default: f64) -> Result<f64> {
        let text = element.optional(attribute);
        text.map_or(Ok(default), |text| self.module.definitions.evaluate(text))
    }

    /// A number that should be given. In Geant4 it is 0 otherwise.
    pub(super) fn number_or_zero(&self, element: Element, attribute: &str) -> Result<f64> {
        if element.optional(attribute).is_none() {
            self.note_missing(element, attribute);
        }
        self.number_or(element, attribute, 0.0)
    }

    pub(super) fn note_missing(&self, element: Element, attribute: &str) {
        let message = format!("`<{}>` has no `{attribute}`", element.tag());
        let warning = Error::new(errors::MISSING_ATTRIBUTE, message).with_hint(format!(
            "as in Geant4, it is taken as 0; add `{attribute}=\"…\"`"
        ));
        self.slips.add_by_message(element, warning);
    }

    /// The nearest whole number, if the attribute is there.
    pub(super) fn integer(&self, element: Element, attribute: &str) -> Result<Option<f64>> {
        if element.optional(attribute).is_none() {
            return Ok(None);
        }
        let value = self.number(element, attribute)?;
        if value != value.round() {
            let what = format_args!("{value} as `{attribute}`, which is a whole number");
            self.slips.refused(element, what, "here it is rounded");
        }
        Ok(Some(value.round()))
    }
}
