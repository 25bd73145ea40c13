//! The inverse covariance W of a track's coordinates.

use super::kalman::Filter;

#[derive(Debug, Clone)]
pub(super) enum Weights {
    Independent(Vec<f64>),
    Scattered(Filter),
}

/// The entries of W between any two nodes.
pub(super) struct CrossWeights {
    rows: usize,
    /// From the diagonal on, row after row; empty if W is diagonal.
    triangle: Vec<f64>,
}

impl Weights {
    /// Gives the rows their own variances, beside which scattering stays as it is.
    pub fn set_variances(&mut self, variances: &[f64]) {
        match self {
            Self::Independent(weights) => {
                *weights = variances.iter().map(|variance| variance.recip()).collect();
            }
            Self::Scattered(filter) => filter.run(variances),
        }
    }

    #[inline]
    pub fn diagonal(&self, row: usize) -> f64 {
        match self {
            Self::Independent(weights) => weights[row],
            Self::Scattered(filter) => filter.diagonal(row),
        }
    }

    /// W times a matrix of `N` columns.
    pub fn times<const N: usize>(&self, rows: &[[f64; N]]) -> Vec<[f64; N]> {
        match self {
            Self::Independent(weights) => scaled(rows, weights.iter().copied()),
            Self::Scattered(filter) => filter.times(rows),
        }
    }

    /// The columns as uncorrelated rows of variance 1.
    pub fn whitened<const N: usize>(&self, rows: &[[f64; N]]) -> Vec<[f64; N]> {
        match self {
            Self::Independent(weights) => scaled(rows, weights.iter().map(|weight| weight.sqrt())),
            Self::Scattered(filter) => filter.whitened(rows),
        }
    }

    pub fn between_all(&self, rows: usize) -> CrossWeights {
        let triangle = match self {
            Self::Independent(_) => Vec::new(),
            // Wider vectors where the processor has them. They round alike.
            Self::Scattered(filter) => pulp::Arch::new().dispatch(
                #[inline(always)]
                || filter.upper_triangle(),
            ),
        };
        CrossWeights { rows, triangle }
    }

    /// Between the two rows of one node and those of another.
    #[inline(always)]
    pub fn between(&self, cross: &CrossWeights, node: usize, other: usize) -> [[f64; 2]; 2] {
        let (u, v, other_u, other_v) = (2 * node, 2 * node + 1, 2 * other, 2 * other + 1);
        match self {
            Self::Independent(weights) if node == other => [[weights[u], 0.0], [0.0, weights[v]]],
            Self::Independent(_) => [[0.0; 2]; 2],
            Self::Scattered(_) => [
                [cross.entry(u, other_u), cross.entry(u, other_v)],
                [cross.entry(v, other_u), cross.entry(v, other_v)],
            ],
        }
    }
}

impl CrossWeights {
    #[inline(always)]
    fn entry(&self, row: usize, column: usize) -> f64 {
        let (first, last) = (row.min(column), row.max(column));
        self.triangle[first * (2 * self.rows - first - 1) / 2 + last]
    }
}

fn scaled<const N: usize>(rows: &[[f64; N]], factors: impl Iterator<Item = f64>) -> Vec<[f64; N]> {
    let pairs = rows.iter().zip(factors);
    pairs
        .map(|(row, factor)| row.map(|entry| entry * factor))
        .collect()
}
