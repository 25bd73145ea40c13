//! Comparing tags by payload, and finding where a payload is used.

use std::collections::{BTreeSet, HashMap};

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::model::difference::Contents;
use crate::{
    AsOf, Database, Difference, FolderKind, Hash, Interval, Key, PayloadRef, PinnedTag, Point,
    Span, errors,
};

/// The fewest digits of a hash that are taken for it.
const SHORTEST_PREFIX: usize = 8;

/// An interval of a tag that points to a payload.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct PayloadUse {
    /// The tag.
    pub tag: String,
    /// The folder.
    pub folder: String,
    /// The interval.
    pub interval: Interval,
}

impl PinnedTag {
    /// Where `other` has other payloads than this tag: everywhere, or only around `point`.
    ///
    /// Folders that vary with a kind of key that the point lacks are compared whole. A run that
    /// either tag lists stands for its start.
    pub fn differences(&self, other: &Self, point: &Point) -> Result<Vec<Difference>> {
        self.exported_around(point)?;
        other.exported_around(point)?;
        let run = other.run_for_time(point)?.or(self.run_for_time(point)?);
        let point = run.map_or(*point, |run| point.with(run.start));
        let folders = self.all_folders().iter().chain(other.all_folders());
        let paths: BTreeSet<_> = folders.map(|folder| folder.path.as_str()).collect();
        let mut all = Vec::new();
        for path in paths {
            if self.find_folder(path) == other.find_folder(path) {
                continue;
            }
            let (before, after) = (self.contents(path)?, other.contents(path)?);
            let is_timeless = |contents: &Contents| contents.kind == Some(FolderKind::Timeless);
            let holds_always = is_timeless(&before) || is_timeless(&after);
            let is_wanted = |difference: &Difference| {
                let span = Span::new(difference.since, difference.until);
                let key: Option<Key> = point.key(difference.since.kind()).filter(|_| !holds_always);
                key.zip(span).is_none_or(|(key, span)| span.contains(key))
            };
            all.extend(
                before
                    .differences(&after, path)
                    .into_iter()
                    .filter(is_wanted),
            );
        }
        Ok(all)
    }

    fn contents(&self, path: &str) -> Result<Contents> {
        let Some(folder) = self.find_folder(path) else {
            return Ok(Contents::default());
        };
        let intervals = self.intervals(path, None)?;
        Ok(Contents {
            kind: Some(folder.kind),
            intervals,
        })
    }
}

impl Database {
    /// Where the tags, as they are now, use a payload.
    ///
    /// `payload` is a hash or its first eight or more digits, or an external URL or checksum.
    pub fn uses(&self, payload: &str) -> Result<Vec<PayloadUse>> {
        let digits = payload.to_ascii_lowercase();
        let is_wanted = |candidate: &PayloadRef| match candidate.url() {
            Some(url) => url == payload || candidate.checksum() == payload,
            None => digits.len() >= SHORTEST_PREFIX && candidate.checksum().starts_with(&digits),
        };
        // Clones share their folders, which are searched once.
        let mut found: HashMap<Option<Hash>, Vec<Interval>> = HashMap::new();
        let mut uses = Vec::new();
        for tag in self.tags()? {
            let tag = self.pin(&tag.name, AsOf::Revision(tag.revision))?;
            for folder in tag.folders() {
                if !found.contains_key(&folder.root) {
                    let intervals = tag.intervals(&folder.path, None)?.into_iter();
                    let matches = intervals.filter(|interval| is_wanted(&interval.payload));
                    found.entry(folder.root).or_default().extend(matches);
                }
                uses.extend(found[&folder.root].iter().map(|interval| PayloadUse {
                    tag: tag.name().to_owned(),
                    folder: folder.path.clone(),
                    interval: interval.clone(),
                }));
            }
        }
        let is_hexadecimal = digits.chars().all(|digit| digit.is_ascii_hexdigit());
        if uses.is_empty() && is_hexadecimal && digits.len() < SHORTEST_PREFIX {
            let message = format!("`{payload}` is too short to be looked for as a hash");
            return Err(Error::new(errors::BAD_NAME, message)
                .with_hint(format!("give at least {SHORTEST_PREFIX} digits")));
        }
        Ok(uses)
    }
}
