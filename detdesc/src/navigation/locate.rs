//! Locating a point.

use std::fmt;
use std::sync::Arc;

use glam::DVec3;
use smallvec::SmallVec;

use super::Navigator;
use super::node::Node;
use super::precedence::Claim;
use crate::form::{Form, Region};
use crate::geometry::names;
use crate::space::SLIVER;
use crate::{LogicalVolume, Material, Placement};

/// The deepest volume at a point, and the way to it.
#[derive(Clone)]
pub struct Location<'a> {
    navigator: &'a Navigator,
    node: &'a Node,
    local: DVec3,
    /// The index of the daughter taken in each node.
    steps: SmallVec<[u32; 16]>,
}

impl Navigator {
    /// What is at a global point, in mm; `None` outside the world.
    pub fn locate(&self, point: [f64; 3]) -> Option<Location<'_>> {
        let mut location = Location {
            navigator: self,
            node: &self.root,
            local: point.into(),
            steps: SmallVec::new(),
        };
        if !location.local.is_finite() || !self.root.contains(location.local) {
            return None;
        }
        while let Some((index, local)) = location.node.daughter_at(location.local) {
            location.steps.push(index as u32);
            location.node = &location.node.daughters[index].node;
            location.local = local;
        }
        Some(location)
    }

    /// The placements that hold a global point too, but have lost it to an overlapping sister.
    ///
    /// Each is named as by [`Location::path`]. Faces that touch, and placements that may overlap,
    /// do not count.
    pub fn overlaps_at(&self, point: [f64; 3]) -> Vec<String> {
        let Some(location) = self.locate(point) else {
            return Vec::new();
        };
        let (mut node, mut local) = (&self.root, DVec3::from(point));
        let (mut route, mut losers) = (Vec::new(), Vec::new());
        for winner in location.steps.iter().map(|&step| step as usize) {
            let mut holders = node.all_daughters_at(local);
            holders.retain(|(index, local)| node.insists_on(*index, *local));
            if holders.iter().any(|(index, _)| *index == winner) {
                let others = holders.iter().filter(|(index, _)| *index != winner);
                losers.extend(others.map(|(index, _)| [&route[..], node.route(*index)].concat()));
            }
            route.extend(node.route(winner));
            local = node.daughters[winner].frame.point(local);
            node = &node.daughters[winner].node;
        }
        losers.sort();
        losers
            .iter()
            .map(|route| names(self.world(), route))
            .collect()
    }
}

impl Node {
    #[inline(always)]
    fn contains(&self, point: DVec3) -> bool {
        match &self.form {
            Some(form) => form.contains(point),
            None => self.assembly_contains(point),
        }
    }

    #[cold]
    fn assembly_contains(&self, point: DVec3) -> bool {
        self.first_daughter_at(point).is_some()
    }

    /// The index of the daughter that has a point, and the point in its frame.
    #[inline(always)]
    fn daughter_at(&self, point: DVec3) -> Option<(usize, DVec3)> {
        if self.has_yielding {
            self.firmest_daughter_at(point)
        } else {
            self.first_daughter_at(point)
        }
    }

    #[inline(always)]
    fn first_daughter_at(&self, point: DVec3) -> Option<(usize, DVec3)> {
        if self.daughters.is_empty() {
            return None;
        }
        let mut near = SmallVec::new();
        self.hierarchy.list_at_point(point, &mut near);
        near.iter()
            .find_map(|&index| self.holder(index as usize, point))
    }

    #[inline(never)]
    fn firmest_daughter_at(&self, point: DVec3) -> Option<(usize, DVec3)> {
        match self.all_daughters_at(point)[..] {
            [only] => Some(only),
            ref rivals => {
                let rank = |&(index, local): &(usize, DVec3)| (self.claim(index, local), index);
                rivals.iter().copied().min_by_key(rank)
            }
        }
    }

    fn all_daughters_at(&self, point: DVec3) -> SmallVec<[(usize, DVec3); 4]> {
        let mut near = SmallVec::new();
        self.hierarchy.list_at_point(point, &mut near);
        let holders = near
            .iter()
            .filter_map(|&index| self.holder(index as usize, point));
        holders.collect()
    }

    /// The index again, and the point in that daughter's frame, if it holds the point.
    #[inline(always)]
    fn holder(&self, index: usize, point: DVec3) -> Option<(usize, DVec3)> {
        let daughter = &self.daughters[index];
        let local = daughter.frame.point(point);
        daughter.node.contains(local).then_some((index, local))
    }

    /// The claim of a daughter on a point that it holds, given in its frame.
    fn claim(&self, index: usize, local: DVec3) -> Claim {
        if !self.may_overlap(index) {
            return Claim::ORDINARY;
        }
        let (node, local) = self.daughters[index].node.through_assemblies(local);
        let inner = node.all_daughters_at(local).into_iter();
        let claims = inner.map(|(index, local)| node.claim(index, local).deeper());
        claims.min().unwrap_or(Claim::SHALLOWEST)
    }

    /// The first volume with a solid on the way down to a point that this one holds.
    fn through_assemblies(&self, mut point: DVec3) -> (&Self, DVec3) {
        let mut node = self;
        while node.form.is_none()
            && let Some((index, local)) = node.daughter_at(point)
        {
            (node, point) = (&node.daughters[index].node, local);
        }
        (node, point)
    }

    /// Whether a daughter that holds a point is an ordinary one, and more than touches it.
    fn insists_on(&self, index: usize, local: DVec3) -> bool {
        let (node, local) = self.daughters[index].node.through_assemblies(local);
        let is_within = |form: &Form| form.depth(local) > SLIVER;
        !self.may_overlap(index) && node.form.as_ref().is_some_and(is_within)
    }
}

impl<'a> Location<'a> {
    /// The deepest logical volume, which is never an assembly.
    pub fn volume(&self) -> &'a Arc<LogicalVolume> {
        self.node.volume()
    }

    /// The material at the point.
    pub fn material(&self) -> &'a Arc<Material> {
        self.node.material()
    }

    /// The point in the frame of [`Location::volume`], in mm.
    pub fn local(&self) -> [f64; 3] {
        self.local.into()
    }

    /// The replica numbers from the world down, assemblies included.
    pub fn replicas(&self) -> impl Iterator<Item = usize> {
        let mut node = &self.navigator.root;
        let routes = self.steps.iter().flat_map(move |&step| {
            let route = node.route(step as usize);
            node = &node.daughters[step as usize].node;
            route
        });
        routes.map(|&replica| replica as usize)
    }

    /// The placements from the world down, assemblies included.
    pub fn placements(&self) -> impl Iterator<Item = &'a Placement> {
        let mut mother = self.navigator.world();
        self.replicas().map(move |replica| {
            let placement = &mother.placements[replica];
            mother = &placement.volume;
            placement
        })
    }

    /// The names of [`Location::placements`], joined by `/`.
    pub fn path(&self) -> String {
        let names: Vec<_> = self
            .placements()
            .map(|placement| placement.name.as_str())
            .collect();
        names.join("/")
    }

    /// The path of the deepest detector element among the placements, or else the world's.
    pub fn element(&self) -> Option<&'a str> {
        Some(&self.navigator.geometry.element_on(self.replicas())?.path)
    }
}

impl fmt::Debug for Location<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} at {:?}", self.path(), self.local())
    }
}
