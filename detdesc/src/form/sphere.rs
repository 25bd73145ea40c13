//! Sections of spherical shells.

use std::f64::consts::PI;

use glam::{DVec2, DVec3};

use super::sector::{Sector, unit};
use super::{Region, ball_span, quadratic_roots};
use crate::space::{Ray, Span, Spans};
use crate::{Radii, Wedge};

#[derive(Debug)]
pub(crate) struct Sphere {
    radii: Radii,
    sector: Sector,
    /// The (cosine, sine) of the least and the greatest polar angle, unless that is a pole.
    cones: [Option<DVec2>; 2],
}

impl Sphere {
    pub fn new(radii: Radii, wedge: Wedge, theta: Wedge) -> Self {
        let end = theta.start + theta.delta;
        let cones = [
            (theta.start > 0.0).then(|| unit(theta.start)),
            (end < PI - Wedge::ROUNDING).then(|| unit(end)),
        ];
        let sector = Sector::new(wedge);
        Self {
            radii,
            sector,
            cones,
        }
    }

    /// The depth within the range of polar angles, of a point (z, distance from the axis).
    fn polar_depth(&self, point: DVec2) -> f64 {
        let [first, last] = self.cones;
        let after_first = first.map_or(f64::INFINITY, |cone| cone.perp_dot(point));
        after_first.min(last.map_or(f64::INFINITY, |cone| point.perp_dot(cone)))
    }

    fn push_within_cones(&self, ray: &Ray, range: Span, out: &mut Spans) {
        if range.is_empty() || self.cones == [None, None] {
            return out.push(range);
        }
        let (point, direction) = (ray.at(range.start), ray.direction);
        // The cone at a right angle is a plane, whose double root would lose half its digits.
        let mut crossings = [range.start - point.z * ray.inverse.z; 5];
        for (index, cone) in self.cones.iter().flatten().enumerate() {
            let weights = DVec3::new(cone.x * cone.x, cone.x * cone.x, -cone.y * cone.y);
            let product = |a: DVec3, b: DVec3| (a * b).dot(weights);
            let roots = quadratic_roots(
                product(direction, direction),
                product(point, direction),
                product(point, point),
            );
            if cone.x != 0.0 {
                crossings[2 * index..][..2].copy_from_slice(&roots.map(|t| range.start + t));
            }
        }
        out.push_between(range, &mut crossings, |t| {
            self.polar_depth(meridian(ray.at(t))) >= 0.0
        });
    }
}

fn meridian(point: DVec3) -> DVec2 {
    DVec2::new(point.z, point.truncate().length())
}

impl Region for Sphere {
    fn contains(&self, point: DVec3) -> bool {
        let Radii { inner, outer } = self.radii;
        (inner * inner..=outer * outer).contains(&point.length_squared())
            && self.sector.contains(point)
            && self.polar_depth(meridian(point)) >= 0.0
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        let range = range.within(ball_span(ray, self.radii.outer));
        if range.is_empty() {
            return;
        }
        let hole = ball_span(ray, self.radii.inner);
        self.sector.split(ray, range, out, |part, out| {
            if hole.is_empty() {
                return self.push_within_cones(ray, part, out);
            }
            self.push_within_cones(ray, part.within(Span::new(part.start, hole.start)), out);
            self.push_within_cones(ray, part.within(Span::new(hole.end, part.end)), out);
        });
    }

    fn depth(&self, point: DVec3) -> f64 {
        let radius = point.length();
        let mut depth = (self.radii.outer - radius).min(self.sector.depth(point));
        if self.radii.inner > 0.0 {
            depth = depth.min(radius - self.radii.inner);
        }
        depth.min(self.polar_depth(meridian(point)))
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let best = DVec2::new(direction.z, self.sector.reach(direction));
        let arc = if best.y >= 0.0 && self.polar_depth(best) >= 0.0 {
            best.length()
        } else {
            let [first, last] = self.cones;
            best.dot(first.unwrap_or(DVec2::X))
                .max(best.dot(last.unwrap_or(DVec2::NEG_X)))
        };
        (arc * self.radii.outer).max(arc * self.radii.inner)
    }
}
