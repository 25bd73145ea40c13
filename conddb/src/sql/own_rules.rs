//! Holding a write to what its tag says of itself: declared shapes, runs and first safe keys.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use sagrada_text::{Error, Result};

use super::connection::Connection;
use crate::edit::FolderEdit;
use crate::edit::change::Change;
use crate::edit::request::Step;
use crate::metadata::{declaration, first_safe, is_metadata, runs};
use crate::pages::Pages;
use crate::write::readable::check_payload;
use crate::{
    Declaration, Folder, Hash, Interval, Key, KeyKind, PayloadRef, Point, RunTimes, Time, errors,
};

impl Connection {
    /// Fails if a payload that is written, or one of a folder that is declared anew, does not fit.
    ///
    /// `after` has the folders that the write changes, as it leaves them.
    pub(super) fn check_shapes(
        &mut self,
        step: &Step<'_>,
        changes: &BTreeMap<String, Vec<Change>>,
        after: &BTreeMap<String, Option<Folder>>,
    ) -> Result<()> {
        for path in after.keys() {
            let (subject, is_declared_anew) = match declaration::subject_of(path) {
                Some(subject) => (subject, true),
                None if is_metadata(path) => continue,
                None if after.contains_key(&declaration::folder_of(path)) => continue,
                None => (path.as_str(), false),
            };
            let declared = self.declaration(step, changes, subject)?;
            let Some(declared) = declared.filter(|it| it.is_of_table() && !step.terms.unchecked)
            else {
                continue;
            };
            let written = changes.get(subject).into_iter().flatten();
            let mut payloads = Vec::new();
            if is_declared_anew {
                let folder = match after.get(subject) {
                    Some(folder) => folder.clone(),
                    None => self.folder(&step.tag, subject)?,
                };
                let held = self.contents(folder.as_ref())?.intervals.into_iter();
                payloads.extend(held.map(|interval| (Some(interval.since), interval.payload)));
            }
            for change in written {
                let since = change.range()?.map(|range| range.since());
                payloads.extend(change.payload().map(|payload| (since, payload.clone())));
            }
            self.check_fit(step, (subject, &declared), &payloads)?;
        }
        Ok(())
    }

    /// The keys before which a locked tag does not change.
    ///
    /// Where only a run is set, the end of the listed run before it is the time.
    pub(super) fn first_safe(&mut self, tag: &str) -> Result<Point> {
        let mut safe = Point::default();
        for kind in first_safe::KINDS {
            if let Some(payload) = self.timeless_payload(tag, first_safe::folder_of(kind))? {
                safe = safe.with(first_safe::decode(kind, &payload)?);
            }
        }
        if let (None, Some(run)) = (safe.time(), safe.key(KeyKind::Run))
            && let Some(listed) = self.folder(tag, runs::FOLDER)?
            && let Some(before) = self.neighbours(listed.root, |since| since < run)?.last
        {
            let before = RunTimes::of(&before)?;
            // A run that goes on has been read at its start.
            let after_start = Time::from_nanos(before.start.nanos().saturating_add(1));
            safe = safe.with(before.end.unwrap_or(after_start).max(after_start));
        }
        Ok(safe)
    }

    /// Fails if an edit of `old` leaves the runs or a first safe key unreadable, or makes runs overlap.
    pub(super) fn check_metadata(
        &mut self,
        step: &Step<'_>,
        edit: &FolderEdit<'_>,
        old: Option<&Folder>,
    ) -> Result<()> {
        if let Some(kind) = first_safe::kind_at(edit.path) {
            let mut payloads = edit.after.intervals.iter().map(|it| &it.payload);
            return payloads.try_for_each(|payload| first_safe::decode(kind, payload).map(drop));
        }
        if edit.path != runs::FOLDER {
            return Ok(());
        }
        let by_number = |intervals: &[Interval]| -> Result<BTreeMap<_, _>> {
            let runs = intervals.iter().map(RunTimes::of);
            runs.map(|run| run.map(|run| (run.run, run))).collect()
        };
        let (before, after) = (
            by_number(&edit.before.intervals)?,
            by_number(&edit.after.intervals)?,
        );
        if step.terms.unchecked {
            return Ok(());
        }
        // Numbers need not rise with time, so the runs that the edit is far from count too.
        let listed = by_number(&self.contents(old)?.intervals)?;
        let untouched = listed.values().filter(|run| !before.contains_key(&run.run));
        let all: Vec<_> = untouched.chain(after.values()).copied().collect();
        let is_new = |run: &RunTimes| listed.get(&run.run) != Some(run);
        match RunTimes::first_overlap(&all, |one, other| is_new(one) || is_new(other)) {
            Some((_, overlap)) => Err(overlap),
            None => Ok(()),
        }
    }

    fn check_fit(
        &mut self,
        step: &Step<'_>,
        (folder, declared): (&str, &Declaration),
        payloads: &[(Option<Key>, PayloadRef)],
    ) -> Result<()> {
        let mut seen = HashSet::new();
        for (since, payload) in payloads.iter().filter(|(_, it)| seen.insert(it)) {
            let Some(hash) = payload.hash() else {
                let message = format!("{folder} declares a table, and {payload} is external");
                return Err(Error::new(errors::WRONG_SHAPE, message)
                    .with_hint("store the table itself; `--unchecked` takes its address"));
            };
            if let Some(bytes) = self.bytes_for(step, &hash)? {
                check_payload((folder, *since), payload, &bytes, Some(declared), &drop)?;
            }
        }
        Ok(())
    }

    /// What `folder` declares once the write is made.
    fn declaration(
        &mut self,
        step: &Step<'_>,
        changes: &BTreeMap<String, Vec<Change>>,
        folder: &str,
    ) -> Result<Option<Declaration>> {
        let own = declaration::folder_of(folder);
        let hash = match changes.get(&own) {
            Some(changes) => declaration::written_by(changes),
            None => self
                .timeless_payload(&step.tag, &own)?
                .and_then(|it| it.hash()),
        };
        let bytes = hash.map(|hash| self.bytes_for(step, &hash)).transpose()?;
        let decode = |bytes: Arc<[u8]>| declaration::decode(folder, &bytes);
        bytes.flatten().map(decode).transpose()
    }

    fn timeless_payload(&mut self, tag: &str, path: &str) -> Result<Option<PayloadRef>> {
        let folder = self.folder(tag, path)?;
        let mut intervals = self.contents(folder.as_ref())?.intervals;
        Ok(intervals.pop().map(|interval| interval.payload))
    }

    /// A client does not send the bytes of a dry run.
    fn bytes_for(&mut self, step: &Step<'_>, hash: &Hash) -> Result<Option<Arc<[u8]>>> {
        if let Some(bytes) = step.payloads.map(|it| it.get(hash)).transpose()?.flatten() {
            return Ok(Some(bytes));
        }
        match self.object(hash) {
            Err(error) if error.kind() == errors::UNKNOWN_PAYLOAD => Ok(None),
            bytes => bytes.map(Some),
        }
    }
}
