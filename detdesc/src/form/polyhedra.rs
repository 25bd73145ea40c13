//! Polycones with flat sides.

use glam::{DVec2, DVec3};

use super::cones::{Cones, Wall};
use super::sector::unit;
use super::{Faceted, Region};
use crate::Wedge;
use crate::space::{Ray, Span, Spans};

/// A polycone in which a point's radius is its distance from the axis across the nearest side.
#[derive(Debug)]
pub(crate) struct Polyhedra {
    round: Cones,
    /// Of each side, in the plane z = 0.
    normals: Vec<DVec2>,
    /// The radius of the widest round hole that goes all through it. Most are rings about the beam.
    bore: f64,
    /// The same solid, for all but the commonest questions.
    general: Faceted,
}

impl Polyhedra {
    /// With more, the hierarchy over its triangles is quicker than trying every side.
    pub const MAX_SIDES: usize = 64;

    /// `outline` has corners (r, z), where r is the distance of the sides from the axis.
    pub fn new(sides: usize, outline: Vec<DVec2>, wedge: Wedge, general: Faceted) -> Self {
        let normal = |side| unit(wedge.start + wedge.delta * (side as f64 + 0.5) / sides as f64);
        let radii = outline.iter().map(|corner| corner.x);
        Self {
            bore: radii.fold(f64::INFINITY, f64::min),
            round: Cones::new(outline, wedge, f64::NEG_INFINITY),
            normals: (0..sides).map(normal).collect(),
            general,
        }
    }

    /// As [`Wall::span`], for the pyramid that the sides make.
    fn span_within(&self, wall: Wall, point: DVec3, direction: DVec3) -> Span {
        let (radius, widening) = (wall.radius_at(point.z), wall.slope * direction.z);
        self.normals.iter().fold(Span::ALL, |span, normal| {
            let height = normal.dot(point.truncate()) - radius;
            span.below_zero(height, normal.dot(direction.truncate()) - widening)
        })
    }
}

impl Region for Polyhedra {
    fn contains(&self, point: DVec3) -> bool {
        if point.truncate().length_squared() < self.bore * self.bore {
            return false;
        }
        let radii = self
            .normals
            .iter()
            .map(|normal| normal.dot(point.truncate()));
        let greater = |most: f64, radius| if radius > most { radius } else { most };
        self.round.contains_at(radii.fold(0.0, greater), point)
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        let is_in_bore = |t| ray.at(t).truncate().length_squared() < self.bore * self.bore;
        if is_in_bore(range.start) && is_in_bore(range.end) {
            return;
        }
        let within = |wall, point| self.span_within(wall, point, ray.direction);
        self.round.spans_between_walls(ray, range, out, within);
    }

    fn depth(&self, point: DVec3) -> f64 {
        self.general.depth(point)
    }

    fn reach(&self, direction: DVec3) -> f64 {
        self.general.reach(direction)
    }
}
