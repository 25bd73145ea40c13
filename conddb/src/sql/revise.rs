//! Turning the steps of a transaction into revisions.

use sagrada_text::{Error, Result};

use super::connection::{Connection, params};
use super::draft::Draft;
use super::history::Tip;
use crate::edit::request::{Step, Terms};
use crate::model::folder::check_tag_name;
use crate::model::history::LogFilter;
use crate::model::seal::Seal;
use crate::{AsOf, Receipt, Revision, RevisionId, TagState, Time, errors};

/// The counter of the ids of folders.
pub(crate) const FOLDER_IDS: &str = "folders";

impl Connection {
    /// Carries out the steps in order. What they expect is judged before the first.
    pub(crate) fn revise(&mut self, steps: &[Step<'_>]) -> Result<Vec<Receipt>> {
        let mut earlier = Vec::new();
        for step in steps {
            check_tag_name(&step.tag)?;
            step.check_scope()?;
            earlier.push(self.earlier_receipt(step)?);
        }
        if earlier.iter().any(Option::is_some) {
            return self.repeat_receipts(steps, earlier);
        }
        for step in steps {
            self.check_expectation(&step.tag, &step.terms)?;
        }
        steps.iter().map(|step| self.take_step(step)).collect()
    }

    fn take_step(&mut self, step: &Step<'_>) -> Result<Receipt> {
        let tip = self.tip(&step.tag, None)?;
        let state = tip.and_then(|tip| tip.state);
        let draft = self.draft(step, state)?;
        let mut revision = tip.map(|tip| tip.revision).unwrap_or_default();
        let changed = draft.state != state || !draft.folders.is_empty();
        if changed && !step.terms.dry_run {
            if let Some(spool) = step.payloads {
                self.store_objects(spool.payloads())?;
            }
            revision = self.add_revision(step, tip, &draft)?;
        }
        Ok(Receipt {
            revision,
            changed,
            tag_created: state.is_none(),
            summary: draft.summary,
            differences: draft.differences,
            warnings: draft.warnings,
        })
    }

    /// The receipt of this very step, if it was carried out and only its answer was lost.
    fn earlier_receipt(&mut self, step: &Step<'_>) -> Result<Option<Receipt>> {
        let Some(id) = &step.terms.request else {
            return Ok(None);
        };
        let sql = "SELECT number, summary, tag FROM revisions WHERE request = $1";
        let found = self.all(sql, &params![&storable(id)], |row| {
            let is_of_tag = row.get::<&str>(2)? == step.tag;
            Ok(is_of_tag.then_some((row.revision(0)?, row.get::<String>(1)?)))
        })?;
        let Some((revision, summary)) = found.into_iter().flatten().next() else {
            return Ok(None);
        };
        let sql = "SELECT request FROM revision_hashes WHERE number = $1";
        let digest = self.one(sql, &params![revision], |row| row.hash(0))?;
        let is_same = match digest.flatten() {
            Some(digest) => step.terms.request_digest == Some(digest),
            // Of a request to sagrada 0.1, only the log tells.
            None => {
                let own = step.operation.summary();
                summary == own || summary.starts_with(&format!("{own} at revision "))
            }
        };
        if !is_same {
            let message = format!("the request id `{id}` belongs to another write");
            return Err(Error::new(errors::CONFLICT, message)
                .with_note(format!("that made revision {revision}: {summary}"))
                .with_hint("give each write an id of its own, such as a random UUID"));
        }
        let before = self.tip(&step.tag, Some(Revision::new(revision.number() - 1)))?;
        Ok(Some(Receipt {
            revision,
            changed: true,
            tag_created: before.is_none_or(|tip| tip.state.is_none()),
            summary,
            differences: Vec::new(),
            warnings: Vec::new(),
        }))
    }

    /// The answer to a transaction that was committed before. Its other steps changed nothing.
    fn repeat_receipts(
        &mut self,
        steps: &[Step<'_>],
        earlier: Vec<Option<Receipt>>,
    ) -> Result<Vec<Receipt>> {
        let first = earlier.iter().flatten().next();
        let mut reached = Revision::new(first.map_or(0, |first| first.revision.number() - 1));
        let mut receipts = Vec::new();
        for (step, receipt) in steps.iter().zip(earlier) {
            if let Some(receipt) = receipt {
                reached = receipt.revision;
                receipts.push(receipt);
                continue;
            }
            let tip = self.tip(&step.tag, Some(reached))?;
            receipts.push(Receipt {
                revision: tip.map(|tip| tip.revision).unwrap_or_default(),
                changed: false,
                tag_created: false,
                summary: step.operation.summary(),
                differences: Vec::new(),
                warnings: Vec::new(),
            });
        }
        Ok(receipts)
    }

    fn check_expectation(&mut self, tag: &str, terms: &Terms) -> Result<()> {
        let Some(expected) = terms.expect else {
            if terms.expect_hash.is_some() {
                return Err(
                    Error::new(errors::BAD_REQUEST, "`expect_hash` needs `expect`")
                        .with_hint("give the revision whose hash it is"),
                );
            }
            return Ok(());
        };
        if let Some(hash) = terms.expect_hash {
            self.version(tag, AsOf::Exactly(RevisionId::new(expected, hash)))?;
        } else {
            self.horizon(AsOf::Revision(expected), None)?;
        }
        let tip = self.tip(tag, None)?;
        let Some(Tip { revision, .. }) = tip.filter(|tip| tip.revision > expected) else {
            return Ok(());
        };
        let message =
            format!("the tag `{tag}` is at revision {revision}, and {expected} was expected");
        let note = |error: Error, entry: &crate::LogEntry| {
            error.with_note(format!(
                "revision {} by {}: {}",
                entry.revision, entry.author, entry.summary
            ))
        };
        let unseen = self.log(LogFilter::of_tag(tag), expected, 5)?;
        let error = unseen
            .iter()
            .fold(Error::new(errors::CONFLICT, message), note);
        Err(error.with_hint(format!(
            "look at what changed, then expect revision {revision}"
        )))
    }

    /// `tip` is the tag's last revision so far.
    fn add_revision(
        &mut self,
        step: &Step<'_>,
        tip: Option<Tip>,
        draft: &Draft,
    ) -> Result<Revision> {
        let previous = tip.map(|tip| self.seal(tip.revision)).transpose()?;
        let mut folders = previous.map(|seal| seal.folders).unwrap_or_default();
        for folder in &draft.replaced {
            folders.remove(folder);
        }
        for folder in draft.folders.values().flatten() {
            folders.add(folder);
        }

        let sql = "SELECT number, time FROM revisions ORDER BY number DESC LIMIT 1";
        let last = self.one(sql, &[], |row| Ok((row.count(0)?, row.get::<i64>(1)?)))?;
        let (last_number, last_time) = last.unwrap_or_default();
        // Times rise with the numbers, even if a clock is set back.
        let time = self.commit_time()?.max(Time::from_nanos(last_time + 1));
        let revision = Revision::new(last_number + 1);
        let previous = previous.map(|seal| seal.hash);
        let seal = Seal::new(&step.tag, revision, draft.state, folders, previous);
        self.record(&step.tag, (revision, time, seal), draft, &step.terms)?;
        Ok(revision)
    }

    pub(crate) fn record(
        &mut self,
        tag: &str,
        (revision, time, seal): (Revision, Time, Seal),
        draft: &Draft,
        terms: &Terms,
    ) -> Result<()> {
        let (author, comment) = (storable(&terms.author), storable(&terms.comment));
        let (state, token) = (draft.state.map(TagState::name), terms.token.as_deref());
        let request = terms.request.as_deref().map(storable);
        self.run(
            "INSERT INTO revisions VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
            &params![
                revision,
                time,
                tag,
                state,
                &author,
                token,
                &comment,
                &draft.summary,
                request.as_deref()
            ],
        )?;
        self.store_seals(&[(revision, seal)].into(), terms.request_digest.as_ref())?;
        self.run(
            "INSERT INTO tags VALUES ($1, $2, $2) ON CONFLICT (name) DO UPDATE SET latest = $2",
            &params![tag, revision],
        )?;
        let (mut names, mut versions) = (Vec::new(), Vec::new());
        let first_id = self.take_numbers(FOLDER_IDS, draft.folders.len() as i64)?;
        for (id, (path, folder)) in (first_id..).zip(&draft.folders) {
            let folder = folder.as_ref();
            let kind = folder.map(|folder| folder.kind.name());
            let root = folder.and_then(|folder| folder.root.as_ref());
            let intervals = folder.map_or(0, |folder| folder.intervals);
            names.extend(params![tag, path, id, time]);
            versions.extend(params![tag, path, revision, kind, root, intervals]);
        }
        self.insert("folders", 4, &names)?;
        self.insert("folder_versions", 6, &versions)
    }
}

/// PostgreSQL's text cannot hold a NUL.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{FFFD}")
}
