//! Checking a document against its DTD.

use foldhash::{HashMap, HashSet};
use sagrada_text::Error;

use super::dtd::{ContentModel, DeclaredAttribute, Presence, Values};
use super::{Document, Element, Text};

/// What the DTD says of one tag.
struct Rules<'d> {
    /// `None` if the tag is not declared, and `Some(None)` if it may hold anything.
    content: Option<Option<&'d ContentModel>>,
    attributes: Vec<&'d DeclaredAttribute>,
}

impl Document {
    /// Where it breaks its DTD. A DTD that does not declare the root has no rules to break.
    pub fn violations(&self) -> Vec<Error> {
        let mut faults = Vec::new();
        if self.doctype.content(self.root().tag()).is_none() {
            return faults;
        }
        let (mut by_tag, mut ids) = (HashMap::default(), HashSet::default());
        self.for_each_element(|element| {
            let rules = by_tag.entry(element.tag()).or_insert_with(|| Rules {
                content: self.doctype.content(element.tag()),
                attributes: self.doctype.attributes(element.tag()).collect(),
            });
            let Some(content) = rules.content else {
                let message = format!("the DTD does not declare `<{}>`", element.tag());
                return faults.push(
                    violation(message, "declare it with `<!ELEMENT>`, or remove it")
                        .at(element.place()),
                );
            };
            faults.extend(content.and_then(|model| check_content(element, model)));
            for (name, value) in element.attributes() {
                faults.extend(check_attribute(name, value, &rules.attributes, &mut ids));
            }
            let required = rules
                .attributes
                .iter()
                .filter(|declared| declared.presence == Presence::Required);
            for missing in required.filter(|declared| element.attribute(&declared.name).is_none()) {
                let message = format!(
                    "the DTD requires `{}` of `<{}>`",
                    missing.name,
                    element.tag()
                );
                faults.push(violation(message, "add the attribute").at(element.place()));
            }
        });
        faults
    }
}

fn check_content(element: Element, model: &ContentModel) -> Option<Error> {
    let fault = |what: &str| {
        let message = format!("the DTD does not let `<{}>` {what}", element.tag());
        violation(message, &format!("it must hold {}", model.written))
    };
    let mut states = ContentModel::START;
    for child in element.children() {
        states = model.after(states, child.tag());
        if states == 0 {
            return Some(fault(&format!("hold `<{}>` here", child.tag())).at(child.place()));
        }
    }
    if !model.may_end(states) {
        return Some(fault("end so soon").at(element.place()));
    }
    let text = (!model.allows_text()).then(|| element.texts().next())??;
    Some(fault("hold text").at(text.place()))
}

fn check_attribute<'d>(
    name: Text<'d>,
    value: Text<'d>,
    declared: &[&DeclaredAttribute],
    ids: &mut HashSet<&'d str>,
) -> Option<Error> {
    let Some(declared) = declared
        .iter()
        .find(|declared| declared.name == name.as_str())
    else {
        let fault = violation(
            format!("the DTD declares no attribute `{}` here", name.as_str()),
            "remove it",
        );
        return Some(
            fault
                .suggesting(
                    name.as_str(),
                    declared.iter().map(|declared| &*declared.name),
                )
                .at(name.place()),
        );
    };
    let given = value.as_str().trim_ascii();
    let fault = match (&declared.values, &declared.default) {
        (Values::Id, _) if !ids.insert(given) => violation(
            format!("the name `{given}` is used twice in this document"),
            "rename one of them",
        ),
        (Values::OneOf(choices), _)
            if !choices
                .split('|')
                .any(|choice| choice.trim_ascii() == given) =>
        {
            violation(
                format!("the DTD does not allow `{given}` here"),
                &format!("use one of {choices}"),
            )
        }
        (_, Some(fixed)) if declared.presence == Presence::Fixed && given != fixed.trim_ascii() => {
            violation(
                format!("the DTD does not allow `{given}` here"),
                &format!("use `{fixed}`"),
            )
        }
        _ => return None,
    };
    Some(fault.at(value.place()))
}

fn violation(message: String, hint: &str) -> Error {
    Error::new("dtd-violation", message).with_hint(hint)
}
