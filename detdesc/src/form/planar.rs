//! Convex solids with flat faces.

use glam::DVec3;

use super::Region;
use crate::space::{Bounds, Ray, Span, Spans};

/// A centred box. Unlike other solids it excludes its surface.
#[derive(Debug, Clone)]
pub(crate) struct Cuboid {
    pub half: DVec3,
}

impl Cuboid {
    /// The one part of `range` that is inside.
    #[inline]
    pub fn span(&self, ray: &Ray, range: Span) -> Span {
        let may_be_parallel = ray.direction.element_product() == 0.0;
        if may_be_parallel && self.is_passed_by(ray) {
            return Span::EMPTY;
        }
        let (min, max) = (-self.half, self.half);
        Bounds { min, max }.clip(ray, range)
    }

    /// Whether the ray runs in the plane of a face, or beyond it.
    fn is_passed_by(&self, ray: &Ray) -> bool {
        (ray.direction.cmpeq(DVec3::ZERO) & ray.origin.abs().cmpge(self.half)).any()
    }
}

impl Region for Cuboid {
    #[inline]
    fn contains(&self, point: DVec3) -> bool {
        let (at, half) = (point.abs(), self.half);
        (at.x < half.x) & (at.y < half.y) & (at.z < half.z)
    }

    #[inline]
    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        out.push(self.span(ray, range));
    }

    fn depth(&self, point: DVec3) -> f64 {
        (self.half - point.abs()).min_element()
    }

    fn reach(&self, direction: DVec3) -> f64 {
        direction.abs().dot(self.half)
    }
}

/// The points with `normal · point <= offset`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plane {
    pub normal: DVec3,
    pub offset: f64,
}

impl Plane {
    pub fn through(point: DVec3, outward: DVec3) -> Self {
        let normal = outward.normalize();
        let offset = normal.dot(point);
        Self { normal, offset }
    }

    #[inline]
    fn height(&self, point: DVec3) -> f64 {
        self.normal.dot(point) - self.offset
    }
}

/// The points below six planes.
#[derive(Debug)]
pub(crate) struct Convex {
    planes: [Plane; 6],
    corners: [DVec3; 8],
}

impl Convex {
    /// Bits 0, 1 and 2 of a corner's index choose the +x, +y and +z side.
    pub fn hexahedron(corners: [DVec3; 8]) -> Self {
        const SIDES: [[usize; 4]; 4] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3]];
        let [left, right, front, back] = SIDES.map(|side| {
            let [a, b, c, d] = side.map(|index| corners[index]);
            Plane::through(0.25 * ((a + c) + (b + d)), (c - a).cross(d - b))
        });
        // The ends may shrink to lines, which have no normal of their own.
        let bottom = Plane::through(corners[0], DVec3::NEG_Z);
        let top = Plane::through(corners[7], DVec3::Z);
        let planes = [bottom, top, left, right, front, back];
        // Faces that are not quite flat meet beside the corners that they were made from.
        let meeting = |index: usize| {
            let sides = [
                planes[2 + (index & 1)],
                planes[4 + (index >> 1 & 1)],
                planes[index >> 2],
            ];
            meeting_point(sides).unwrap_or(corners[index])
        };
        let corners = std::array::from_fn(meeting);
        Self { planes, corners }
    }
}

fn meeting_point([a, b, c]: [Plane; 3]) -> Option<DVec3> {
    let sum = a.offset * b.normal.cross(c.normal)
        + b.offset * c.normal.cross(a.normal)
        + c.offset * a.normal.cross(b.normal);
    let volume = a.normal.dot(b.normal.cross(c.normal));
    (volume.abs() > 1e-6).then(|| sum / volume)
}

impl Region for Convex {
    fn contains(&self, point: DVec3) -> bool {
        let planes = self.planes.iter();
        planes.fold(true, |inside, plane| inside & (plane.height(point) <= 0.0))
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        out.push(self.planes.iter().fold(range, |span, plane| {
            span.below_zero(plane.height(ray.origin), plane.normal.dot(ray.direction))
        }));
    }

    fn depth(&self, point: DVec3) -> f64 {
        let depths = self.planes.iter().map(|plane| -plane.height(point));
        depths.fold(f64::INFINITY, f64::min)
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let reaches = self.corners.iter().map(|corner| corner.dot(direction));
        reaches.fold(f64::NEG_INFINITY, f64::max)
    }
}
