//! Listing whole subtrees of the store.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use sagrada_detdesc::{Kind, LogicalVolume, store_path};
use sagrada_text::{Error, Result};

use super::Snapshot;
use super::lookup::{MAX_COPIES, too_many_copies};
use super::paths::{CONDITIONS, ROOT, STRUCTURE};
use super::sources::depends_on_circumstance;

/// One path of the store, as a walk finds it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Listed {
    /// The path.
    pub path: String,
    /// What is there; if its source cannot be read, what its parent says.
    pub kind: Kind,
    /// Why its source could not be read, or its children not listed.
    pub fault: Option<Error>,
}

/// The copies in the volumes that one pass over the store has loaded.
#[derive(Default)]
pub(super) struct CopyCount(AtomicUsize);

impl CopyCount {
    pub fn add(&self, snapshot: &Snapshot, volume: &LogicalVolume) {
        let copies = snapshot.query(|query| query.copies_of(volume));
        self.0.fetch_add(copies, Ordering::Relaxed);
    }

    pub fn require_room(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) > MAX_COPIES {
            return Err(too_many_copies("the description"));
        }
        Ok(())
    }
}

impl Snapshot {
    /// The children of `path` with their kinds, or the object itself if its kind has none; but
    /// a tag may have conditions below a condition, which then follow it.
    ///
    /// # Errors
    ///
    /// If `path` itself cannot be read. The error of a child is its [`Listed::fault`].
    pub fn list(&self, path: &str) -> Result<Vec<Listed>> {
        let top = self.top(path)?;
        if !top.kind.has_children() {
            return Ok(self.descend(top, &|_| true));
        }
        // The top of a geometry file stands for the file, which is not sound without its world.
        if top.path == ROOT && !self.query(|query| query.is_dddb())? {
            self.kind(STRUCTURE)?;
        }
        Ok(self
            .children(path)?
            .into_iter()
            .map(|child| self.listed(child))
            .collect())
    }

    /// `path` and all below it, parents first. No object is loaded.
    ///
    /// # Errors
    ///
    /// As for [`Self::list`].
    pub fn walk(&self, path: &str) -> Result<Vec<Listed>> {
        Ok(self.descend(self.top(path)?, &|_| true))
    }

    /// The paths of all detector elements at or below `path`, parents first.
    ///
    /// `/dd/Conditions` is not searched, unless `path` is in it.
    ///
    /// ```
    /// # use sagrada_conddb::Point;
    /// # use sagrada_store::Detector;
    /// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
    /// # let snapshot = Detector::open(demo)?.at(Point::default());
    /// // One half of the tracker, and its six planes.
    /// assert_eq!(snapshot.elements("Structure/Spectrometer/Tracker/Left")?.len(), 7);
    /// # Ok::<(), sagrada_text::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `path`, an element, or a catalog of `/dd/Structure` cannot be listed.
    pub fn elements(&self, path: &str) -> Result<Vec<String>> {
        self.find(path, STRUCTURE, |kind| kind == Kind::DetectorElement)
    }

    /// The paths of all isotopes, chemical elements and mixtures at or below `path`, likewise.
    ///
    /// # Errors
    ///
    /// If `path`, a material, or a catalog of `/dd/Materials` cannot be listed.
    pub fn materials(&self, path: &str) -> Result<Vec<String>> {
        self.find(path, "/dd/Materials", Kind::is_material)
    }

    /// A catalog that cannot be listed is an error where the wanted objects are at `home`.
    fn find(
        &self,
        path: &str,
        home: &str,
        is_wanted: impl Fn(Kind) -> bool,
    ) -> Result<Vec<String>> {
        let top = self.top(path)?;
        let start = top.path.clone();
        let mut paths = Vec::new();
        for listed in self.descend(top, &|child| child != CONDITIONS) {
            match listed.fault {
                Some(fault) if is_wanted(listed.kind) => return Err(fault),
                Some(fault) if listed.kind.has_children() => {
                    if listed.path == start
                        || listed.path.starts_with(home)
                        || depends_on_circumstance(&fault)
                    {
                        return Err(fault);
                    }
                    self.store.warnings.add(&listed.path, fault);
                }
                _ if is_wanted(listed.kind) => paths.push(listed.path),
                _ => {}
            }
        }
        Ok(paths)
    }

    /// For whoever loads all these objects: fails if their volumes together have more copies than
    /// one tree may. A volume that is broken is left to its user.
    pub(super) fn require_room(&self, listed: &[Listed]) -> Result<()> {
        let copies = CopyCount::default();
        let volumes = listed.iter().filter(|listed| listed.kind == Kind::Volume);
        volumes
            .collect::<Vec<_>>()
            .par_iter()
            .try_for_each(|listed| {
                if let Ok(volume) = self.volume(&listed.path) {
                    copies.add(self, &volume);
                }
                copies.require_room()
            })
    }

    /// The same as a walk, where `path` itself may be broken.
    pub(super) fn walk_from(&self, path: &str) -> Vec<Listed> {
        self.descend(self.listed(path.to_owned()), &|_| true)
    }

    fn top(&self, path: &str) -> Result<Listed> {
        Ok(Listed {
            path: store_path(path).into_owned(),
            kind: self.kind(path)?,
            fault: None,
        })
    }

    fn listed(&self, path: String) -> Listed {
        let (kind, fault) = self.query(|query| match query.kind(&path) {
            Ok(kind) => (kind, None),
            Err(fault) => (
                query.listed_kind(&path).unwrap_or(Kind::Condition),
                Some(fault),
            ),
        });
        Listed { path, kind, fault }
    }

    fn descend(&self, mut top: Listed, enters: &(dyn Fn(&str) -> bool + Sync)) -> Vec<Listed> {
        let is_parent = top.kind.has_children() || self.store.has_mounts_below(&top.path);
        if top.fault.is_some() || !is_parent {
            return vec![top];
        }
        let mut children = self.children(&top.path).unwrap_or_else(|fault| {
            top.fault = Some(fault);
            Vec::new()
        });
        children.retain(|child| enters(child));
        let subtree = |child| sagrada_text::with_stack(|| self.descend(self.listed(child), enters));
        // A thread of the pool that waits for others takes on new work, which might in turn wait
        // for the derived condition that this thread is computing.
        let subtrees: Vec<_> = if self.is_watched() {
            children.into_iter().map(subtree).collect()
        } else {
            children.into_par_iter().map(subtree).collect()
        };
        std::iter::once(top)
            .chain(subtrees.into_iter().flatten())
            .collect()
    }
}
