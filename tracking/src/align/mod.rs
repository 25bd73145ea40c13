//! Alignment by one global least-squares fit, with the tracks' parameters eliminated exactly.
//!
//! This is the method of Millepede. Each iteration fits every track in the geometry found so far,
//! sums the normal equations of the alignment parameters, and solves them.

mod dof;
mod equations;
mod modes;
mod pass;
mod structure;

use sagrada_text::{Error, Result};

use crate::TrackSample;
use crate::linear::{add_scaled, dot};
use crate::solver::{Solver, Sum};
pub use dof::Dof;
use equations::NormalEquations;
use modes::{Mode, Naming};
pub use pass::{Pass, ResidualSums, robust_width};
use structure::motion;

use crate::errors;
pub use structure::{Alignable, Body, Sensor, Structure};

/// The mean square of the last step, in standard deviations.
const CONVERGED: f64 = 1e-3;
/// A step this small that no longer shrinks comes from hits that are outliers only every other time.
const STALLED: f64 = 0.1;
/// Pulls up to this wide are taken to have the width that the hits' errors say.
const TOLERATED_WIDTH: f64 = 1.2;
/// A parameter that gets less than this share of its hits' information is not measured.
const MIN_INFORMATION: f64 = 1e-7;
/// The variance, over that of an uncorrelated parameter, from which a mode is weak.
const WEAK: f64 = 1e2;
/// The same for a mode that is free. Small tilts of the sensors keep its variance finite.
const FREE: f64 = 1e6;
const MAX_NAMED: usize = 12;

/// All that the alignment fit needs, but the tracks.
pub struct Problem {
    /// The detector.
    pub structure: Structure,
    /// What else is known of single parameters.
    pub surveys: Vec<Survey>,
    /// What is held of groups.
    pub means: Vec<Mean>,
    /// The pull from which a coordinate loses weight.
    pub outlier_cut: f64,
    /// After so many it has failed.
    pub most_iterations: usize,
}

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

/// A converged alignment.
#[derive(Debug, Clone)]
pub struct Solution {
    /// In the order of [`Structure::parameters`].
    pub values: Vec<f64>,
    /// Likewise.
    pub errors: Vec<f64>,
    /// The weakest first.
    pub weak_modes: Vec<WeakMode>,
    /// The first is with the geometry as it was, and the last all but aligned.
    pub passes: Vec<Pass>,
}

/// A joint motion of elements that changes the tracks' χ² but little.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WeakMode {
    /// What moves, in words.
    pub description: String,
    /// Its error, over what that would be if each parameter were fitted alone.
    pub amplification: f64,
}

impl Mean {
    /// Whether the members float in a way that moves this mean.
    pub fn is_movable(&self, structure: &Structure) -> bool {
        let row = self.row(structure);
        dot(&row, &row) > 0.01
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

impl Problem {
    /// Iterates until the corrections stand still. It fails if they are not all determined.
    pub fn solve(&self, sample: &mut TrackSample) -> Result<Solution> {
        let constraints: Vec<_> = self
            .means
            .iter()
            .map(|mean| mean.row(&self.structure))
            .collect();
        let mut values = vec![0.0; self.structure.parameters().count()];
        let mut passes = Vec::<Pass>::new();
        // While the detector is far from aligned all hits look like outliers, so the cut follows
        // the width of the pulls down. The first pass has none.
        let mut width = f64::INFINITY;
        while passes.len() < self.most_iterations {
            let (mut pass, mut equations) =
                Pass::run(&self.structure, sample, &values, self.outlier_cut * width)?;
            require_tracks(&pass, &passes)?;
            self.add_surveys(&mut equations, &values);
            self.require_information(&mut equations)?;
            let sparse = |sum: &Vec<f64>| sum.iter().copied().enumerate().collect();
            let sums: Vec<Sum> = constraints.iter().map(sparse).collect();
            let solver = Solver::new(equations.matrix, &sums, 1e-2)?;
            if passes.is_empty() {
                self.weak_modes(&solver, sample)?;
            }
            let step = solver.step(&equations.gradient, &vec![0.0; sums.len()]);
            add_scaled(&mut values, 1.0, &step);
            pass.gain = dot(&step, &equations.gradient).abs();

            let found = Some(pass.pull_width())
                .filter(|found| *found > TOLERATED_WIDTH)
                .unwrap_or(1.0);
            let is_settled = (width / found - 1.0).abs() < 0.1;
            if !is_settled {
                width = found;
            }
            let is_still = is_still(&pass, passes.last(), values.len());
            passes.push(pass);
            if is_settled && is_still {
                let weak_modes = self.weak_modes(&solver, sample)?;
                return Ok(Solution {
                    values,
                    errors: solver.errors(),
                    weak_modes,
                    passes,
                });
            }
        }
        Err(unconverged(&passes))
    }

    fn add_surveys(&self, equations: &mut NormalEquations, values: &[f64]) {
        for survey in &self.surveys {
            let weight = survey.error.powi(-2);
            *equations.diagonal(survey.parameter) += weight;
            equations.gradient[survey.parameter] +=
                weight * (survey.value - values[survey.parameter]);
        }
    }

    fn require_information(&self, equations: &mut NormalEquations) -> Result<()> {
        for survey in &self.surveys {
            equations.attainable[survey.parameter] = 0.0;
        }
        let mut unmeasured = Vec::new();
        for (index, (alignable, dof)) in self.structure.parameters().enumerate() {
            let information = *equations.diagonal(index);
            if information.is_nan() || information <= MIN_INFORMATION * equations.attainable[index]
            {
                unmeasured.push(format!(
                    "{dof} of {}",
                    self.structure.alignables[alignable].path
                ));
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
            .with_hint("fix these or float less, add a survey of them, or use tracks that tie them to other elements"))
    }

    /// Fails if a mode is free: if it is that weak, may move hits by more than their errors, and
    /// is not what a survey holds.
    fn weak_modes(&self, solver: &Solver, sample: &TrackSample) -> Result<Vec<WeakMode>> {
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
        let limit = (sample.hits() as f64).clamp(FREE, 1e2 * FREE);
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
             (`--fix`); or hold the mean of a group (`--mean`); or add a survey (`--survey`)",
        ))
    }
}

fn is_still(pass: &Pass, previous: Option<&Pass>, parameters: usize) -> bool {
    let mean_square = pass.gain / parameters as f64;
    let has_stalled = previous.is_some_and(|previous| {
        pass.gain > 0.9 * previous.gain && previous.gain < STALLED * parameters as f64
    });
    mean_square < CONVERGED || (has_stalled && mean_square < STALLED)
}

/// Adds the first few of many names as notes.
pub fn listing(mut error: Error, names: Vec<String>) -> Error {
    let more = names.len().saturating_sub(MAX_NAMED);
    for name in names.into_iter().take(MAX_NAMED) {
        error = error.with_note(name);
    }
    match more {
        0 => error,
        _ => error.with_note(format!("and {more} more")),
    }
}

fn require_tracks(pass: &Pass, earlier: &[Pass]) -> Result<()> {
    match (pass.tracks, earlier) {
        (0, []) => Err(Error::new(errors::NO_TRACKS, format!("none of the {} tracks can be fitted", pass.rejected))
            .with_hint("a track needs more coordinates than it has parameters: three pixels or five strips, if it is straight")),
        (0, _) => Err(unconverged(earlier)),
        _ => Ok(()),
    }
}

fn unconverged(passes: &[Pass]) -> Error {
    let history = passes
        .iter()
        .map(|pass| format!("{:.4}", pass.chi2 / pass.ndf as f64));
    Error::new(errors::UNCONVERGED, format!("the alignment has not converged in {} iterations", passes.len()))
        .with_note(format!("χ²/ndf went {}", history.collect::<Vec<_>>().join(", ")))
        .with_hint("if that still falls, allow more (`--max-iterations`); if not, float less at first, and check the hits' elements, units and errors")
}
