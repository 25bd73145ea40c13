//! Which revision of which tag a job has read, and whether another is the same.

use std::collections::BTreeSet;

use sagrada_conddb::{AsOf, Database, Hash, Key, PinnedTag, Revision, RevisionId, Span, Until};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::FolderUse;
use crate::errors;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct DatabaseUse {
    /// Without a password.
    pub url: String,
    uuid: String,
    #[serde(flatten)]
    pub first: TagUse,
    /// The tags below it, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub base_tags: Vec<TagUse>,
    /// Why the URLs before this one, or this one itself, could not be reached.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    passed_over: Vec<String>,
    /// When and why a job that follows the tag could not see its later revisions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lost: Vec<String>,
}

/// One tag at one revision.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct TagUse {
    pub tag: String,
    state: String,
    revision: Revision,
    /// Missing in the records of sagrada 0.1, and where the job read an export or a server of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    hash: Option<Hash>,
}

impl TagUse {
    fn of(tag: &PinnedTag) -> Self {
        Self {
            tag: tag.name().to_owned(),
            state: tag.state().to_string(),
            revision: tag.revision(),
            hash: tag.hash(),
        }
    }

    fn as_of(&self) -> AsOf {
        match self.hash {
            Some(hash) => AsOf::Exactly(RevisionId::new(self.revision, hash)),
            None => AsOf::Revision(self.revision),
        }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let mut hashes = self.hash.zip(other.hash).into_iter();
        (&self.tag, self.revision) == (&other.tag, other.revision)
            && hashes.all(|(own, other)| own == other)
    }

    fn describe(&self) -> String {
        let revision = match self.as_of() {
            AsOf::Exactly(id) => id.abridged(),
            number => number.to_string(),
        };
        format!("`{}` at revision {revision}", self.tag)
    }
}

impl DatabaseUse {
    /// `url` is that of the tag's database, as the record should name it.
    pub fn of(tag: &PinnedTag, url: String) -> Self {
        let failures = tag.database().passed_over().iter();
        Self {
            url,
            uuid: tag.database().uuid().to_string(),
            first: TagUse::of(tag),
            base_tags: tag.links()[1..].iter().map(TagUse::of).collect(),
            passed_over: failures.map(|error| error.message().to_owned()).collect(),
            lost: Vec::new(),
        }
    }

    fn links(&self) -> impl Iterator<Item = &TagUse> {
        [&self.first].into_iter().chain(&self.base_tags)
    }

    /// Pins the chain of these tags at the recorded revisions. Of a recorded tag it asks for the
    /// hash too, by which a cache finds the right one while the server is away.
    pub fn pin(&self, database: &Database, first: &str, bases: &[String]) -> Result<PinnedTag> {
        let pin_link = |name: &str| {
            let recorded = self.links().find(|link| link.tag == name);
            let as_of = match recorded.filter(|_| database.uuid() == self.uuid) {
                Some(link) => link.as_of(),
                None => recorded.unwrap_or(&self.first).revision.into(),
            };
            database
                .pin(name, as_of)
                .map_err(|error| match error.kind() {
                    errors::OTHER_HISTORY => error.with_code(errors::NOT_AS_RECORDED),
                    _ => error,
                })
        };
        let mut bases = bases.iter();
        bases.try_fold(pin_link(first)?, |chain, base| chain.over(&pin_link(base)?))
    }

    /// Takes in that of another shard, which agrees with it.
    pub fn merge(&mut self, other: Self) {
        self.first.hash = self.first.hash.or(other.first.hash);
        self.lost.extend(other.lost);
    }

    /// Whether nothing tells the two apart. Revisions are numbered per database, and a restored or
    /// forked one uses its numbers again.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let mut pairs = self.links().zip(other.links());
        (&self.uuid, self.base_tags.len()) == (&other.uuid, other.base_tags.len())
            && pairs.all(|(own, other)| own.agrees_with(other))
    }

    fn has_hash(&self) -> bool {
        self.links().all(|link| link.hash.is_some())
    }

    pub fn describe(&self) -> String {
        let links: Vec<_> = self.links().map(TagUse::describe).collect();
        format!(
            "the tag {} of the database {}",
            links.join(" over "),
            self.uuid
        )
    }

    /// Fails unless `tag` is what was recorded. Where a hash is missing, the intervals that the
    /// recorded job `used` are all there is to go by.
    pub fn require(&self, tag: &PinnedTag, used: &BTreeSet<FolderUse>) -> Result<()> {
        let found = Self::of(tag, String::new());
        if !self.agrees_with(&found) {
            let (then, now) = (self.describe(), found.describe());
            return Err(self.refusal(format!("the recorded job read {then}, and this is {now}")));
        }
        if self.has_hash() && found.has_hash() {
            return Ok(());
        }
        for interval in used {
            if !is_still_held(interval, tag)? {
                let message = format!(
                    "{} is not what the recorded job read in {tag}",
                    interval.folder
                );
                return Err(self.refusal(message).with_note(
                    "the database was restored from a backup and written to since, or is a forked copy",
                ));
            }
        }
        Ok(())
    }

    fn refusal(&self, message: String) -> Error {
        Error::new(errors::NOT_AS_RECORDED, message).with_hint(format!(
            "use {} as it was, or an export of it, and leave `DefaultTAG`, `BaseTags` and `AsOf` out",
            self.url
        ))
    }
}

/// A folder in which two jobs have read different payloads at one key, if there is one.
pub(super) fn first_disagreement<'a>(
    one: &'a BTreeSet<FolderUse>,
    other: &'a BTreeSet<FolderUse>,
) -> Result<Option<&'a str>> {
    let mut all = Vec::new();
    for used in one.union(other) {
        // In a chain, a base tag may answer over the same keys where the tag above has others.
        all.push((
            (used.folder.as_str(), &used.tag),
            range_of(used)?,
            &used.hash,
        ));
    }
    all.sort_by_key(|(folder, range, _)| (*folder, range.map(|range| range.since())));
    for &[(folder, range, hash), (next_folder, next_range, next_hash)] in all.array_windows() {
        let overlap = range
            .zip(next_range)
            .is_none_or(|(range, next)| range.intersect(&next).is_some());
        if folder == next_folder && overlap && hash != next_hash {
            return Ok(Some(folder.0));
        }
    }
    Ok(None)
}

fn is_still_held(used: &FolderUse, chain: &PinnedTag) -> Result<bool> {
    let mut links = chain.links().iter();
    let tag = links
        .find(|link| Some(link.name()) == used.tag.as_deref())
        .unwrap_or(chain);
    let Some(folder) = tag.find_folder(&used.folder) else {
        return Ok(false);
    };
    let range = range_of(used)?.filter(|_| folder.kind.key_kind().is_some());
    let intervals = tag.intervals(&used.folder, range)?;
    // An export may hold nothing there. The job then fails if it comes to that point.
    if intervals.is_empty() {
        return Ok(tag.database().is_export());
    }
    Ok(intervals
        .iter()
        .all(|interval| interval.payload.checksum() == used.hash))
}

/// `None` for a timeless folder.
fn range_of(used: &FolderUse) -> Result<Option<Span<Key>>> {
    if used.since.is_empty() {
        return Ok(None);
    }
    let until: Until = used.until.parse()?;
    Ok(Span::new(used.since.parse()?, until.key()))
}
