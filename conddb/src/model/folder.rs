//! Folders, and the names that folders and tags may have.

use std::fmt;

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::pages::Link;
use crate::{Hash, Key, KeyKind, Time, Validity, errors};

/// Each folder below this is one condition of the detector store.
pub(crate) const STORE: &str = "/dd/";
const LONGEST_PATH: usize = 1024;
const LONGEST_TAG: usize = 255;

/// What a folder's payloads vary with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum FolderKind {
    /// The time.
    Time,
    /// The run.
    Run,
    /// Nothing: one payload holds at every time and run. It is listed as the interval `[0, inf)`.
    Timeless,
}

/// A folder of a tag at one revision.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Folder {
    /// Such as `/Conditions/online.xml`.
    pub path: String,
    /// What it varies with.
    pub kind: FolderKind,
    /// How many intervals it has; in a chain, in all its tags together.
    pub intervals: u64,
    /// The hash of the top page of its intervals, or of those of a chain. Folders with equal roots have equal intervals.
    pub root: Option<Hash>,
}

impl Folder {
    pub(crate) fn new(path: &str, kind: FolderKind, top: Option<Link>) -> Self {
        Self {
            path: path.to_owned(),
            kind,
            intervals: top.map_or(0, |top| top.intervals),
            root: top.map(|top| top.sha256),
        }
    }
}

impl FolderKind {
    pub(crate) const ALL: [Self; 3] = [Self::Time, Self::Run, Self::Timeless];

    /// The kind of its keys, unless it is timeless.
    pub fn key_kind(self) -> Option<KeyKind> {
        match self {
            Self::Time => Some(KeyKind::Time),
            Self::Run => Some(KeyKind::Run),
            Self::Timeless => None,
        }
    }

    /// `time`, `run` or `timeless`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Run => "run",
            Self::Timeless => "timeless",
        }
    }

    /// The ends of `validity` in the keys of this kind of folder; `None` where it has none.
    pub fn bounds(self, validity: &Validity) -> (Option<Key>, Option<Key>) {
        let (times, runs) = (validity.times(), validity.runs());
        match self {
            Self::Time => (
                Some(times.since())
                    .filter(|since| *since != Time::MIN)
                    .map(Key::Time),
                times.until().map(Key::Time),
            ),
            Self::Run => (Some(runs.since().into()), runs.until().map(Key::Run)),
            Self::Timeless => (None, None),
        }
    }

    pub(crate) fn of(key: Key) -> Self {
        key.kind().into()
    }

    /// Fails unless `given` is the kind of `folder`, which is this one.
    pub(crate) fn check(self, given: Self, folder: &str) -> Result<()> {
        if self == given {
            return Ok(());
        }
        let (is, hint) = match self {
            Self::Time => (
                "is keyed by time",
                "give a time, such as `2016-05-12T10:00:00Z`; if its keys were meant as runs, \
                 `db delete FOLDER` and write it again",
            ),
            Self::Run => ("is keyed by run", "give a run, such as `run:1234`"),
            Self::Timeless => (
                "is timeless",
                "replace its payload with `db put --timeless`; or, to make it vary, \
                 `db delete FOLDER` and write each of its intervals",
            ),
        };
        let given = match given {
            Self::Timeless => "no key is given".to_owned(),
            keyed => format!("a {keyed} is given"),
        };
        let message = format!("{folder} {is}, and {given}");
        Err(Error::new(errors::WRONG_KEY_KIND, message).with_hint(hint))
    }
}

impl From<KeyKind> for FolderKind {
    fn from(kind: KeyKind) -> Self {
        match kind {
            KeyKind::Time => Self::Time,
            KeyKind::Run => Self::Run,
        }
    }
}

impl fmt::Display for FolderKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

pub(crate) fn check_path(path: &str) -> Result<()> {
    let is_name = |name: &str| !["", ".", ".."].contains(&name);
    let is_plain = path.len() <= LONGEST_PATH && !path.contains(char::is_control);
    match path.strip_prefix('/') {
        Some(names) if is_plain && names.split('/').all(is_name) => Ok(()),
        _ => Err(
            Error::new(errors::BAD_NAME, format!("{path:?} is no folder's path")).with_hint(
                format!(
                    "write it like `/Conditions/online.xml`: at most {LONGEST_PATH} bytes, \
             with no `.`, `..` or empty step"
                ),
            ),
        ),
    }
}

pub(crate) fn check_tag_name(name: &str) -> Result<()> {
    let is_plain = name.len() <= LONGEST_TAG && !name.contains(char::is_control);
    if is_plain && name.trim() == name && !["", ".", ".."].contains(&name) {
        return Ok(());
    }
    Err(Error::new(errors::BAD_NAME, format!("{name:?} is no tag's name")).with_hint(format!(
        "use 1 to {LONGEST_TAG} bytes on one line, with no blank at either end, such as `prod-2024`"
    )))
}

pub(crate) fn unknown_folder<'a>(
    path: &str,
    tag: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    Error::new(
        errors::UNKNOWN_FOLDER,
        format!("the tag `{tag}` has no folder {path}"),
    )
    .with_hint("`sagrada db folders` lists them")
    .suggesting(path, known)
}
