//! The ways to change a tag.

use std::borrow::Cow;

use sagrada_text::Result;
use uuid::Uuid;

use crate::edit::request::{Operation, Receipt, Step, Terms};
use crate::edit::spool::Spool;
use crate::{AsOf, Batch, Database, PinnedTag, Point, Revision, TagState};

/// Writes to one tag. Each write is one revision, and durable when it returns.
///
/// A write that would leave the tag as it is adds no revision.
///
/// ```
/// use sagrada_conddb::{Database, TagState, codes};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let writer = Database::open_or_create(&file)?.writer("prod").author("ecal");
/// let created = writer.create()?;
/// writer.set_state(TagState::Locked)?;
///
/// let stale = writer.expecting(created.revision).set_state(TagState::Open);
/// assert_eq!(stale.unwrap_err().code(), codes::CONFLICT);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct TagWriter {
    pub(super) database: Database,
    tag: String,
    terms: Terms,
}

impl Database {
    /// Prepares to write to a tag.
    pub fn writer(&self, tag: &str) -> TagWriter {
        TagWriter::new(self.clone(), tag)
    }
}

impl TagWriter {
    fn new(database: Database, tag: &str) -> Self {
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
        self.terms.expect_hash = None;
        self
    }

    /// Refuses to write unless the tag is still `base`, both by its revision and by its hash.
    pub fn expecting_unchanged(mut self, base: &PinnedTag) -> Self {
        self.terms.expect = Some(base.revision());
        self.terms.expect_hash = base.hash();
        self
    }

    /// Takes payloads under `/dd/` even if the detector store cannot read them.
    pub fn unchecked(mut self, unchecked: bool) -> Self {
        self.terms.unchecked = unchecked;
        self
    }

    /// Only reports what would change.
    pub fn dry_run(mut self, dry_run: bool) -> Self {
        self.terms.dry_run = dry_run;
        self
    }

    /// Writes all of `batch` or none of it. A missing tag is made.
    ///
    /// # Errors
    /// If the tag's lock or an expectation forbids it, or the detector store could not read a
    /// payload under `/dd/`.
    pub fn commit(&self, batch: &Batch) -> Result<Receipt> {
        self.database.write_one(self.edit_step(batch))
    }

    /// Makes the tag with no folders. The name must be free.
    pub fn create(&self) -> Result<Receipt> {
        self.perform(Operation::Create)
    }

    /// Makes the tag as an open copy of `source`, a tag of the same database. Of a chain, it copies
    /// the first tag, and can take its place there.
    pub fn create_from(&self, source: &PinnedTag) -> Result<Receipt> {
        self.database.write_one(self.clone_step(source)?)
    }

    /// Locks, freezes or opens the tag.
    pub fn set_state(&self, state: TagState) -> Result<Receipt> {
        self.perform(Operation::SetState { state })
    }

    /// Locks the tag, and sets the first time and run at which it may still change, as far as
    /// `first_safe` has those. Both happen, or neither.
    ///
    /// # Errors
    /// If the tag is missing or frozen, or is locked with a later first safe key.
    pub fn lock_from(&self, first_safe: Point) -> Result<Receipt> {
        let mut batch = Batch::new();
        first_safe
            .keys()
            .try_for_each(|key| batch.set_first_safe(key))?;
        let state = TagState::Locked;
        // The edit would make a missing tag.
        self.database.pin(&self.tag, AsOf::Latest)?;
        let steps = [
            self.edit_step(&batch),
            self.step(Operation::SetState { state }, None),
        ];
        let receipts = if self.terms.dry_run {
            let each = steps.map(|step| self.database.write_one(step));
            each.into_iter().collect::<Result<_>>()?
        } else {
            self.database.write(&steps)?
        };
        let last_change = receipts.iter().rposition(|receipt| receipt.changed);
        Ok(receipts[last_change.unwrap_or(0)].clone())
    }

    /// Gives the tag the folders that it had at `revision`. This also brings back a deleted tag.
    pub fn revert_to(&self, revision: Revision) -> Result<Receipt> {
        self.perform(Operation::Revert { revision })
    }

    /// Deletes the tag. Earlier revisions still have it.
    pub fn delete(&self) -> Result<Receipt> {
        self.perform(Operation::Delete)
    }

    fn perform(&self, operation: Operation<'_>) -> Result<Receipt> {
        self.database.write_one(self.step(operation, None))
    }

    pub(super) fn edit_step<'a>(&self, batch: &'a Batch) -> Step<'a> {
        let folders = Cow::Borrowed(&batch.folders);
        self.step(Operation::Edit { folders }, Some(&batch.payloads))
    }

    pub(super) fn clone_step(&self, source: &PinnedTag) -> Result<Step<'static>> {
        self.database.check_uuid(source.database().uuid())?;
        let operation = Operation::Clone {
            from: source.name().to_owned(),
            revision: Some(source.revision()),
            hash: source.hash(),
        };
        Ok(self.step(operation, None))
    }

    fn step<'a>(&self, operation: Operation<'a>, payloads: Option<&'a Spool>) -> Step<'a> {
        Step {
            tag: self.tag.clone(),
            operation,
            terms: Terms {
                request: Some(Uuid::new_v4().to_string()),
                ..self.terms.clone()
            },
            payloads,
        }
    }
}
