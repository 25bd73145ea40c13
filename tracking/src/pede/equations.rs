//! The matrix of a pass, made ready to give steps.

use sagrada_text::{Error, Result};

use super::contribution::ColumnSums;
use super::ending::{Abort, Ending};
use super::steering::Method;
use crate::errors;
use crate::solver::{BlockMatrix, IterativeSolver, Solver, Sum};

/// Up to this many parameters a factor costs nothing, so every method has one.
const MAX_ALWAYS_FACTORISED: usize = 1000;
/// Redundant constraints are known by now. This is what rounding leaves of them.
const LEAST_NEW_SHARE: f64 = 1e-7;

pub(super) struct Equations {
    /// Each parameter's error if all others were known, local ones too.
    pub units: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// A joint change that neither records nor constraints hold, in `units`.
    pub free_mode: Option<Vec<f64>>,
    direct: Option<Solver>,
    /// It takes the steps if there is no factor, or a free mode, along which a factor would send
    /// them anywhere.
    iterative: Option<IterativeSolver>,
}

impl Equations {
    pub fn new(
        mut matrix: BlockMatrix,
        columns: &[ColumnSums],
        sums: &[Sum],
        method: Method,
    ) -> Result<Self, Abort> {
        let diagonal: Vec<f64> = matrix.diagonal_mut().map(|entry| *entry).collect();
        if !diagonal.iter().all(|entry| entry.is_finite()) {
            return Err(not_finite());
        }
        let unit = |sums: &ColumnSums| {
            if sums.information > 0.0 {
                sums.information.sqrt().recip()
            } else {
                1.0
            }
        };
        let units: Vec<_> = columns.iter().map(unit).collect();
        let iterative = |matrix| IterativeSolver::new(matrix, &units, sums, LEAST_NEW_SHARE);
        let (direct, iterative, free_mode) =
            if method == Method::Iterative && units.len() > MAX_ALWAYS_FACTORISED {
                let iterative = iterative(matrix);
                let free_mode = iterative.free_mode(&units);
                (None, Some(iterative), free_mode)
            } else {
                let direct = Solver::with_units(
                    matrix.lower_triangle(),
                    units.clone(),
                    sums,
                    LEAST_NEW_SHARE,
                );
                let direct = direct.map_err(|error| Ending::NO_FACTOR.because(error))?;
                let free_mode = direct.free_mode();
                (
                    Some(direct),
                    free_mode.is_some().then(|| iterative(matrix)),
                    free_mode,
                )
            };
        Ok(Self {
            units,
            diagonal,
            free_mode,
            direct,
            iterative,
        })
    }

    /// Each constraint's sum of the step is its shortfall.
    pub fn step(&self, gradient: &[f64], shortfalls: &[f64]) -> Result<Vec<f64>, Abort> {
        let step = match &self.iterative {
            Some(solver) => solver.step(gradient, shortfalls),
            None => self
                .direct
                .as_ref()
                .map(|solver| solver.step(gradient, shortfalls)),
        };
        let step = step.ok_or_else(|| {
            let error = Error::new(
                errors::UNCONVERGED,
                "the iterative solver does not converge",
            );
            Ending::NO_FACTOR
                .because(error.with_hint("constrain the weak modes, or use `method decomposition`"))
        })?;
        if step.iter().all(|entry| entry.is_finite()) {
            Ok(step)
        } else {
            Err(not_finite())
        }
    }

    pub fn errors(&self) -> Option<Vec<f64>> {
        self.direct.as_ref().map(Solver::errors)
    }
}

fn not_finite() -> Abort {
    let error = Error::new(
        errors::UNCONVERGED,
        "the sums of the fit are too large for a number",
    );
    Ending::NOT_FINITE.because(error.with_hint(
        "look for derivatives, factors or weights that are huge, and errors that are tiny",
    ))
}
