//! Solids between two quadrilaterals, whose sides may twist.

use glam::{DVec2, DVec3, DVec4};

use super::Region;
use super::quadric::{Quadric, Quadrics};
use crate::space::{Bounds, Ray, Span, Spans};

/// The points of a box that are inside four sides, each `(fixed + z·twist)·p + constant <= 0`.
///
/// Each vector has one number of all four sides, so that they are tested together.
#[derive(Debug)]
pub(crate) struct Ruled {
    fixed: [DVec4; 3],
    twist: [DVec4; 3],
    constant: DVec4,
    /// The same solid, for all but the commonest questions.
    general: Quadrics,
    corners: [DVec3; 8],
}

impl Ruled {
    /// From four corners at −z, and the four at +z that they are joined to.
    pub fn new(size_z: f64, corners: &[[f64; 2]; 8]) -> Self {
        let corners = corners.map(DVec2::from);
        // Corner `index` of the cross-section at z is `middle + z * drift`.
        let middle = |index: usize| 0.5 * (corners[index % 4] + corners[index % 4 + 4]);
        let drift = |index: usize| (corners[index % 4 + 4] - corners[index % 4]) / size_z;
        let sense = (middle(2) - middle(0))
            .perp_dot(middle(3) - middle(1))
            .signum();
        let sides = [0, 1, 2, 3].map(|index| {
            let (from, moving) = (middle(index), drift(index));
            let outward = -sense * (middle(index + 1) - from).perp();
            let turning = -sense * (drift(index + 1) - moving).perp();
            let fixed = outward.extend(-outward.dot(moving) - turning.dot(from));
            let twist = turning.extend(-turning.dot(moving));
            (outward != DVec2::ZERO).then_some((fixed, twist, -outward.dot(from)))
        });
        let present = sides.iter().flatten();
        let surfaces =
            present.map(|&(fixed, twist, constant)| Quadric::ruled(fixed, twist, constant));
        let surfaces = surfaces.collect();
        let corners: [DVec3; 8] =
            std::array::from_fn(|index| corners[index].extend(((index / 4) as f64 - 0.5) * size_z));
        // A side that has shrunk to an edge holds every point.
        let sides = sides.map(|side| side.unwrap_or((DVec3::ZERO, DVec3::ZERO, -1.0)));
        Self {
            fixed: [0, 1, 2].map(|axis| sides.map(|side| side.0[axis]).into()),
            twist: [0, 1, 2].map(|axis| sides.map(|side| side.1[axis]).into()),
            constant: sides.map(|side| side.2).into(),
            general: Quadrics {
                bounds: Bounds::of_points(corners),
                surfaces,
            },
            corners,
        }
    }

    #[inline]
    fn values(&self, point: DVec3) -> DVec4 {
        dot(&self.fixed, point) + point.z * dot(&self.twist, point) + self.constant
    }
}

#[inline]
fn dot([x, y, z]: &[DVec4; 3], vector: DVec3) -> DVec4 {
    *x * vector.x + *y * vector.y + *z * vector.z
}

impl Region for Ruled {
    fn contains(&self, point: DVec3) -> bool {
        let Bounds { min, max } = self.general.bounds;
        let is_in_box = (min.cmple(point) & point.cmple(max)).all();
        is_in_box & self.values(point).cmple(DVec4::ZERO).all()
    }

    /// Along a line each side's value is `a t² + 2 b t + c`. Most twists are slight, so that it
    /// only rises or only falls, and the side cuts off one end as a plane does.
    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        let range = self.general.bounds.clip(ray, range);
        if range.is_empty() {
            return;
        }
        let (middle, half) = (range.middle(), 0.5 * range.length());
        let (point, direction) = (ray.at(middle), ray.direction);
        let turning = dot(&self.twist, direction);
        let a = direction.z * turning;
        let slope = dot(&self.fixed, direction) + point.z * turning;
        let b = 0.5 * (slope + direction.z * dot(&self.twist, point));
        let c = self.values(point);
        let mut inside = Span::new(-half, half);
        for side in 0..4 {
            let (a, b, c) = (a[side], b[side], c[side]);
            let change = half * (2.0 * b.abs() + half * a.abs());
            if c > change {
                return;
            } else if c <= -change {
                continue;
            } else if b.abs() <= half * a.abs() {
                return self.general.spans(ray, range, out);
            }
            // Without a root the value keeps its sign, and this point lies beyond the range.
            let root = -c / (b + (b * b - a * c).max(0.0).sqrt().copysign(b));
            inside = inside.below_zero(-root * b, b);
        }
        let start = if inside.start > -half {
            middle + inside.start
        } else {
            range.start
        };
        let end = if inside.end < half {
            middle + inside.end
        } else {
            range.end
        };
        out.push(Span::new(start, end));
    }

    fn depth(&self, point: DVec3) -> f64 {
        self.general.depth(point)
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let reaches = self.corners.iter().map(|corner| corner.dot(direction));
        reaches.fold(f64::NEG_INFINITY, f64::max)
    }
}
