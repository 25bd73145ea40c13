//! Which folders of a tag a path stands for.
//!
//! The channels of a folder are the folders `path:N`. Channel 0 may also be `path` itself.

use sagrada_text::Result;

use crate::{Folder, Key, PinnedTag, Span};

/// After a path, this stands for all its channels.
const ALL_CHANNELS: &str = ":*";

impl PinnedTag {
    /// The folder at `path` with all its channels, `path:N`; or else the folders below `path`.
    /// Of several, only those are given whose keys are of the kind of `range`.
    ///
    /// # Errors
    /// [`UNKNOWN_FOLDER`](crate::codes::UNKNOWN_FOLDER) if there are none at all, unless `path` is `/`.
    pub fn folders_below(&self, path: &str, range: Option<Span<Key>>) -> Result<Vec<&Folder>> {
        let path = self.without_wildcard(path);
        let mut folders = self.channels(path);
        if let [only] = folders[..]
            && only.path == path
        {
            return Ok(folders);
        }
        if self.find_folder(path).is_none() {
            folders.splice(
                0..0,
                self.starting_with(&format!("{}/", path.trim_end_matches('/'))),
            );
        }
        if folders.is_empty() && path != "/" {
            return Ok(vec![self.folder(path)?]);
        }
        folders.retain(|folder| {
            range.is_none_or(|range| folder.kind.key_kind() == Some(range.since().kind()))
        });
        Ok(folders)
    }

    /// The folders that erasing or deleting `path` changes, and a note if it spares some channels.
    ///
    /// A path that is a folder stands for that alone, but for channel 0 under both its names.
    /// `path:*`, or a path that has only numbered channels, stands for all of them.
    ///
    /// # Errors
    /// [`UNKNOWN_FOLDER`](crate::codes::UNKNOWN_FOLDER) if there are none.
    pub fn folders_to_change(&self, path: &str) -> Result<(Vec<String>, Option<String>)> {
        let paths = |folders: Vec<&Folder>| folders.iter().map(|one| one.path.clone()).collect();
        let stem = self.without_wildcard(path);
        let channels = self.channels(stem);
        if self.find_folder(path).is_none() && !channels.is_empty() {
            return Ok((paths(channels), None));
        }
        let mut folders = vec![self.folder(stem)?];
        folders.extend(self.other_name_of_channel_zero(stem));
        let note = (channels.len() > folders.len()).then(|| {
            format!("{path} is channel 0, and the other channels stay; `{path}{ALL_CHANNELS}` is all of them")
        });
        Ok((paths(folders), note))
    }

    /// `path:0` for `path`, and the other way round, if the tag has it.
    pub(crate) fn other_name_of_channel_zero(&self, path: &str) -> Option<&Folder> {
        match path.strip_suffix(":0") {
            Some(plain) => self.find_folder(plain),
            None => self.find_folder(&format!("{path}:0")),
        }
    }

    /// `path` for `path:*`, unless a folder has that very name.
    pub(crate) fn without_wildcard<'a>(&self, path: &'a str) -> &'a str {
        let stem = path.strip_suffix(ALL_CHANNELS);
        stem.filter(|_| self.find_folder(path).is_none())
            .unwrap_or(path)
    }

    /// The folder `path` if there is one, then each `path:N` in the order of the numbers.
    fn channels(&self, path: &str) -> Vec<&Folder> {
        let prefix = format!("{path}:");
        let number = |folder: &Folder| folder.path[prefix.len()..].parse::<u64>().ok();
        let mut channels: Vec<_> = self.starting_with(&prefix).collect();
        channels.retain(|folder| number(folder).is_some());
        channels.sort_by_key(|folder| number(folder));
        channels.splice(0..0, self.find_folder(path));
        channels
    }

    fn starting_with(&self, prefix: &str) -> std::slice::Iter<'_, Folder> {
        let folders = self.folders();
        let from_there =
            &folders[folders.partition_point(|folder| folder.path.as_str() < prefix)..];
        from_there[..from_there.partition_point(|folder| folder.path.starts_with(prefix))].iter()
    }
}
