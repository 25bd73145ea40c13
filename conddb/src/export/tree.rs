//! A tag as a Git CondDB tree, with folders keyed by run as in LHCb's Run 3 trees.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use sagrada_text::{Error, Replacement, Result, write_into_draft};

use super::{Cut, Exported, create_parent, taken};
use crate::tree::{GAP, RUN_MARKER, TIME_INDEX};
use crate::{Folder, FolderKind, Interval, Key, PayloadRef, PinnedTag, Span, errors};

impl PinnedTag {
    /// Writes the tag as plain files into a new or empty directory, cut to `ranges`.
    ///
    /// Media types are not kept, and external payloads cannot be written. A chain becomes the one
    /// tree that answers as it does.
    pub fn export_tree(&self, out: &Path, ranges: &[Span<Key>]) -> Result<Exported> {
        if out.exists() && !fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_none()) {
            return Err(taken(out));
        }
        let mut exported = Exported::default();
        let cut = Cut::new(self, ranges, &mut exported.notes)?;
        create_parent(out)?;
        let tree = Replacement::of_folder(out)?;
        if self.all_folders().len() > self.folders().len() {
            let note = "a tree has no place for the tag's runs, declarations and first safe keys";
            exported.notes.push(note.to_owned());
        }
        for folder in self.folders() {
            self.check_fits_a_tree(&folder.path)?;
            let intervals = self.clipped_intervals(&folder.path, cut.range(folder.kind))?;
            let place = tree.draft().join(folder.path.trim_start_matches('/'));
            let files = FolderFiles {
                tag: self,
                folder,
                place,
            };
            let written = files.write(&intervals, &mut exported.notes);
            written.map_err(|error| error.with_note(format!("in {}", folder.path)))?;
            exported.count(folder, intervals.len());
        }
        tree.publish()?;
        Ok(exported)
    }

    fn check_fits_a_tree(&self, path: &str) -> Result<()> {
        let is_special =
            |name: &str| name == TIME_INDEX || name.starts_with('.') || name.contains('\\');
        let mut parents = path.match_indices('/').skip(1).map(|(end, _)| &path[..end]);
        let fault = if path.split('/').any(is_special) {
            "a step of its path would be hidden, or read as an index".to_owned()
        } else if let Some(parent) = parents.find(|parent| self.find_folder(parent).is_some()) {
            format!("it lies below {parent}, which is a folder too")
        } else {
            return Ok(());
        };
        Err(Error::new(
            errors::BAD_EXPORT,
            format!("{path} does not fit into a tree of files: {fault}"),
        )
        .with_hint("export it as a SQLite file, or delete the folder from a clone of the tag"))
    }
}

struct FolderFiles<'a> {
    tag: &'a PinnedTag,
    folder: &'a Folder,
    place: PathBuf,
}

impl FolderFiles<'_> {
    fn write(&self, intervals: &[Interval], notes: &mut Vec<String>) -> Result<()> {
        match self.folder.kind {
            FolderKind::Timeless => intervals
                .iter()
                .try_for_each(|only| write(&self.place, &self.tag.payload(&only.payload)?)),
            FolderKind::Time => self.write_by_time(intervals),
            FolderKind::Run => self.write_by_run(intervals, notes),
        }
    }

    /// A gap is a line that leads to a partition with no lines.
    fn write_by_time(&self, intervals: &[Interval]) -> Result<()> {
        let mut index = String::new();
        let mut written = HashSet::new();
        for (since, payload) in starts(intervals) {
            let name = payload.map_or_else(|| GAP.to_owned(), PayloadRef::checksum);
            index += &format!("{since} {name}\n");
            match payload {
                Some(payload) if written.insert(payload) => {
                    write(&self.place.join(name), &self.tag.payload(payload)?)?
                }
                Some(_) => {}
                None => write(&self.place.join(GAP).join(TIME_INDEX), b"")?,
            }
        }
        write(&self.place.join(TIME_INDEX), index.as_bytes())
    }

    fn write_by_run(&self, intervals: &[Interval], notes: &mut Vec<String>) -> Result<()> {
        let mut is_extended = false;
        for (since, payload) in starts(intervals) {
            let name = match since {
                Key::Run(run) if run.subrun() > 0 => format!("{}.{}", run.run(), run.subrun()),
                Key::Run(run) => run.run().to_string(),
                Key::Time(time) => time.to_string(),
            };
            is_extended |= name.contains('.') || payload.is_none();
            match payload {
                Some(payload) => write(&self.place.join(name), &self.tag.payload(payload)?)?,
                None => write(&self.place.join(format!("{name}.{GAP}")), b"")?,
            }
        }
        if is_extended {
            notes.push(format!(
                "{} has gaps or sub-runs, written as `RUN.{GAP}` and `RUN.SUBRUN`, which LHCb's reader does not know",
                self.folder.path
            ));
        }
        write(&self.place.join(RUN_MARKER), b"")
    }
}

/// Where each payload starts, and each gap after one.
fn starts(intervals: &[Interval]) -> Vec<(Key, Option<&PayloadRef>)> {
    let mut starts = Vec::new();
    for interval in intervals {
        starts.pop_if(|(gap, _)| *gap == interval.since);
        starts.push((interval.since, Some(&interval.payload)));
        starts.extend(interval.until.map(|until| (until, None)));
    }
    starts
}

fn write(file: &Path, bytes: &[u8]) -> Result<()> {
    write_into_draft(file, bytes).map_err(|cause| Error::io("write", file, &cause))
}
