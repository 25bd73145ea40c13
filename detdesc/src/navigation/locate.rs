//! Locating a point.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use glam::DVec3;
use smallvec::SmallVec;

use super::Navigator;
use super::node::Node;
use crate::form::Region;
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
        while let Some((index, local)) = location.node.first_daughter_at(location.local) {
            location.steps.push(index as u32);
            location.node = &location.node.daughters[index].node;
            location.local = local;
        }
        Some(location)
    }
}

impl Node {
    #[inline]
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

    /// The index of the first daughter that holds a point, and the point in its frame.
    #[inline]
    fn first_daughter_at(&self, point: DVec3) -> Option<(usize, DVec3)> {
        let mut first = (usize::MAX, point);
        self.hierarchy.at_point(point, |index| {
            if index < first.0 {
                let daughter = &self.daughters[index];
                let local = daughter.frame.point(point);
                if daughter.node.contains(local) {
                    first = (index, local);
                }
            }
            ControlFlow::Continue(())
        });
        (first.0 != usize::MAX).then_some(first)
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
