//! New values of conditions, on their way into a tag or an overlay.

use std::collections::HashSet;
use std::path::{Component, Path};

use sagrada_conddb::{Batch, Database, Key, PinnedTag, Receipt, Until};
use sagrada_detdesc::Condition;
use sagrada_text::{Error, FolderWrites, Inputs, Result, read_file};

use super::Detector;
use crate::errors;

/// The result of an alignment or a calibration: conditions, and where they came from.
///
/// Each becomes the folder of its own path, so it replaces that one condition and no other.
///
/// ```
/// # use sagrada_conddb::Point;
/// # use sagrada_store::{Detector, Update};
/// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
/// # use sagrada_conddb::{AsOf, Database, Key, Until};
/// # use sagrada_detdesc::{Condition, Parameters, Value};
/// # let scratch = tempfile::tempdir().unwrap();
/// # let file = scratch.path().join("conditions.db").display().to_string();
/// let path = "/dd/Conditions/Online/Motion";
/// let mut parameters = Parameters::default();
/// parameters.insert("Opening", Value::Double(5.0));
/// let mut update = Update::new("the survey of May");
/// update.set(Condition::new(path, Condition::PLAIN, parameters));
///
/// let database = Database::open_or_create(&file)?;
/// update.write_tag(&database, "survey", None, "run:100".parse()?, Until::Open)?;
///
/// let detector = Detector::builder(demo).tag(database.pin("survey", AsOf::Latest)?).open()?;
/// let opening = |run: &str| detector.at(run.parse::<Key>()?).condition(path)?.double("Opening");
/// assert_eq!((opening("run:99")?, opening("run:100")?), (0.0, 5.0));
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Update {
    provenance: String,
    conditions: Vec<(Option<Key>, Condition)>,
}

/// The changes for one revision of a tag.
#[doc(hidden)]
pub struct TagWrite {
    pub tag: String,
    pub comment: String,
    pub batch: Batch,
}

impl Update {
    /// The last value that it has for a condition.
    pub(crate) fn latest(&self, path: &str) -> Option<&Condition> {
        let mut conditions = self.conditions.iter().map(|(_, condition)| condition);
        conditions.rfind(|condition| condition.path == path)
    }

    /// An empty one. `provenance` becomes the comment of its revision.
    pub fn new(provenance: impl Into<String>) -> Self {
        Self {
            provenance: provenance.into(),
            conditions: Vec::new(),
        }
    }

    /// Puts the user's own words before the provenance.
    #[must_use]
    pub fn commented(mut self, comment: &str) -> Self {
        self.provenance = format!("{comment}; {}", self.provenance);
        self
    }

    /// Adds a condition that holds from the update's start on.
    pub fn set(&mut self, condition: Condition) {
        self.conditions.push((None, condition));
    }

    /// Adds one that holds from a key of its own. Of two that overlap, the later added wins.
    pub fn set_from(&mut self, since: Key, condition: Condition) {
        self.conditions.push((Some(since), condition));
    }

    /// Whether it has no conditions.
    pub fn is_empty(&self) -> bool {
        self.conditions.is_empty()
    }

    /// Where its conditions came from.
    pub fn provenance(&self) -> &str {
        &self.provenance
    }

    /// The changes that lay its conditions over `since <= key < until`.
    ///
    /// # Errors
    ///
    /// If the range is empty or mixes times with runs, or a condition cannot be written as a payload.
    pub fn to_batch(&self, since: Key, until: Until) -> Result<Batch> {
        if let Some((start, path)) = self
            .later_periods()
            .find(|(start, _)| start.kind() != since.kind() || *start <= since)
        {
            let (start, since) = (start.readable(), since.readable());
            let message =
                format!("a later period of {path} starts at {start}, which is not after {since}");
            return Err(Error::new(errors::USAGE, message)
                .with_hint("give a `--since` of the same kind, within the first period"));
        }
        let mut batch = Batch::new();
        for (own_since, condition) in &self.conditions {
            let (text, media_type) = sagrada_payload::write(condition, "")?;
            let stored = batch.store(text.as_bytes(), media_type)?;
            batch.put(&condition.path, own_since.unwrap_or(since), until, stored)?;
        }
        Ok(batch)
    }

    /// Writes all as one revision of `tag`, over `since <= key < until`.
    ///
    /// `base` is what the conditions were worked out from. A new tag starts as a clone of it, in
    /// the same transaction. If it is `tag` itself, the write is refused once somebody else has
    /// changed that.
    ///
    /// This writes at once. In a job, use a `TagOutput`.
    ///
    /// # Errors
    ///
    /// As for [`Self::to_batch`], or if the database refuses the write, as a frozen tag does.
    /// Nothing is written then.
    pub fn write_tag(
        &self,
        database: &Database,
        tag: &str,
        base: Option<&PinnedTag>,
        since: Key,
        until: Until,
    ) -> Result<Receipt> {
        let write = TagWrite {
            tag: tag.to_owned(),
            comment: self.provenance.clone(),
            batch: self.to_batch(since, until)?,
        };
        Ok(TagWrite::commit_all(&[write], database, base)?.remove(0))
    }

    /// Writes each as a file of XML in a folder for `--overlay`, where it holds at every time.
    ///
    /// The folder's other files stay. None shows until all are written.
    ///
    /// # Errors
    ///
    /// If a file cannot be written, or a condition's path leads out of the folder.
    pub fn write_overlay(&self, folder: &Path) -> Result<()> {
        let mut writes = FolderWrites::default();
        self.draft_overlay(folder, &Inputs::default(), &mut writes)?;
        writes.publish()
    }

    /// The same for conditions that were worked out from `detector`, which may read this overlay.
    /// Returns a warning if it does.
    ///
    /// # Errors
    /// Also if that would replace a file that the detector has read, and that was written by hand.
    pub fn write_overlay_from(&self, detector: &Detector, folder: &Path) -> Result<Option<Error>> {
        let mut writes = FolderWrites::default();
        let mut inputs = detector.inputs();
        inputs.extend(&detector.0.config.overlays);
        let warning = self.draft_overlay(folder, &inputs, &mut writes)?;
        writes.publish().map(|()| warning)
    }

    #[doc(hidden)]
    pub fn draft_overlay(
        &self,
        folder: &Path,
        inputs: &Inputs,
        writes: &mut FolderWrites,
    ) -> Result<Option<Error>> {
        if let Some((_, path)) = self.later_periods().next() {
            let message =
                format!("{path} has several periods, and an overlay holds at every time and run");
            return Err(
                Error::new(errors::USAGE, message).with_hint("write it to a tag (`--write-tag`)")
            );
        }
        let mut was_read = inputs.contains(folder);
        for (_, condition) in &self.conditions {
            let relative = path_in_overlay(condition)?;
            let file = folder.join(relative);
            if let Err(refusal) = inputs.protect_from(&file) {
                if !is_from_an_update(&read_file(&file)?) {
                    return Err(
                        refusal.with_hint("write to a new overlay, and give both to `--overlay`")
                    );
                }
                was_read = true;
            }
            let (text, _) = sagrada_payload::write(condition, &self.provenance)?;
            writes.add(folder, relative, text.as_bytes())?;
        }
        Ok(was_read.then(|| {
            let message = format!(
                "the overlay {} was read too: it has new values for {} conditions",
                folder.display(),
                self.conditions.len()
            );
            Error::new(errors::OVERLAY_UPDATED, message)
                .with_hint("write to a new overlay to keep the earlier ones")
        }))
    }

    /// The values that follow one which holds from the start of the write: their keys and paths.
    fn later_periods(&self) -> impl Iterator<Item = (Key, &str)> {
        let from_the_start = self.conditions.iter().filter(|(since, _)| since.is_none());
        let paths: HashSet<_> = from_the_start
            .map(|(_, condition)| &condition.path)
            .collect();
        let later = self
            .conditions
            .iter()
            .filter(move |(_, condition)| paths.contains(&condition.path));
        later.filter_map(|(since, condition)| Some(((*since)?, condition.path.as_str())))
    }
}

impl TagWrite {
    /// Makes all in one transaction, as [`Update::write_tag`] does one, and gives their receipts.
    pub fn commit_all(
        writes: &[Self],
        database: &Database,
        base: Option<&PinnedTag>,
    ) -> Result<Vec<Receipt>> {
        let mut tags: HashSet<_> = database.tags()?.into_iter().map(|tag| tag.name).collect();
        let mut transaction = database.transaction();
        let mut follows_clone = Vec::new();
        for write in writes {
            let is_new = tags.insert(write.tag.clone());
            let mut writer = database.writer(&write.tag).comment(&write.comment);
            match base {
                Some(base) if is_new => {
                    transaction.create_from(&database.writer(&write.tag), base)?
                }
                Some(base)
                    if let Some(read) = base.links().iter().find(|it| it.name() == write.tag) =>
                {
                    writer = writer.expecting_unchanged(read)
                }
                _ => {}
            }
            transaction.write(&writer, &write.batch);
            follows_clone.push(is_new && base.is_some());
        }
        let mut steps = transaction.commit()?.into_iter();
        let own_receipt = |follows_clone: bool| {
            let mut receipt = steps.nth(usize::from(follows_clone))?;
            receipt.tag_created |= follows_clone;
            Some(receipt)
        };
        let receipts: Option<_> = follows_clone.into_iter().map(own_receipt).collect();
        receipts.ok_or_else(|| {
            Error::new(
                errors::IO,
                format!("{} has not confirmed every write", database.url()),
            )
            .with_hint("see with `sagrada db log` what it holds")
        })
    }
}

fn path_in_overlay(condition: &Condition) -> Result<&Path> {
    let relative = Path::new(condition.path.trim_start_matches('/'));
    let mut steps = relative.components();
    if steps.all(|step| matches!(step, Component::Normal(_))) {
        return Ok(relative);
    }
    let message = format!("{} would be outside the overlay", condition.path);
    Err(Error::new(errors::OUTSIDE_LAYERS, message).with_hint("rename the condition"))
}

/// An update writes XML whose one comment is its last line, or else JSON on one line.
fn is_from_an_update(file: &[u8]) -> bool {
    let text = String::from_utf8_lossy(file);
    let ends_in_provenance = text.matches("<!--").count() == 1 && text.ends_with(" -->\n");
    ends_in_provenance || (text.starts_with('{') && !text.contains('\n'))
}
