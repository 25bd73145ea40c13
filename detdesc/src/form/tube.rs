//! Sections of tubes.

use glam::DVec3;

use super::Region;
use super::sector::Sector;
use crate::Radii;
use crate::space::{Ray, Span, Spans};

#[derive(Debug, Clone)]
pub(crate) struct Tube {
    pub(super) half_z: f64,
    pub(super) radii: Radii,
    pub(super) sector: Sector,
}

impl Tube {
    /// The parts of a whole line within the outer radius, and within the hole.
    #[inline]
    fn circles(&self, ray: &Ray) -> [Span; 2] {
        let (origin, direction) = (ray.origin.truncate(), ray.direction.truncate());
        let Radii { inner, outer } = self.radii;
        let speed_squared = direction.length_squared();
        if speed_squared < 1e-200 {
            let radius_squared = origin.length_squared();
            let inside = [
                radius_squared <= outer * outer,
                radius_squared < inner * inner,
            ];
            return inside.map(|inside| if inside { Span::ALL } else { Span::EMPTY });
        }
        // Through the cross product, which loses no digits when the origin is far away.
        let miss = origin.perp_dot(direction);
        let (closest, scale) = (-origin.dot(direction), speed_squared.recip());
        let chord = |radius: f64| {
            let half = (speed_squared * radius * radius - miss * miss)
                .max(0.0)
                .sqrt();
            Span::new((closest - half) * scale, (closest + half) * scale)
        };
        [chord(outer), chord(inner)]
    }
}

/// The part of `range` between two planes of z, which are included.
#[inline]
pub(super) fn slab(ray: &Ray, range: Span, low: f64, high: f64) -> Span {
    let (low, high) = (low - ray.origin.z, high - ray.origin.z);
    if ray.direction.z == 0.0 {
        return if low <= 0.0 && high >= 0.0 {
            range
        } else {
            Span::EMPTY
        };
    }
    range.within(Span::between(low * ray.inverse.z, high * ray.inverse.z))
}

impl Region for Tube {
    #[inline]
    fn contains(&self, point: DVec3) -> bool {
        let Radii { inner, outer } = self.radii;
        let radius_squared = point.truncate().length_squared();
        let in_ring = (inner * inner <= radius_squared) & (radius_squared <= outer * outer);
        (in_ring & (point.z.abs() <= self.half_z)) && self.sector.contains(point)
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        let [disc, hole] = self.circles(ray);
        let range = slab(ray, range, -self.half_z, self.half_z).within(disc);
        if !range.is_empty() {
            let push = |part, out: &mut Spans| out.push_without(part, hole);
            self.sector.split(ray, range, out, push);
        }
    }

    fn depth(&self, point: DVec3) -> f64 {
        let radius = point.truncate().length();
        let mut depth = (self.half_z - point.z.abs()).min(self.radii.outer - radius);
        if self.radii.inner > 0.0 {
            depth = depth.min(radius - self.radii.inner);
        }
        depth.min(self.sector.depth(point))
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let arc = self.sector.reach(direction);
        (arc * self.radii.outer).max(arc * self.radii.inner) + direction.z.abs() * self.half_z
    }
}
