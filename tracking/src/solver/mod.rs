//! Solving the normal equations under constraints, by a sparse Cholesky factor.
//!
//! Parameters are scaled to a diagonal of one. A ridge far below any real eigenvalue lets the
//! factor exist where only constraints hold a mode, and those are then imposed by projection, which
//! keeps the factor sparse. The ridge biases nothing, since the fit is iterated.

mod blocks;
mod constraints;
mod factor;
mod inverse;
mod iterative;

use faer::sparse::SparseColMat;
use faer::{Mat, MatRef};
use rayon::prelude::*;
use sagrada_text::{Error, Result};

use crate::errors;
use crate::linear::{add_scaled, dot};
pub(crate) use blocks::{BlockColumn, BlockMatrix, MAX_WIDTH};
pub(crate) use constraints::{Constraints, Sum, evaluate};
use factor::Factor;
pub(crate) use iterative::IterativeSolver;

/// Tried in turn, since rounding can leave a free mode's eigenvalue a little below zero.
const RIDGES: [f64; 3] = [1e-11, 1e-10, 1e-9];
/// A mode with a larger variance, in scaled parameters, is held by little more than the ridge.
const FREE_VARIANCE: f64 = 5e8;
/// A difference that is less than this share of its terms has too few digits left.
const LEAST_REMAINDER: f64 = 1e-8;
/// How many right-hand sides are solved together.
const COLUMNS: usize = 128;

pub(crate) struct Solver {
    /// What a scaled parameter is multiplied by to give mm or radian.
    pub units: Vec<f64>,
    factor: Factor,
    constraints: Constraints,
    /// The constraints half way through a solution, as orthonormal columns. There, imposing them is
    /// an orthogonal projection.
    forbidden: Mat<f64>,
    /// Each constraint's components along those columns, up to its own.
    components: Vec<Vec<f64>>,
}

impl Solver {
    /// `matrix` is a lower triangle with a positive diagonal. `sums` are what steps are constrained
    /// in. One is dropped if less than the share `tolerance` of it is new, in scaled parameters.
    pub fn new(matrix: SparseColMat<usize, f64>, sums: &[Sum], tolerance: f64) -> Result<Self> {
        let starts = &matrix.col_ptr()[..matrix.ncols()];
        let units = starts
            .iter()
            .map(|&start| matrix.val()[start].sqrt().recip())
            .collect();
        Self::with_units(matrix, units, sums, tolerance)
    }

    /// The same with units of the caller's, for a matrix whose diagonal may have zeros.
    pub fn with_units(
        mut matrix: SparseColMat<usize, f64>,
        units: Vec<f64>,
        sums: &[Sum],
        tolerance: f64,
    ) -> Result<Self> {
        let (pattern, values) = matrix.parts_mut();
        let mut diagonal = Vec::new();
        for (column, unit) in units.iter().enumerate() {
            for entry in pattern.col_range(column) {
                values[entry] *= unit * units[pattern.row_idx()[entry]];
            }
            let start = pattern.col_range(column).start;
            diagonal.push((start, values[start]));
        }
        let factor = RIDGES.into_iter().find_map(|ridge| {
            for &(entry, value) in &diagonal {
                matrix.val_mut()[entry] = value + ridge;
            }
            Factor::new(&matrix)
        });
        let factor = factor.ok_or_else(|| {
            Error::new(
                errors::UNCONSTRAINED,
                "the alignment's equations cannot be solved",
            )
            .with_hint("fix more elements, or float fewer degrees of freedom")
        })?;
        let scaled = |sum: &Sum| {
            sum.iter()
                .map(|&(parameter, factor)| (parameter, factor * units[parameter]))
                .collect()
        };
        let constraints = Constraints::new(sums.iter().map(scaled), units.len(), tolerance);
        let (forbidden, components) = orthonormal_halves(&factor, &constraints);
        Ok(Self {
            units,
            factor,
            constraints,
            forbidden,
            components,
        })
    }

    /// The sets of sums, by index, that no step can give all their `values`.
    #[allow(dead_code)]
    pub fn contradictions(&self, values: &[f64]) -> Vec<Vec<usize>> {
        self.constraints.contradictions(values)
    }

    /// The step for a gradient, in mm and radian. Each sum of the step has its entry of `values`.
    pub fn step(&self, gradient: &[f64], values: &[f64]) -> Vec<f64> {
        let mut half = self.half_solve(self.factor.columns(&[self.times_units(gradient)]));
        let mut amounts = Vec::new();
        for (components, value) in self
            .components
            .iter()
            .zip(self.constraints.scaled_values(values))
        {
            let index = amounts.len();
            let amount = (value - dot(components, &amounts)) / components[index];
            add_scaled(
                half.col_as_slice_mut(0),
                amount,
                self.forbidden.col_as_slice(index),
            );
            amounts.push(amount);
        }
        self.times_units(&self.factor.backward(half)[0])
    }

    /// The standard deviation of each parameter.
    pub fn errors(&self) -> Vec<f64> {
        // What the constraints take from each variance.
        let mut removed = vec![0.0; self.units.len()];
        for column in self.factor.backward(self.forbidden.clone()) {
            for (removed, entry) in removed.iter_mut().zip(column) {
                *removed += entry * entry;
            }
        }
        let mut variances = inverse::diagonal(self.factor.supernodes());
        let mut cancelled = Vec::new();
        for (row, &parameter) in self.factor.order.iter().enumerate() {
            variances[row] -= removed[parameter];
            if variances[row] <= LEAST_REMAINDER * removed[parameter] {
                cancelled.push(row);
            }
        }
        let again = cancelled
            .par_chunks(COLUMNS)
            .flat_map_iter(|rows| self.variances_of(rows));
        for (&row, variance) in cancelled.iter().zip(again.collect::<Vec<_>>()) {
            variances[row] = variance;
        }
        let mut errors = self.units.clone();
        for (&parameter, variance) in self.factor.order.iter().zip(variances) {
            errors[parameter] *= variance.sqrt();
        }
        errors
    }

    /// For rows of the factor, each from a solution of its own. That is slower, but nothing cancels.
    fn variances_of(&self, rows: &[usize]) -> Vec<f64> {
        let mut unit_vectors = Mat::zeros(self.units.len(), rows.len());
        for (column, &row) in rows.iter().enumerate() {
            unit_vectors[(row, column)] = 1.0;
        }
        let halves = self.half_solve(unit_vectors);
        (0..rows.len())
            .map(|column| length(halves.col_as_slice(column)).powi(2))
            .collect()
    }

    /// A joint change of the scaled parameters that nothing but the ridge holds, if there is one.
    pub fn free_mode(&self) -> Option<Vec<f64>> {
        let (mut mode, mut variance) = (probe(self.units.len()), 0.0);
        // Each round raises the weakest mode above the others by the ratio of their variances.
        for _ in 0..3 {
            let before = length(&mode);
            mode = self.solve_scaled(&[mode]).swap_remove(0);
            variance = length(&mode) / before;
        }
        (variance > FREE_VARIANCE).then_some(mode)
    }

    /// The covariance of the scaled parameters times each vector.
    pub fn solve_scaled(&self, vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
        self.factor
            .backward(self.half_solve(self.factor.columns(vectors)))
    }

    fn half_solve(&self, mut columns: Mat<f64>) -> Mat<f64> {
        self.factor.forward(&mut columns);
        remove_along(self.forbidden.as_ref(), &mut columns);
        columns
    }

    fn times_units(&self, vector: &[f64]) -> Vec<f64> {
        vector
            .iter()
            .zip(&self.units)
            .map(|(entry, unit)| entry * unit)
            .collect()
    }
}

/// Gram-Schmidt on L⁻¹ times each constraint: the orthonormal columns, and the components of each
/// constraint along them.
fn orthonormal_halves(factor: &Factor, constraints: &Constraints) -> (Mat<f64>, Vec<Vec<f64>>) {
    let count = factor.order.len();
    let dense = |sum: &Sum| {
        let mut vector = vec![0.0; count];
        for &(parameter, factor) in sum {
            vector[parameter] = factor;
        }
        vector
    };
    let mut halves = factor.columns(&constraints.sums().map(dense).collect::<Vec<_>>());
    factor.forward(&mut halves);
    let mut components = Vec::new();
    for index in 0..halves.ncols() {
        let mut rest = halves.subcols(index, 1).to_owned();
        let mut along = remove_along(halves.subcols(0, index), &mut rest)
            .col_as_slice(0)
            .to_vec();
        let remaining = length(rest.col_as_slice(0));
        for (entry, rest) in halves
            .col_as_slice_mut(index)
            .iter_mut()
            .zip(rest.col_as_slice(0))
        {
            *entry = rest / remaining;
        }
        along.push(remaining);
        components.push(along);
    }
    (halves, components)
}

/// Makes `columns` orthogonal to the orthonormal `basis`, and gives their components along it.
fn remove_along(basis: MatRef<'_, f64>, columns: &mut Mat<f64>) -> Mat<f64> {
    let mut components = Mat::zeros(basis.ncols(), columns.ncols());
    if basis.ncols() == 0 {
        return components;
    }
    // The second round removes what rounding has left in the first.
    for _ in 0..2 {
        let along = basis.transpose() * columns.as_ref();
        *columns -= basis * &along;
        components += along;
    }
    components
}

/// Numbers from −1 to 1 without a pattern, so that they have some of every mode.
fn probe(count: usize) -> Vec<f64> {
    // The multiplier and increment of Knuth's MMIX.
    let next = |state: &u64| {
        Some(
            state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407),
        )
    };
    let states = std::iter::successors(next(&1), next).take(count);
    states
        .map(|state| state.cast_signed() as f64 / i64::MAX as f64)
        .collect()
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

#[cfg(test)]
mod tests {
    use faer::sparse::Triplet;

    use super::*;

    /// For χ² = (x₀ − x₁)² + 4 x₂², which leaves x₀ + x₁ free.
    fn solver(sums: &[Sum]) -> Solver {
        let entries = [(0, 0, 1.0), (1, 0, -1.0), (1, 1, 1.0), (2, 2, 4.0)];
        let triplets = entries.map(|(row, column, value)| Triplet::new(row, column, value));
        let matrix = SparseColMat::try_new_from_triplets(3, 3, &triplets).unwrap();
        Solver::new(matrix, sums, 1e-6).unwrap()
    }

    fn sums() -> Vec<Sum> {
        vec![
            vec![(0, 1.0), (1, 1.0)],
            vec![(2, 1.0), (2, 1.0)],
            vec![(0, 2.0), (1, 2.0), (2, 2.0)],
            vec![],
        ]
    }

    #[test]
    fn a_step_gives_each_sum_its_value() {
        let (solver, values) = (solver(&sums()), [3.0, 1.0, 7.0, 0.0]);
        assert!(solver.contradictions(&values).is_empty());
        let found = [solver.step(&[1.0, -1.0, 8.0], &values), solver.errors()].concat();
        for (found, expected) in found.iter().zip([2.0, 1.0, 0.5, 0.5, 0.5, 0.0]) {
            assert!((found - expected).abs() < 1e-8, "{found} for {expected}");
        }
    }

    #[test]
    fn both_ways_to_the_errors_agree_on_a_wide_factor() {
        // A ring of groups, each tied to the next by springs, which only the constraint holds.
        let (size, group) = (1200, 150);
        let (mut triplets, mut stiffnesses) = (Vec::new(), probe(size * group).into_iter());
        for one in 0..size {
            for other in (0..group).map(|offset| (one / group * group + group + offset) % size) {
                let stiffness = 1.1 + stiffnesses.next().unwrap();
                triplets.extend([one, other].map(|end| Triplet::new(end, end, stiffness)));
                triplets.push(Triplet::new(one.max(other), one.min(other), -stiffness));
            }
        }
        let matrix = SparseColMat::try_new_from_triplets(size, size, &triplets).unwrap();
        let solver = Solver::new(matrix, &[vec![(3, 1.0), (700, 1.0)]], 1e-6).unwrap();
        let (errors, rows) = (solver.errors(), Vec::from_iter(0..size));
        for (&parameter, variance) in solver.factor.order.iter().zip(solver.variances_of(&rows)) {
            let ratio = errors[parameter] / (solver.units[parameter] * variance.sqrt());
            assert!((ratio - 1.0).abs() < 1e-6, "{parameter}: {ratio}");
        }
    }

    #[test]
    fn contradicting_sums_are_named() {
        let contradictions = solver(&sums()).contradictions(&[3.0, 1.0, 7.1, 0.5]);
        assert_eq!(contradictions, [vec![0, 1, 2], vec![3]]);
    }
}
