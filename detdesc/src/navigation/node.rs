//! Logical volumes, laid out for queries.

use std::collections::HashMap;
use std::sync::Arc;

use glam::DAffine3;
use smallvec::SmallVec;

use super::OverlapWinner;
use crate::form::Form;
use crate::geometry::{dissolve, dissolved_size, may_overlap};
use crate::space::{Bounds, Frame, Hierarchy};
use crate::{LogicalVolume, Material};

/// Assemblies are dissolved into their mother, unless that gives it more daughters than this.
const MAX_DISSOLVED: usize = 16_384;

/// The replica numbers that lead to a daughter through dissolved assemblies.
type Route = SmallVec<[u32; 4]>;

/// A logical volume.
///
/// Queries wait for memory more than for arithmetic, so each placement has its own copy of this,
/// beside its frame. What the copies point to is shared.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Node {
    details: Arc<Details>,
    /// In the order in which they win an overlap.
    pub daughters: Arc<[Daughter]>,
    pub hierarchy: Hierarchy,
    /// Radiation lengths and interaction lengths per mm.
    pub per_mm: [f64; 2],
    /// Whether any daughter may overlap, so that claims must be compared.
    pub has_yielding: bool,
    /// `None` for an assembly.
    pub form: Option<Form>,
}

#[repr(C)]
pub(super) struct Daughter {
    pub node: Node,
    pub frame: Frame,
}

/// What a query does not read.
struct Details {
    volume: Arc<LogicalVolume>,
    routes: Routes,
    /// For each daughter, whether it may overlap.
    yielding: Vec<bool>,
    /// Around all daughters.
    contents: Bounds,
}

/// The [`Route`] of each daughter, end to end.
#[derive(Default)]
struct Routes {
    replicas: Vec<u32>,
    ends: Vec<u32>,
}

impl Node {
    pub fn bounds(&self, placement: &DAffine3) -> Bounds {
        match &self.form {
            Some(form) => form.bounds(placement),
            None => self.details.contents.placed(placement),
        }
    }

    pub fn volume(&self) -> &Arc<LogicalVolume> {
        &self.details.volume
    }

    pub fn material(&self) -> &Arc<Material> {
        let body = self.volume().body.as_ref();
        &body.expect("no query ends in an assembly").material
    }

    pub fn may_overlap(&self, daughter: usize) -> bool {
        self.has_yielding && self.details.yielding[daughter]
    }

    pub fn route(&self, daughter: usize) -> &[u32] {
        let Routes { replicas, ends } = &self.details.routes;
        let start = daughter.checked_sub(1).map_or(0, |previous| ends[previous]);
        &replicas[start as usize..ends[daughter] as usize]
    }
}

/// Makes one node for each logical volume. A node keeps its volume, so no address is reused.
pub(super) struct Compiler {
    pub overlap_winner: OverlapWinner,
    nodes: HashMap<*const LogicalVolume, Node>,
    sizes: HashMap<*const LogicalVolume, usize>,
}

impl Compiler {
    pub fn new(overlap_winner: OverlapWinner) -> Self {
        Self {
            overlap_winner,
            nodes: HashMap::new(),
            sizes: HashMap::new(),
        }
    }

    pub fn reusing(root: &Node, overlap_winner: OverlapWinner) -> Self {
        let mut compiler = Self::new(overlap_winner);
        let mut waiting = vec![root];
        while let Some(node) = waiting.pop() {
            compiler
                .nodes
                .entry(Arc::as_ptr(node.volume()))
                .or_insert_with(|| {
                    waiting.extend(node.daughters.iter().map(|daughter| &daughter.node));
                    node.clone()
                });
        }
        compiler
    }

    pub fn node(&mut self, volume: &Arc<LogicalVolume>) -> Node {
        if let Some(known) = self.nodes.get(&Arc::as_ptr(volume)) {
            return known.clone();
        }
        let (mut daughters, mut boxes, mut routes) = (Vec::new(), Vec::new(), Routes::default());
        let mut yielding = Vec::new();
        for (route, daughter, transform) in self.daughters_by_precedence(volume) {
            let (frame, node) = (Frame::of(&transform), self.node(daughter));
            yielding.push(may_overlap(volume, &route));
            boxes.push(node.bounds(&transform));
            daughters.push(Daughter { frame, node });
            routes.replicas.extend(route);
            routes.ends.push(routes.replicas.len() as u32);
        }
        let body = volume.body.as_ref();
        let lengths = body.map_or([0.0; 2], |body| {
            let properties = &body.material.properties;
            [properties.radiation_length, properties.interaction_length]
        });
        let contents = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        let node = Node {
            form: body.map(|body| body.solid.form().clone()),
            daughters: daughters.into(),
            hierarchy: Hierarchy::new(&boxes),
            // A material with no density has lengths of 0, and stops nothing.
            per_mm: lengths.map(|length| if length > 0.0 { length.recip() } else { 0.0 }),
            has_yielding: yielding.contains(&true),
            details: Arc::new(Details {
                volume: volume.clone(),
                routes,
                yielding,
                contents,
            }),
        };
        self.nodes.insert(Arc::as_ptr(volume), node.clone());
        node
    }

    /// Each with the replica numbers that lead to it, and its placement in `mother`.
    fn daughters_by_precedence<'a>(
        &mut self,
        mother: &'a LogicalVolume,
    ) -> Vec<(Route, &'a Arc<LogicalVolume>, DAffine3)> {
        let mut daughters = Vec::new();
        let is_opened = dissolved_size(mother, &mut self.sizes) <= MAX_DISSOLVED;
        dissolve(mother, is_opened, &mut |route, placement, transform| {
            daughters.push((route.into(), &placement.volume, transform));
        });
        if self.overlap_winner == OverlapWinner::Last {
            daughters.reverse();
        }
        daughters
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Body, Geometry, Navigator, Placement, Shape, Solid, Transform};

    fn volume(size: f64, daughters: &[&Arc<LogicalVolume>]) -> Arc<LogicalVolume> {
        let solid = Solid::new("box", Shape::Box { size: [size; 3] }).unwrap();
        let material = Arc::new(Material::isotope("vacuum", 1.0, 1.0, Default::default()));
        let place =
            |&volume: &&Arc<_>| Placement::new("pv", Arc::clone(volume), Transform::IDENTITY);
        let placements = daughters.iter().map(place).collect();
        Arc::new(LogicalVolume::new(
            "lv",
            Some(Body { solid, material }),
            placements,
        ))
    }

    #[test]
    fn a_rebuilt_navigator_shares_the_volumes_that_did_not_change() {
        let kept = volume(2.0, &[&volume(1.0, &[])]);
        let world = |size| Geometry::new(volume(9.0, &[&kept, &volume(size, &[])]), &[]).unwrap();
        let before = Navigator::new(world(3.0));
        let after = before.rebuilt_for(world(4.0));
        let pairs = before
            .root
            .daughters
            .iter()
            .zip(after.root.daughters.iter());
        let shared: Vec<_> = pairs
            .map(|(a, b)| Arc::ptr_eq(&a.node.details, &b.node.details))
            .collect();
        assert_eq!(shared, [true, false]);
    }
}
