//! Splitting text into rows of cells.

use csv::{Reader, ReaderBuilder, StringRecord};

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

    #[inline]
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

    /// The number of cells, empty ones too.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells, up to the last that is not empty.
    pub fn width(&self) -> usize {
        let is_filled = |&position: &usize| !self.cell(position).is_empty();
        let last = (0..self.cells.len()).rfind(is_filled);
        last.map_or(0, |last| last + 1)
    }
}

/// Quotes that follow a blank are not special to `csv`.
#[inline]
fn trimmed(cell: &str) -> &str {
    let is_plain = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_alphanumeric());
    if is_plain(cell.bytes().next()) && is_plain(cell.bytes().next_back()) {
        return cell;
    }
    let cell = cell.trim();
    let unquoted = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    super::cell::unmarked(unquoted.unwrap_or(cell))
}

/// The rows from the byte `from` on, less those that hold no data.
pub(super) fn split(text: &str, from: usize, separator: u8) -> impl Iterator<Item = Record> {
    let mut records = Records::new(text, from, separator);
    std::iter::from_fn(move || records.advance().cloned())
}

/// The same rows, each in the memory of the one before.
pub(super) struct Records<'a> {
    text: &'a str,
    from: usize,
    separator: u8,
    reader: Reader<&'a [u8]>,
    record: Record,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, from: usize, separator: u8) -> Self {
        let reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .comment(Some(b'#'))
            .from_reader(&text.as_bytes()[from..]);
        let record = Record {
            start: from,
            cells: StringRecord::new(),
        };
        Self {
            text,
            from,
            separator,
            reader,
            record,
        }
    }

    pub fn advance(&mut self) -> Option<&Record> {
        loop {
            let start = self.position();
            let cells = &mut self.record.cells;
            // Flexible records of valid UTF-8 in memory cannot fail.
            if !self.reader.read_record(cells).ok()? {
                return None;
            }
            if self.separator == b' ' {
                *cells = cells.iter().filter(|cell| !cell.is_empty()).collect();
            }
            self.record.start = past_skipped_lines(self.text, start);
            if !self.record.is_decoration() {
                return Some(&self.record);
            }
        }
    }

    /// The offset of the first byte that has not been read.
    pub fn position(&self) -> usize {
        self.from + self.reader.position().byte() as usize
    }
}

/// `csv` gives a record the position of the blank lines and comments before it.
fn past_skipped_lines(text: &str, start: usize) -> usize {
    if !text[start..].starts_with(['\n', '#']) {
        return start;
    }
    let lines = text[start..].split_inclusive('\n');
    let skipped = lines.take_while(|line| line.starts_with(['\n', '#']));
    start + skipped.map(str::len).sum::<usize>()
}
