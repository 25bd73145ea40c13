//! Splitting text into rows of cells.

use csv::{ReaderBuilder, StringRecord};

/// In the order of preference. A blank stands for any run of blanks.
pub(super) const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

/// The cells of one row.
#[derive(Debug, Clone)]
pub(super) struct Record {
    /// The offset of its first byte in the source.
    pub start: usize,
    cells: StringRecord,
}

impl Record {
    /// One line, taken alone.
    pub fn of_line(line: &str, start: usize, separator: u8) -> Self {
        // Setting up a reader costs far more than a line, and is needed only for quotes.
        let record = if line.contains('"') {
            split(line, 0, separator).next()
        } else {
            let cells = line.trim_end_matches('\n').split(char::from(separator));
            let cells = cells
                .filter(|cell| separator != b' ' || !cell.is_empty())
                .collect();
            Some(Self { start, cells }).filter(|record| !record.is_decoration())
        };
        let cells = record.map(|record| record.cells).unwrap_or_default();
        Self { start, cells }
    }

    pub fn cell(&self, position: usize) -> &str {
        self.cells.get(position).map_or("", trimmed)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(trimmed)
    }

    /// A blank row, a comment, or the fences and rules of a table that was pasted from Markdown.
    fn is_decoration(&self) -> bool {
        let is_rule = |cell: &str| cell.bytes().all(|byte| b"-:=+".contains(&byte));
        let first = self.cell(0);
        first.starts_with('#') || first.starts_with("```") || self.cells().all(is_rule)
    }

    /// The number of cells, up to the last that is not empty.
    pub fn width(&self) -> usize {
        let is_filled = |&position: &usize| !self.cell(position).is_empty();
        let last = (0..self.cells.len()).rfind(is_filled);
        last.map_or(0, |last| last + 1)
    }
}

/// Quotes that follow a blank are not special to `csv`.
fn trimmed(cell: &str) -> &str {
    let cell = cell.trim();
    let unquoted = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    super::cell::unmarked(unquoted.unwrap_or(cell))
}

/// The rows from the byte `from` on, less those that hold no data.
pub(super) fn split(text: &str, from: usize, separator: u8) -> impl Iterator<Item = Record> {
    let reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .comment(Some(b'#'))
        .from_reader(&text.as_bytes()[from..]);
    // Flexible records of valid UTF-8 in memory cannot fail.
    let records = reader.into_records().map_while(Result::ok);
    let records = records.map(move |mut cells| {
        let offset = cells.position().map_or(0, |position| position.byte());
        if separator == b' ' {
            cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
        }
        let start = past_skipped_lines(text, from + offset as usize);
        Record { start, cells }
    });
    records.filter(|record| !record.is_decoration())
}

/// `csv` gives a record the position of the blank lines and comments before it.
fn past_skipped_lines(text: &str, start: usize) -> usize {
    let lines = text[start..].split_inclusive('\n');
    let skipped = lines.take_while(|line| line.starts_with(['\n', '#']));
    start + skipped.map(str::len).sum::<usize>()
}
