//! Copying folders from one tag to another.

use sagrada_text::{Error, Result};

use crate::{Batch, Key, PinnedTag, Span, errors};

impl Batch {
    /// One that [copies](Self::copy) these folders, or directories of folders. There must be
    /// something to copy.
    pub fn copying(source: &PinnedTag, paths: &[String], range: Option<Span<Key>>) -> Result<Self> {
        let mut batch = Self::new();
        for path in paths {
            for folder in source.folders_below(path, range)? {
                batch.copy(source, &folder.path, range)?;
            }
        }
        if batch.is_empty() {
            let message = format!("{source} has no intervals there to copy");
            return Err(Error::new(errors::GAP, message).with_hint("`sagrada db iovs` lists them"));
        }
        Ok(batch)
    }

    /// Lays the intervals of a folder of `source`, or those inside `range`, over the folder of the
    /// same path. Where the source has a gap, nothing changes. Gives the number of intervals.
    ///
    /// The source must be a tag of the database that the batch is written to.
    pub fn copy(
        &mut self,
        source: &PinnedTag,
        folder: &str,
        range: Option<Span<Key>>,
    ) -> Result<usize> {
        let kind = source.folder(folder)?.kind;
        let intervals = source.clipped_intervals(folder, range)?;
        let count = intervals.len();
        self.lay(folder, kind, intervals)?;
        Ok(count)
    }
}
