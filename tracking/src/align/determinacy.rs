//! Whether the tracks and constraints determine every parameter.

use sagrada_text::{Error, Result};

use super::equations::NormalEquations;
use super::modes::{self, Mode, Naming};
use super::{MAX_NAMED, Problem, Survey, WeakMode, listing};
use crate::errors;
use crate::solver::Solver;

/// A parameter that gets less than this share of its hits' information is not measured.
const MIN_INFORMATION: f64 = 1e-7;
/// The variance, over that of an uncorrelated parameter, from which a mode is weak.
const WEAK: f64 = 1e2;
/// The same for a mode that is free. Small tilts of the sensors keep its variance finite.
const FREE: f64 = 1e6;

impl Problem {
    pub(super) fn require_information(&self, equations: &mut NormalEquations) -> Result<()> {
        for survey in &self.surveys {
            equations.attainable[survey.parameter] = 0.0;
        }
        let mut unmeasured = Vec::new();
        for (index, parameter) in self.structure.parameters().enumerate() {
            let information = *equations.diagonal(index);
            if information.is_nan() || information <= MIN_INFORMATION * equations.attainable[index]
            {
                unmeasured.push(self.structure.name_of(parameter));
            }
        }
        if unmeasured.is_empty() {
            return Ok(());
        }
        let message = format!(
            "the alignment is unconstrained: no fitted track measures {} of its parameters",
            unmeasured.len()
        );
        Err(listing(Error::new(errors::UNCONSTRAINED, message), unmeasured)
            .with_hint("fix these (`--fix PATTERN=y`), add a survey of them, or use tracks that tie them to other elements"))
    }

    /// Fails if a mode is free: if it is that weak, may move hits by more than their errors, and
    /// is not what a survey holds.
    pub(super) fn weak_modes(&self, solver: &Solver, hit_count: usize) -> Result<Vec<WeakMode>> {
        let modes = modes::weakest(solver);
        let surveyed = |mode: &Mode| -> f64 {
            let share = |survey: &Survey| {
                mode.vector[survey.parameter] * solver.units[survey.parameter] / survey.error
            };
            self.surveys
                .iter()
                .map(|survey| share(survey).powi(2) * mode.variance)
                .sum()
        };
        let limit = (hit_count as f64).clamp(FREE, 1e2 * FREE);
        let free: Vec<_> = modes
            .iter()
            .filter(|mode| mode.variance > limit && surveyed(mode) < 0.5)
            .collect();
        let naming = Naming::new(&self.structure, solver);
        if free.is_empty() {
            let weak = modes
                .iter()
                .take_while(|mode| mode.variance > WEAK)
                .take(MAX_NAMED);
            let named = |mode: &Mode| WeakMode {
                description: naming.describe(mode),
                amplification: mode.variance.sqrt(),
            };
            return Ok(weak.map(named).collect());
        }
        let mut names = naming.within(&free);
        if names.is_empty() {
            names = free
                .iter()
                .take(MAX_NAMED)
                .map(|mode| naming.describe(mode))
                .collect();
        }
        let count = match free.len() {
            1 => "one joint motion".to_owned(),
            all if all == modes.len() && all < solver.units.len() => {
                format!("{all} or more joint motions")
            }
            some => format!("{some} joint motions"),
        };
        let message = format!("the alignment is unconstrained: the tracks leave {count} free");
        Err(listing(Error::new(errors::UNCONSTRAINED, message), names).with_hint(
            "fix two elements that are far apart along the tracks, in each part that shares no tracks with the rest \
             (`--fix`); or hold the mean of a group (`--mean`); or add a survey (`--survey`), a constraint (`--constraints`) or what is known of the beam (`--beam-direction`, `--beam-spot`, `--common-vertex`)",
        ))
    }
}
