//! Multiple scattering on the way from one sensor to the next.

use glam::DVec3;
use sagrada_detdesc::Navigator;

use crate::propagate::Deviation;

/// The material on a path: radiation lengths times powers of their distance from its end.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Traversed([f64; 3]);

/// What scattering depends on, of a particle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Projectile {
    pub momentum: f64,
    pub mass: f64,
    pub charge: f64,
}

impl Traversed {
    /// Makes the path longer by a straight piece.
    pub fn extend(&mut self, navigator: &Navigator, start: DVec3, end: DVec3) {
        let length = start.distance(end);
        let [total, first, second] = &mut self.0;
        *second += length * (2.0 * *first + length * *total);
        *first += length * *total;
        navigator.trace(start.into(), end.into(), |stretch, _| {
            let (far, near) = (length - stretch.start, length - stretch.end);
            *total += stretch.radiation_lengths;
            *first += stretch.radiation_lengths * (far + near) / 2.0;
            *second += stretch.radiation_lengths * (far * far + far * near + near * near) / 3.0;
        });
    }

    /// Four independent deviations at the end of the path, each of one standard deviation.
    pub fn kicks(&self, particle: Projectile, direction: DVec3) -> [Deviation; 4] {
        let [total, first, second] = self.0;
        if total <= 0.0 || particle.charge == 0.0 {
            return [Deviation::default(); 4];
        }
        let angle = particle.highland_angle(total);
        let mean_distance = first / total;
        let spread = (second / total - mean_distance * mean_distance)
            .max(0.0)
            .sqrt();
        let (across, up) = direction.any_orthonormal_pair();
        let kink = |axis: DVec3| Deviation {
            shift: angle * mean_distance * axis,
            ..Deviation::turn(angle * axis)
        };
        let offset = |axis: DVec3| Deviation::shift(angle * spread * axis);
        [kink(across), kink(up), offset(across), offset(up)]
    }
}

impl Projectile {
    /// The width of the angle in one plane, by Highland's formula as the Particle Data Group has it.
    fn highland_angle(&self, radiation_lengths: f64) -> f64 {
        let beta = self.momentum / self.momentum.hypot(self.mass);
        let charge = self.charge.abs();
        let correction = 1.0 + 0.038 * (radiation_lengths * (charge / beta).powi(2)).ln();
        13.6 * charge / (beta * self.momentum) * radiation_lengths.sqrt() * correction.max(0.0)
    }
}
