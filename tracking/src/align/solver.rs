//! Solving the normal equations under constraints, by a sparse Cholesky factor.
//!
//! Parameters are scaled to a diagonal of one. A ridge far below any real eigenvalue lets the
//! factor exist where only constraints hold a mode, and those are then imposed by projection, which
//! keeps the factor sparse. The ridge biases nothing, since the fit is iterated.

use faer::linalg::solvers::Solve;
use faer::sparse::SparseColMat;
use faer::sparse::linalg::solvers::Llt;
use faer::{Mat, MatMut, Side};
use rayon::prelude::*;
use sagrada_text::{Error, Result};

use crate::Basis;
use crate::linear::{add_scaled, dot};

/// Tried in turn, since rounding can leave a free mode's eigenvalue a little below zero.
const RIDGES: [f64; 3] = [1e-11, 1e-10, 1e-9];
/// How many right-hand sides are solved together.
const COLUMNS: usize = 128;

pub(super) struct Solver {
    /// What a scaled parameter is multiplied by to give mm or radian.
    pub units: Vec<f64>,
    factor: Llt<usize, f64>,
    /// Pairs of a constraint, and the response that corrects its violation and disturbs no earlier one.
    projections: Vec<[Vec<f64>; 2]>,
}

impl Solver {
    /// `matrix` is a lower triangle with a positive diagonal. Steps keep each `constraint · step` zero.
    pub fn new(mut matrix: SparseColMat<usize, f64>, constraints: &[Vec<f64>]) -> Result<Self> {
        let starts = matrix.col_ptr()[..matrix.ncols()].to_vec();
        let units: Vec<_> = starts
            .iter()
            .map(|&start| matrix.val()[start].sqrt().recip())
            .collect();
        let (pattern, values) = matrix.parts_mut();
        for (column, unit) in units.iter().enumerate() {
            for entry in pattern.col_range(column) {
                values[entry] *= unit * units[pattern.row_idx()[entry]];
            }
        }
        let factor = RIDGES.into_iter().find_map(|ridge| {
            starts
                .iter()
                .for_each(|&start| matrix.val_mut()[start] = 1.0 + ridge);
            matrix.sp_cholesky(Side::Lower).ok()
        });
        let factor = factor.ok_or_else(|| {
            Error::new(
                "unconstrained",
                "the alignment's equations cannot be solved",
            )
            .with_hint("fix more elements, or float fewer degrees of freedom")
        })?;
        let mut solver = Self {
            units,
            factor,
            projections: Vec::new(),
        };
        solver.constrain(constraints);
        Ok(solver)
    }

    fn constrain(&mut self, constraints: &[Vec<f64>]) {
        let mut independent = Basis::default();
        for constraint in constraints {
            independent.extend(self.times_units(constraint), 1e-2);
        }
        for constraint in independent.vectors() {
            let mut response = self
                .solve_scaled(std::slice::from_ref(constraint))
                .remove(0);
            let violation = dot(constraint, &response);
            response.iter_mut().for_each(|entry| *entry /= violation);
            self.projections.push([constraint.clone(), response]);
        }
    }

    /// The step for a gradient, in mm and radian.
    pub fn step(&self, gradient: &[f64]) -> Vec<f64> {
        self.times_units(&self.solve_scaled(&[self.times_units(gradient)])[0])
    }

    /// The standard deviation of each parameter.
    pub fn errors(&self) -> Vec<f64> {
        let count = self.units.len();
        let variances = |first: usize| {
            let width = COLUMNS.min(count - first);
            let mut columns =
                Mat::from_fn(count, width, |row, column| f64::from(row == first + column));
            self.solve_in_place(columns.as_mut());
            (0..width)
                .map(|column| columns[(first + column, column)])
                .collect::<Vec<_>>()
        };
        let variances = (0..count)
            .into_par_iter()
            .step_by(COLUMNS)
            .flat_map_iter(variances);
        let scaled: Vec<_> = variances.map(|variance| variance.max(0.0).sqrt()).collect();
        self.times_units(&scaled)
    }

    /// The covariance of the scaled parameters times each vector.
    pub fn solve_scaled(&self, vectors: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut columns = Mat::from_fn(self.units.len(), vectors.len(), |row, column| {
            vectors[column][row]
        });
        self.solve_in_place(columns.as_mut());
        (0..vectors.len())
            .map(|column| columns.col_as_slice(column).to_vec())
            .collect()
    }

    fn solve_in_place(&self, mut columns: MatMut<f64>) {
        self.factor.solve_in_place(columns.as_mut());
        for column in columns
            .col_iter_mut()
            .filter_map(|column| column.try_as_col_major_mut())
        {
            let column = column.as_slice_mut();
            // A mode that only a constraint holds starts as large as the ridge is small, and the
            // second round removes what rounding has left of it.
            for [constraint, response] in self.projections.iter().chain(&self.projections) {
                add_scaled(column, -dot(constraint, column), response);
            }
        }
    }

    fn times_units(&self, vector: &[f64]) -> Vec<f64> {
        vector
            .iter()
            .zip(&self.units)
            .map(|(entry, unit)| entry * unit)
            .collect()
    }
}
