//! A named text, and places in it.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use crate::decode::decode;
use crate::{Error, Result, without_secrets};

/// The most characters of a line that an excerpt shows before and after the start of a fault.
const EXCERPT_REACH: usize = 100;

const SECRET_REACH: usize = 500;

/// A decoded file or payload, with LF line ends.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    text: String,
    /// How many lines of its file come before it.
    lines_before: usize,
}

impl Source {
    /// A source from text that is already decoded. `name` is what messages call it.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if memchr::memchr(b'\r', text.as_bytes()).is_some() {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        let name = name.into();
        Self {
            name,
            text,
            lines_before: 0,
        }
    }

    pub(crate) fn after_lines(self, lines_before: usize) -> Self {
        Self {
            lines_before,
            ..self
        }
    }

    /// Decodes UTF-8, UTF-16, Latin-1, Windows-1252 or what an XML declaration names.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Self> {
        let name = name.into();
        let text = decode(bytes).map_err(|error| error.with_note(format!("in {name}")))?;
        Ok(Self::new(name, text))
    }

    /// Reads and decodes a file.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::io("read", path, &cause))?;
        Self::decode(path.display().to_string(), &bytes)
    }

    /// What messages call this source.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text.
    #[inline]
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The place of a slice of [`Source::text`]; for any other string, the end of the text.
    pub fn place_of(&self, piece: &str) -> Place {
        let start = piece
            .as_ptr()
            .addr()
            .wrapping_sub(self.text.as_ptr().addr());
        self.place(start..start.saturating_add(piece.len()))
    }

    /// The place of a range of bytes of [`Source::text`].
    pub fn place(&self, bytes: Range<usize>) -> Place {
        let start = self.text.floor_char_boundary(bytes.start);
        let end = self.text.floor_char_boundary(bytes.end).max(start);
        let (before, after) = self.text.split_at(start);
        let line_before = before.rsplit('\n').next().unwrap_or_default();
        let line_after = after.split('\n').next().unwrap_or_default();

        let column = line_before.chars().count();
        let hidden = column.saturating_sub(EXCERPT_REACH);
        // A password may start before the excerpt does, so a wider stretch is searched for one.
        let searched = line_before.chars().chain(line_after.chars());
        let searched: String = searched
            .skip(hidden.saturating_sub(SECRET_REACH))
            .take(3 * SECRET_REACH)
            .collect();
        let searched = without_secrets(&searched);
        let shown = searched.chars().skip(hidden.min(SECRET_REACH));
        let shown = shown.take(column - hidden + EXCERPT_REACH);
        let marked = line_after[..line_after.len().min(end - start)].chars();
        let mark_start = column - hidden;
        Place {
            file: self.name.clone(),
            line: self.lines_before + memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1,
            column: column + 1,
            excerpt: shown.map(printable).collect(),
            marked: mark_start..mark_start + marked.count().clamp(1, EXCERPT_REACH),
            includes: Vec::new(),
        }
    }
}

/// Tabs would shift the marker, and other control characters would act on the terminal.
fn printable(character: char) -> char {
    if character.is_control() {
        ' '
    } else {
        character
    }
}

/// Where something is written: file, line and column, and the includes that led there.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Place {
    file: String,
    line: usize,
    column: usize,
    excerpt: String,
    marked: Range<usize>,
    includes: Vec<String>,
}

impl Place {
    /// Adds the next link of the chain of includes, innermost first.
    #[must_use]
    pub fn included_from(mut self, includer: &Place) -> Self {
        let link = format!("{}:{}", includer.file, includer.line);
        self.includes.push(link);
        self.includes.extend_from_slice(&includer.includes);
        self
    }

    /// The name of the source.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// Writes the place, then its line with the fault underlined.
    pub(crate) fn write_excerpt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let margin = " ".repeat(self.line.to_string().len());
        let indent = " ".repeat(self.marked.start);
        let marker = "^".repeat(self.marked.len());
        write!(out, "\n{margin}--> {self}")?;
        write!(out, "\n{margin} |")?;
        write!(out, "\n{} | {}", self.line, self.excerpt.trim_end())?;
        write!(out, "\n{margin} | {indent}{marker}")
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)?;
        if !self.includes.is_empty() {
            write!(out, " (included from {})", self.includes.join(", from "))?;
        }
        Ok(())
    }
}
