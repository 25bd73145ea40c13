//! Solving the normal equations under constraints, by a sparse Cholesky factor.
//!
//! Parameters are scaled to a diagonal of one. A ridge far below any real eigenvalue lets the
//! factor exist where only constraints hold a mode, and those are then imposed by projection, which
//! keeps the factor sparse. The ridge biases nothing, since the fit is iterated.

mod constraints;
mod factor;

use faer::sparse::SparseColMat;
use faer::{Mat, MatRef};
use rayon::prelude::*;
use sagrada_text::{Error, Result};

use crate::errors;
use crate::linear::{add_scaled, dot};
pub(crate) use constraints::{Constraints, Sum};
use factor::Factor;

/// Tried in turn, since rounding can leave a free mode's eigenvalue a little below zero.
const RIDGES: [f64; 3] = [1e-11, 1e-10, 1e-9];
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
        let count = self.units.len();
        let scaled_errors = |first: usize| {
            // Neighbours in the factor's order reach the same parts of it.
            let mut unit_vectors = Mat::zeros(count, COLUMNS.min(count - first));
            for column in 0..unit_vectors.ncols() {
                unit_vectors[(first + column, column)] = 1.0;
            }
            let halves = self.half_solve(unit_vectors);
            (0..halves.ncols()).map(move |column| length(halves.col_as_slice(column)))
        };
        let firsts = (0..count).into_par_iter().step_by(COLUMNS).with_max_len(1);
        let scaled: Vec<_> = firsts.flat_map_iter(scaled_errors).collect();
        let mut errors = self.units.clone();
        for (&parameter, scaled) in self.factor.order.iter().zip(scaled) {
            errors[parameter] *= scaled;
        }
        errors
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
    fn contradicting_sums_are_named() {
        let contradictions = solver(&sums()).contradictions(&[3.0, 1.0, 7.1, 0.5]);
        assert_eq!(contradictions, [vec![0, 1, 2], vec![3]]);
    }
}
