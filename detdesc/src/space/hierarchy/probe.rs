//! What is tested against the boxes of a node, and the portable way to do it.

use glam::DVec3;

use super::{Node, WIDTH};
use crate::space::{Ray, Span};

/// Covers the rounding of a ray to `f32`, relative to its coordinates, several times over.
const SLACK: f64 = 1e-6;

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

/// A segment, with a parameter from 0 to `length`.
pub(super) struct RayProbe {
    /// For each axis, 1 if it runs backward.
    near_side: [usize; 3],
    /// Its start, moved a little so that it enters boxes early, and so that it leaves them late.
    pub early: [f32; 3],
    pub late: [f32; 3],
    pub inverse: [f32; 3],
    pub length: f32,
}

#[inline]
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
                let (low, high) = (node.faces[0][axis][lane], node.faces[1][axis][lane]);
                is_met & (low <= self.max[axis]) & (self.min[axis] <= high)
            })
        })
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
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
        let signs = ray.inverse.to_array().map(f64::is_sign_negative);
        Self {
            near_side: signs.map(usize::from),
            length: range.length() as f32,
            early: narrowed(start + slack),
            late: narrowed(start - slack),
            inverse: narrowed(ray.inverse),
        }
    }

    /// The faces across one axis through which it enters the boxes, and leaves them.
    #[inline(always)]
    pub fn faces<'a>(&self, node: &'a Node, axis: usize) -> (&'a [f32; WIDTH], &'a [f32; WIDTH]) {
        let near = self.near_side[axis] & 1;
        (&node.faces[near][axis], &node.faces[1 - near][axis])
    }
}

impl Probe for RayProbe {
    #[inline]
    fn lanes(&self, node: &Node) -> u8 {
        let (mut enters, mut leaves) = ([0.0_f32; WIDTH], [self.length; WIDTH]);
        for axis in 0..3 {
            let (near, far) = self.faces(node, axis);
            for lane in 0..WIDTH {
                enters[lane] =
                    enters[lane].max((near[lane] - self.early[axis]) * self.inverse[axis]);
                leaves[lane] = leaves[lane].min((far[lane] - self.late[axis]) * self.inverse[axis]);
            }
        }
        bits(|lane| enters[lane] <= leaves[lane])
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn lanes_with(&self, avx: super::avx::Avx, node: &Node) -> u8 {
        avx.ray_lanes(self, node)
    }
}
