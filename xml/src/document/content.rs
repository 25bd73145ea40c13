//! From the events of quick-xml to the nodes of a part.

use std::ops::Range;
use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::events::attributes::AttrError;
use quick_xml::events::{BytesStart, Event};
use sagrada_text::{Error, Result, Source};

use super::dtd::Doctype;
use super::entities::PlainText;
use super::parser::Expansion;
use super::part::{Attribute, Node, NodeKind, Part, Span};
use crate::errors;

pub(super) const MAX_ELEMENT_DEPTH: usize = 256;
/// Keeps every position within 32 bits, with room for expansions.
const MAX_SOURCE_BYTES: usize = 1 << 30;

/// Reads a document's own text, which may start with a document type, up to its first error.
pub(super) fn read_document(source: &Arc<Source>, expansion: &mut Expansion) -> (Part, Result<()>) {
    let mut builder = Builder::new(source, expansion, 0);
    let outcome = builder.read(true);
    (builder.into_part(), outcome)
}

/// Reads an entity that is included within `depth` elements.
pub(super) fn read_entity(
    source: &Arc<Source>,
    expansion: &mut Expansion,
    depth: usize,
) -> Result<Part> {
    let mut builder = Builder::new(source, expansion, depth);
    sagrada_text::with_stack(|| builder.read(false))?;
    Ok(builder.into_part())
}

struct Builder<'a, 'e> {
    source: &'a Source,
    expansion: &'a mut Expansion<'e>,
    part: Part,
    outer_depth: usize,
    open_elements: Vec<usize>,
    /// The text node being gathered: its first run in the source, and what references added.
    text_run: Option<Span>,
    text_tail: String,
}

impl<'a, 'e> Builder<'a, 'e> {
    fn new(source: &'a Arc<Source>, expansion: &'a mut Expansion<'e>, outer_depth: usize) -> Self {
        Self {
            source,
            expansion,
            part: Part::new(source.clone()),
            outer_depth,
            open_elements: Vec::new(),
            text_run: None,
            text_tail: String::new(),
        }
    }

    fn read(&mut self, mut expects_doctype: bool) -> Result<()> {
        if self.source.text().len() > MAX_SOURCE_BYTES {
            let message = format!("{} is longer than 1 GiB", self.source.name());
            return Err(
                Error::new(errors::LIMIT, message).with_hint("split it into several documents")
            );
        }
        let mut reader = Reader::from_str(self.source.text());
        reader.config_mut().check_end_names = false;
        reader.config_mut().allow_unmatched_ends = true;
        loop {
            let event = reader.read_event().map_err(|cause| {
                let position = reader.error_position() as usize;
                self.malformed(position..position + 1, cause.to_string())
            })?;
            if !matches!(event, Event::Text(_) | Event::GeneralRef(_)) {
                self.end_text();
            }
            match event {
                Event::Start(tag) => self.start_element(&tag, true)?,
                Event::Empty(tag) => self.start_element(&tag, false)?,
                Event::End(tag) => self.end_element(&tag)?,
                Event::Text(text) => self.add_text(&text),
                Event::GeneralRef(name) => self.add_reference(&name)?,
                Event::CData(text) => self.add_leaf(NodeKind::CharacterData, self.span(&text)),
                Event::DocType(text) if expects_doctype && self.part.nodes.is_empty() => {
                    expects_doctype = false;
                    let declaration = self.span(&text).range();
                    self.expansion.doctype =
                        Doctype::read(self.source, declaration, self.expansion)?;
                }
                Event::DocType(text) => {
                    let message = "a DOCTYPE may only stand once, before a document's root element";
                    return Err(self.malformed(self.span(&text).range(), message));
                }
                Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
                Event::Eof => return self.finish(),
            }
        }
    }

    fn finish(&self) -> Result<()> {
        if let Some(&unclosed) = self.open_elements.last() {
            let tag = self.part.nodes[unclosed].content;
            let name = self.part.string(tag);
            let error = self.malformed(tag.range(), format!("`<{name}>` is never closed"));
            return Err(
                error.with_hint(format!("add `</{name}>`, or see if the file is cut short"))
            );
        }
        Ok(())
    }

    /// The elements that an error has left open end here.
    fn into_part(mut self) -> Part {
        for index in self.open_elements {
            self.part.nodes[index].end = self.part.nodes.len() as u32;
        }
        self.part.nodes.shrink_to_fit();
        self.part.attributes.shrink_to_fit();
        self.part
    }

    fn start_element(&mut self, tag: &BytesStart, has_content: bool) -> Result<()> {
        let name = self.span(tag.name().into_inner());
        if self.outer_depth + self.open_elements.len() >= MAX_ELEMENT_DEPTH {
            let message = format!("elements nest more than {MAX_ELEMENT_DEPTH} deep");
            let error = Error::new(errors::LIMIT, message).at(self.source.place(name.range()));
            return Err(error.with_hint("look for a missing end tag"));
        }
        self.part.depth = self.part.depth.max(self.open_elements.len() + 1);
        let first_attribute = self.part.attributes.len() as u32;
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|cause| self.bad_attribute(name, &cause))?;
            let name = self.span(attribute.key.into_inner());
            let value = self.attribute_value(&attribute.value)?;
            self.part.attributes.push(Attribute { name, value });
        }
        let index = self.part.nodes.len();
        self.add_leaf(NodeKind::Element, name);
        self.part.nodes[index].attributes = first_attribute..self.part.attributes.len() as u32;
        if has_content {
            self.open_elements.push(index);
        }
        Ok(())
    }

    fn end_element(&mut self, name: &str) -> Result<()> {
        let written = self.span(name).range();
        let Some(&index) = self.open_elements.last() else {
            return Err(self.malformed(written, format!("`</{name}>` closes nothing")));
        };
        let start = self.part.nodes[index].content;
        let expected = self.part.string(start);
        if expected != name {
            let line = self.source.place(start.range()).line();
            let error = self.malformed(
                written,
                format!("expected `</{expected}>`, found `</{name}>`"),
            );
            return Err(error.with_hint(format!("close the `<{expected}>` of line {line} first")));
        }
        self.open_elements.pop();
        self.part.nodes[index].end = self.part.nodes.len() as u32;
        Ok(())
    }

    fn attribute_value(&mut self, written: &str) -> Result<Span> {
        let span = self.span(written);
        if !written
            .bytes()
            .any(|byte| matches!(byte, b'&' | b'<' | b'\n' | b'\t'))
        {
            return Ok(span);
        }
        let mut value = String::new();
        match self.plain_text().append(written, &mut value) {
            Ok(true) if value.is_empty() => Ok(Span::default()),
            Ok(true) => Ok(self.part.store(&value.replace(['\n', '\t'], " "))),
            Ok(false) => Err(self
                .malformed(
                    span.range(),
                    "an attribute's value may hold no `<` and no file",
                )
                .with_hint("look for a missing closing quote, or write `&lt;`")),
            Err(error) => Err(error.at(self.source.place(span.range()))),
        }
    }

    fn add_text(&mut self, text: &str) {
        match self.text_run {
            None => self.text_run = Some(self.span(text)),
            Some(_) => self.text_tail.push_str(text),
        }
    }

    fn add_reference(&mut self, name: &str) -> Result<()> {
        let Span { start, end } = self.span(name);
        let reference = Span {
            start: start - 1,
            end: end + 1,
        };
        let source = self.source;
        let here = |error: Error| error.included_from(source.place(reference.range()));

        let mut text = String::new();
        if self
            .plain_text()
            .append_reference(name, &mut text)
            .map_err(here)?
        {
            self.text_run.get_or_insert(Span {
                start: start - 1,
                end: start - 1,
            });
            self.text_tail.push_str(&text);
            return Ok(());
        }
        self.end_text();
        let entity = self.expansion.doctype.entity(name)?.clone();
        let depth = self.outer_depth + self.open_elements.len();
        let included = self.expansion.include(name, &entity, depth).map_err(here)?;
        self.part.includes.push(self.part.nodes.len() as u32);
        self.add_leaf(NodeKind::Include(included), reference);
        Ok(())
    }

    fn end_text(&mut self) {
        let Some(run) = self.text_run.take() else {
            return;
        };
        let head = self.source.text()[run.range()].trim_ascii_start();
        if self.text_tail.is_empty() {
            if !head.is_empty() {
                self.add_leaf(NodeKind::Text, self.span(head.trim_ascii_end()));
            }
            return;
        }
        let text = head.to_owned() + &std::mem::take(&mut self.text_tail);
        if !text.trim_ascii().is_empty() {
            let index = self.part.nodes.len();
            self.add_leaf(NodeKind::Text, self.span(head));
            self.part.nodes[index].content = self.part.store(text.trim_ascii());
        }
    }

    fn add_leaf(&mut self, kind: NodeKind, content: Span) {
        let end = self.part.nodes.len() as u32 + 1;
        self.part.nodes.push(Node {
            kind,
            content,
            position: content.start,
            attributes: 0..0,
            end,
        });
    }

    fn plain_text(&mut self) -> PlainText<'_> {
        PlainText {
            doctype: &self.expansion.doctype,
            budget: &mut self.expansion.budget,
            reach: &mut self.expansion.reach,
        }
    }

    /// Where a slice of the source is in it. Reading from a string, quick-xml only ever borrows.
    fn span(&self, slice: &str) -> Span {
        let start = slice.as_ptr().addr() - self.source.text().as_ptr().addr();
        Span {
            start: start as u32,
            end: (start + slice.len()) as u32,
        }
    }

    fn bad_attribute(&self, tag: Span, cause: &AttrError) -> Error {
        let (offset, message) = match *cause {
            AttrError::ExpectedEq(offset) => (offset, "expected `=` after an attribute's name"),
            AttrError::ExpectedValue(offset) => (offset, "expected an attribute's value"),
            AttrError::UnquotedValue(offset) => (offset, "an attribute's value needs quotes"),
            AttrError::ExpectedQuote(offset, _) => (offset, "expected a closing quote"),
            AttrError::Duplicated(offset, _) => (offset, "this attribute is given twice"),
        };
        let position = tag.start as usize + offset;
        self.malformed(position..position + 1, message)
            .with_hint("write each attribute once, as `name=\"value\"`, and end the tag with `>`")
    }

    fn malformed(&self, bytes: Range<usize>, message: impl Into<String>) -> Error {
        Error::new(errors::MALFORMED_XML, message)
            .at(self.source.place(bytes))
            .with_hint(
                "look for a missing `>`, quote or end tag; in text, write `&lt;` and `&amp;`",
            )
    }
}
