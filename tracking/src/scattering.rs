//! Multiple Coulomb scattering on the way from one sensor to the next.
//!
//! A particle of charge z, momentum p and speed β that crosses x/X₀ radiation lengths is deflected
//! in each plane by an angle whose width is given by Highland's formula:
//!
//! ```text
//! θ₀ = 13.6 MeV · z / (β·p) · √(x/X₀) · [1 + 0.038 · ln(x·z² / (X₀·β²))]
//! ```
//!
//! The formula does not add up over layers, so it is applied once to the whole path. A layer at
//! the distance d from the path's end shifts the track there by d times its angle. With means that
//! are weighted by radiation lengths, the angle θ and the shift y at the end then have
//!
//! ```text
//! var θ = θ₀²      cov(θ, y) = θ₀²·⟨d⟩      var y = θ₀²·⟨d²⟩
//! ```
//!
//! Source: Particle Data Group, Review of Particle Physics (2018), "Passage of particles through
//! matter", eq. 33.15, after G. R. Lynch and O. I. Dahl, Nucl. Instrum. Meth. B 58 (1991) 6.

use glam::DVec3;
use sagrada_detdesc::Navigator;
use sagrada_detdesc::units::MEV;

use crate::propagate::Deviation;

/// The two constants of Highland's formula.
const HIGHLAND_ENERGY: f64 = 13.6 * MEV;
const HIGHLAND_LOG_FACTOR: f64 = 0.038;

/// The material on a path: the sums of x/X₀, of d·x/X₀ and of d²·x/X₀, with d in mm from its end.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct MaterialMoments([f64; 3]);

/// What scattering depends on, of a particle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Particle {
    pub momentum: f64,
    pub mass: f64,
    pub charge: f64,
}

impl MaterialMoments {
    /// Makes the path longer by a straight piece.
    pub fn extend(&mut self, navigator: &Navigator, start: DVec3, end: DVec3) {
        let length = start.distance(end);
        let [total, first, second] = &mut self.0;
        *second += length * (2.0 * *first + length * *total);
        *first += length * *total;
        navigator.trace(start.into(), end.into(), |stretch, _| {
            self.add(
                stretch.radiation_lengths,
                length - stretch.start,
                length - stretch.end,
            );
        });
    }

    /// Those between each point and the next, from one scan; `None` unless the points, which lie on
    /// a line, are in order along it.
    pub fn along_line(navigator: &Navigator, points: &[DVec3]) -> Option<Vec<Self>> {
        let (start, end) = (*points.first()?, *points.last()?);
        let direction = (end - start).try_normalize()?;
        let advance = |point: &DVec3| (*point - start).dot(direction);
        let bounds: Vec<_> = points.iter().map(advance).collect();
        if !bounds.is_sorted() {
            return None;
        }
        let (mut legs, mut first) = (vec![Self::default(); points.len() - 1], 0);
        navigator.trace(start.into(), end.into(), |stretch, _| {
            if stretch.radiation_lengths == 0.0 {
                return;
            }
            let per_mm = stretch.radiation_lengths / (stretch.end - stretch.start);
            while first < legs.len() && bounds[first + 1] <= stretch.start {
                first += 1;
            }
            for leg in (first..legs.len()).take_while(|&leg| bounds[leg] < stretch.end) {
                let (from, to) = (
                    stretch.start.max(bounds[leg]),
                    stretch.end.min(bounds[leg + 1]),
                );
                legs[leg].add(
                    per_mm * (to - from),
                    bounds[leg + 1] - from,
                    bounds[leg + 1] - to,
                );
            }
        });
        Some(legs)
    }

    /// var y, cov(θ, y) and var θ at the end of the path, in each plane.
    pub fn covariance(&self, particle: Particle) -> [f64; 3] {
        let [total, first, second] = self.0;
        if total <= 0.0 {
            return [0.0; 3];
        }
        let variance = particle.highland_angle(total).powi(2);
        [
            variance * second / total,
            variance * first / total,
            variance,
        ]
    }

    /// Four independent deviations at the end of the path, each of one standard deviation.
    ///
    /// Each plane has a kink at ⟨d⟩, and a shift of θ₀·√(⟨d²⟩ − ⟨d⟩²) for the rest of var y.
    pub fn kicks(&self, particle: Particle, direction: DVec3) -> [Deviation; 4] {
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

    /// Adds a layer that reaches from `far` to `near` before the end.
    fn add(&mut self, radiation_lengths: f64, far: f64, near: f64) {
        let [total, first, second] = &mut self.0;
        *total += radiation_lengths;
        *first += radiation_lengths * (far + near) / 2.0;
        *second += radiation_lengths * (far * far + far * near + near * near) / 3.0;
    }
}

impl Particle {
    /// θ₀, in radian. The logarithm would make it negative in a near vacuum, where it is 0 instead.
    fn highland_angle(&self, radiation_lengths: f64) -> f64 {
        let beta = (1.0 + (self.mass / self.momentum).powi(2)).sqrt().recip();
        let charge = self.charge.abs();
        let correction =
            1.0 + HIGHLAND_LOG_FACTOR * (radiation_lengths * (charge / beta).powi(2)).ln();
        HIGHLAND_ENERGY * charge / (beta * self.momentum)
            * radiation_lengths.sqrt()
            * correction.max(0.0)
    }
}
