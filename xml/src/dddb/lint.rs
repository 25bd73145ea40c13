//! What is legal in the format, and yet likely to be a mistake.

use foldhash::HashMap;
use sagrada_text::Error;

use super::document::value_of;
use super::scope::Scope;
use super::solid::SOLID_TAGS;
use super::{DddbDocument, Store};
use crate::{Element, Text};

/// The codes of warnings that only a check of the description should show.
pub const PEDANTIC: &[&str] = &["fraction-sum", "load-order"];

/// A warning for each solid or position of a volume with a length that no unit went into.
pub fn lengths_without_units(
    document: &DddbDocument,
    logvol: Element,
    store: &dyn Store,
) -> Vec<Error> {
    let (mut scope, mut warnings) = (Scope::new(document, store), Vec::new());
    let mut waiting = vec![logvol];
    while let Some(element) = waiting.pop() {
        waiting.extend(element.children());
        let tag = element.tag();
        if !(SOLID_TAGS.contains(&tag) || tag.starts_with("pos") || tag == "zplane") {
            continue;
        }
        let mut lengths = element
            .attributes()
            .filter(|(name, _)| is_length(name.as_str()));
        let is_bare = |value: Text, scope: &mut Scope| {
            !scope.has_length_unit(value.as_str())
                && scope
                    .evaluate(value.as_str(), value)
                    .is_ok_and(|length| length != 0.0)
        };
        warnings.extend(lengths.find(|(_, value)| is_bare(*value, &mut scope)).map(
            |(name, value)| {
                let message = format!(
                    "the length `{}=\"{}\"` has no unit",
                    name.as_str(),
                    value.as_str()
                );
                value
                    .error("no-unit", message)
                    .with_hint("it is taken as mm; say so with `*mm`")
            },
        ));
    }
    warnings
}

fn is_length(attribute: &str) -> bool {
    matches!(attribute, "x" | "y" | "z" | "r")
        || attribute.starts_with("size")
        || attribute.contains("Radius")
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
            && !crate::expression::are_alike(earlier.as_str(), value.as_str())
        {
            let message = format!(
                "`{}` is defined again, differently, in one document",
                name.as_str()
            );
            let warning = value.error("redefined-parameter", message);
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
    let warning = Error::new("conflicting-parameter", message).with_hint(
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
