//! Least squares in a track's five parameters, of which the hits may leave some open.
//!
//! With the residuals r, their derivatives A by the parameters, and their inverse covariance W,
//! the Gauss-Newton step that minimises χ² = rᵀ·W·r is
//!
//! ```text
//! Δ = (Aᵀ·W·A)⁻¹ · Aᵀ·W·r
//! ```
//!
//! The covariance is that of the hits plus that of multiple scattering. Aᵀ·W·A is inverted by
//! Gram-Schmidt orthogonalisation, which can leave out a parameter that is not measured.

use super::weights::Weights;
use crate::linear::{add_scaled, dot};

/// Two shifts and two turns across the track, and q/p.
pub(super) type Parameters = [f64; 5];

/// A shift or turn that has less than this share of its pair's information is not measured. So
/// strips measure their second coordinate from a stereo angle of a few mrad on.
const MIN_SHARE: f64 = 1e-6;
/// In MeV². With less, the error of q/p is above 1/(100 MeV).
const MIN_MOMENTUM_INFORMATION: f64 = 1e4;

/// The best parameters for linear derivatives A and residuals r, under weights W.
pub(super) struct Step {
    /// W·A.
    weighted: Vec<Parameters>,
    units: [Parameters; 5],
    /// How many of each unit the step takes.
    amounts: Parameters,
}

/// The last step of a fit, and all that follows from it.
#[derive(Debug, Clone, Default)]
pub(super) struct Solution {
    pub step: Parameters,
    /// After the step.
    pub chi2: f64,
    /// See [`unit_steps`].
    pub units: [Parameters; 5],
    /// How many parameters are measured.
    pub rank: usize,
    /// 0 where it is not measured.
    pub q_over_p_variance: f64,
    /// B, a row for each coordinate, such that P = W − B·Bᵀ weighs residuals once the track's
    /// parameters are eliminated.
    pub absorbed: Vec<Parameters>,
    /// The diagonal of P.
    pub precisions: Vec<f64>,
    /// P·r.
    pub weighted_residuals: Vec<f64>,
}

impl Step {
    pub fn new(derivatives: &[Parameters], residuals: &[[f64; 1]], weights: &Weights) -> Self {
        let weighted = weights.times(derivatives);
        let (mut information, mut gradient) = ([[0.0; 5]; 5], [0.0; 5]);
        for ((plain, weighted), [residual]) in derivatives.iter().zip(&weighted).zip(residuals) {
            for (row, factor) in information.iter_mut().zip(plain) {
                add_scaled(row, *factor, weighted);
            }
            add_scaled(&mut gradient, *residual, weighted);
        }
        let pair = |first: usize| {
            MIN_SHARE * (information[first][first] + information[first + 1][first + 1])
        };
        let least = [pair(0), pair(0), pair(2), pair(2), MIN_MOMENTUM_INFORMATION];
        let units = unit_steps(&information, least);
        Self {
            amounts: units.map(|unit| dot(&unit, &gradient)),
            weighted,
            units,
        }
    }

    /// How much it lowers χ².
    pub fn gain(&self) -> f64 {
        dot(&self.amounts, &self.amounts)
    }

    pub fn parameters(&self) -> Parameters {
        let mut step = [0.0; 5];
        for (unit, amount) in self.units.iter().zip(self.amounts) {
            add_scaled(&mut step, amount, unit);
        }
        step
    }

    pub fn into_solution(self, residuals: &[[f64; 1]], weights: &Weights) -> Solution {
        let step = self.parameters();
        let Self {
            weighted: mut absorbed,
            units,
            amounts,
        } = self;
        for row in &mut absorbed {
            let weighted = *row;
            for (entry, unit) in row.iter_mut().zip(&units) {
                *entry = dot(&weighted, unit);
            }
        }
        let rows = weights.times(residuals).into_iter().zip(&absorbed);
        let weighted_residuals: Vec<_> = rows
            .map(|([weighted], row)| weighted - dot(row, &amounts))
            .collect();
        let precision =
            |(index, row): (usize, &Parameters)| weights.diagonal(index) - dot(row, row);
        Solution {
            step,
            units,
            chi2: dot(&weighted_residuals, residuals.as_flattened()),
            rank: units.iter().filter(|unit| **unit != [0.0; 5]).count(),
            q_over_p_variance: units[4][4].powi(2),
            precisions: absorbed.iter().enumerate().map(precision).collect(),
            absorbed,
            weighted_residuals,
        }
    }
}

/// Uncorrelated steps of one standard deviation each. That of a parameter is zero if it has no more
/// than its `least` information of its own.
pub(crate) fn unit_steps<const N: usize>(
    information: &[[f64; N]; N],
    least: [f64; N],
) -> [[f64; N]; N] {
    let mut units = [[0.0; N]; N];
    for index in 0..N {
        let mut unit = [0.0; N];
        unit[index] = 1.0;
        for earlier in &units[..index] {
            add_scaled(&mut unit, -dot(&information[index], earlier), earlier);
        }
        let own = dot(&unit, &information.map(|row| dot(&row, &unit)));
        if own > least[index] {
            units[index] = unit.map(|entry| entry / own.sqrt());
        }
    }
    units
}
