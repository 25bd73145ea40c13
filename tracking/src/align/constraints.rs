//! What holds an alignment besides its tracks: surveys, means, and any linear sum.

use sagrada_text::{Error, Result};

use super::equations::NormalEquations;
use super::structure::motion;
use super::{Dof, Problem, Structure, listing};
use crate::errors;
use crate::linear::dot;
use crate::solver::{Solver, Sum};

/// Small tilts keep means from being quite redundant, so one counts if this share of it is new.
const NEW_IN_A_MEAN: f64 = 1e-2;
/// The same for sums that users write, which are meant exactly.
const NEW_IN_A_SUM: f64 = 1e-6;

/// An independent measurement of a parameter.
#[derive(Debug, Clone, Copy)]
pub struct Survey {
    /// Its index among [`Structure::parameters`].
    pub parameter: usize,
    /// In mm or radian.
    pub value: f64,
    /// Positive.
    pub error: f64,
}

/// A group's own corrections cancel, along or about one global axis.
#[derive(Debug, Clone)]
pub struct Mean {
    /// The indices of its alignables.
    pub members: Vec<usize>,
    /// In the global frame.
    pub dof: Dof,
}

/// Σ factor × parameter = value, exactly.
#[derive(Debug, Clone)]
pub struct LinearConstraint {
    /// What messages call it.
    pub name: String,
    /// Indices among [`Structure::parameters`], each with its factor.
    pub terms: Vec<(usize, f64)>,
    /// With the parameters in mm and radian.
    pub value: f64,
}

impl Mean {
    /// Whether the members float in a way that moves this mean.
    pub fn is_movable(&self, structure: &Structure) -> bool {
        let row = self.row(structure);
        dot(&row, &row) > 0.01
    }

    fn as_constraint(&self, structure: &Structure) -> LinearConstraint {
        let terms = self.row(structure).into_iter().enumerate();
        let first = &structure.alignables[self.members[0]].path;
        LinearConstraint {
            name: format!("the mean {} of the group with {first}", self.dof),
            terms: terms.filter(|(_, factor)| *factor != 0.0).collect(),
            value: 0.0,
        }
    }

    fn row(&self, structure: &Structure) -> Vec<f64> {
        let mut is_member = vec![false; structure.alignables.len()];
        self.members
            .iter()
            .for_each(|&member| is_member[member] = true);
        let share = |(alignable, dof): (usize, Dof)| {
            if is_member[alignable] {
                motion(&structure.alignables[alignable].matrix, [0.0; 6], dof)[self.dof as usize]
            } else {
                0.0
            }
        };
        let scale = (self.members.len() as f64).sqrt();
        structure
            .parameters()
            .map(|parameter| share(parameter) / scale)
            .collect()
    }
}

impl LinearConstraint {
    /// How much the sum must still change.
    pub(super) fn miss(&self, values: &[f64]) -> f64 {
        let terms = self.terms.iter();
        let sum: f64 = terms
            .map(|&(parameter, factor)| factor * values[parameter])
            .sum();
        self.value - sum
    }
}

impl Problem {
    /// The means and the other constraints, without the parameters that stay at zero.
    pub fn all_constraints(&self, is_held: &[bool]) -> Vec<LinearConstraint> {
        let means = self
            .means
            .iter()
            .map(|mean| mean.as_constraint(&self.structure));
        let mut all: Vec<_> = means.chain(self.constraints.iter().cloned()).collect();
        for constraint in &mut all {
            constraint
                .terms
                .retain(|&(parameter, _)| !is_held[parameter]);
        }
        all
    }

    /// Fails if the constraints cannot all be met.
    pub(super) fn solver(
        &self,
        matrix: faer::sparse::SparseColMat<usize, f64>,
        constraints: &[LinearConstraint],
    ) -> Result<Solver> {
        let sums: Vec<Sum> = constraints.iter().map(|it| it.terms.clone()).collect();
        let tolerance = if self.constraints.is_empty() {
            NEW_IN_A_MEAN
        } else {
            NEW_IN_A_SUM
        };
        let solver = Solver::new(matrix, &sums, tolerance)?;
        let values: Vec<_> = constraints.iter().map(|it| it.value).collect();
        let Some(set) = solver.contradictions(&values).into_iter().next() else {
            return Ok(solver);
        };
        let message = match set.len() {
            1 => "a constraint cannot be met, since nothing in it moves",
            _ => "these constraints contradict each other",
        };
        let names = set.iter().map(|&index| constraints[index].name.clone());
        let error = Error::new(errors::CONTRADICTING_CONSTRAINTS, message);
        Err(listing(error, names.collect()).with_hint("correct one of them, or leave it out"))
    }

    pub(super) fn add_surveys(&self, equations: &mut NormalEquations, values: &[f64]) {
        for survey in &self.surveys {
            let weight = survey.error.powi(-2);
            *equations.diagonal(survey.parameter) += weight;
            equations.gradient[survey.parameter] +=
                weight * (survey.value - values[survey.parameter]);
        }
    }

    pub(super) fn chi2_of_surveys(&self, values: &[f64]) -> f64 {
        let pull = |survey: &Survey| (survey.value - values[survey.parameter]) / survey.error;
        self.surveys.iter().map(|survey| pull(survey).powi(2)).sum()
    }
}
