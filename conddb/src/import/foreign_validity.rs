//! Signs that a tree keeps validity in a way that is not read, so that its files come as timeless.

use std::collections::BTreeMap;

use sagrada_text::Source;

use super::belle2;

/// How much of a file is looked at, in bytes.
const HEAD: usize = 64 << 10;
/// A table's header may follow a title or two.
const HEADER_LINES: usize = 3;
/// What tables call the start of a validity, in lower case and with letters alone.
const START_COLUMNS: [&str; 13] = [
    "beginrun",
    "firstrun",
    "fromrun",
    "iov",
    "iovsince",
    "iovstart",
    "minrun",
    "runmin",
    "runrange",
    "runstart",
    "since",
    "startrun",
    "validfrom",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sign {
    Database,
    Belle2Index,
    /// LDMX's index, with `FIRST_RUN` and `LAST_RUN`.
    RangeColumns,
    /// LEGEND's `validity.yaml` and `validity.jsonl`.
    ValidFrom,
    /// Mu2e's `TABLE Name 1000-1999`.
    TableLines,
    /// ALICE's `Run100_199_v1_s0.root`.
    RunsInName,
}

/// The files of a tree that show each sign.
#[derive(Default)]
pub(super) struct ForeignValidity(BTreeMap<Sign, Vec<String>>);

impl ForeignValidity {
    /// Looks at a file that becomes the timeless folder `path`.
    pub(super) fn inspect(&mut self, path: &str, bytes: &[u8]) {
        let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
        if let Some(sign) = Sign::in_content(bytes).or_else(|| Sign::in_name(&name)) {
            self.0.entry(sign).or_default().push(path.to_owned());
        }
    }

    /// One for each sign.
    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(sign, paths)| {
            let others = match paths.len() - 1 {
                0 => String::new(),
                count => format!(" (and {count} more)"),
            };
            format!(
                "{}{others} {}, which is not read, so the files came as timeless; {}",
                paths[0],
                sign.description(),
                sign.advice()
            )
        })
    }
}

impl Sign {
    fn in_name(name: &str) -> Option<Self> {
        let mut after_run = name.split("run").skip(1);
        after_run.any(starts_with_range).then_some(Self::RunsInName)
    }

    fn in_content(bytes: &[u8]) -> Option<Self> {
        if bytes.starts_with(b"SQLite format 3\0") {
            return Some(Self::Database);
        }
        let head = Source::decode("", &bytes[..bytes.len().min(HEAD)]).ok()?;
        let text = head.text().trim_start();
        if text.starts_with('<') || text.contains('\0') {
            return None;
        }
        let lines = || {
            let all = text.lines().map(str::trim);
            all.filter(|line| !line.is_empty() && !line.starts_with('#'))
        };
        if belle2::looks_like_index(text) {
            Some(Self::Belle2Index)
        } else if text.contains("valid_from:") || text.contains("\"valid_from\"") {
            Some(Self::ValidFrom)
        } else if lines().any(is_table_line_with_range) {
            Some(Self::TableLines)
        } else if lines().take(HEADER_LINES).any(is_header_with_start) {
            Some(Self::RangeColumns)
        } else {
            None
        }
    }

    fn description(self) -> &'static str {
        match self {
            Self::Database => "is a SQLite file and may hold validity",
            Self::Belle2Index => "gives validity as an index of Belle II",
            Self::RangeColumns => "gives validity in its columns",
            Self::ValidFrom => "gives validity as `valid_from`",
            Self::TableLines => "gives validity on `TABLE` lines",
            Self::RunsInName => "gives validity in its name",
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Database | Self::Belle2Index => "import that file by itself",
            _ => "`sagrada db put --batch` writes files with their ranges",
        }
    }
}

/// Such as `100_199` or `_100-199`. A date, `2024-05-02`, ends before it starts.
fn starts_with_range(text: &str) -> bool {
    let mut words = text
        .trim_start_matches(['s', '_', '-'])
        .split(['_', '-', '.']);
    let mut number = || words.next()?.parse::<u64>().ok();
    number()
        .zip(number())
        .is_some_and(|(first, last)| first <= last)
}

fn is_table_line_with_range(line: &str) -> bool {
    let mut words = line.split_whitespace();
    words.next() == Some("TABLE")
        && words
            .nth(1)
            .is_some_and(|range| range.starts_with(|first: char| first.is_ascii_digit()))
}

fn is_header_with_start(line: &str) -> bool {
    let is_start = |cell: &str| {
        let letters: String = cell.chars().filter(char::is_ascii_alphabetic).collect();
        START_COLUMNS.contains(&letters.to_lowercase().as_str())
    };
    let separators = [',', ';', '\t', '|'];
    if line.contains(separators) {
        return line.split(separators).any(is_start);
    }
    // Between blanks, "since" is more often a word of a sentence.
    let mut words = line.split_whitespace();
    words.any(|word| is_start(word) && (word != "since" || line.contains("since until")))
}
