//! A bounding-volume hierarchy with eight boxes to a node.
//!
//! Boxes are `f32`, rounded outward, and only ever choose candidates. Every answer comes from
//! `f64` arithmetic on those, so none depends on the instruction set.

#[cfg(target_arch = "x86_64")]
mod avx;
mod build;
mod probe;

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::DVec3;
use smallvec::SmallVec;

use super::{Bounds, Ray, Span};
use probe::{BoxProbe, Probe, RayProbe};

const WIDTH: usize = 8;
/// Asking so few items is quicker than preparing to test their boxes.
const FEW: usize = 2;
/// Marks a child that is another node, and not an item.
const BRANCH: u32 = 1 << 31;

/// Finds, among numbered items, those whose boxes a point, a box or a ray may meet.
#[derive(Debug, Clone)]
pub(crate) struct Hierarchy {
    /// The root comes first.
    nodes: Arc<[Node]>,
    items: usize,
}

#[derive(Debug, Clone)]
#[repr(C, align(32))]
struct Node {
    /// The least x, y and z of each child, then the greatest. Unused lanes are inside out.
    faces: [[[f32; WIDTH]; 3]; 2],
    children: [u32; WIDTH],
}

impl Hierarchy {
    pub fn new(items: &[Bounds]) -> Self {
        Self {
            nodes: build::nodes(items).into(),
            items: items.len(),
        }
    }

    /// Visits the items around a point, and perhaps others, until `visit` breaks. Says whether it did.
    #[inline(always)]
    pub fn at_point(&self, point: DVec3, visit: impl FnMut(usize) -> ControlFlow<()>) -> bool {
        if self.items <= FEW {
            return (0..self.items).try_for_each(visit).is_break();
        }
        self.search(&BoxProbe::new(point, point), visit).is_break()
    }

    /// Adds those items to `found`, in rising order. Asking each afterwards is quicker than on the way.
    #[inline(always)]
    pub fn list_at_point(&self, point: DVec3, found: &mut SmallVec<[u32; 16]>) {
        self.at_point(point, unbroken(|item| found.push(item as u32)));
        if found.len() > 1 {
            found.sort_unstable();
        }
    }

    pub fn in_bounds(&self, bounds: Bounds, visit: impl FnMut(usize)) {
        let _ = self.search(&BoxProbe::new(bounds.min, bounds.max), unbroken(visit));
    }

    /// Visits the items along a finite part of a ray.
    #[inline]
    pub fn along(&self, ray: &Ray, range: Span, visit: impl FnMut(usize)) {
        if self.items <= FEW {
            return (0..self.items).for_each(visit);
        }
        let _ = self.search(&RayProbe::new(ray, range), unbroken(visit));
    }

    #[inline(always)]
    fn search(
        &self,
        probe: &impl Probe,
        mut visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.nodes.is_empty() {
            return ControlFlow::Continue(());
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(avx) = avx::Avx::detect() {
            return avx.descend(&self.nodes, probe, &mut visit);
        }
        descend(&self.nodes, |node| probe.lanes(node), &mut visit)
    }
}

#[inline(always)]
fn unbroken(mut visit: impl FnMut(usize)) -> impl FnMut(usize) -> ControlFlow<()> {
    move |item| {
        visit(item);
        ControlFlow::Continue(())
    }
}

/// Visits the items whose boxes `lanes_of` a node picks, in the order of the tree.
#[inline(always)]
fn descend(
    nodes: &[Node],
    lanes_of: impl Fn(&Node) -> u8,
    visit: &mut impl FnMut(usize) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let mut waiting: SmallVec<[(&Node, u8); 8]> = SmallVec::new();
    let (mut node, mut lanes) = (&nodes[0], lanes_of(&nodes[0]));
    loop {
        while lanes != 0 {
            let child = node.children[lanes.trailing_zeros() as usize];
            lanes &= lanes - 1;
            if child & BRANCH == 0 {
                visit(child as usize)?;
                continue;
            }
            if lanes != 0 {
                waiting.push((node, lanes));
            }
            node = &nodes[(child & !BRANCH) as usize];
            lanes = lanes_of(node);
        }
        match waiting.pop() {
            Some(outer) => (node, lanes) = outer,
            None => return ControlFlow::Continue(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;

    fn point(random: &mut SmallRng, reach: f64) -> DVec3 {
        // Whole numbers put rays in the faces of boxes and along the axes.
        DVec3::from_array([0; 3].map(|_| random.random_range(-reach..reach).round()))
    }

    fn portable(hierarchy: &Hierarchy, probe: &impl Probe) -> Vec<usize> {
        let mut found = Vec::new();
        let _ = descend(&hierarchy.nodes, |node| probe.lanes(node), &mut |item| {
            found.push(item);
            ControlFlow::Continue(())
        });
        found
    }

    #[test]
    fn no_box_is_missed_with_either_instruction_set() {
        let random = &mut SmallRng::seed_from_u64(1);
        let far = DVec3::splat(12_345.678);
        let corners = (0..500).map(|_| (far + point(random, 20.0), point(random, 4.0)));
        let boxes: Vec<_> = corners
            .map(|(at, size)| Bounds::of_points([at, at + size]))
            .collect();
        let hierarchy = Hierarchy::new(&boxes);
        for _ in 0..500 {
            let ray = Ray::new(far + point(random, 20.0), point(random, 2.0));
            let range = Span::new(0.0, 15.0);
            let (mut along, mut around) = (Vec::new(), Vec::new());
            hierarchy.along(&ray, range, |item| along.push(item));
            hierarchy.in_bounds(Bounds::of_points([ray.origin]), |item| around.push(item));
            assert_eq!(along, portable(&hierarchy, &RayProbe::new(&ray, range)));
            assert_eq!(
                around,
                portable(&hierarchy, &BoxProbe::new(ray.origin, ray.origin))
            );
            for (item, bounds) in boxes.iter().enumerate() {
                let is_met = (0..=15).any(|t| bounds.excess(ray.at(t.into())) <= 0.0);
                assert!(!is_met || along.contains(&item));
                assert_eq!(bounds.excess(ray.origin) <= 1e-6, around.contains(&item));
            }
            assert!(along.len() < 100);
        }
    }
}
