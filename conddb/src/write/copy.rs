//! Copying folders from one tag to another, or to another path.

use std::collections::BTreeMap;

use sagrada_text::{Error, Result};

use crate::metadata::is_metadata;
use crate::model::folder::check_path;
use crate::{Batch, Key, PinnedTag, Span, errors, folder_path};

/// The catalogs that hold all conditions. What is copied to one of them goes into it.
const CATALOGS: [&str; 2] = ["/dd", "/dd/Conditions"];

impl Batch {
    /// One that [copies](Self::copy) these folders with their channels, or directories of folders.
    /// There must be something to copy.
    pub fn copying(source: &PinnedTag, paths: &[String], range: Option<Span<Key>>) -> Result<Self> {
        Self::copying_to(source, paths, range, "/")
    }

    /// The same, to another place.
    ///
    /// One path is renamed to `to`. If there are several, or `to` ends in `/` or is `/dd` or
    /// `/dd/Conditions`, it is put before each whole path.
    ///
    /// ```
    /// use sagrada_conddb::{AsOf, Batch, Database};
    ///
    /// # let scratch = tempfile::tempdir().unwrap();
    /// # let file = scratch.path().join("conditions.db").display().to_string();
    /// # let database = Database::open_or_create(&file)?;
    /// # let mut batch = Batch::new();
    /// # let payload = batch.store(b"2.5", "text/plain")?;
    /// # batch.put_timeless("/CALO/Gain:1", payload)?;
    /// # database.writer("imported").commit(&batch)?;
    /// let source = database.pin("imported", AsOf::Latest)?;
    /// let copy = Batch::copying_to(&source, &["/CALO".to_owned()], None, "/dd/Conditions/Ecal")?;
    /// database.writer("prod").commit(&copy)?;
    ///
    /// let tag = database.pin("prod", AsOf::Latest)?;
    /// assert_eq!(tag.folders()[0].path, "/dd/Conditions/Ecal/Gain:1");
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a path stands for no folder, `to` is malformed, or there is nothing to copy.
    pub fn copying_to(
        source: &PinnedTag,
        paths: &[String],
        range: Option<Span<Key>>,
        to: &str,
    ) -> Result<Self> {
        let destination = folder_path(to);
        let new_start = destination.trim_end_matches('/');
        if destination != "/" {
            check_destination(&destination)?;
        }
        let mut new_paths = BTreeMap::new();
        for path in paths {
            let path = source.without_wildcard(path);
            let is_catalog = CATALOGS.contains(&new_start) && !new_start.ends_with(path);
            let is_renamed = paths.len() == 1 && !to.ends_with('/') && !is_catalog;
            let old_start = if is_renamed {
                path.trim_end_matches('/')
            } else {
                ""
            };
            let mut folders = source.folders_below(path, range)?;
            if path.ends_with(":0") && !is_renamed {
                folders.extend(source.other_name_of_channel_zero(path));
            }
            for folder in folders {
                let rest = &folder.path[old_start.len()..];
                new_paths.insert(&folder.path, format!("{new_start}{rest}"));
            }
        }
        let mut batch = Self::new();
        for (folder, new_path) in new_paths {
            batch.copy_as(source, folder, range, &new_path)?;
        }
        if batch.is_empty() {
            let message = format!("{source} has no intervals there to copy");
            return Err(Error::new(errors::GAP, message).with_hint("`sagrada db iovs` lists them"));
        }
        Ok(batch)
    }

    /// Lays the intervals of a folder of `source`, or those inside `range`, over the folder of the
    /// same path. Where the source has a gap, nothing changes. Gives the number
    /// of intervals.
    ///
    /// The source must be a tag of the database that the batch is written to.
    pub fn copy(
        &mut self,
        source: &PinnedTag,
        folder: &str,
        range: Option<Span<Key>>,
    ) -> Result<usize> {
        self.copy_as(source, folder, range, folder)
    }

    /// Gives the folders that it has copied their declarations in `source`, where they are new to
    /// `target`, the tag that it is for. `None` is a tag that does not exist yet.
    ///
    /// A folder that is there keeps its own, since that decides how its other payloads are read.
    /// Where the two differ, a warning is returned.
    pub fn copy_declarations(
        &mut self,
        source: &PinnedTag,
        target: Option<&PinnedTag>,
    ) -> Result<Vec<Error>> {
        let mut warnings = Vec::new();
        for (new_path, folder) in std::mem::take(&mut self.copied_from) {
            let Some(declared) = source.declaration(&folder)? else {
                continue;
            };
            let own = target.map(|tag| tag.declaration(&new_path));
            let own = own.transpose()?.flatten();
            if own.is_none() && target.is_none_or(|tag| tag.find_folder(&new_path).is_none()) {
                self.declare(&new_path, &declared)?;
                continue;
            }
            let own = own.unwrap_or_default();
            if declared.is_of_table()
                && (&own.columns, &own.keys) != (&declared.columns, &declared.keys)
            {
                let message = format!(
                    "{source} declares other columns or keys for {folder}, so the copy may be read otherwise"
                );
                let warning = Error::new(errors::WRONG_SHAPE, message);
                warnings.push(warning.with_hint("`db declare` changes those of this tag"));
            }
        }
        Ok(warnings)
    }

    /// The paths of the folders whose payloads it changes, in order.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.folders
            .keys()
            .map(String::as_str)
            .filter(|path| !is_metadata(path))
    }

    fn copy_as(
        &mut self,
        source: &PinnedTag,
        folder: &str,
        range: Option<Span<Key>>,
        new_path: &str,
    ) -> Result<usize> {
        let kind = source.folder(folder)?.kind;
        let intervals = source.clipped_intervals(folder, range)?;
        let count = intervals.len();
        self.lay(new_path, kind, intervals)?;
        if count > 0 {
            self.copied_from
                .insert(new_path.to_owned(), folder.to_owned());
        }
        Ok(count)
    }
}

/// Fails unless folders may land at or below `path`.
pub(crate) fn check_destination(path: &str) -> Result<()> {
    if is_metadata(&format!("{path}/")) {
        let message = format!("{path} is where a tag keeps its runs and declarations");
        return Err(Error::new(errors::BAD_NAME, message)
            .with_hint("choose another, such as `/dd/Conditions`"));
    }
    check_path(path)
}
