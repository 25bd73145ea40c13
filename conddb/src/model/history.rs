//! Revisions, and what a tag was at each.

use std::fmt;
use std::str::FromStr;
use std::time::SystemTime;

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use super::seal::{FolderDigest, Seal};
use crate::{Folder, Hash, Revision, RevisionId, TagState, Time, errors};

/// Which state of a tag to read. It reads from `13`, from `13@9f2c1a7b`, or from a time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum AsOf {
    /// As it is now.
    #[default]
    Latest,
    /// As it was just after this revision.
    Revision(Revision),
    /// As it was at this time, which must be past.
    Time(Time),
    /// As it was just after this revision, and only if it then had this hash.
    Exactly(RevisionId),
}

/// A tag as it is now.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct TagSummary {
    /// Its name.
    pub name: String,
    /// Which writes it takes.
    pub state: TagState,
    /// Its last change.
    pub revision: Revision,
    /// When that was.
    pub time: Time,
}

/// One revision.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct LogEntry {
    /// Its number.
    pub revision: Revision,
    /// When it was written.
    pub time: Time,
    /// The tag that it changed.
    pub tag: String,
    /// Who the writer said they were.
    pub author: String,
    /// The name of the token that a server accepted for it.
    pub token: Option<String>,
    /// Why, in the writer's words.
    pub comment: String,
    /// What it did.
    pub summary: String,
    /// Its hash, unless it comes from an export or a server of sagrada 0.1.
    #[serde(default)]
    pub hash: Option<Hash>,
}

/// Which revisions to list. The default is all.
#[derive(Debug, Clone, Copy, Default)]
pub struct LogFilter<'a> {
    /// Only those of this tag.
    pub tag: Option<&'a str>,
    /// Only those that changed this folder, its declaration, its channels or a folder below it.
    pub folder: Option<&'a str>,
}

impl<'a> LogFilter<'a> {
    pub(crate) fn of_tag(tag: &'a str) -> Self {
        Self {
            tag: Some(tag),
            folder: None,
        }
    }
}

/// A tag at one revision: all that is needed to find its pages.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
pub struct TagVersion {
    /// The tag's name.
    pub name: String,
    /// Its last change up to the moment asked for.
    pub revision: Revision,
    /// When that was.
    pub time: Time,
    /// Its state then.
    pub state: TagState,
    /// Its folders then, in the order of their paths.
    pub folders: Vec<Folder>,
    /// The hash of that revision, unless it comes from an export or a server of sagrada 0.1.
    #[serde(default)]
    pub hash: Option<Hash>,
    /// Over all of the above but the time, so that a client notices damage on the way.
    #[serde(default)]
    pub checksum: Option<Hash>,
}

impl TagVersion {
    /// What `checksum` must be, given the digest of `folders`.
    pub(crate) fn checksum_with(&self, folders: FolderDigest) -> Hash {
        let state = Some(self.state);
        Seal::new(&self.name, self.revision, state, folders, self.hash).hash
    }

    pub(crate) fn id(&self) -> Option<RevisionId> {
        self.hash.map(|hash| RevisionId::new(self.revision, hash))
    }

    /// Fails if it is known to be another revision than `wanted`.
    pub(crate) fn require(&self, wanted: RevisionId, url: &str) -> Result<()> {
        let Some(hash) = self.hash.filter(|hash| !wanted.matches(hash)) else {
            return Ok(());
        };
        let message = format!(
            "the tag `{}` of {url} is {} as of revision {}, and not {}",
            self.name,
            RevisionId::new(self.revision, hash).abridged(),
            wanted.revision(),
            wanted.abridged()
        );
        Err(Error::new(errors::OTHER_HISTORY, message)
            .with_note("it was restored from a backup and written to since, or is a forked copy")
            .with_hint("use a backup or an export that has that revision"))
    }
}

impl AsOf {
    /// The revision's number, if it names one.
    pub fn revision(self) -> Option<Revision> {
        match self {
            Self::Revision(revision) => Some(revision),
            Self::Exactly(id) => Some(id.revision()),
            Self::Latest | Self::Time(_) => None,
        }
    }

    /// Whether that revision had been written by then.
    pub(crate) fn includes(self, entry: &LogEntry) -> bool {
        match self {
            Self::Latest => true,
            Self::Revision(revision) => entry.revision <= revision,
            Self::Exactly(id) => entry.revision <= id.revision(),
            Self::Time(time) => entry.time <= time,
        }
    }
}

impl fmt::Display for AsOf {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Latest => out.write_str("latest"),
            Self::Revision(revision) => revision.fmt(out),
            Self::Time(time) => out.write_str(&time.to_iso()),
            Self::Exactly(id) => id.fmt(out),
        }
    }
}

impl From<Revision> for AsOf {
    fn from(revision: Revision) -> Self {
        Self::Revision(revision)
    }
}

impl FromStr for AsOf {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "latest" => Ok(Self::Latest),
            id if id.contains('@') => id.parse().map(Self::Exactly),
            number if number.parse::<i128>().is_ok() => number.parse().map(Self::Revision),
            time => time.parse().map(Self::Time).map_err(|_| {
                Error::new(
                    errors::BAD_KEY,
                    format!("`{text}` is no revision and no time"),
                )
                .with_hint("give a number that `sagrada db log` lists, or `2016-05-12T10:00:00Z`")
            }),
        }
    }
}

/// The time by this machine's clock.
pub(crate) fn now() -> Time {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Time::from_nanos(elapsed.as_nanos().try_into().unwrap_or(i64::MAX))
}
