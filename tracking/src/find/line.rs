//! A Kalman filter for a straight line, apart in x and y.
//!
//! The state is the position x and the slope t at a depth z, with the covariance C. Over a gap d,
//! x grows by d·t. A hit m of variance V then gives r = m − x with the variance S = Cₓₓ + V; the
//! state moves by r·C·ₓ/S, and χ² grows by r²/S (R. Frühwirth, Nucl. Instrum. Meth. A 262 (1987) 444).

use glam::{DVec2, DVec3, Vec3Swizzles};

#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    depth: f64,
    position: DVec2,
    slope: DVec2,
    position_variance: DVec2,
    covariance: DVec2,
    slope_variance: DVec2,
}

impl Line {
    pub fn through(point: DVec3, variance: DVec2, slope: DVec2, divergence: DVec2) -> Self {
        Self {
            depth: point.z,
            position: point.xy(),
            slope,
            position_variance: variance,
            covariance: DVec2::ZERO,
            slope_variance: divergence * divergence,
        }
    }

    pub fn at_depth(&self, depth: f64) -> Self {
        let gap = depth - self.depth;
        let covariance = self.covariance + gap * self.slope_variance;
        Self {
            depth,
            position: self.position + gap * self.slope,
            position_variance: self.position_variance + gap * (self.covariance + covariance),
            covariance,
            ..*self
        }
    }

    pub fn scattered(mut self, kink_variance: DVec2) -> Self {
        self.slope_variance += kink_variance;
        self
    }

    /// What a hit would add to χ², with two degrees of freedom.
    pub fn chi2(&self, point: DVec3, variance: DVec2) -> f64 {
        let line = self.at_depth(point.z);
        let residual = point.xy() - line.position;
        residual.dot(residual / (line.position_variance + variance))
    }

    pub fn with_hit(&self, point: DVec3, variance: DVec2) -> Self {
        let line = self.at_depth(point.z);
        let (residual, total) = (
            point.xy() - line.position,
            line.position_variance + variance,
        );
        Self {
            depth: line.depth,
            position: line.position + residual * line.position_variance / total,
            slope: line.slope + residual * line.covariance / total,
            position_variance: line.position_variance * variance / total,
            covariance: line.covariance * variance / total,
            slope_variance: line.slope_variance - line.covariance * line.covariance / total,
        }
    }
}
