//! A named text, and places in it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use crate::decode::decode;
use crate::{Result, without_secrets};

/// The most characters of a line that an excerpt shows before and after the start of a fault.
const EXCERPT_REACH: usize = 100;

/// A password may start before an excerpt does, so this many more bytes are searched for one.
const SECRET_REACH: usize = 500;
const MILESTONE_BYTES: usize = 4096;

/// A decoded file or payload, with LF line ends.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    /// How many lines of its file come before it.
    lines_before: usize,
    /// Where every few kilobytes start, so that a place costs the same anywhere in a long text.
    milestones: OnceLock<Vec<Position>>,
}

/// An offset in bytes, with its line and its column in characters, all from 0.
#[derive(Debug, Clone, Copy, Default)]
struct Position {
    offset: usize,
    line: usize,
    column: usize,
}

impl Position {
    fn advanced(self, text: &str, offset: usize) -> Self {
        let passed = &text[self.offset..offset];
        let column = match passed.rsplit_once('\n') {
            Some((_, last_line)) => last_line.chars().count(),
            None => self.column + passed.chars().count(),
        };
        let line = self.line + memchr::memchr_iter(b'\n', passed.as_bytes()).count();
        Self {
            offset,
            line,
            column,
        }
    }
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.lines_before, &self.text)
            == (&other.name, other.lines_before, &other.text)
    }
}

impl Eq for Source {}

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
            milestones: OnceLock::new(),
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

    /// The text that [`Source::decode`] would have, with no copy if the bytes are that already.
    pub(crate) fn decode_text<'a>(name: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
        let is_plain = |text: &&str| {
            !text.starts_with(['\u{feff}', '<']) && memchr::memchr2(b'\r', 0, bytes).is_none()
        };
        match std::str::from_utf8(bytes).ok().filter(is_plain) {
            Some(text) => Ok(text.into()),
            None => Ok(Self::decode(name, bytes)?.text.into()),
        }
    }

    /// Reads and decodes a file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(path.display().to_string(), &crate::read_file(path)?)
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
        let reach = SECRET_REACH + EXCERPT_REACH * char::MAX_LEN_UTF8;
        let before = &self.text[self.text.ceil_char_boundary(start.saturating_sub(reach))..start];
        let after = &self.text[start..self.text.floor_char_boundary(start + reach)];
        let line_before = before.rsplit('\n').next().unwrap_or_default();
        let line_after = after.split('\n').next().unwrap_or_default();

        let Position { line, column, .. } = self.position(start);
        let mark_start = column.min(EXCERPT_REACH);
        let searched = without_secrets(&[line_before, line_after].concat());
        let shown = searched
            .chars()
            .skip(line_before.chars().count() - mark_start);
        let marked = line_after[..line_after.len().min(end - start)].chars();
        Place {
            file: self.name.clone(),
            line: self.lines_before + line + 1,
            column: column + 1,
            excerpt: shown
                .take(mark_start + EXCERPT_REACH)
                .map(printable)
                .collect(),
            marked: mark_start..mark_start + marked.count().clamp(1, EXCERPT_REACH),
            includes: Vec::new(),
        }
    }

    fn position(&self, offset: usize) -> Position {
        let milestones = self.milestones.get_or_init(|| {
            let offsets = (0..=self.text.len()).step_by(MILESTONE_BYTES);
            let advance = |position: &mut Position, offset| {
                *position = position.advanced(&self.text, self.text.floor_char_boundary(offset));
                Some(*position)
            };
            offsets.scan(Position::default(), advance).collect()
        });
        milestones[offset / MILESTONE_BYTES].advanced(&self.text, offset)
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

#[cfg(test)]
mod tests {
    use super::Source;

    #[test]
    fn a_place_is_right_anywhere_in_a_long_text() {
        let lines = [0, 7, 5000, 3, 9000].map(|length| "µ".repeat(length) + "x");
        let source = Source::new("long", lines.join("\n"));
        for (index, (offset, _)) in source.text().match_indices('x').enumerate() {
            let place = source.place(offset..offset + 1);
            assert_eq!(
                (place.line(), place.column()),
                (index + 1, lines[index].chars().count())
            );
            assert_eq!(place.excerpt.chars().nth(place.marked.start), Some('x'));
        }
    }
}
