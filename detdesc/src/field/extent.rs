//! Where a map lies and how fine it is, so that no step of a track passes over a part of it.

use glam::DVec3;

/// In mm. Tracks sample the field about this often anyway.
const COARSE: f64 = 50.0;
/// In mm. The field jumps at the map's edge, so a step ends this far before it, and a tiny one crosses.
const MARGIN: f64 = 1e-4;

pub(super) struct Extent {
    pub low: DVec3,
    pub high: DVec3,
    /// The mean along each axis.
    pub spacing: DVec3,
}

impl Extent {
    /// Along a line from `point`: to the next edge of the map, and within it over two cells at most.
    pub fn longest_step(&self, point: DVec3, direction: DVec3) -> f64 {
        if self.spacing.min_element() >= COARSE {
            return f64::INFINITY;
        }
        let (mut entry, mut exit) = (f64::NEG_INFINITY, f64::INFINITY);
        for axis in 0..3 {
            let [a, b] =
                [self.low, self.high].map(|end| (end[axis] - point[axis]) / direction[axis]);
            // A line within a face gives NaN for one end, and stays inside.
            if !(a.is_nan() || b.is_nan()) {
                (entry, exit) = (entry.max(a.min(b)), exit.min(a.max(b)));
            }
        }
        let up_to = |edge: f64| (edge - MARGIN).max(2.0 * MARGIN);
        if exit < entry.max(0.0) {
            f64::INFINITY
        } else if entry > 0.0 {
            up_to(entry)
        } else {
            up_to(exit).min((2.0 * self.spacing / direction.abs()).min_element())
        }
    }
}
