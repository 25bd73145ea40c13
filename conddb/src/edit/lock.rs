//! What a locked or frozen tag takes. Every write, by any route, is judged here.

use sagrada_text::{Error, Result};

use super::FolderEdit;
use crate::metadata::declaration::subject_of;
use crate::metadata::{first_safe, is_metadata, runs};
use crate::model::folder::STORE;
use crate::{FolderKind, Interval, Point, RunTimes, TagState, errors};

/// The rules for a tag in one state.
#[derive(Clone, Copy)]
pub(crate) struct Lock<'a> {
    pub tag: &'a str,
    pub state: TagState,
}

impl Lock<'_> {
    /// Whether there is anything to write. What would change no answer is never refused.
    pub(crate) fn admit(&self, edit: &mut FolderEdit<'_>) -> Result<bool> {
        if edit.before == edit.after {
            return Ok(false);
        }
        let objection = match self.state {
            TagState::Open => return Ok(true),
            TagState::Locked if is_progress(edit) => return Ok(true),
            TagState::Locked => objection(edit),
            TagState::Frozen => objection(edit).or_else(|| Some("it takes no writes".to_owned())),
        };
        let Some(objection) = objection else {
            keep_open_end(edit);
            return Ok(edit.before.kind.is_none()
                || edit.after.intervals.len() > edit.before.intervals.len());
        };
        let is_harmless = edit.before.kind == edit.after.kind
            && edit.before.differences(&edit.after, edit.path).is_empty();
        if is_harmless {
            Ok(false)
        } else {
            Err(self.refusal(&format!("{} cannot be written: {objection}", edit.path)))
        }
    }

    /// Fails unless the tag is open, which `action` needs.
    pub(crate) fn admit_only_if_open(&self, action: &str) -> Result<()> {
        match self.state {
            TagState::Open => Ok(()),
            TagState::Locked | TagState::Frozen => {
                Err(self.refusal(&format!("it cannot {action}")))
            }
        }
    }

    /// Fails if an edit that it has admitted would change anything before the `first_safe` keys.
    pub(crate) fn keep_past(&self, edit: &FolderEdit<'_>, first_safe: Point) -> Result<()> {
        let Some(objection) = too_early(edit, first_safe) else {
            return Ok(());
        };
        let (tag, path) = (self.tag, edit.path);
        let message =
            format!("the tag `{tag}` is locked, so {path} cannot be written: {objection}");
        Err(Error::new(errors::LOCKED, message)
            .with_hint("start at the first safe key or later, or write to a clone"))
    }

    fn refusal(&self, consequence: &str) -> Error {
        let message = format!("the tag `{}` is {}, so {consequence}", self.tag, self.state);
        let error = Error::new(errors::LOCKED, message).with_hint(
            "write to a clone (`sagrada db clone NEW`), or `sagrada db unlock` it first",
        );
        match self.state {
            TagState::Locked => error.with_note(
                "a locked tag lets gaps be filled, and a last open-ended interval be followed by a \
                 later open-ended one",
            ),
            _ => error,
        }
    }
}

/// Why the edit would change an answer that jobs may have had already, if it would.
fn too_early(edit: &FolderEdit<'_>, first_safe: Point) -> Option<String> {
    if let Some(kind) = first_safe::kind_at(edit.path) {
        // A time that is set must not undo the one that follows from the run.
        let new = first_safe::decode(kind, &edit.after.intervals.first()?.payload).ok()?;
        let safe = first_safe.key(kind).filter(|safe| new < *safe)?.readable();
        return Some(format!(
            "the first safe key is {safe}, and moves only forwards"
        ));
    }
    if is_metadata(edit.path) {
        return None;
    }
    let Some(kind) = edit.after.kind?.key_kind() else {
        let safe = first_safe.keys().last()?.readable();
        return Some(format!("it would hold before {safe}, the first safe key"));
    };
    let safe = first_safe.key(kind)?;
    let differences = edit.before.differences(&edit.after, edit.path);
    let since = differences.first()?.since;
    (since < safe).then(|| {
        let (since, safe) = (since.readable(), safe.readable());
        format!("it would change from {since}, and the first safe key is {safe}")
    })
}

/// Whether the edit only moves a first safe key forwards, or tells when runs have ended.
fn is_progress(edit: &FolderEdit<'_>) -> bool {
    let (before, after) = (&edit.before.intervals, &edit.after.intervals);
    if let Some(kind) = first_safe::kind_at(edit.path) {
        let key = |all: &[Interval]| first_safe::decode(kind, &all.first()?.payload).ok();
        return key(after) > key(before);
    }
    let is_kept = |old: &Interval| {
        let new = after.binary_search_by_key(&old.since, |new| new.since);
        let new = new.ok().and_then(|at| RunTimes::of(&after[at]).ok());
        let pair = RunTimes::of(old).ok().zip(new);
        pair.is_some_and(|(old, new)| old == new || (old.start == new.start && old.end.is_none()))
    };
    edit.path == runs::FOLDER && before.iter().all(is_kept)
}

/// Why a locked tag refuses the edit, if it does.
fn objection(edit: &FolderEdit<'_>) -> Option<String> {
    let (before, after) = (&edit.before, &edit.after);
    if before.kind.is_some() && before.kind != after.kind {
        return Some("the folder would be deleted".to_owned());
    }
    if first_safe::kind_at(edit.path).is_some() && before.kind.is_some() {
        return Some("a first safe key moves only forwards".to_owned());
    }
    if let Some(lost) = before
        .intervals
        .iter()
        .find(|interval| !survives(interval, edit))
    {
        return Some(match before.kind {
            Some(FolderKind::Timeless) => format!("its payload {} is in the way", lost.payload),
            _ => format!("the interval {lost} is in the way"),
        });
    }
    if subject_of(edit.path).is_some_and(|subject| subject.starts_with(STORE)) {
        return Some("a declaration may change how past payloads are read".to_owned());
    }
    // A condition has no effect before its first interval, so adding one changes answers.
    let start = |intervals: &[Interval]| intervals.first().map(|interval| interval.since);
    match before.intervals.first() {
        _ if !edit.path.starts_with(STORE) => None,
        None => Some(format!(
            "a new condition under {STORE} would change past answers"
        )),
        Some(first) if start(&after.intervals) != Some(first.since) => Some(format!(
            "a write before its first interval, {first}, would change past answers"
        )),
        Some(_) => None,
    }
}

fn survives(old: &Interval, edit: &FolderEdit<'_>) -> bool {
    let all = &edit.after.intervals;
    let from_there = &all[all.partition_point(|new| new.since < old.since)..];
    let Some(new) = from_there.first() else {
        return false;
    };
    let is_followed = || {
        old.until.is_none()
            && edit.open_from > Some(old.since)
            && from_there
                .windows(2)
                .all(|pair| pair[0].until == Some(pair[1].since))
            && from_there.last().is_some_and(|last| last.until.is_none())
    };
    new.since == old.since
        && new.payload == old.payload
        && (new.until == old.until || is_followed())
}

/// An open end that a locked tag lets be followed is not cut: it now ends "until next".
fn keep_open_end(edit: &mut FolderEdit<'_>) {
    if let Some(last) = edit
        .before
        .intervals
        .last()
        .filter(|last| last.until.is_none())
        && let Some(same) = edit
            .after
            .intervals
            .iter_mut()
            .find(|new| new.since == last.since)
    {
        same.until_next |= same.until.is_some();
    }
}
