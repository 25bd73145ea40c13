//! Changes that are written together or not at all.

use std::collections::BTreeMap;
use std::path::Path;

use sagrada_text::{Error, Result};

use crate::edit::change::Change;
use crate::edit::spool::Spool;
use crate::guess_media_type;
use crate::model::folder::check_path;
use crate::{FolderKind, Interval, Key, LARGEST_PAYLOAD, PayloadRef, Until, errors};

/// Changes to the folders of one tag, for [`TagWriter::commit`](crate::TagWriter::commit).
///
/// They take effect in order, so the later one wins where two overlap.
///
/// ```
/// use sagrada_conddb::{AsOf, Batch, Database, Until};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let database = Database::open_or_create(&file)?;
/// let mut batch = Batch::new();
/// for (since, gain) in [("run:100", "2.5"), ("run:200", "2.4")] {
///     let payload = batch.store(gain.as_bytes(), "text/plain")?;
///     batch.put("/Ecal/Gain", since.parse()?, Until::Open, payload)?;
/// }
/// database.writer("prod").commit(&batch)?;
///
/// // The second write has cut the first, which now ends at run 200.
/// let intervals = database.pin("prod", AsOf::Latest)?.intervals("/Ecal/Gain", None)?;
/// assert_eq!(intervals[0].until, Some("run:200".parse()?));
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Default)]
pub struct Batch {
    pub(crate) folders: BTreeMap<String, Vec<Change>>,
    pub(crate) payloads: Spool,
    /// For each folder that is a copy, its path in the source.
    pub(crate) copied_from: BTreeMap<String, String>,
}

impl Batch {
    /// A batch with no changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether it has no changes.
    pub fn is_empty(&self) -> bool {
        self.folders.is_empty()
    }

    /// Adds the bytes of a payload, and gives the name by which to put them.
    ///
    /// # Errors
    /// If the bytes are past [`LARGEST_PAYLOAD`], or the media type is malformed.
    pub fn store(&mut self, bytes: &[u8], media_type: &str) -> Result<PayloadRef> {
        check_size(bytes.len() as u64)?;
        let payload = PayloadRef::stored(bytes, media_type);
        payload.check()?;
        if let Some(hash) = payload.hash() {
            self.payloads.add(hash, bytes)?;
        }
        Ok(payload)
    }

    /// Adds a file as a payload. Unless it is given, the media type is guessed.
    pub fn store_file(&mut self, file: &Path, media_type: Option<&str>) -> Result<PayloadRef> {
        let bytes = read_payload(file)?;
        let guessed = || guess_media_type(&file.to_string_lossy(), &bytes);
        self.store(&bytes, media_type.unwrap_or_else(guessed))
    }

    /// Lays a payload over a range. What it covers in part is cut.
    ///
    /// # Errors
    /// If the path is malformed, the range is empty or mixes a time with a run, or the batch has the
    /// other kind of key for that folder.
    pub fn put(
        &mut self,
        folder: &str,
        since: Key,
        until: Until,
        payload: PayloadRef,
    ) -> Result<()> {
        self.add(
            folder,
            Change::Put {
                since,
                until,
                payload,
            },
        )
    }

    /// Sets the one payload of a timeless folder.
    pub fn put_timeless(&mut self, folder: &str, payload: PayloadRef) -> Result<()> {
        self.add(folder, Change::Timeless { payload })
    }

    /// Makes a range a gap.
    pub fn erase(&mut self, folder: &str, since: Key, until: Option<Key>) -> Result<()> {
        self.add(folder, Change::Erase { since, until })
    }

    /// Deletes a folder. Earlier revisions still have it.
    pub fn delete_folder(&mut self, folder: &str) -> Result<()> {
        self.add(folder, Change::Delete)
    }

    /// Lays intervals that are in order, and keeps the kind of their ends.
    pub(crate) fn lay(
        &mut self,
        folder: &str,
        kind: FolderKind,
        intervals: Vec<Interval>,
    ) -> Result<()> {
        // Last first, so that each "until next" finds its follower in place.
        for interval in intervals.into_iter().rev() {
            match kind {
                FolderKind::Timeless => self.put_timeless(folder, interval.payload)?,
                _ => self.add(folder, Change::Lay { interval })?,
            }
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, folder: &str, change: Change) -> Result<()> {
        change
            .check()
            .map_err(|error| error.with_note(format!("in {folder}")))?;
        match self.folders.get_mut(folder) {
            Some(changes) => {
                if let (Some(kind), Some(given)) =
                    (changes.last().and_then(Change::kind), change.kind())
                {
                    kind.check(given, folder)?;
                }
                changes.push(change);
            }
            None => {
                check_path(folder)?;
                self.folders.insert(folder.to_owned(), vec![change]);
            }
        }
        Ok(())
    }
}

pub(crate) fn read_payload(file: &Path) -> Result<Vec<u8>> {
    sagrada_text::read_file(file).map_err(|error| match error.kind() {
        errors::LIMIT => error.with_code(errors::TOO_LARGE),
        _ => error,
    })
}

pub(crate) fn check_size(size: u64) -> Result<()> {
    if size <= LARGEST_PAYLOAD as u64 {
        return Ok(());
    }
    let message = format!("a payload of {size} bytes is over the limit of {LARGEST_PAYLOAD}");
    Err(Error::new(errors::TOO_LARGE, message)
        .with_hint("keep it elsewhere, and write its address with `--url` and `--checksum`"))
}
