//! The ways to change a tag.

use std::borrow::Cow;

use sagrada_text::Result;
use uuid::Uuid;

use super::request::{Operation, Receipt, Terms};
use super::spool::Spool;
use crate::{Batch, Database, PinnedTag, Revision, TagState};

/// Writes to one tag. Each write is one revision, and durable when it returns.
///
/// A write that would leave the tag as it is adds no revision.
#[derive(Clone)]
#[must_use]
pub struct TagWriter {
    database: Database,
    tag: String,
    terms: Terms,
}

impl TagWriter {
    pub(crate) fn new(database: Database, tag: &str) -> Self {
        let mut names = ["SAGRADA_AUTHOR", "USER", "LOGNAME", "USERNAME"].into_iter();
        let author =
            names.find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()));
        let terms = Terms {
            author: author.unwrap_or_else(|| "unknown".to_owned()),
            ..Terms::default()
        };
        let tag = tag.to_owned();
        Self {
            database,
            tag,
            terms,
        }
    }

    /// Who the log names. The default is `SAGRADA_AUTHOR`, or else the user's login.
    pub fn author(mut self, author: impl Into<String>) -> Self {
        self.terms.author = author.into();
        self
    }

    /// Why, for the log.
    pub fn comment(mut self, comment: impl Into<String>) -> Self {
        self.terms.comment = comment.into();
        self
    }

    /// Refuses to write if the tag has changed after `revision`. With 0, it must be new.
    pub fn expecting(mut self, revision: Revision) -> Self {
        self.terms.expect = Some(revision);
        self
    }

    /// Only reports what would change.
    pub fn dry_run(mut self, dry_run: bool) -> Self {
        self.terms.dry_run = dry_run;
        self
    }

    /// Writes all of `batch` or none of it. A missing tag is made.
    pub fn commit(&self, batch: &Batch) -> Result<Receipt> {
        let folders = Cow::Borrowed(&batch.folders);
        self.write(&Operation::Edit { folders }, &batch.payloads)
    }

    /// Makes the tag with no folders. The name must be free.
    pub fn create(&self) -> Result<Receipt> {
        self.perform(&Operation::Create)
    }

    /// Makes the tag as an open copy of `source`, a tag of the same database.
    pub fn create_from(&self, source: &PinnedTag) -> Result<Receipt> {
        self.database.check_uuid(source.database().uuid())?;
        self.perform(&Operation::Clone {
            from: source.name().to_owned(),
            revision: Some(source.revision()),
        })
    }

    /// Locks, freezes or opens the tag.
    pub fn set_state(&self, state: TagState) -> Result<Receipt> {
        self.perform(&Operation::SetState { state })
    }

    /// Gives the tag the folders that it had at `revision`. This also brings back a deleted tag.
    pub fn revert_to(&self, revision: Revision) -> Result<Receipt> {
        self.perform(&Operation::Revert { revision })
    }

    /// Deletes the tag. Earlier revisions still have it.
    pub fn delete(&self) -> Result<Receipt> {
        self.perform(&Operation::Delete)
    }

    fn perform(&self, operation: &Operation<'_>) -> Result<Receipt> {
        self.write(operation, &Spool::default())
    }

    fn write(&self, operation: &Operation<'_>, payloads: &Spool) -> Result<Receipt> {
        let terms = Terms {
            request: Some(Uuid::new_v4().to_string()),
            ..self.terms.clone()
        };
        self.database
            .engine()
            .write(&self.tag, operation, &terms, payloads)
    }
}
