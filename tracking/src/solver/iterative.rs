//! The same steps without a factor, by conjugate gradients. It needs no memory beyond the matrix,
//! and gives no errors.
//!
//! Each group's parameters are transformed so that its block on the diagonal is the unit matrix.
//! Constraints are then imposed by orthogonal projection (Gould, Hribar and Nocedal, SIAM J. Sci.
//! Comput. 23 (2001) 1376). A free mode is left where it is.

use super::blocks::{BlockColumn, BlockMatrix, MAX_WIDTH};
use super::{Constraints, Sum, length, probe};
use crate::linear::{add_scaled, dot};

/// The squared residual at which a step is done. The χ² still to be gained is at most this over the
/// least eigenvalue, so a mode that is 300 times weaker than one group is right to 0.01 σ.
const STEP_RESIDUAL: f64 = 1e-9;
/// The same for the search for free modes. What is left of a mode is the root of this over its
/// eigenvalue.
const PROBE_RESIDUAL: f64 = 1e-15;
/// Of the first squared residual: what rounding leaves.
const ROUNDING: f64 = 1e-26;
/// The probe has about 0.6 of each mode. With this much left, it has one that is free.
const FREE_REMAINDER: f64 = 0.01;
/// A pivot below this, in scaled parameters, belongs to a mode that is free within its group.
const LEAST_PIVOT: f64 = 1e-9;
const MAX_ITERATIONS: usize = 50_000;

type Triangle = [[f64; MAX_WIDTH]; MAX_WIDTH];

pub(crate) struct IterativeSolver {
    matrix: BlockMatrix,
    /// The Cholesky factor L of each block on the diagonal.
    factors: Vec<Triangle>,
    constraints: Constraints,
}

impl IterativeSolver {
    /// The arguments are those of [`super::Solver::with_units`].
    pub fn new(matrix: BlockMatrix, units: &[f64], sums: &[Sum], tolerance: f64) -> Self {
        let factors: Vec<_> = matrix
            .columns
            .iter()
            .map(|column| diagonal_factor(column, units))
            .collect();
        let transformed = |sum: &Sum| {
            let mut terms = Sum::new();
            for &(parameter, factor) in sum {
                let group = matrix
                    .columns
                    .partition_point(|column| column.first <= parameter)
                    - 1;
                let BlockColumn { first, width, .. } = matrix.columns[group];
                let mut entries = vec![0.0; width];
                entries[parameter - first] = factor;
                solve_lower(&factors[group], &mut entries);
                terms.extend((first..).zip(entries));
            }
            terms
        };
        let constraints = Constraints::new(sums.iter().map(transformed), units.len(), tolerance);
        Self {
            matrix,
            factors,
            constraints,
        }
    }

    /// As [`super::Solver::step`]; `None` if it does not converge.
    pub fn step(&self, gradient: &[f64], values: &[f64]) -> Option<Vec<f64>> {
        let mut step = self.constraints.least_change(values);
        let mut residual = self.each_group(solve_lower, gradient.to_vec());
        add_scaled(&mut residual, -1.0, &self.times(&step));
        add_scaled(&mut step, 1.0, &self.solve(residual, STEP_RESIDUAL)?);
        Some(self.each_group(solve_upper, step))
    }

    /// As [`super::Solver::free_mode`]. It is the part of a vector that cannot be found again from
    /// its product with the matrix.
    pub fn free_mode(&self, units: &[f64]) -> Option<Vec<f64>> {
        let mut lost = probe(units.len());
        self.constraints.project(&mut lost);
        let found = self.solve(self.times(&lost), PROBE_RESIDUAL)?;
        add_scaled(&mut lost, -1.0, &found);
        (length(&lost) > FREE_REMAINDER).then(|| {
            let mode = self.each_group(solve_upper, lost);
            mode.iter()
                .zip(units)
                .map(|(entry, unit)| entry / unit)
                .collect()
        })
    }

    fn solve(&self, mut residual: Vec<f64>, goal: f64) -> Option<Vec<f64>> {
        let goal = goal.max(ROUNDING * dot(&residual, &residual));
        self.constraints.project(&mut residual);
        let (mut solution, mut direction) = (vec![0.0; residual.len()], residual.clone());
        let mut squared = dot(&residual, &residual);
        for _ in 0..MAX_ITERATIONS {
            if squared <= goal {
                return Some(solution);
            }
            let product = self.times(&direction);
            let distance = squared / dot(&direction, &product);
            if !(distance.is_finite() && distance > 0.0) {
                break;
            }
            add_scaled(&mut solution, distance, &direction);
            add_scaled(&mut residual, -distance, &product);
            self.constraints.project(&mut residual);
            let previous = std::mem::replace(&mut squared, dot(&residual, &residual));
            for (direction, residual) in direction.iter_mut().zip(&residual) {
                *direction = residual + squared / previous * *direction;
            }
        }
        None
    }

    /// L⁻¹ A L⁻ᵀ times a vector.
    fn times(&self, vector: &[f64]) -> Vec<f64> {
        let product = self
            .matrix
            .times(&self.each_group(solve_upper, vector.to_vec()));
        self.each_group(solve_lower, product)
    }

    fn each_group(&self, solve: fn(&Triangle, &mut [f64]), mut vector: Vec<f64>) -> Vec<f64> {
        for (column, factor) in self.matrix.columns.iter().zip(&self.factors) {
            solve(factor, &mut vector[column.first..][..column.width]);
        }
        vector
    }
}

fn diagonal_factor(block: &BlockColumn, units: &[f64]) -> Triangle {
    let mut factor = Triangle::default();
    for row in 0..block.width {
        let mut entries = block.values[row * block.width..][..row].to_vec();
        solve_lower(&factor, &mut entries);
        let pivot = block.values[row * (block.width + 1)] - dot(&entries, &entries);
        let scale = units[block.first + row].powi(-2);
        factor[row][..row].copy_from_slice(&entries);
        factor[row][row] = if pivot > LEAST_PIVOT * scale {
            pivot
        } else {
            scale
        }
        .sqrt();
    }
    factor
}

fn solve_lower(factor: &Triangle, vector: &mut [f64]) {
    for row in 0..vector.len() {
        vector[row] = (vector[row] - dot(&factor[row][..row], vector)) / factor[row][row];
    }
}

fn solve_upper(factor: &Triangle, vector: &mut [f64]) {
    for row in (0..vector.len()).rev() {
        vector[row] /= factor[row][row];
        let solved = vector[row];
        add_scaled(&mut vector[..row], -solved, &factor[row]);
    }
}
