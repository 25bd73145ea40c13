//! Conditions in YAML.

mod events;
mod tree;
mod values;

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use sagrada_detdesc::{Condition, Parameters, Value};
use sagrada_expression::Dimension;
use sagrada_text::{Error, Result, Source, nearest};

use crate::mapping::{ALIGNMENT_VECTORS, Reading};
use crate::table::Rules;
use crate::table::records::{self, Records};
use crate::{Warn, errors, name_of};
use tree::{Content, Node};

const ALIGNMENT_TAG: &str = "alignment";
/// The parameter that a value becomes if it is no mapping.
const WHOLE_VALUE: &str = "value";

/// A top-level key of a YAML document.
#[non_exhaustive]
pub struct YamlCondition {
    /// What its value says.
    pub condition: Arc<Condition>,
    /// The document.
    pub source: Arc<Source>,
    /// Where the key is in it.
    pub key: Range<usize>,
}

/// The condition at `path`, from a YAML mapping of its parameters or a list of records.
pub(crate) fn read(path: &str, source: &Source, rules: Rules<'_>, warn: Warn) -> Result<Condition> {
    if let Err(doubt) = refuse_blank(path, source) {
        warn(doubt);
    }
    let mut node = tree::parse(source)?;
    // A document of one key, as it would stand in a YAML tree, is that condition too.
    if let [(key, inner)] = node.entries()
        && key.text() == Some(name_of(path))
        && !inner.entries().is_empty()
    {
        node = inner.clone();
    }
    let mapping = condition(path, &node, Reading { source, warn })?;
    let (Content::Sequence(items), Some(Value::List(all))) =
        (node.content(), mapping.parameters.get(WHOLE_VALUE))
    else {
        return records::of_mapping(mapping, source, rules);
    };
    if !items.iter().all(Node::is_mapping) || (items.is_empty() && !rules.demand_table()) {
        return records::of_mapping(mapping, source, rules);
    }
    let mut records = Records::new(source);
    let added = items
        .iter()
        .zip(all)
        .try_for_each(|(item, value)| match value {
            Value::Map(record) => records.add(record, item.bytes()),
            _ => Ok(()),
        });
    match added.and_then(|()| records.condition(path, rules)) {
        // Programs read any list as this one parameter, so a table keeps it beside its columns.
        Ok(mut table) => {
            if table.parameters.get(WHOLE_VALUE).is_none() {
                table
                    .parameters
                    .insert(WHOLE_VALUE, Value::List(all.clone()));
            }
            Ok(table)
        }
        Err(fault) if rules.is_write || rules.demand_table() => Err(fault),
        Err(fault) => Ok(mapping.with_table_fault(fault)),
    }
}

/// YAML reads it as null, but it is what a failed export leaves.
pub(crate) fn refuse_blank(path: &str, source: &Source) -> Result<()> {
    if !source.text().trim().is_empty() {
        return Ok(());
    }
    let error = Error::new(
        errors::MALFORMED_YAML,
        format!("the payload of {path} is empty"),
    );
    Err(error
        .at(source.place(0..0))
        .with_hint("write the file again; a condition with no parameters is `{}`"))
}

/// One condition below `catalog` for each top-level key.
///
/// # Errors
///
/// If the text is no YAML mapping, or any of its conditions is malformed.
pub fn yaml_document(
    catalog: &str,
    source: &Arc<Source>,
    warn: Warn,
) -> Result<Vec<YamlCondition>> {
    let reading = Reading { source, warn };
    let document = tree::parse(source)?;
    if !document.is_mapping() && !document.is_empty() {
        let error = document.error(source, "a document of conditions is a mapping");
        return Err(
            error.with_hint("write one `Name:` for each condition, with its parameters below")
        );
    }
    let (mut conditions, mut names) = (Vec::new(), HashSet::default());
    for (key, node) in document.entries() {
        let name = key.key(source)?;
        if !names.insert(name) {
            reading.warn_of_repeat(name, key.bytes(), "the first holds; remove the other");
        }
        conditions.push(YamlCondition {
            condition: Arc::new(condition(&format!("{catalog}/{name}"), node, reading)?),
            source: source.clone(),
            key: key.bytes(),
        });
    }
    Ok(conditions)
}

fn condition(path: &str, node: &Node, reading: Reading) -> Result<Condition> {
    if node.tag() == Some(ALIGNMENT_TAG) {
        return reading.condition(path, alignment(node, reading)?, node.bytes());
    }
    if let Some(tag) = node.tag()
        && nearest(tag, [ALIGNMENT_TAG]).is_some()
    {
        let warning = Error::new(errors::UNKNOWN_TYPE, format!("the tag `!{tag}` is ignored"));
        let warning = warning.at(reading.source.place(node.bytes()));
        (reading.warn)(warning.with_hint("did you mean `!alignment`?"));
    }
    // Once they are values, the vectors of an alignment no longer show their units.
    for (key, vector) in node.entries() {
        if let Some((.., dimension)) = ALIGNMENT_VECTORS
            .iter()
            .find(|(_, name, _)| key.text() == Some(name))
        {
            check_units(vector, *dimension, reading)?;
        }
    }
    let parameters = match values::value(node, reading)? {
        Value::Map(parameters) => parameters,
        Value::Null => Parameters::default(),
        other => Parameters::from_iter([(WHOLE_VALUE, other)]),
    };
    reading.condition(path, parameters, node.bytes())
}

fn alignment(node: &Node, reading: Reading) -> Result<Parameters> {
    let source = reading.source;
    if !node.is_mapping() && !node.is_empty() {
        let message = "an alignment is a mapping of `position`, `rotation` and `pivot`";
        return Err(node.error(source, message));
    }
    let mut parameters: Parameters = ALIGNMENT_VECTORS
        .iter()
        .map(|(_, name, _)| (*name, Value::Doubles(vec![0.0; 3])))
        .collect();
    let mut given = Vec::new();
    for (key, vector) in node.entries() {
        let written = key.key(source)?;
        let Some((_, name, dimension)) = ALIGNMENT_VECTORS
            .iter()
            .find(|(known, ..)| *known == written)
        else {
            return Err(key
                .error(source, &format!("an alignment has no `{written}`"))
                .with_hint("it has `position`, `rotation` and `pivot`")
                .suggesting(written, ALIGNMENT_VECTORS.map(|(known, ..)| known)));
        };
        if given.contains(name) {
            let hint = "the last value holds; remove the other";
            reading.warn_of_repeat(written, key.bytes(), hint);
        } else {
            given.push(name);
        }
        parameters.insert(*name, Value::Doubles(triple(vector, *dimension, reading)?));
    }
    Ok(parameters)
}

/// Three expressions with units.
fn triple(vector: &Node, dimension: Dimension, reading: Reading) -> Result<Vec<f64>> {
    let wrong = || {
        vector
            .error(reading.source, "expected three numbers")
            .with_hint("write `[1 * mm, 0, 0]`")
    };
    let number = |item: &Node| {
        let place = || reading.source.place(item.bytes());
        reading.quantity(item.text().ok_or_else(wrong)?, dimension, &place)
    };
    match vector.content() {
        Content::Sequence(items) if items.len() == 3 => items.iter().map(number).collect(),
        _ => Err(wrong()),
    }
}

fn check_units(vector: &Node, dimension: Dimension, reading: Reading) -> Result<()> {
    let Content::Sequence(items) = vector.content() else {
        return Ok(());
    };
    for item in items {
        let here = |error: Error| error.at(reading.source.place(item.bytes()));
        if let Some(text) = item.text()
            && let Some(doubt) = dimension.check(text).map_err(here)?
        {
            (reading.warn)(here(doubt));
        }
    }
    Ok(())
}
