//! Building a hierarchy from the top, by the surface-area heuristic.

use super::{BRANCH, Node, WIDTH};
use crate::space::Bounds;

const BINS: usize = 16;
/// Below this many levels groups are halved, so that no input makes the tree deep.
const FREE_LEVELS: usize = 12;
/// Covers the rounding of `f64` bounds, in mm.
const PADDING: f64 = 1e-7;

#[derive(Clone, Copy)]
struct Item {
    number: u32,
    bounds: Bounds,
}

/// Items that will be one child of a node.
struct Group<'a> {
    items: &'a mut [Item],
    bounds: Bounds,
}

pub(super) fn nodes(bounds: &[Bounds]) -> Vec<Node> {
    let items = bounds
        .iter()
        .zip(0..)
        .map(|(&bounds, number)| Item { number, bounds });
    let mut items: Vec<_> = items.filter(|item| !item.bounds.is_empty()).collect();
    let mut nodes = Vec::new();
    if !items.is_empty() {
        add_node(&mut nodes, &mut items, 0);
    }
    nodes
}

fn add_node(nodes: &mut Vec<Node>, items: &mut [Item], level: usize) -> u32 {
    let index = nodes.len();
    nodes.push(Node {
        faces: [f32::INFINITY, f32::NEG_INFINITY].map(|face| [[face; WIDTH]; 3]),
        children: [0; WIDTH],
    });
    for (lane, group) in groups(items, level).into_iter().enumerate() {
        nodes[index].children[lane] = match group.items {
            [item] => item.number,
            items => BRANCH | add_node(nodes, items, level + 1),
        };
        let bounds = group.bounds.grown(PADDING);
        for axis in 0..3 {
            nodes[index].faces[0][axis][lane] = (bounds.min[axis] as f32).next_down();
            nodes[index].faces[1][axis][lane] = (bounds.max[axis] as f32).next_up();
        }
    }
    index as u32
}

/// Up to eight groups, in their order in space, so that a ray meets a stack of plates in order.
fn groups(items: &mut [Item], level: usize) -> Vec<Group<'_>> {
    if items.len() <= WIDTH {
        sort_along_widest_axis(items);
        return items.chunks_mut(1).map(Group::new).collect();
    }
    let mut groups = vec![Group::new(items)];
    loop {
        // A group that fits one node is opened only if all of it fits this one.
        let spare = WIDTH - groups.len();
        let can_open = |&index: &usize| match groups[index].items.len() {
            1 => false,
            count => spare > 0 && (count > WIDTH || count <= spare + 1),
        };
        let area = |&index: &usize| groups[index].bounds.half_area();
        let openable = (0..groups.len()).filter(can_open);
        let Some(index) = openable.max_by(|a, b| area(a).total_cmp(&area(b))) else {
            return groups;
        };
        let items = groups.remove(index).items;
        let parts = if items.len() <= WIDTH {
            self::groups(items, level)
        } else {
            let middle = partition(items, level);
            let (left, right) = items.split_at_mut(middle);
            vec![Group::new(left), Group::new(right)]
        };
        groups.splice(index..index, parts);
    }
}

impl<'a> Group<'a> {
    fn new(items: &'a mut [Item]) -> Self {
        let bounds = items.iter().map(|item| item.bounds);
        let bounds = bounds.fold(Bounds::EMPTY, Bounds::union);
        Self { items, bounds }
    }
}

fn centres(items: &[Item]) -> Bounds {
    Bounds::of_points(items.iter().map(|item| item.bounds.centre()))
}

fn sort_along_widest_axis(items: &mut [Item]) {
    let axis = centres(items).size().max_position();
    items.sort_by(|a, b| a.bounds.centre()[axis].total_cmp(&b.bounds.centre()[axis]));
}

/// Reorders the items into two parts, and gives the size of the first.
fn partition(items: &mut [Item], level: usize) -> usize {
    let centres = centres(items);
    let scale = BINS as f64 / centres.size();
    let bin = |item: &Item, axis: usize| {
        let position = (item.bounds.centre()[axis] - centres.min[axis]) * scale[axis];
        (position as usize).min(BINS - 1)
    };
    let splits = (0..3).filter_map(|axis| {
        let (cost, first_right) = cheapest_split(items, |item| bin(item, axis))?;
        Some((cost, axis, first_right))
    });
    let best = splits.min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, axis, first_right)) = best.filter(|_| level < FREE_LEVELS) else {
        sort_along_widest_axis(items);
        return items.len() / 2;
    };
    let mut middle = 0;
    for index in 0..items.len() {
        if bin(&items[index], axis) < first_right {
            items.swap(index, middle);
            middle += 1;
        }
    }
    middle
}

/// The least sum of area times count over two sides, and the first bin of the second side.
fn cheapest_split(items: &[Item], bin: impl Fn(&Item) -> usize) -> Option<(f64, usize)> {
    let joined = |a: (Bounds, usize), b: (Bounds, usize)| (a.0.union(b.0), a.1 + b.1);
    let mut bins = [(Bounds::EMPTY, 0); BINS];
    for item in items {
        let bin = &mut bins[bin(item)];
        *bin = joined(*bin, (item.bounds, 1));
    }
    let (mut left, mut right) = (bins, bins);
    for step in 1..BINS {
        left[step] = joined(left[step - 1], left[step]);
        right[BINS - 1 - step] = joined(right[BINS - step], right[BINS - 1 - step]);
    }
    let cost = |(bounds, count): (Bounds, usize)| bounds.half_area() * count as f64;
    (1..BINS)
        .filter(|&split| left[split - 1].1 > 0 && right[split].1 > 0)
        .map(|split| (cost(left[split - 1]) + cost(right[split]), split))
        .min_by(|a, b| a.0.total_cmp(&b.0))
}
