//! Which folders of a tag a path stands for.

use sagrada_text::Result;

use crate::{Folder, Key, PinnedTag, Span};

impl PinnedTag {
    /// The folder at `path`, or else those below it whose keys are of the kind of `range`.
    pub fn folders_below(&self, path: &str, range: Option<Span<Key>>) -> Result<Vec<&Folder>> {
        let directory = format!("{}/", path.trim_end_matches('/'));
        let folders = self.folders().iter();
        let mut below: Vec<_> = folders
            .filter(|folder| folder.path.starts_with(&directory))
            .collect();
        if path != "/" && (below.is_empty() || self.find_folder(path).is_some()) {
            return Ok(vec![self.folder(path)?]);
        }
        below.retain(|folder| {
            range.is_none_or(|range| folder.kind.key_kind() == Some(range.since().kind()))
        });
        Ok(below)
    }
}
