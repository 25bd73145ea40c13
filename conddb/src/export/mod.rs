//! Writing a tag out, for nodes with no network and for other systems.
//!
//! An export is made beside its place and moved there when it is whole.

mod sqlite;
mod tree;

use std::path::Path;

use sagrada_text::{Error, Result};

use crate::metadata::is_metadata;
use crate::model::counted;
use crate::{Folder, FolderKind, Key, PinnedTag, Span, Validity, errors};

/// What an export holds.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// How many folders.
    pub folders: usize,
    /// How many intervals.
    pub intervals: usize,
    /// What another reader of it should know.
    pub notes: Vec<String>,
}

/// The ranges that an export is cut to: at most one of times and one of runs.
struct Cut(Vec<Span<Key>>);

impl Exported {
    /// Counts in a folder, unless it is one that the tag keeps about itself.
    fn count(&mut self, folder: &Folder, intervals: usize) {
        if !is_metadata(&folder.path) {
            self.folders += 1;
            self.intervals += intervals;
        }
    }
}

impl Cut {
    /// `wanted`, within what `tag` has if it is itself an export. Runs that the tag lists cut the
    /// times too. `notes` gets what is kept whole, or cut so.
    fn new(tag: &PinnedTag, wanted: &[Span<Key>], notes: &mut Vec<String>) -> Result<Self> {
        let mut wanted = wanted.to_vec();
        let folders_of = |kind| {
            let all = tag.links().iter().flat_map(PinnedTag::folders);
            all.filter(|folder| folder.kind == kind).count()
        };
        if let [only] = wanted[..] {
            let (other, times) = match only.since() {
                Key::Run(_) => (FolderKind::Time, tag.times_of_runs(only)?),
                Key::Time(_) => (FolderKind::Run, None),
            };
            if folders_of(other) > 0 {
                notes.push(note_of_other_kind(other, folders_of(other), times));
                wanted.extend(times);
            }
        }
        let mut cut = Self(tag.database().engine().identity().ranges().collect());
        for range in &wanted {
            let kind = FolderKind::of(range.since());
            let common = cut
                .range(kind)
                .map_or(Some(*range), |held| held.intersect(range));
            let common = common.ok_or_else(|| {
                Error::new(
                    errors::BAD_RANGE,
                    format!("the ranges of {kind}s have nothing in common"),
                )
                .with_hint(
                    "give one range of times, one of runs, or both, inside what the database holds",
                )
            })?;
            cut.0.retain(|held| FolderKind::of(held.since()) != kind);
            cut.0.push(common);
        }
        Ok(cut)
    }

    fn range(&self, kind: FolderKind) -> Option<Span<Key>> {
        self.0
            .iter()
            .copied()
            .find(|range| FolderKind::of(range.since()) == kind)
    }
}

fn note_of_other_kind(kind: FolderKind, count: usize, times: Option<Span<Key>>) -> String {
    let folders = format!("{} keyed by {kind}", counted(count, "folder"));
    match times.and_then(|times| Validity::between(Some(times.since()), times.until())) {
        Some(times) => format!("cut {folders} to the times of those runs: {times}"),
        None if kind == FolderKind::Time => format!(
            "kept {folders} whole, since the tag lists none of those runs with its times; \
             give a range of times too, or list them with `db runs --put`"
        ),
        None => format!("kept {folders} whole; give a range of runs too"),
    }
}

fn create_parent(out: &Path) -> Result<()> {
    let Some(parent) = out.parent() else {
        return Ok(());
    };
    std::fs::create_dir_all(parent).map_err(|cause| Error::io("write into", parent, &cause))
}

fn taken(out: &Path) -> Error {
    Error::new(
        errors::ALREADY_EXISTS,
        format!("{} already exists", out.display()),
    )
    .with_hint("choose another name, or remove it first")
}
