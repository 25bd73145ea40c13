//! Solids as triangles.

mod boolean;
mod loft;
mod primitive;

use glam::{DAffine3, DVec3};

use crate::{Shape, Solid};

/// The surface of a solid as triangles that run counter-clockwise when seen from outside.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Mesh {
    vertices: Vec<DVec3>,
    triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The surface of a solid, with `segments` chords to a full circle (at least 4).
    ///
    /// The triangles of a boolean cover its surface, but need not share their vertices.
    pub fn new(solid: &Solid, segments: usize) -> Self {
        boolean::mesh(solid, segments.max(4))
    }

    /// The points, in mm.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = [f64; 3]> + Clone {
        self.vertices.iter().map(DVec3::to_array)
    }

    /// The triangles, as indices of vertices.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The volume that it encloses, in mm³.
    pub fn volume(&self) -> f64 {
        self.corners()
            .map(|[a, b, c]| a.dot(b.cross(c)))
            .sum::<f64>()
            / 6.0
    }

    /// For the shapes that are navigated as triangles: exact, or fine enough if twisted.
    pub(crate) fn for_navigation(shape: &Shape) -> Self {
        const SEGMENTS: usize = 1024;
        primitive::mesh(shape, SEGMENTS)
    }

    pub(crate) fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        let corners = |triangle: &[u32; 3]| triangle.map(|index| self.vertices[index as usize]);
        self.triangles.iter().map(corners)
    }

    fn placed(self, placement: &DAffine3) -> Self {
        self.deformed(|point| placement.transform_point3(point))
    }

    fn deformed(mut self, map: impl Fn(DVec3) -> DVec3) -> Self {
        self.vertices
            .iter_mut()
            .for_each(|vertex| *vertex = map(*vertex));
        self.facing_outward()
    }

    fn facing_outward(mut self) -> Self {
        if self.volume() < 0.0 {
            self.triangles
                .iter_mut()
                .for_each(|triangle| triangle.reverse());
        }
        self
    }
}
