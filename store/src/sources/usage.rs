//! What a detector has really read of its sources.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use sagrada_conddb::{Hash, Key, KeyKind, Validity};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::errors;

/// The intervals of the database and the files that have been read.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// The intervals that have served a payload.
    pub folders: BTreeSet<FolderUse>,
    /// The gaps in which a weaker layer has served instead; they have no hash.
    pub fall_backs: BTreeSet<FolderUse>,
    /// The SHA-256 of each file of the detector and its overlays, by its absolute path.
    pub files: BTreeMap<PathBuf, String>,
}

/// One interval of a folder. Keys are written as on the command line, and an open end as `inf`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FolderUse {
    /// The folder's path.
    pub folder: String,
    /// The interval's first key; empty for a timeless folder.
    pub since: String,
    /// The key after its last.
    pub until: String,
    /// The SHA-256 of its payload.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub hash: String,
    /// The tag that has served it, if several lie in a chain.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tag: Option<String>,
}

impl FolderUse {
    pub(super) fn new(
        folder: &str,
        keys: Option<KeyKind>,
        validity: Validity,
        hash: String,
    ) -> Self {
        let (times, runs) = (validity.times(), validity.runs());
        let (since, until) = match keys {
            Some(KeyKind::Time) => (Some(Key::Time(times.since())), times.until().map(Key::Time)),
            Some(KeyKind::Run) => (Some(Key::Run(runs.since())), runs.until().map(Key::Run)),
            None => (None, None),
        };
        Self {
            folder: folder.to_owned(),
            since: since.map(|key| key.to_string()).unwrap_or_default(),
            until: until.map_or("inf".into(), |key| key.to_string()),
            hash,
            tag: None,
        }
    }
}

impl Usage {
    pub(super) fn add_file(&mut self, file: &Path, bytes: &[u8]) {
        let absolute = std::path::absolute(file).unwrap_or_else(|_| file.to_owned());
        self.files.insert(absolute, Hash::of(bytes).to_string());
    }

    #[doc(hidden)]
    pub fn merge(&mut self, other: Self) {
        self.folders.extend(other.folders);
        self.fall_backs.extend(other.fall_backs);
        self.files.extend(other.files);
    }

    /// Checks that the files below `then` are the same below `now`, where their folder now is.
    #[doc(hidden)]
    pub fn verify_files(&self, then: &Path, now: &Path) -> Result<()> {
        for (file, hash) in &self.files {
            let Ok(relative) = file.strip_prefix(then) else {
                continue;
            };
            let file = now.join(relative);
            let bytes = sagrada_text::read_file(&file)?;
            if Hash::of(&bytes).to_string() != *hash {
                return Err(Error::new(
                    errors::CHANGED_FILE,
                    format!(
                        "{} is not the file that the recorded job read",
                        file.display()
                    ),
                )
                .with_hint(format!("restore the version whose SHA-256 is {hash}")));
            }
        }
        Ok(())
    }
}
