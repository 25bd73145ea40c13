//! Finding one point in all the folders of a tag.

use std::hint::{black_box, select_unpredictable};

use sagrada_conddb::FolderKind;

use super::{FolderIndex, Leaf, Leaves, Position, TagIndex};

/// The key for each kind of folder. Folders of a kind with none are left out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Keys {
    pub time: Option<Position>,
    pub run: Option<Position>,
    pub timeless: Option<Position>,
}

impl Keys {
    pub(super) fn of(&self, kind: FolderKind) -> Option<Position> {
        match kind {
            FolderKind::Time => self.time,
            FolderKind::Run => self.run,
            FolderKind::Timeless => self.timeless,
        }
    }
}

/// Where the point lies in one folder.
pub(crate) struct Hit<'a> {
    pub folder: &'a FolderIndex,
    /// `None` before the folder's first interval.
    pub leaf: Option<&'a Leaf>,
    /// The stretch in that leaf.
    pub at: usize,
    next_leaf: usize,
}

impl Hit<'_> {
    /// Where the stretch starts, unless it is before the first interval.
    pub(crate) fn since(&self) -> Option<Position> {
        self.leaf?.start(self.at)
    }

    /// Where the stretch ends.
    pub(crate) fn until(&self) -> Option<Position> {
        let in_leaf = self.leaf.and_then(|leaf| leaf.start(self.at + 1));
        in_leaf.or_else(|| self.folder.leaves.firsts.get(self.next_leaf).copied())
    }
}

impl Leaves {
    pub(super) fn containing(&self, key: Position) -> Option<usize> {
        self.firsts
            .partition_point(|first| *first <= key)
            .checked_sub(1)
    }
}

/// A binary search that is under way.
struct Search<'a> {
    sorted: &'a [Position],
    key: Position,
    start: usize,
    length: usize,
}

impl<'a> Search<'a> {
    fn new(sorted: &'a [Position], key: Position) -> Self {
        // With a position to look at in every case, a step needs no branch.
        let sorted = if sorted.is_empty() {
            &[Position::NEVER]
        } else {
            sorted
        };
        Self {
            sorted,
            key,
            start: 0,
            length: sorted.len(),
        }
    }

    /// How many positions are at or before the key, once the search is over.
    fn passed(&self) -> usize {
        self.start + usize::from(self.sorted[self.start] <= self.key)
    }
}

/// In a large tag nearly every step misses the processor's caches. Taking one step of each search
/// in turn lets those misses overlap, where one search after another would wait for each.
fn search_in_step(searches: &mut [Search<'_>]) {
    let longest = searches
        .iter()
        .map(|search| search.length)
        .max()
        .unwrap_or(0);
    for _ in 0..longest.next_power_of_two().ilog2() {
        for search in searches.iter_mut() {
            let middle = search.start + search.length / 2;
            let is_passed = search.sorted[middle] <= search.key;
            search.start = select_unpredictable(is_passed, middle, search.start);
            search.length -= search.length / 2;
        }
    }
}

impl TagIndex {
    /// `None` if a leaf that this needs is not loaded yet.
    pub(super) fn search(&self, keys: Keys) -> Option<Vec<Hit<'_>>> {
        let mut hits = Vec::with_capacity(self.folders.len());
        let mut searches = Vec::with_capacity(self.folders.len());
        for folder in &self.folders {
            if let Some(key) = keys.of(folder.kind) {
                hits.push(Hit {
                    folder,
                    leaf: None,
                    at: 0,
                    next_leaf: 0,
                });
                searches.push(Search::new(&folder.leaves.firsts, key));
            }
        }
        search_in_step(&mut searches);
        for (hit, search) in hits.iter_mut().zip(&mut searches) {
            hit.next_leaf = search.passed();
            if let Some(at) = hit.next_leaf.checked_sub(1) {
                hit.leaf = Some(hit.folder.leaves.loaded[at].get()?);
            }
            *search = Search::new(hit.leaf.map_or(&[], |leaf| &leaf.starts), search.key);
        }
        search_in_step(&mut searches);
        for (hit, search) in hits.iter_mut().zip(&searches) {
            hit.at = search.start;
        }
        fetch_text(&hits);
        Some(hits)
    }
}

/// Touches both ends of each payload's text, so that those misses overlap too.
fn fetch_text(hits: &[Hit<'_>]) {
    let ends = |hit: &Hit<'_>| {
        let (leaf, stretch) = hit.leaf.map(|leaf| (leaf, leaf.stretches[hit.at]))?;
        let start = stretch.offset as usize;
        let end = start + usize::from(stretch.lengths[0]) + usize::from(stretch.lengths[1]);
        Some(leaf.text.get(start)? ^ leaf.text.get(end.wrapping_sub(1))?)
    };
    black_box(hits.iter().filter_map(ends).fold(0, |all, one| all ^ one));
}
