//! Least squares in a track's five parameters, of which the hits may leave some open.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use crate::linear::{add_scaled, dot};

/// Two shifts and two turns across the track, and q/p.
pub(super) type Parameters = [f64; 5];

/// A shift or turn that has less than this share of its pair's information is not measured. So
/// strips measure their second coordinate from a stereo angle of a few mrad on.
const LEAST_SHARE: f64 = 1e-6;
/// In MeV². With less, the error of q/p is above 1/(100 MeV).
const LEAST_MOMENTUM_INFORMATION: f64 = 1e4;

/// The inverse covariance of the measured coordinates.
#[derive(Debug, Clone)]
pub(super) enum Weights {
    Independent(Vec<f64>),
    Correlated(Mat<f64>),
}

impl Weights {
    /// `scattering` is what that adds to the covariance.
    pub fn new(variances: &[f64], scattering: Option<&Mat<f64>>) -> Option<Self> {
        let Some(mut covariance) = scattering.cloned() else {
            return Some(Self::Independent(
                variances.iter().map(|variance| variance.recip()).collect(),
            ));
        };
        for (row, variance) in variances.iter().enumerate() {
            covariance[(row, row)] += variance;
        }
        Some(Self::Correlated(
            covariance.llt(Side::Lower).ok()?.inverse(),
        ))
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        match self {
            Self::Independent(weights) if row == column => weights[row],
            Self::Independent(_) => 0.0,
            Self::Correlated(weights) => weights[(row, column)],
        }
    }

    /// The weights times a matrix of `N` columns.
    fn times<const N: usize>(&self, rows: &[[f64; N]]) -> Vec<[f64; N]> {
        let product = |index: usize| match self {
            Self::Independent(weights) => rows[index].map(|entry| entry * weights[index]),
            Self::Correlated(weights) => {
                let mut sum = [0.0; N];
                for (weight, row) in weights.col_as_slice(index).iter().zip(rows) {
                    add_scaled(&mut sum, *weight, row);
                }
                sum
            }
        };
        (0..rows.len()).map(product).collect()
    }
}

/// The best parameters for linear derivatives A and residuals r, under weights W.
#[derive(Debug, Clone)]
pub(super) struct Solution {
    pub step: Parameters,
    /// How much the step lowers χ².
    pub gain: f64,
    /// After the step.
    pub chi2: f64,
    /// How many parameters are measured.
    pub rank: usize,
    /// 0 where it is not measured.
    pub q_over_p_variance: f64,
    /// B, a row for each coordinate, such that P = W − B·Bᵀ weighs residuals once the track's
    /// parameters are eliminated.
    pub absorbed: Vec<Parameters>,
    /// P·r.
    pub weighted_residuals: Vec<f64>,
}

impl Solution {
    pub fn new(derivatives: &[Parameters], residuals: &[[f64; 1]], weights: &Weights) -> Self {
        let weighted = weights.times(derivatives);
        let mut information = [[0.0; 5]; 5];
        for (plain, weighted) in derivatives.iter().zip(&weighted) {
            for (row, factor) in information.iter_mut().zip(plain) {
                add_scaled(row, *factor, weighted);
            }
        }
        let units = unit_steps(&information);
        let absorbed: Vec<_> = weighted
            .iter()
            .map(|row| units.map(|unit| dot(row, &unit)))
            .collect();

        let (mut amounts, mut step) = ([0.0; 5], [0.0; 5]);
        for (row, [residual]) in absorbed.iter().zip(residuals) {
            add_scaled(&mut amounts, *residual, row);
        }
        for (unit, amount) in units.iter().zip(amounts) {
            add_scaled(&mut step, amount, unit);
        }
        let rows = weights.times(residuals).into_iter().zip(&absorbed);
        let weighted_residuals: Vec<_> = rows
            .map(|([weighted], row)| weighted - dot(row, &amounts))
            .collect();
        Self {
            step,
            gain: dot(&amounts, &amounts),
            chi2: dot(&weighted_residuals, residuals.as_flattened()),
            rank: units.iter().filter(|unit| **unit != [0.0; 5]).count(),
            q_over_p_variance: units[4][4].powi(2),
            absorbed,
            weighted_residuals,
        }
    }
}

/// Uncorrelated steps of one standard deviation each; zero for a parameter that is not measured.
fn unit_steps(information: &[Parameters; 5]) -> [Parameters; 5] {
    let product =
        |left: &Parameters, right: &Parameters| dot(left, &information.map(|row| dot(&row, right)));
    let pair = |first: usize| {
        LEAST_SHARE * (information[first][first] + information[first + 1][first + 1])
    };
    let least = [
        pair(0),
        pair(0),
        pair(2),
        pair(2),
        LEAST_MOMENTUM_INFORMATION,
    ];
    let mut units = [[0.0; 5]; 5];
    for index in 0..5 {
        let mut unit = [0.0; 5];
        unit[index] = 1.0;
        for earlier in &units[..index] {
            add_scaled(&mut unit, -dot(&information[index], earlier), earlier);
        }
        let own = product(&unit, &unit);
        if own > least[index] {
            units[index] = unit.map(|entry| entry / own.sqrt());
        }
    }
    units
}
