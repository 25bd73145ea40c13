//! A folder's columns, keys and description, as JSON in a timeless folder.

use sagrada_text::{Error, Result};

use super::is_metadata;
use crate::edit::change::Change;
use crate::model::folder::check_path;
use crate::{Batch, Declaration, Hash, PayloadRef, PinnedTag, Point, errors};

const DECLARED: &str = "/.sagrada/declared";

/// The folder that holds the declaration of the one at `path`.
pub(crate) fn folder_of(path: &str) -> String {
    format!("{DECLARED}{path}")
}

/// The folder whose declaration is at `path`, if one is.
pub(crate) fn subject_of(path: &str) -> Option<&str> {
    path.strip_prefix(DECLARED)
        .filter(|subject| subject.starts_with('/'))
}

/// The hash of the declaration that these changes to its folder leave.
pub(crate) fn written_by(changes: &[Change]) -> Option<Hash> {
    changes.last()?.payload().and_then(PayloadRef::hash)
}

pub(crate) fn decode(subject: &str, bytes: &[u8]) -> Result<Declaration> {
    let declaration: Declaration = serde_json::from_slice(bytes).map_err(|cause| {
        let message = format!("the declaration of {subject} cannot be read: {cause}");
        Error::new(errors::UNREADABLE_PAYLOAD, message)
            .with_hint("write it again with `sagrada db declare`")
    })?;
    declaration.check()?;
    Ok(declaration)
}

impl Batch {
    /// Declares the shape of a folder's payloads, before or after it has any.
    ///
    /// The write is refused if one that it has does not fit, and so is each later one that does not.
    ///
    /// # Errors
    /// If the path is malformed, a column is named twice, or a key is no column of integers or text.
    pub fn declare(&mut self, folder: &str, declaration: &Declaration) -> Result<()> {
        check_path(folder)?;
        declaration.check()?;
        let json = serde_json::json!(declaration).to_string();
        let payload = self.store(json.as_bytes(), "application/json")?;
        self.put_timeless(&folder_of(folder), payload)
    }
}

impl PinnedTag {
    /// What a folder declares; in a chain, by the first tag that declares anything of it.
    pub fn declaration(&self, folder: &str) -> Result<Option<Declaration>> {
        let own = folder_of(folder);
        if is_metadata(folder) || self.find_folder(&own).is_none() {
            return Ok(None);
        }
        let bytes = self.payload(&self.get(&own, &Point::default())?)?;
        decode(folder, &bytes).map(Some)
    }

    /// The folders that declare anything, whether or not they have payloads yet.
    pub fn declared_folders(&self) -> impl Iterator<Item = &str> {
        let folders = self.all_folders().iter();
        folders.filter_map(|folder| subject_of(&folder.path))
    }
}
