//! What is legal in the format, and yet likely to be a mistake.

use std::f64::consts::TAU;

use foldhash::HashMap;
use sagrada_expression::Dimension;
use sagrada_text::Error;

use super::document::value_of;
use super::scope::{Scope, UnitKind};
use super::solid::SOLID_TAGS;
use super::step::STEP_TAGS;
use super::{DddbDocument, Store};
use crate::{Element, Text, errors};

/// The codes of warnings that only a check of the description should show.
pub const PEDANTIC: &[sagrada_text::ErrorCode] = &[
    errors::FRACTION_SUM,
    errors::NOT_PORTABLE,
    errors::LOAD_ORDER,
];

/// Sums of angles may well pass one turn.
const MAX_PLAUSIBLE_ANGLE: f64 = 3.0 * TAU;

/// A warning for each solid or position of a volume with a length that no unit went into.
pub fn lengths_without_units(
    document: &DddbDocument,
    logvol: Element,
    store: &dyn Store,
) -> Vec<Error> {
    doubtful_units(document, logvol, store, &[UnitKind::Length])
}

/// For a volume or a material, a warning for each length, angle, density or molar mass that has no
/// unit, or that of another dimension.
pub fn units(document: &DddbDocument, object: Element, store: &dyn Store) -> Vec<Error> {
    let kinds = [UnitKind::Length, UnitKind::Angle, UnitKind::Mass];
    doubtful_units(document, object, store, &kinds)
}

/// One element draws one warning for each kind, since its attributes mostly share their fault.
fn doubtful_units(
    document: &DddbDocument,
    object: Element,
    store: &dyn Store,
    kinds: &[UnitKind],
) -> Vec<Error> {
    let (mut scope, mut warnings) = (Scope::new(document, store), Vec::new());
    let mut waiting = vec![object];
    while let Some(element) = waiting.pop() {
        waiting.extend(element.children());
        let mut reported = Vec::new();
        for (name, value) in element.attributes() {
            if let Some(quantity) = Quantity::of(element.tag(), name.as_str())
                && kinds.contains(&quantity.kind)
                && !reported.contains(&quantity.kind)
                && let Some(warning) = quantity.doubt(name.as_str(), value, &mut scope)
            {
                reported.push(quantity.kind);
                warnings.push(warning);
            }
        }
    }
    warnings
}

/// What an attribute measures.
struct Quantity {
    name: &'static str,
    kind: UnitKind,
    hint: &'static str,
}

impl Quantity {
    const LENGTH: Self = Self {
        name: "length",
        kind: UnitKind::Length,
        hint: "it is taken as mm; say so with `*mm`",
    };
    const ANGLE: Self = Self {
        name: "angle",
        kind: UnitKind::Angle,
        hint: "it is taken as radian; add `*deg`, `*mrad` or `*rad`",
    };
    const DENSITY: Self = Self {
        name: "density",
        kind: UnitKind::Mass,
        hint: "a bare 1 is 1.6e-19 g/cm3; add `*g/cm3`",
    };
    const MOLAR_MASS: Self = Self {
        name: "molar mass",
        kind: UnitKind::Mass,
        hint: "a bare 1 is 1.6e-22 g/mole; add `*g/mole`",
    };

    fn of(tag: &str, attribute: &str) -> Option<Self> {
        let quantity = match attribute {
            "name" | "logvol" => return None,
            "density" => return Some(Self::DENSITY),
            "A" | "Aeff" => return Some(Self::MOLAR_MASS),
            "radlen" | "lambda" => return Some(Self::LENGTH),
            "x" | "y" | "z" | "r" => Self::LENGTH,
            "rotX" | "rotY" | "rotZ" | "angle" | "axTheta" | "axPhi" => Self::ANGLE,
            "theta" | "phi" | "alp1" | "alp2" => Self::ANGLE,
            _ if attribute.starts_with("size") || attribute.contains("Radius") => Self::LENGTH,
            _ if attribute.ends_with("Angle") => Self::ANGLE,
            _ => return None,
        };
        let is_geometry = STEP_TAGS.contains(&tag) || SOLID_TAGS.contains(&tag) || tag == "zplane";
        is_geometry.then_some(quantity)
    }

    fn doubt(&self, attribute: &str, value: Text, scope: &mut Scope) -> Option<Error> {
        let text = value.as_str();
        let has_unit = scope.has_unit(text, self.kind);
        // What cannot be evaluated is an error of the object.
        if has_unit && self.kind != UnitKind::Angle {
            return None;
        }
        let number = scope
            .evaluate(text, value)
            .ok()
            .filter(|number| *number != 0.0)?;
        let mismatch = match self.kind {
            UnitKind::Length => Dimension::Length.check(text),
            UnitKind::Angle => Dimension::Angle.check(text),
            UnitKind::Mass => Ok(None),
        };
        if let Err(fault) | Ok(Some(fault)) = mismatch {
            return Some(fault.at(value.place()));
        }
        let written = format!("the {} `{attribute}=\"{text}\"`", self.name);
        if !has_unit {
            let warning = value.error(errors::NO_UNIT, format!("{written} has no unit"));
            return Some(warning.with_hint(self.hint));
        }
        (number.abs() > MAX_PLAUSIBLE_ANGLE).then(|| {
            let message = format!("{written} is {:.1} turns", number / TAU);
            value
                .error(errors::IMPLAUSIBLE_VALUE, message)
                .with_hint("check its unit")
        })
    }
}

/// A warning for each parameter that a document defines again, differently.
pub fn redefinitions(document: &DddbDocument) -> Vec<Error> {
    if !document.has_rival_parameters() {
        return Vec::new();
    }
    let (mut latest, mut warnings) = (HashMap::default(), Vec::new());
    document.xml().for_each_element(|element| {
        if matches!(element.tag(), "parameter" | "macro")
            && let Some((name, value)) = element.attribute("name").zip(element.attribute("value"))
            && let Some(earlier) = latest.insert(name.as_str(), value)
            && !sagrada_expression::are_alike(earlier.as_str(), value.as_str())
        {
            let message = format!(
                "`{}` is defined again, differently, in one document",
                name.as_str()
            );
            let warning = value.error(errors::REDEFINED_PARAMETER, message);
            let warning = warning.with_note(format!(
                "it was `{}` at {}",
                earlier.as_str(),
                earlier.place()
            ));
            warnings.push(warning.with_hint(
                "the last definition holds everywhere, also above it; remove the other",
            ));
        }
    });
    warnings
}

/// The warning for a parameter that documents define differently.
pub fn conflict(name: &str, documents: &[std::sync::Arc<DddbDocument>]) -> Error {
    let message = format!("documents disagree on `{name}`");
    let warning = Error::new(errors::CONFLICTING_PARAMETER, message).with_hint(
        "each document uses its own, but in LHCb's software the last one read wins; rename one",
    );
    documents
        .iter()
        .filter_map(|document| document.parameter(name))
        .fold(warning, |warning, definition| {
            let (value, place) = (value_of(definition), definition.place());
            warning
                .with_note(format!("it is `{value}` at {place}"))
                .at(place)
        })
}
