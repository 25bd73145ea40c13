//! Straight lines.

use glam::DVec3;

/// Stands for the inverse of zero: unlike infinity, it gives no NaN when multiplied by zero.
/// It fits an `f32` too.
const HUGE: f64 = 1e30;

/// The points `origin + t * direction`.
///
/// The direction is never normalised again, so `t` means the same in every frame, scaled or not.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ray {
    pub origin: DVec3,
    pub direction: DVec3,
    /// One over each component of the direction.
    pub inverse: DVec3,
}

impl Ray {
    #[inline]
    pub fn new(origin: DVec3, direction: DVec3) -> Self {
        let limit = DVec3::splat(HUGE);
        Self {
            origin,
            direction,
            inverse: direction.recip().min(limit).max(-limit),
        }
    }

    #[inline]
    pub fn at(&self, t: f64) -> DVec3 {
        self.origin + t * self.direction
    }
}
