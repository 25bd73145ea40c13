//! YAML as a tree whose nodes know their tag and their place.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;
use libyaml_safer::{EventData, Parser, ScalarStyle};
use sagrada_detdesc::{Parameters, Value};
use sagrada_text::{Error, Result, Source};
use sagrada_xml::expression::{self, Builtins};

use crate::panics::unless_it_panics;

const DEEPEST_NODE: usize = 128;
/// Counted with every alias expanded, and with one more for so many bytes of a string.
const MOST_NODES: usize = 4_000_000;
const BYTES_A_NODE: usize = 64;

#[derive(Clone)]
pub(super) struct Node {
    content: Rc<Content>,
    tag: Option<Rc<str>>,
    bytes: Range<usize>,
}

enum Content {
    Scalar { text: String, is_plain: bool },
    Sequence(Vec<Node>),
    Mapping(Vec<(Node, Node)>),
}

/// Reads the one document of a source; an empty source is an empty node.
///
/// The parser is libyaml's, since real conditions rely on its lenience about indentation.
pub(super) fn parse(source: &Source) -> Result<Node> {
    let mut builder = Builder {
        source,
        parser: Parser::new(),
        anchors: HashMap::default(),
        nodes: 0,
        position: 0,
    };
    builder.parser.set_input(source.text().as_bytes());
    let mut documents = Vec::new();
    loop {
        match builder.next()?.0 {
            EventData::StreamEnd => break,
            EventData::DocumentStart { .. } => {
                documents.extend(builder.node(0)?.map(|(node, _)| node))
            }
            _ => {}
        }
    }
    documents.retain(|node| !node.is_empty() || node.tag.is_some());
    if let Some(second) = documents.get(1) {
        let error = second.error(source, "a second YAML document starts here");
        return Err(error.with_hint("remove the `---`"));
    }
    let nothing = Content::Scalar {
        text: String::new(),
        is_plain: true,
    };
    Ok(documents.pop().unwrap_or(Node {
        content: Rc::new(nothing),
        tag: None,
        bytes: 0..0,
    }))
}

struct Builder<'a> {
    source: &'a Source,
    parser: Parser<&'a [u8]>,
    /// Each anchored node, with the number of nodes in it and its height.
    anchors: HashMap<String, (Node, usize, usize)>,
    nodes: usize,
    /// The end of the last event.
    position: usize,
}

impl Builder<'_> {
    fn next(&mut self) -> Result<(EventData, Range<usize>)> {
        // The scanner panics on a tag that a comma follows, as in `[!a, 1]`.
        let event = unless_it_panics(|| self.parser.parse()).ok_or_else(|| {
            malformed(
                self.source,
                self.position..self.position,
                "a tag after this has no value",
            )
        })?;
        let event = event.map_err(|cause| {
            let position = cause.problem_mark().map_or(0, |mark| mark.index as usize);
            malformed(self.source, position..position, cause.problem())
        })?;
        self.position = event.end_mark.index as usize;
        Ok((
            event.data,
            event.start_mark.index as usize..event.end_mark.index as usize,
        ))
    }

    /// The next node and its height, or `None` at the end of a collection.
    fn node(&mut self, depth: usize) -> Result<Option<(Node, usize)>> {
        let (event, bytes) = self.next()?;
        let nodes_before = self.nodes;
        self.count(1, depth, &bytes)?;
        let (content, height, anchor, tag) = match event {
            EventData::Scalar {
                value: text,
                style,
                anchor,
                tag,
                ..
            } => {
                self.count(text.len() / BYTES_A_NODE, depth, &bytes)?;
                let is_plain = style == ScalarStyle::Plain;
                (Content::Scalar { text, is_plain }, 0, anchor, tag)
            }
            EventData::SequenceStart { anchor, tag, .. } => {
                let (items, height) = self.items(depth)?;
                (Content::Sequence(items), height, anchor, tag)
            }
            EventData::MappingStart { anchor, tag, .. } => {
                let (items, height) = self.items(depth)?;
                let pairs = items
                    .as_chunks()
                    .0
                    .iter()
                    .cloned()
                    .map(|[key, value]| (key, value));
                (Content::Mapping(pairs.collect()), height, anchor, tag)
            }
            EventData::Alias { anchor } => return self.alias(&anchor, depth, &bytes).map(Some),
            _ => return Ok(None),
        };
        // `!alignment` stays as it is written, and `!!str` comes as `tag:yaml.org,2002:str`.
        let tag = tag.and_then(|tag| tag.rsplit(['!', ':']).next().map(Into::into));
        let node = Node {
            content: Rc::new(content),
            tag,
            bytes,
        };
        let anchored = anchor.map(|name| (name, (node.clone(), self.nodes - nodes_before, height)));
        self.anchors.extend(anchored);
        Ok(Some((node, height)))
    }

    fn items(&mut self, depth: usize) -> Result<(Vec<Node>, usize)> {
        let (mut items, mut height) = (Vec::new(), 0);
        while let Some((item, item_height)) = self.node(depth + 1)? {
            items.push(item);
            height = height.max(item_height + 1);
        }
        Ok((items, height))
    }

    fn alias(&mut self, anchor: &str, depth: usize, bytes: &Range<usize>) -> Result<(Node, usize)> {
        let Some((node, size, height)) = self.anchors.get(anchor).cloned() else {
            let message = format!("no anchor `&{anchor}` is complete before this");
            return Err(malformed(self.source, bytes.clone(), &message));
        };
        self.count(size, depth + height, bytes)?;
        Ok((node, height))
    }

    fn count(&mut self, nodes: usize, depth: usize, bytes: &Range<usize>) -> Result<()> {
        self.nodes += nodes;
        if self.nodes <= MOST_NODES && depth <= DEEPEST_NODE {
            return Ok(());
        }
        let message =
            format!("this YAML has over {MOST_NODES} values, or nests over {DEEPEST_NODE} deep");
        Err(Error::new("limit", message)
            .at(self.source.place(bytes.clone()))
            .with_hint("split the document"))
    }
}

impl Node {
    pub fn tag(&self) -> Option<&str> {
        self.tag.as_deref()
    }

    pub fn bytes(&self) -> Range<usize> {
        self.bytes.clone()
    }

    pub fn text(&self) -> Option<&str> {
        match &*self.content {
            Content::Scalar { text, .. } => Some(text),
            _ => None,
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.text(), Some("" | "~" | "null"))
    }

    pub fn is_mapping(&self) -> bool {
        matches!(*self.content, Content::Mapping(_))
    }

    /// The keys and values of a mapping; none for any other node.
    pub fn entries(&self) -> &[(Node, Node)] {
        match &*self.content {
            Content::Mapping(entries) => entries,
            _ => &[],
        }
    }

    pub fn key(&self, source: &Source) -> Result<&str> {
        self.text()
            .ok_or_else(|| self.error(source, "a key must be a name or a number"))
    }

    pub fn error(&self, source: &Source, message: &str) -> Error {
        malformed(source, self.bytes(), message)
    }

    /// Three expressions with units.
    pub fn to_triple(&self, source: &Source) -> Result<[f64; 3]> {
        let wrong = || {
            self.error(source, "expected three numbers")
                .with_hint("write `[1 * mm, 0, 0]`")
        };
        let Content::Sequence(items) = &*self.content else {
            return Err(wrong());
        };
        let number = |item: &Node| {
            let place = |_| source.place(item.bytes());
            expression::evaluate(item.text().ok_or_else(wrong)?, &mut Builtins, &place)
        };
        items
            .iter()
            .map(number)
            .collect::<Result<Vec<_>>>()?
            .try_into()
            .map_err(|_| wrong())
    }

    pub fn to_value(&self, source: &Source) -> Result<Value> {
        match &*self.content {
            Content::Scalar { text, .. } if self.tag() == Some("str") => {
                Ok(Value::Text(text.clone()))
            }
            Content::Scalar { text, is_plain } => {
                let typed = is_plain.then(|| plain_scalar(text)).flatten();
                Ok(typed
                    .or_else(|| quantity(text))
                    .unwrap_or_else(|| Value::Text(text.clone())))
            }
            Content::Sequence(items) => {
                let values = items.iter().map(|item| item.to_value(source));
                values.collect::<Result<_>>().map(Value::list)
            }
            Content::Mapping(_) => {
                let mut parameters = Parameters::default();
                self.merge_into(&mut parameters, source, true)?;
                Ok(Value::Map(parameters))
            }
        }
    }

    /// Adds a mapping's entries. Those that `<<` merges in never replace a known key.
    fn merge_into(
        &self,
        parameters: &mut Parameters,
        source: &Source,
        replaces: bool,
    ) -> Result<()> {
        let (merged, own): (Vec<_>, Vec<_>) = self
            .entries()
            .iter()
            .partition(|(key, _)| key.text() == Some("<<"));
        for (key, value) in own {
            let name = key.key(source)?;
            if replaces || parameters.get(name).is_none() {
                parameters.insert(name, value.to_value(source)?);
            }
        }
        for (_, others) in merged {
            match &*others.content {
                Content::Sequence(items) => items
                    .iter()
                    .try_for_each(|other| other.merge_into(parameters, source, false))?,
                _ => others.merge_into(parameters, source, false)?,
            }
        }
        Ok(())
    }
}

/// An unquoted scalar that YAML's core schema gives a type other than string.
fn plain_scalar(text: &str) -> Option<Value> {
    let integer = |digits, radix| i64::from_str_radix(digits, radix).ok().map(Value::Int);
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Some(Value::Null),
        "true" | "True" | "TRUE" => Some(Value::Bool(true)),
        "false" | "False" | "FALSE" => Some(Value::Bool(false)),
        ".inf" | "+.inf" | ".Inf" | ".INF" => Some(Value::Double(f64::INFINITY)),
        "-.inf" | "-.Inf" | "-.INF" => Some(Value::Double(f64::NEG_INFINITY)),
        ".nan" | ".NaN" | ".NAN" => Some(Value::Double(f64::NAN)),
        _ if text.starts_with("0x") => integer(&text[2..], 16),
        _ if text.starts_with("0o") => integer(&text[2..], 8),
        _ => integer(text, 10).or_else(|| {
            text.parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
                .map(Value::Double)
        }),
    }
}

/// A number times a unit, such as `0.0064*mm2`, which LHCb writes with or without quotes.
fn quantity(text: &str) -> Option<Value> {
    let (number, unit) = text.split_once(['*', '/'])?;
    number.trim().parse::<f64>().ok()?;
    if !unit.contains(|character: char| character.is_ascii_alphabetic()) {
        return None;
    }
    let nowhere = |_| Source::new("", "").place(0..0);
    expression::evaluate(text, &mut Builtins, &nowhere)
        .ok()
        .map(Value::Double)
}

fn malformed(source: &Source, bytes: Range<usize>, message: &str) -> Error {
    Error::new("malformed-yaml", message)
        .at(source.place(bytes))
        .with_hint(
            "check the indentation, which takes spaces and no tabs, and the brackets and quotes",
        )
}
