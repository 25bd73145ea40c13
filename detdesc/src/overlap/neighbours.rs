//! Which daughters are near enough to overlap.
//!
//! Boxes along the mother's axes will not do for a wire chamber, where those of all slanted wires
//! meet. So this is a tree of oriented boxes, in which daughters that lie alike stay together.

use std::ops::Range;

use glam::{DMat3, DVec3};

use super::oriented_box::OrientedBox;
use crate::space::Bounds;

/// Testing this many boxes one by one is as quick as descending further.
const LEAF_SIZE: usize = 4;
/// At right angles to no edge that a person would draw.
const OBLIQUE: DVec3 = DVec3::new(0.539_1, 0.311_7, 0.782_4);

pub(super) struct Neighbours {
    /// Each daughter's index and box, in the order of the leaves.
    items: Vec<Item>,
    /// The root comes first, and the first half of each group right after it.
    groups: Vec<Group>,
}

struct Item {
    index: usize,
    shape: OrientedBox,
}

struct Group {
    shape: OrientedBox,
    items: Range<usize>,
    /// The highest index of its daughters.
    last: usize,
    /// Where the next group is that is no part of this one.
    next: usize,
}

impl Neighbours {
    /// From the index and the box of each daughter.
    pub fn new(daughters: impl Iterator<Item = (usize, OrientedBox)>) -> Self {
        let items: Vec<_> = daughters
            .map(|(index, shape)| Item { index, shape })
            .collect();
        let (all, groups) = (0..items.len(), Vec::new());
        let mut tree = Self { items, groups };
        if !all.is_empty() {
            tree.add_group(all);
        }
        tree
    }

    /// Visits the daughters after `index` whose boxes go deeper than `depth` into `shape`.
    pub fn after(
        &self,
        index: usize,
        shape: &OrientedBox,
        depth: f64,
        mut visit: impl FnMut(usize),
    ) {
        let mut at = 0;
        while let Some(group) = self.groups.get(at) {
            if group.last <= index || !group.shape.penetrates(shape, depth) {
                at = group.next;
                continue;
            }
            at += 1;
            if at == group.next {
                for item in &self.items[group.items.clone()] {
                    if item.index > index && item.shape.penetrates(shape, depth) {
                        visit(item.index);
                    }
                }
            }
        }
    }

    fn add_group(&mut self, range: Range<usize>) {
        let (at, items) = (self.groups.len(), &mut self.items[range.clone()]);
        self.groups.push(Group {
            shape: tight_box(items),
            items: range.clone(),
            last: items.iter().map(|item| item.index).max().unwrap_or(0),
            next: 0,
        });
        if items.len() > LEAF_SIZE {
            let middle = range.start + partition(items);
            self.add_group(range.start..middle);
            self.add_group(middle..range.end);
        }
        self.groups[at].next = self.groups.len();
    }
}

/// The smaller of two boxes around some items: along the mother's axes, or along one of the items
/// and the row that they stand in.
fn tight_box(items: &[Item]) -> OrientedBox {
    let around = |turn| OrientedBox::around(items.iter().map(|item| &item.shape), turn);
    let middle = &items[items.len() / 2].shape;
    let along = middle.longest_half_edge().normalize_or(DVec3::Z);
    let aside = |item: &Item| (item.shape.centre - middle.centre).cross(along);
    let widest = items
        .iter()
        .map(aside)
        .max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
    // For items in one line that is rounding noise, which need not stand upright on the line.
    let upright = |rough: DVec3| rough.try_normalize()?.cross(along).try_normalize();
    let row = widest
        .and_then(upright)
        .unwrap_or(along.any_orthonormal_vector());
    let (plain, turned) = (
        around(DMat3::IDENTITY),
        around(DMat3::from_cols(along, row, along.cross(row))),
    );
    if turned.size() < plain.size() {
        turned
    } else {
        plain
    }
}

/// Reorders the items into two parts, and gives the size of the first.
///
/// Each item stands for its centre and its longest half edge. The cut is across whichever of
/// those six numbers spreads most, so crossed planes of wires part before their wires do.
fn partition(items: &mut [Item]) -> usize {
    let vectors = |item: &Item| {
        let edge = item.shape.longest_half_edge();
        [item.shape.centre, edge * edge.dot(OBLIQUE).signum()]
    };
    let spreads =
        [0, 1].map(|which| Bounds::of_points(items.iter().map(|item| vectors(item)[which])));
    let [of_centres, of_edges] = spreads.map(|spread| spread.size().max_element());
    let which = usize::from(of_edges > of_centres);
    let axis = spreads[which].size().max_position();
    let key = |item: &Item| vectors(item)[which][axis];
    items.sort_unstable_by(|a, b| key(a).total_cmp(&key(b)));
    // A cut by value falls into the gap between two families. A floor on each part keeps the
    // tree shallow.
    let by_value = items.partition_point(|item| key(item) < spreads[which].centre()[axis]);
    let least = items.len().div_ceil(16);
    if (least..=items.len() - least).contains(&by_value) {
        by_value
    } else {
        items.len() / 2
    }
}
