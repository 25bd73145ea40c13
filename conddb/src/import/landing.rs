//! Where imported folders land, and how they meet those that the tag has.

use sagrada_text::Result;

use super::{Import, ImportOptions};
use crate::edit::change::Change;
use crate::metadata::{declaration, is_metadata};
use crate::model::counted;
use crate::model::folder::{STORE, check_path};
use crate::write::copy::check_destination;
use crate::{AsOf, Batch, Database, PinnedTag, errors, folder_path};

impl ImportOptions {
    /// What goes before every path: `/dd/Conditions`, or nothing.
    pub(super) fn directory(&self) -> Result<String> {
        let directory = folder_path(self.into.as_deref().unwrap_or_default());
        if directory == "/" {
            return Ok(String::new());
        }
        check_destination(&directory)?;
        Ok(directory)
    }
}

impl Import {
    /// How a job can reach the folders, if they are neither conditions nor documents that a
    /// description could name.
    pub fn hint(&self) -> Option<String> {
        let folders = &self.batch.folders;
        let mut payloads = folders.values().flatten().filter_map(Change::payload);
        let is_document =
            |media_type: &str| media_type.ends_with("xml") || media_type.ends_with("yaml");
        if payloads.any(|payload| is_document(payload.media_type())) {
            return None;
        }
        let outside: Vec<_> = self
            .batch
            .paths()
            .filter(|path| !path.starts_with(STORE))
            .collect();
        let first = outside.first()?;
        Some(format!(
            "jobs find conditions only under /dd, and {} landed outside it; with \
             `--into /dd/Conditions`, a job reads {first} as /dd/Conditions{}",
            counted(outside.len(), "folder"),
            first.strip_prefix(&self.directory).unwrap_or(first)
        ))
    }

    /// Fits the changes to the tag that they will be written to, which need not exist yet.
    ///
    /// Channel 0 of a COOL folder has two names, `path` and `path:0`. If the tag has one that the
    /// source alone would not give, this keeps the two alike.
    ///
    /// # Errors
    /// If the database at `url` exists and cannot be read.
    pub fn adapt_to(&mut self, url: &str, tag: &str) -> Result<()> {
        if self.channel_zero.is_empty() {
            return Ok(());
        }
        let is_file = !url.contains("://") || url.starts_with("sqlite:");
        let tag = match Database::open(url).and_then(|database| database.pin(tag, AsOf::Latest)) {
            Err(error) if error.kind() == errors::UNREACHABLE && is_file => return Ok(()),
            Err(error) if matches!(error.kind(), errors::NOT_A_DATABASE | errors::UNKNOWN_TAG) => {
                return Ok(());
            }
            tag => tag?,
        };
        for plain in std::mem::take(&mut self.channel_zero) {
            self.match_channel_zero(&tag, &plain)?;
        }
        Ok(())
    }

    fn match_channel_zero(&mut self, tag: &PinnedTag, plain: &str) -> Result<()> {
        let numbered = format!("{plain}:0");
        let update = self.batch.folders.get(plain).cloned().unwrap_or_default();
        let mut changes = Vec::new();
        match (tag.find_folder(plain), tag.find_folder(&numbered)) {
            (Some(folder), None) if self.batch.folders.contains_key(&numbered) => {
                // The new name starts with all that the channel has had.
                let mut past = Batch::new();
                past.lay(&numbered, folder.kind, tag.intervals(plain, None)?)?;
                changes.extend(past.folders.into_values().flatten());
            }
            (Some(_), Some(_))
                if tag.intervals(plain, None)? != tag.intervals(&numbered, None)? =>
            {
                self.warnings.push(format!(
                    "{plain} and {numbered} are one channel, and already differ in {tag}; \
                     `sagrada db iovs {plain}` lists both"
                ));
            }
            (_, Some(_)) => {}
            (_, None) => return Ok(()),
        }
        changes.extend(update);
        self.batch.folders.insert(numbered, changes);
        Ok(())
    }

    pub(super) fn move_into(&mut self, directory: String) -> Result<()> {
        for (path, changes) in std::mem::take(&mut self.batch.folders) {
            let path = match declaration::subject_of(&path) {
                Some(subject) => declaration::folder_of(&format!("{directory}{subject}")),
                None if is_metadata(&path) => path,
                None => format!("{directory}{path}"),
            };
            check_path(&path)?;
            self.batch.folders.insert(path, changes);
        }
        for path in &mut self.channel_zero {
            path.insert_str(0, &directory);
        }
        self.directory = directory;
        Ok(())
    }
}
