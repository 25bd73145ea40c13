//! The values that differ where two tags have different payloads.

use std::sync::Arc;

use sagrada_conddb::{Difference, PayloadRef, PinnedTag};
use sagrada_detdesc::Condition;
use sagrada_detdesc::diff::{self, ValueChange};
use sagrada_payload::Stored;
use sagrada_text::Result;

use crate::Detector;

/// Reads the payloads of two tags as conditions, with no geometry.
///
/// ```
/// use sagrada_conddb::{AsOf, Batch, Database, Point, Until};
/// use sagrada_store::TagComparison;
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let database = Database::open_or_create(&file)?;
/// for (tag, table) in [("old", "channel,gain\n7,2.5\n"), ("new", "channel,gain\n7,2.4\n")] {
///     let mut batch = Batch::new();
///     let payload = batch.store(table.as_bytes(), "text/csv")?;
///     batch.put("/dd/Gains", "run:1".parse()?, Until::Open, payload)?;
///     database.writer(tag).commit(&batch)?;
/// }
/// let (old, new) = (database.pin("old", AsOf::Latest)?, database.pin("new", AsOf::Latest)?);
/// let ranges = old.differences(&new, &Point::default())?;
/// let changes = TagComparison::new(&old, &new)?.values(&ranges[0])?;
/// assert_eq!(changes[0].to_string(), "gain[channel=7]: 2.5 -> 2.4");
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub struct TagComparison {
    old: Detector,
    new: Detector,
}

impl TagComparison {
    /// Prepares to read both.
    ///
    /// # Errors
    /// If a tag's folders cannot be listed.
    pub fn new(old: &PinnedTag, new: &PinnedTag) -> Result<Self> {
        let open = |tag: &PinnedTag| Detector::without_geometry().tag(tag.clone()).open();
        Ok(Self {
            old: open(old)?,
            new: open(new)?,
        })
    }

    /// The values that differ over one of [`PinnedTag::differences`]. Plain bytes have none.
    ///
    /// In a document of several conditions, each name starts with that of its condition.
    ///
    /// # Errors
    /// If a payload cannot be read, or only with a detector's own files.
    pub fn values(&self, range: &Difference) -> Result<Vec<ValueChange>> {
        let read = |side, payload: &Option<PayloadRef>| match payload {
            Some(payload) => conditions(side, range, payload),
            None => Ok(Vec::new()),
        };
        let (old, new) = (
            read(&self.old, &range.before)?,
            read(&self.new, &range.after)?,
        );
        let partner = |all: &'_ [Arc<Condition>], of: &Condition| {
            all.iter().find(|other| other.path == of.path).cloned()
        };
        let kept = old
            .iter()
            .map(|one| (Some(one.clone()), partner(&new, one)));
        let added = new.iter().filter(|one| partner(&old, one).is_none());
        let mut changes = Vec::new();
        for (old, new) in kept.chain(added.map(|one| (None, Some(one.clone())))) {
            let path = old.as_ref().or(new.as_ref()).map_or("", |one| &one.path);
            let inner = path.strip_prefix(&range.folder).unwrap_or_default();
            for mut change in diff::of_values(old.as_ref(), new.as_ref()) {
                if let Some(condition) = inner.strip_prefix('/') {
                    change.name = format!("{condition}.{}", change.name);
                }
                changes.push(change);
            }
        }
        Ok(changes)
    }
}

fn conditions(
    side: &Detector,
    range: &Difference,
    payload: &PayloadRef,
) -> Result<Vec<Arc<Condition>>> {
    let folder = &range.folder;
    let is_listed = |tag: &&PinnedTag| tag.folders().iter().any(|listed| listed.path == *folder);
    let Some(tag) = side.tag().filter(|tag| !is_listed(tag)) else {
        return side.at(range.since).folder_conditions(folder);
    };
    // What a tag keeps about itself is no part of the store.
    if payload.hash().is_none() {
        return Ok(Vec::new());
    }
    let stored = Stored {
        folder,
        name: folder,
        media_type: payload.media_type(),
        bytes: &tag.payload(payload)?,
        declaration: None,
    };
    Ok(vec![Arc::new(stored.condition(&drop)?)])
}
