//! Indented XML, written from front to back.

use std::fmt::Write;

use crate::escape;

pub(super) const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// A start tag stays open for attributes until something else is written.
#[derive(Default)]
pub(super) struct Markup {
    text: String,
    /// The levels that will be around this text.
    margin: usize,
    open: Vec<&'static str>,
    is_in_tag: bool,
    /// Whether the innermost element holds text, which indentation would change.
    has_content: bool,
}

impl Markup {
    pub fn indented(margin: usize) -> Self {
        Self {
            margin,
            ..Self::default()
        }
    }

    pub fn start(&mut self, tag: &'static str) -> &mut Self {
        self.finish_tag(">\n");
        self.indent();
        self.text.extend(["<", tag]);
        self.open.push(tag);
        self.is_in_tag = true;
        self
    }

    /// Starts an element that has a `name`.
    pub fn named(&mut self, tag: &'static str, name: &str) -> &mut Self {
        self.start(tag).text("name", name)
    }

    pub fn text(&mut self, attribute: &str, value: &str) -> &mut Self {
        self.text
            .extend([" ", attribute, "=\"", &escape(value), "\""]);
        self
    }

    pub fn optional(&mut self, attribute: &str, value: Option<&str>) -> &mut Self {
        match value {
            Some(value) => self.text(attribute, value),
            None => self,
        }
    }

    /// Numbers that read back exactly, for the blank-separated `attributes`.
    pub fn numbers(&mut self, attributes: &str, values: &[f64]) -> &mut Self {
        self.measures(attributes, values, "")
    }

    /// The same, each followed by `unit`.
    pub fn measures(&mut self, attributes: &str, values: &[f64], unit: &str) -> &mut Self {
        for (attribute, value) in attributes.split(' ').zip(values) {
            let _ = write!(self.text, " {attribute}=\"{}{unit}\"", number(*value));
        }
        self
    }

    /// What an element holds, which must be XML already.
    pub fn content(&mut self, xml: &str) -> &mut Self {
        self.finish_tag(">");
        self.text.push_str(xml);
        self.has_content = true;
        self
    }

    /// Adds whole lines.
    pub fn append(&mut self, lines: Self) -> &mut Self {
        if lines.text.is_empty() {
            return self;
        }
        self.finish_tag(">\n");
        self.text.push_str(&lines.text);
        self
    }

    pub fn end(&mut self) {
        let tag = self.open.pop().unwrap_or_default();
        if self.is_in_tag {
            return self.finish_tag("/>\n");
        }
        if !std::mem::take(&mut self.has_content) {
            self.indent();
        }
        self.text.extend(["</", tag, ">\n"]);
    }

    pub fn into_document(self) -> String {
        DECLARATION.to_owned() + &self.text
    }

    fn finish_tag(&mut self, ending: &str) {
        if std::mem::take(&mut self.is_in_tag) {
            self.text.push_str(ending);
        }
    }

    fn indent(&mut self) {
        self.text
            .extend(std::iter::repeat_n("  ", self.margin + self.open.len()));
    }
}

/// The shortest text that reads back as this number.
pub(super) fn number(value: f64) -> String {
    let mut text = format!("{:?}", value + 0.0);
    text.truncate(text.strip_suffix(".0").unwrap_or(&text).len());
    text
}
