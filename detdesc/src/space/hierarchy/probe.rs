//! What is tested against the boxes of a node, and the portable way to do it.

use glam::DVec3;

use super::{Node, WIDTH};
use crate::space::{Ray, Span};

/// Covers the rounding of a ray to `f32`, relative to its coordinates, several times over.
const SLACK: f64 = 1e-6;
/// Stands for the inverse of zero.
const HUGE: f64 = 1e30;

pub(super) trait Probe {
    /// One bit for each child that it meets.
    fn lanes(&self, node: &Node) -> u8;

    #[cfg(target_arch = "x86_64")]
    fn lanes_with(&self, avx: super::avx::Avx, node: &Node) -> u8;
}

/// Rounding keeps order, so a box that meets another in `f64` does in `f32`.
pub(super) struct BoxProbe {
    pub min: [f32; 3],
    pub max: [f32; 3],
}

/// A segment, with a parameter from 0 to 1.
pub(super) struct RayProbe {
    /// For each axis, the row of `Node::faces` through which it enters a box, and leaves.
    pub rows: [[usize; 2]; 3],
    /// Its start, moved a little so that it enters early, and so that it leaves late.
    pub origins: [[f32; 3]; 2],
    pub inverse: [f32; 3],
}

fn narrowed(vector: DVec3) -> [f32; 3] {
    vector.to_array().map(|component| component as f32)
}

fn bits(is_met: impl Fn(usize) -> bool) -> u8 {
    (0..WIDTH).fold(0, |bits, lane| bits | u8::from(is_met(lane)) << lane)
}

impl BoxProbe {
    #[inline]
    pub fn new(min: DVec3, max: DVec3) -> Self {
        Self {
            min: narrowed(min),
            max: narrowed(max),
        }
    }
}

impl Probe for BoxProbe {
    #[inline]
    fn lanes(&self, node: &Node) -> u8 {
        bits(|lane| {
            (0..3).fold(true, |is_met, axis| {
                let (low, high) = (node.faces[axis][lane], node.faces[axis + 3][lane]);
                is_met & (low <= self.max[axis]) & (self.min[axis] <= high)
            })
        })
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn lanes_with(&self, avx: super::avx::Avx, node: &Node) -> u8 {
        avx.box_lanes(self, node)
    }
}

impl RayProbe {
    #[inline]
    pub fn new(ray: &Ray, range: Span) -> Self {
        let start = ray.at(range.start);
        let step = ray.direction * range.length();
        let slack = (start.abs() + step.abs() + 1e-3) * SLACK;
        let slack = slack.copysign(ray.inverse);
        let limit = DVec3::splat(HUGE);
        let inverse = (ray.inverse * range.length().recip())
            .min(limit)
            .max(-limit);
        let rows = |axis: usize| {
            let backward = 3 * usize::from(inverse[axis].is_sign_negative());
            [axis + backward, axis + 3 - backward]
        };
        Self {
            rows: [rows(0), rows(1), rows(2)],
            origins: [narrowed(start + slack), narrowed(start - slack)],
            inverse: narrowed(inverse),
        }
    }
}

impl Probe for RayProbe {
    #[inline]
    fn lanes(&self, node: &Node) -> u8 {
        let (mut enters, mut leaves) = ([0.0_f32; WIDTH], [1.0_f32; WIDTH]);
        for axis in 0..3 {
            let crossings = |side: usize| {
                let faces = node.faces[self.rows[axis][side]];
                faces.map(|face| (face - self.origins[side][axis]) * self.inverse[axis])
            };
            let (near, far) = (crossings(0), crossings(1));
            enters = std::array::from_fn(|lane| enters[lane].max(near[lane]));
            leaves = std::array::from_fn(|lane| leaves[lane].min(far[lane]));
        }
        bits(|lane| enters[lane] <= leaves[lane])
    }

    #[cfg(target_arch = "x86_64")]
    #[inline]
    fn lanes_with(&self, avx: super::avx::Avx, node: &Node) -> u8 {
        avx.ray_lanes(self, node)
    }
}
