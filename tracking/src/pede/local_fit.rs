//! The fit of one record's local parameters, with pede's down-weighting of outliers.

use std::sync::LazyLock;

use sagrada_text::Result;

use super::envelope::Envelope;
use crate::mille::{Measurement, Record};

/// In σ. With these, both estimators are 95% efficient for normal errors (Holland and Welsch,
/// Commun. Stat. A 6 (1977) 813).
const HUBER: f64 = 1.345;
const CAUCHY: f64 = 2.3849;
/// The first iteration has no weights, and those up to this one have Huber's.
const LAST_HUBER_ITERATION: usize = 3;
/// The probability within three σ of a normal distribution's mean.
const THREE_SIGMA: f64 = 0.997_300_204;
/// The point that a normal distribution exceeds with the remaining probability.
const ONE_SIDED_THREE_SIGMA: f64 = 2.782_17;

/// Why a record is not used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rejection {
    Undetermined,
    NoFreedom,
    HugeChi2,
    Cut,
}

/// What a measurement's pull counts for.
#[derive(Clone, Copy)]
pub(super) enum Estimator {
    LeastSquares,
    Huber,
    Cauchy,
}

impl Estimator {
    /// The factor on the measurement's weight, and its share of χ².
    #[inline]
    pub fn weigh(self, pull: f64) -> (f64, f64) {
        match self {
            Self::Huber if pull.abs() > HUBER => {
                (HUBER / pull.abs(), HUBER * (2.0 * pull.abs() - HUBER))
            }
            Self::LeastSquares | Self::Huber => (1.0, pull * pull),
            Self::Cauchy => {
                let excess = (pull / CAUCHY).powi(2);
                (1.0 / (1.0 + excess), CAUCHY * CAUCHY * excess.ln_1p())
            }
        }
    }

    fn of_iteration(iteration: usize) -> Self {
        match iteration {
            1 => Self::LeastSquares,
            2..=LAST_HUBER_ITERATION => Self::Huber,
            _ => Self::Cauchy,
        }
    }
}

/// Its vectors have an entry for each measurement, and are used again for the next record.
#[derive(Default)]
pub(super) struct LocalFit {
    pub matrix: Envelope,
    /// The residuals, less what the global parameters explain. The caller fills it.
    pub targets: Vec<f64>,
    /// The caller fills it.
    pub sigmas: Vec<f64>,
    /// What the fit leaves of the targets.
    pub residuals: Vec<f64>,
    pub weights: Vec<f64>,
    solution: Vec<f64>,
}

pub(super) struct Quality {
    pub chi2: f64,
    pub ndf: usize,
    /// One less the mean root of the factors on the weights.
    pub lost_weight: f64,
}

impl LocalFit {
    /// Fits `size` parameters, `iterations` times.
    pub fn fit(
        &mut self,
        record: &Record,
        size: usize,
        iterations: usize,
    ) -> Result<Result<Quality, Rejection>> {
        let count = self.targets.len();
        if size > count {
            return Ok(Err(Rejection::Undetermined));
        }
        self.matrix.shape(record, size)?;
        self.residuals.clone_from(&self.targets);
        for iteration in 1..=iterations {
            self.reweigh(Estimator::of_iteration(iteration));
            if !self.solve(record) {
                return Ok(Err(Rejection::Undetermined));
            }
        }
        if size == count {
            return Ok(Err(Rejection::NoFreedom));
        }
        let (mut chi2, mut kept) = (0.0, 0.0);
        for pull in self.pulls() {
            let (factor, share) = Estimator::of_iteration(iterations).weigh(pull);
            chi2 += share;
            kept += if factor == 1.0 { 1.0 } else { factor.sqrt() };
        }
        if chi2.is_nan() {
            return Ok(Err(Rejection::Undetermined));
        }
        Ok(Ok(Quality {
            chi2,
            ndf: count - size,
            lost_weight: 1.0 - kept / count as f64,
        }))
    }

    /// Each residual over its measurement's σ.
    pub fn pulls(&self) -> impl Iterator<Item = f64> {
        self.residuals
            .iter()
            .zip(&self.sigmas)
            .map(|(residual, sigma)| residual / sigma)
    }

    /// Sets the weights from the residuals, and gives their χ².
    pub fn reweigh(&mut self, estimator: Estimator) -> f64 {
        self.weights.clear();
        let mut chi2 = 0.0;
        for (residual, sigma) in self.residuals.iter().zip(&self.sigmas) {
            let precision = sigma.recip();
            let (factor, share) = estimator.weigh(residual * precision);
            self.weights.push(factor * precision * precision);
            chi2 += share;
        }
        chi2
    }

    /// The variance of what the fit predicts for a measurement.
    pub fn variance_of_prediction(&self, measurement: Measurement) -> f64 {
        let mut vector = vec![0.0; self.matrix.size()];
        let derivatives = self.matrix.rows_of(measurement);
        derivatives
            .clone()
            .for_each(|(row, derivative)| vector[row] += derivative);
        self.matrix.solve(&mut vector, 1);
        derivatives
            .map(|(row, derivative)| derivative * vector[row])
            .sum()
    }

    fn solve(&mut self, record: &Record) -> bool {
        if !self.matrix.factorise(record, &self.weights) {
            return false;
        }
        self.solution.clear();
        self.solution.resize(self.matrix.size(), 0.0);
        for (index, measurement) in record.measurements().enumerate() {
            let weighted = self.weights[index] * self.targets[index];
            for (row, derivative) in self.matrix.rows_of(measurement) {
                self.solution[row] += derivative * weighted;
            }
        }
        self.matrix.solve(&mut self.solution, 1);
        for (index, measurement) in record.measurements().enumerate() {
            let terms = self
                .matrix
                .rows_of(measurement)
                .map(|(row, derivative)| derivative * self.solution[row]);
            self.residuals[index] = self.targets[index] - terms.sum::<f64>();
        }
        true
    }
}

/// The χ² that is as unlikely as three σ. Above 30 degrees of freedom it is Fisher's approximation,
/// as pede has it, so that both cut the same records.
pub(super) fn three_sigma_chi2(ndf: usize) -> f64 {
    static EXACT: LazyLock<Vec<f64>> = LazyLock::new(|| (1..=30).map(chi2_quantile).collect());
    let approximate = || (ONE_SIDED_THREE_SIGMA + (2.0 * ndf as f64 - 1.0).sqrt()).powi(2) / 2.0;
    EXACT.get(ndf - 1).copied().unwrap_or_else(approximate)
}

fn chi2_quantile(ndf: usize) -> f64 {
    let (mut low, mut high) = (0.0, 100.0);
    while high - low > 1e-9 {
        let middle = (low + high) / 2.0;
        if chi2_distribution(middle, ndf) < THREE_SIGMA {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// P(a, x) = e⁻ˣ Σₙ xᵃ⁺ⁿ / Γ(a + n + 1), with a = ndf/2 and x = χ²/2 (DLMF 8.7.1).
fn chi2_distribution(chi2: f64, ndf: usize) -> f64 {
    let x = chi2 / 2.0;
    let mut term = if ndf.is_multiple_of(2) {
        1.0
    } else {
        2.0 * (x / std::f64::consts::PI).sqrt()
    };
    let mut sum = 0.0;
    for twice_power in (ndf % 2..400).step_by(2) {
        if twice_power >= ndf {
            sum += term;
        }
        term *= x / (twice_power as f64 / 2.0 + 1.0);
    }
    sum * (-x).exp()
}

#[cfg(test)]
mod tests {
    #[test]
    fn three_sigma_values_are_those_of_the_tables() {
        // The PDG's review of statistics has the first three.
        for (ndf, chi2) in [(1, 9.0), (2, 11.83), (3, 14.16), (30, 56.04)] {
            assert!((super::three_sigma_chi2(ndf) - chi2).abs() < 0.005, "{ndf}");
        }
    }
}
