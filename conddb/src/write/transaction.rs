//! Several revisions that are written together or not at all.

use sagrada_text::{Error, Result};

use crate::edit::request::Step;
use crate::{Batch, Database, PinnedTag, Receipt, TagWriter, errors};

/// Writes to any tags of one database, of which either all are made or none.
///
/// Each step is a revision of its own, on the terms of its [`TagWriter`]. What the steps expect is
/// judged before the first, so they do not conflict with each other.
///
/// ```
/// use sagrada_conddb::{AsOf, Batch, Database};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let database = Database::open_or_create(&file)?;
/// database.writer("prod").create()?;
/// let mut batch = Batch::new();
/// let notes = batch.store(b"surveyed in May", "text/plain")?;
/// batch.put_timeless("/Notes", notes)?;
///
/// let trial = database.writer("trial");
/// let mut transaction = database.transaction();
/// transaction.create_from(&trial, &database.pin("prod", AsOf::Latest)?)?;
/// transaction.write(&trial, &batch);
/// assert_eq!(transaction.commit()?[1].revision.number(), 3);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[must_use]
pub struct Transaction<'a> {
    database: Database,
    steps: Vec<Step<'a>>,
    /// The UUIDs of the writers' databases.
    uuids: Vec<String>,
}

impl<'a> Transaction<'a> {
    /// Adds a step that makes the writer's tag as an open copy of `source`.
    ///
    /// # Errors
    /// If `source` is a tag of another database.
    pub fn create_from(&mut self, writer: &TagWriter, source: &PinnedTag) -> Result<()> {
        self.add(writer, writer.clone_step(source)?);
        Ok(())
    }

    /// Adds a step that writes `batch` to the writer's tag.
    pub fn write(&mut self, writer: &TagWriter, batch: &'a Batch) {
        self.add(writer, writer.edit_step(batch));
    }

    fn add(&mut self, writer: &TagWriter, step: Step<'a>) {
        self.uuids.push(writer.database.uuid().to_owned());
        self.steps.push(step);
    }

    /// Carries out the steps, and gives a receipt for each.
    ///
    /// # Errors
    /// If any step is refused. Nothing is written then.
    pub fn commit(self) -> Result<Vec<Receipt>> {
        for uuid in &self.uuids {
            self.database.check_uuid(uuid)?;
        }
        self.database.write(&self.steps)
    }
}

impl Database {
    /// Prepares to write several revisions together.
    pub fn transaction<'a>(&self) -> Transaction<'a> {
        Transaction {
            database: self.clone(),
            steps: Vec::new(),
            uuids: Vec::new(),
        }
    }

    /// Every write of payloads comes through here, by whatever route.
    pub(crate) fn write(&self, steps: &[Step<'_>]) -> Result<Vec<Receipt>> {
        if steps.is_empty() {
            return Ok(Vec::new());
        }
        if steps.len() > 1 && steps.iter().any(|step| step.terms.dry_run) {
            return Err(
                Error::new(errors::BAD_REQUEST, "a transaction has no dry run")
                    .with_hint("try its steps one by one"),
            );
        }
        let checks = steps.iter().map(|step| self.check_payloads(step));
        let warnings = checks.collect::<Result<Vec<_>>>()?;
        let mut receipts = self.engine().write(steps)?;
        for (receipt, mut own) in receipts.iter_mut().zip(warnings) {
            // A server has found them too.
            own.retain(|warning| !receipt.warnings.contains(warning));
            receipt.warnings.extend(own);
        }
        Ok(receipts)
    }

    pub(crate) fn write_one(&self, step: Step<'_>) -> Result<Receipt> {
        Ok(self.write(&[step])?.remove(0))
    }
}
