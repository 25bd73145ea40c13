//! What a write does that its writer may not expect.

use sagrada_payload::Format;

use super::FolderEdit;
use super::change::Change;
use crate::metadata::is_metadata;
use crate::model::folder::STORE;
use crate::{Interval, Key, PayloadRef, Span, Until};

/// The warnings for an edit that `changes` have made.
pub(crate) fn of(edit: &FolderEdit<'_>, changes: &[Change]) -> Vec<String> {
    if is_metadata(edit.path) {
        return Vec::new();
    }
    let doubts = [loss_of_parameters, new_gap, same_payload];
    let doubts = doubts.into_iter().filter_map(|doubt| doubt(edit, changes));
    doubts.collect()
}

/// Bytes of any type may be a condition. But where the payloads around them are parameters, the
/// type is more likely wrong, as for a file that is cut short or named `.txt`.
fn loss_of_parameters(edit: &FolderEdit<'_>, changes: &[Change]) -> Option<String> {
    if !edit.path.starts_with(STORE) {
        return None;
    }
    let has_parameters = |payload: &&PayloadRef| Format::of(payload.media_type()).is_some();
    let mut earlier = edit.before.intervals.iter().map(|it| &it.payload);
    let earlier = earlier.find(has_parameters)?;
    let mut written = changes.iter().filter_map(Change::payload);
    let new = written.find(|payload| !has_parameters(payload))?;
    Some(format!(
        "{} had parameters in {}, and gets a payload of {}, which has none; if that is wrong, write \
         it again with the right media type",
        edit.path,
        earlier.media_type(),
        new.media_type()
    ))
}

fn new_gap(edit: &FolderEdit<'_>, changes: &[Change]) -> Option<String> {
    let path = edit.path;
    if let Some(gap) = edit.side_effect(changes) {
        let (since, until) = (gap.since, Until::from(gap.until));
        return Some(format!(
            "{path} gets the gap [{since}, {until}), since an \"until next\" interval now ends earlier"
        ));
    }
    if !are_puts(changes) {
        return None;
    }
    let earlier = single_runs_between(&edit.before.intervals);
    let mut left_out = single_runs_between(&edit.after.intervals);
    left_out.retain(|run| earlier.binary_search(run).is_err());
    let more = match left_out.len() {
        0 | 1 => String::new(),
        count => format!(", and {} more single runs", count - 1),
    };
    Some(format!(
        "{path} has a gap of exactly one run, {}{more}: `--until` is the first run after a range, \
         while `--runs FIRST-LAST` includes both ends",
        left_out.first()?
    ))
}

/// The runs that are each alone in a gap, in order.
fn single_runs_between(intervals: &[Interval]) -> Vec<i64> {
    let alone = |[earlier, later]: &[Interval; 2]| {
        let Key::Run(run) = earlier.until? else {
            return None;
        };
        let whole = Span::of_runs(run.run(), Some(run.run())).ok();
        (Span::new(run.into(), Some(later.since)) == whole).then_some(run.run())
    };
    intervals.array_windows().filter_map(alone).collect()
}

fn same_payload(edit: &FolderEdit<'_>, changes: &[Change]) -> Option<String> {
    let (path, had_any) = (edit.path, !edit.before.intervals.is_empty());
    let is_same =
        had_any && are_puts(changes) && edit.before.differences(&edit.after, path).is_empty();
    is_same
        .then(|| format!("{path} gets the payload that is already in force, so no answer changes"))
}

fn are_puts(changes: &[Change]) -> bool {
    changes.iter().all(|it| matches!(it, Change::Put { .. }))
}
