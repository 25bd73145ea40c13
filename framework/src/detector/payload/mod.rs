//! Conditions from payloads that are not part of an XML description.

mod yaml;

use std::ops::Range;
use std::sync::Arc;

use sagrada_detdesc::{Alignment, Condition, Parameters, Value};
use sagrada_text::{Error, Result, Source};
use sagrada_xml::Element;
use sagrada_xml::dddb::DddbDocument;
use sagrada_xml::expression::{self, Builtins};

use yaml::Node;

/// The vectors of an alignment, as `!alignment` calls them and as the store does.
const ALIGNMENT_VECTORS: [(&str, &str); 3] = [
    ("position", "dPosXYZ"),
    ("rotation", "dRotXYZ"),
    ("pivot", "pivotXYZ"),
];

/// The formats whose payloads are read as parameters.
pub(super) enum Format {
    Xml,
    Json,
    Yaml,
}

impl Format {
    pub fn of(media_type: &str) -> Option<Self> {
        let essence = media_type.split(';').next()?.trim().to_ascii_lowercase();
        match essence.rsplit(['/', '+']).next()? {
            "xml" => Some(Self::Xml),
            "json" => Some(Self::Json),
            "yaml" | "x-yaml" => Some(Self::Yaml),
            _ => None,
        }
    }
}

/// A top-level key of a YAML document.
pub(super) struct YamlCondition {
    pub condition: Arc<Condition>,
    pub source: Arc<Source>,
    pub key: Range<usize>,
}

/// Every `<condition>` of a document.
pub(super) fn xml_conditions(document: &DddbDocument) -> Vec<Element<'_>> {
    let mut conditions = Vec::new();
    document.xml().for_each_element(|element| {
        if element.tag() == "condition" {
            conditions.push(element);
        }
    });
    conditions
}

/// The `<condition>` that a folder's payload holds: its only one, or the one named as the folder.
pub(super) fn xml_condition<'d>(path: &str, document: &'d DddbDocument) -> Result<Element<'d>> {
    let mut conditions = xml_conditions(document);
    let name = path.rsplit('/').next().unwrap_or_default();
    if conditions.len() > 1 {
        conditions.retain(|condition| {
            condition
                .attribute("name")
                .is_some_and(|own| own.as_str() == name)
        });
    }
    conditions.first().copied().ok_or_else(|| {
        let message = format!("the payload of {path} does not hold that one condition");
        let error = document.xml().root().error("wrong-kind", message);
        error.with_hint(format!("write `<condition name=\"{name}\">…</condition>`"))
    })
}

pub(super) fn json_condition(path: &str, source: &Source) -> Result<Condition> {
    let json: serde_json::Map<_, _> = serde_json::from_str(source.text()).map_err(|cause| {
        let lines_before = source
            .text()
            .split_inclusive('\n')
            .take(cause.line().saturating_sub(1));
        let position = lines_before.map(str::len).sum::<usize>() + cause.column().saturating_sub(1);
        Error::new(
            "malformed-json",
            format!("the payload of {path} is not a JSON object: {cause}"),
        )
        .at(source.place(position..position))
        .with_hint("write the parameters as `{\"name\": value}`")
    })?;
    from_parameters(path, json_parameters(json), source)
}

pub(super) fn yaml_condition(path: &str, source: &Source) -> Result<Condition> {
    let mut node = yaml::parse(source)?;
    // A document of one key, as it would stand in a YAML tree, is that condition too.
    let name = path.rsplit('/').next().unwrap_or_default();
    if let [(key, inner)] = node.entries()
        && key.text() == Some(name)
        && !inner.entries().is_empty()
    {
        node = inner.clone();
    }
    from_yaml(path, &node, source)
}

/// One condition below `catalog` for each top-level key.
pub(super) fn yaml_document(catalog: &str, source: &Arc<Source>) -> Result<Vec<YamlCondition>> {
    let document = yaml::parse(source)?;
    if !document.is_mapping() && !document.is_empty() {
        let error = document.error(source, "a document of conditions is a mapping");
        return Err(
            error.with_hint("write one `Name:` for each condition, with its parameters below")
        );
    }
    let condition = |(key, node): &(Node, Node)| {
        let path = format!("{catalog}/{}", key.key(source)?);
        Ok(YamlCondition {
            condition: Arc::new(from_yaml(&path, node, source)?),
            source: source.clone(),
            key: key.bytes(),
        })
    };
    document.entries().iter().map(condition).collect()
}

fn from_yaml(path: &str, node: &Node, source: &Source) -> Result<Condition> {
    let mut parameters = match node.to_value(source)? {
        Value::Map(parameters) => parameters,
        Value::Null => Parameters::default(),
        other => Parameters::from_iter([("value", other)]),
    };
    if node.tag() == Some("alignment") {
        parameters = alignment_parameters(node, source)?;
    }
    from_parameters(path, parameters, source).map_err(|error| error.at(source.place(node.bytes())))
}

fn alignment_parameters(node: &Node, source: &Source) -> Result<Parameters> {
    let mut parameters: Parameters = ALIGNMENT_VECTORS
        .iter()
        .map(|(_, name)| (*name, Value::Doubles(vec![0.0; 3])))
        .collect();
    if !node.is_mapping() && !node.is_empty() {
        return Err(node.error(
            source,
            "an alignment is a mapping of `position`, `rotation` and `pivot`",
        ));
    }
    for (key, vector) in node.entries() {
        let written = key.key(source)?;
        let Some((_, name)) = ALIGNMENT_VECTORS
            .iter()
            .find(|(known, _)| *known == written)
        else {
            return Err(key
                .error(source, &format!("an alignment has no `{written}`"))
                .with_hint("it has `position`, `rotation` and `pivot`")
                .suggesting(written, ALIGNMENT_VECTORS.map(|(known, _)| known)));
        };
        parameters.insert(*name, Value::Doubles(vector.to_triple(source)?.to_vec()));
    }
    Ok(parameters)
}

/// A mapping has no class, so its parameters decide whether it is an alignment.
fn from_parameters(path: &str, mut parameters: Parameters, source: &Source) -> Result<Condition> {
    let has = |names: [&str; 2]| names.iter().any(|name| parameters.get(name).is_some());
    let class_id = match (has(["dPosXYZ", "dRotXYZ"]), has(["XOffset", "YOffset"])) {
        (false, _) => return Ok(Condition::new(path, Condition::PLAIN, parameters)),
        (true, false) => Condition::ALIGNMENT,
        (true, true) => Condition::MOVING_ALIGNMENT,
    };
    for (_, name) in ALIGNMENT_VECTORS {
        if let Some(Value::List(items)) = parameters.get(name) {
            let items = items
                .iter()
                .map(|item| evaluated(item, source))
                .collect::<Result<_>>()?;
            parameters.insert(name, Value::list(items));
        }
    }
    let condition = Condition::new(path, class_id, parameters);
    Alignment::from_condition(&condition)?;
    Ok(condition)
}

fn evaluated(item: &Value, source: &Source) -> Result<Value> {
    let Some(text) = item.as_text() else {
        return Ok(item.clone());
    };
    let start = source.text().find(text).unwrap_or(0);
    let place = |_| source.place(start..start + text.len());
    expression::evaluate(text, &mut Builtins, &place).map(Value::Double)
}

fn json_parameters(json: serde_json::Map<String, serde_json::Value>) -> Parameters {
    json.into_iter()
        .map(|(name, value)| (name, json_value(value)))
        .collect()
}

fn json_value(json: serde_json::Value) -> Value {
    use serde_json::Value as Json;
    match json {
        Json::Null => Value::Null,
        Json::Bool(flag) => Value::Bool(flag),
        Json::Number(number) => number
            .as_i64()
            .map(Value::Int)
            .or(number.as_f64().map(Value::Double))
            .unwrap_or(Value::Null),
        Json::String(text) => Value::Text(text),
        Json::Array(items) => Value::list(items.into_iter().map(json_value).collect()),
        Json::Object(entries) => Value::Map(json_parameters(entries)),
    }
}
