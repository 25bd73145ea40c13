//! Belle II's local databases: an index, `database.txt` or `dbcache.txt`, beside its payloads.
//!
//! A line is `dbstore/NAME REVISION firstExp,firstRun,finalExp,finalRun`, and the last line that
//! matches wins (basf2, `TestingPayloadStorage.cc`). Each name becomes the folder `/NAME`, whose
//! keys are `run:EXPERIMENT:RUN`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use md5::{Digest, Md5};
use sagrada_text::{Error, Result, Source};

use super::precedence::last_wins;
use super::{Import, refusal};
use crate::model::counted;
use crate::model::folder::check_path;
use crate::model::media::BYTES;
use crate::write::batch::read_payload;
use crate::{FileTree, FolderKind, Interval, Key, PayloadRef, Run, Span, TreeEntry};

const INDEX_NAMES: [&str; 2] = ["database.txt", "dbcache.txt"];
/// How the name of each payload's file starts.
const PAYLOAD_PREFIX: &str = "dbstore_";
/// How much of a file is looked at to recognise it, in bytes.
const HEAD: u64 = 64 << 10;
/// basf2 takes at least this many digits of a payload's MD5 for its revision.
const MIN_CHECKSUM_DIGITS: usize = 6;
const MAX_ERRORS: usize = 20;
const LINE_FORM: &str = "each line is `dbstore/NAME REVISION firstExp,firstRun,finalExp,finalRun`";

/// A line of the index. Its texts are slices of the index, and so have a place.
struct Line<'a> {
    name: &'a str,
    revision: &'a str,
    /// `None` for `-1,-1,-1,-1`, which holds nowhere.
    range: Option<Span<Key>>,
}

struct Reader<'a> {
    index: &'a Source,
    directory: &'a Path,
    /// By the name of the file.
    payloads: HashMap<String, PayloadRef>,
    import: &'a mut Import,
}

/// Whether a file is an index, whatever its name.
pub(super) fn is_index(file: &Path) -> bool {
    if !file.is_file() {
        return false;
    }
    let mut head = Vec::new();
    let read = File::open(file).and_then(|file| file.take(HEAD).read_to_end(&mut head));
    read.is_ok() && Source::decode("", &head).is_ok_and(|head| looks_like_index(head.text()))
}

pub(super) fn looks_like_index(text: &str) -> bool {
    let mut lines = text.lines();
    !text.contains('\0') && lines.any(|line| line.trim_start().starts_with("dbstore/"))
}

/// The index of a directory, if it is a local database.
pub(super) fn index_in(directory: &Path) -> Result<Option<PathBuf>> {
    let files = INDEX_NAMES.iter().map(|name| directory.join(name));
    let mut indexes: Vec<_> = files.filter(|file| file.is_file()).collect();
    // Beside its payloads, even an index with no sound line is one.
    let is_payload = |entry: &TreeEntry| entry.name.starts_with(PAYLOAD_PREFIX);
    if !indexes.is_empty() && !FileTree::new(directory).list("/")?.iter().any(is_payload) {
        indexes.retain(|file| is_index(file));
    }
    if let [one, other] = &indexes[..] {
        let message = format!(
            "{} and {} are both indexes of Belle II",
            one.display(),
            other.display()
        );
        return Err(refusal(
            message,
            "import each by its name, the stronger one last",
        ));
    }
    Ok(indexes.pop())
}

pub(super) fn read(index: &Path) -> Result<Import> {
    let mut import = Import::of(format!("the Belle II database {}", index.display()));
    import.add_belle2(index)?;
    Ok(import)
}

impl Import {
    /// Adds a directory that has an index, and names the files in it that are left out.
    pub(super) fn add_belle2_directory(&mut self, directory: &Path, index: &Path) -> Result<()> {
        let used = self.add_belle2(index)?;
        let mut unused = FileTree::new(directory).list("/")?;
        unused.retain(|entry| !used.contains(&entry.name) && directory.join(&entry.name) != index);
        if let Some(first) = unused.first() {
            self.skipped.push(format!(
                "{} that the index does not name, such as {}",
                counted(unused.len(), "file"),
                first.name
            ));
        }
        Ok(())
    }

    /// Gives the names of the payloads' files.
    fn add_belle2(&mut self, index: &Path) -> Result<HashSet<String>> {
        let mut reader = Reader {
            index: &Source::read(index)?,
            directory: index.parent().unwrap_or(Path::new("")),
            payloads: HashMap::new(),
            import: self,
        };
        for (name, lines) in reader.lines_by_name()? {
            reader.add_folder(name, &lines)?;
        }
        Ok(reader.payloads.into_keys().collect())
    }
}

impl<'a> Reader<'a> {
    /// Reads every line and its payload, and reports all that are faulty together.
    fn lines_by_name(&mut self) -> Result<BTreeMap<&'a str, Vec<Line<'a>>>> {
        let mut by_name: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut faults = Vec::new();
        for text in self.index.text().lines() {
            let text = text.split('#').next().unwrap_or(text).trim();
            if text.is_empty() {
                continue;
            }
            match self.read_line(text) {
                Ok(line) => by_name.entry(line.name).or_default().push(line),
                Err(fault) => faults.push(fault.at(self.index.place_of(text))),
            }
            if faults.len() == MAX_ERRORS {
                break;
            }
        }
        Error::all(faults)?;
        Ok(by_name)
    }

    fn read_line(&mut self, text: &'a str) -> Result<Line<'a>> {
        let line = Line::parse(self.index, text)?;
        let file_name = line.file_name();
        if line.range.is_none() {
            let reason = format!("{}: its range is empty", self.position(&line));
            self.import.skipped.push(reason);
        } else if !self.payloads.contains_key(&file_name) {
            let file = self.directory.join(&file_name);
            if !file.exists() {
                let message = format!("the payload {} is missing", file.display());
                return Err(refusal(
                    message,
                    "copy it beside the index, or remove the line",
                ));
            }
            let bytes = read_payload(&file)?;
            self.check_revision(&line, &bytes)?;
            let payload = self.import.batch.store(&bytes, BYTES)?;
            self.payloads.insert(file_name, payload);
        }
        Ok(line)
    }

    /// A revision is a number, or the start of the payload's MD5.
    fn check_revision(&mut self, line: &Line<'_>, bytes: &[u8]) -> Result<()> {
        let revision = line.revision;
        if revision.len() < MIN_CHECKSUM_DIGITS
            || !revision.bytes().all(|byte| byte.is_ascii_hexdigit())
        {
            return Ok(());
        }
        let checksum = hex::encode(Md5::digest(bytes));
        if checksum.starts_with(&revision.to_ascii_lowercase()) {
            return Ok(());
        }
        let mismatch = format!(
            "the MD5 of {} is {checksum}, which does not start with its revision",
            line.file_name()
        );
        if line.number().is_some() {
            let position = self.position(line);
            self.import.warnings.push(format!(
                "{position}: {mismatch}; {revision} is taken for a number"
            ));
            return Ok(());
        }
        let error = refusal(
            mismatch,
            "the file is damaged or was replaced; copy it again",
        );
        Err(error.at(self.index.place_of(revision)))
    }

    fn add_folder(&mut self, name: &str, lines: &[Line<'_>]) -> Result<()> {
        let pieces = last_wins(lines.iter().filter_map(|line| Some((line.range?, line))));
        if pieces.is_empty() {
            return Ok(());
        }
        self.warn_of_other_precedence(lines, &pieces);
        let interval = |(range, line): &(Span<Key>, &Line<'_>)| {
            let payload = self.payloads[&line.file_name()].clone();
            Interval::new(range.since(), range.until(), payload)
        };
        let intervals = pieces.iter().map(interval).collect();
        self.import
            .add(&format!("/{name}"), FolderKind::Run, intervals)
    }

    /// In a global tag the highest revision wins, so a cache of one can answer otherwise than it.
    fn warn_of_other_precedence(&mut self, lines: &[Line<'_>], pieces: &[(Span<Key>, &Line<'_>)]) {
        for (range, winner) in pieces {
            let is_higher = |line: &&Line<'_>| {
                let overlaps = line.range.is_some_and(|own| own.intersect(range).is_some());
                overlaps && winner.number().is_some() && line.number() > winner.number()
            };
            if let Some(hidden) = lines.iter().find(is_higher) {
                self.import.warnings.push(format!(
                    "{}: revision {} of {} hides the higher revision {}, since the last line wins",
                    self.position(winner),
                    winner.revision,
                    winner.name,
                    hidden.revision
                ));
                return;
            }
        }
    }

    fn position(&self, line: &Line<'_>) -> String {
        let place = self.index.place_of(line.name);
        format!("{}:{}", place.file(), place.line())
    }
}

impl<'a> Line<'a> {
    fn parse(index: &Source, text: &'a str) -> Result<Self> {
        let bad =
            |piece: &str, message: String| refusal(message, LINE_FORM).at(index.place_of(piece));
        let words = first_word(text).and_then(|(name, rest)| Some((name, first_word(rest)?)));
        let Some((full_name, (revision, range))) = words else {
            return Err(bad(
                text,
                "expected a name, a revision and a range".to_owned(),
            ));
        };
        // Both become part of a file's name.
        let is_plain =
            |word: &str| !word.contains(['/', '\\']) && check_path(&format!("/{word}")).is_ok();
        let Some(name) = full_name
            .strip_prefix("dbstore/")
            .filter(|name| is_plain(name))
        else {
            return Err(bad(
                full_name,
                format!("`{full_name}` is no payload's name"),
            ));
        };
        if !is_plain(revision) {
            return Err(bad(revision, format!("`{revision}` is no revision")));
        }
        let range = parse_range(range).map_err(|message| bad(range, message))?;
        Ok(Self {
            name,
            revision,
            range,
        })
    }

    fn file_name(&self) -> String {
        format!("{PAYLOAD_PREFIX}{}_rev_{}.root", self.name, self.revision)
    }

    fn number(&self) -> Option<u128> {
        self.revision.parse().ok()
    }
}

/// The first word and the rest, if there is any.
fn first_word(text: &str) -> Option<(&str, &str)> {
    let (word, rest) = text.split_once(char::is_whitespace)?;
    Some((word, rest.trim_start()))
}

/// Both ends are included, and a negative number is open (basf2, `IntervalOfValidity.cc`).
fn parse_range(text: &str) -> std::result::Result<Option<Span<Key>>, String> {
    let number = |word: &str| word.trim().parse::<i32>().ok().map(i64::from);
    let numbers: Option<Vec<_>> = text.split(',').map(number).collect();
    let Some(&[first_experiment, first_run, final_experiment, final_run]) = numbers.as_deref()
    else {
        return Err(format!("`{text}` is not four integers"));
    };
    if numbers.iter().flatten().all(|number| *number < 0) {
        return Ok(None);
    }
    let since = Run::new(first_experiment, first_run.max(0)).unwrap_or(Run::FIRST);
    let until = match (final_experiment, final_run) {
        (..0, _) => None,
        (_, ..0) => Run::new(final_experiment + 1, 0),
        _ => Run::new(final_experiment, final_run + 1),
    };
    match Span::new(Key::Run(since), until.map(Key::Run)) {
        None => Err(format!("the range {text} ends before it starts")),
        range => Ok(range),
    }
}
