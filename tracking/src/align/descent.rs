//! Gauss-Newton steps from one start, none of which raises the objective.

use sagrada_text::{Error, Result};

use super::equations::NormalEquations;
use super::inspection::any_stands_out;
use super::pass::{Cuts, Objective};
use super::{LinearConstraint, Pass, Problem, listing};
use crate::linear::{add_scaled, dot};
use crate::solver::Solver;
use crate::{TrackSample, errors};

/// The mean square of the last step, in standard deviations.
const CONVERGED: f64 = 1e-3;
/// A step this small that no longer shrinks comes from hits that are outliers only every other time.
const STALLED: f64 = 0.1;
/// Pulls up to this wide are taken to have the width that the hits' errors say.
const TOLERATED_WIDTH: f64 = 1.2;
/// In radian. Derivatives say little of what lies further.
const MAX_TURN: f64 = 1.0;
/// The objective is known to about this share, since material and momenta change with the tracks.
const OBJECTIVE_NOISE: f64 = 1e-4;
/// A step that loses more than this share of the tracks has gone too far.
const MAX_LOSS: f64 = 0.1;
/// A step that raises the objective is cut to a third, so many times at most.
const MAX_SHORTENINGS: i32 = 3;
/// After so many passes the first descent pauses, if a sensor stands out.
const PATIENCE: usize = 8;

/// Where a descent stands.
#[derive(Clone)]
pub(super) struct Position {
    pub values: Vec<f64>,
    /// Whether each parameter stays at zero.
    pub is_held: Vec<bool>,
    /// Of the pulls of hits, and of ties. While the detector is far from aligned all look like
    /// outliers, so the cuts follow these down from infinity.
    pub widths: [f64; 2],
}

pub(super) struct Descent {
    pub position: Position,
    /// Those whose steps were kept.
    pub passes: Vec<Pass>,
    /// That of the last pass.
    pub objective: Objective,
    /// The diagonal of the normal equations, in the first pass and in the last.
    pub information: [Vec<f64>; 2],
    pub end: End,
}

pub(super) enum End {
    Settled(Box<Solver>),
    /// These alignables have too few accepted hits.
    Thin(Vec<usize>),
    /// It is slow, and a sensor stands out, which may be creeping from far off.
    Paused,
    Failed(Error),
}

/// The step that is on trial.
struct Step {
    from: Vec<f64>,
    by: Vec<f64>,
    cuts: Cuts,
    /// One that meets constraints for the first time may have to raise the objective.
    may_rise: bool,
    shortenings: i32,
}

impl Position {
    pub fn start(parameters: usize) -> Self {
        Self {
            values: vec![0.0; parameters],
            is_held: vec![false; parameters],
            widths: [f64::INFINITY; 2],
        }
    }

    pub fn cuts(&self, outlier_cut: f64) -> Cuts {
        let [hits, ties] = self.widths.map(|width| width * outlier_cut);
        Cuts { hits, ties }
    }

    /// Follows the widths of a pass, and says whether they were right already.
    fn follow_widths(&mut self, pass: &Pass) -> bool {
        let mut is_settled = true;
        for (width, found) in self
            .widths
            .iter_mut()
            .zip([pass.pull_width(), pass.tie_width()])
        {
            let found = if found > TOLERATED_WIDTH { found } else { 1.0 };
            if (*width / found - 1.0).abs() >= 0.1 {
                (*width, is_settled) = (found, false);
            }
        }
        is_settled
    }
}

impl Step {
    fn is_given_up(&self) -> bool {
        self.shortenings > MAX_SHORTENINGS
    }

    fn end(&self) -> Vec<f64> {
        let mut values = self.from.clone();
        if !self.is_given_up() {
            add_scaled(&mut values, 3f64.powi(-self.shortenings), &self.by);
        }
        values
    }

    /// Narrower cuts only lower the objective, so a rise under those is one too.
    fn has_failed(
        &self,
        cuts: Cuts,
        before: (&Pass, &Objective),
        now: (&Pass, &Objective),
    ) -> bool {
        let is_comparable = cuts.hits <= self.cuts.hits && cuts.ties <= self.cuts.ties;
        if self.may_rise || self.is_given_up() || !is_comparable {
            return false;
        }
        let has_lost_tracks = (now.0.tracks as f64) < (1.0 - MAX_LOSS) * before.0.tracks as f64;
        let noise = OBJECTIVE_NOISE * before.1.total().max(1e2);
        now.1.rise_from(before.1) > noise || (cuts == self.cuts && has_lost_tracks)
    }
}

impl Problem {
    /// It fails itself only if the tracks cannot be read.
    pub(super) fn descend(&self, sample: &mut TrackSample, start: Position) -> Result<Descent> {
        let may_pause = start.widths[0].is_infinite();
        let constraints = self.all_constraints(&start.is_held);
        let mut descent = Descent {
            position: start,
            passes: Vec::new(),
            objective: Objective::default(),
            information: Default::default(),
            end: End::Paused,
        };
        let mut trial = None::<Step>;
        loop {
            let cuts = descent.position.cuts(self.outlier_cut);
            let (pass, equations, objective) =
                Pass::run(self, sample, &descent.position.values, cuts)?;
            if let Some((step, last)) = trial.as_mut().zip(descent.passes.last())
                && step.has_failed(cuts, (last, &descent.objective), (&pass, &objective))
            {
                step.shortenings += 1;
                descent.position.values = step.end();
                continue;
            }
            descent.objective = objective;
            descent.passes.push(pass);
            let next = self.advance(
                &mut descent,
                equations,
                &constraints,
                &mut trial,
                sample.hits(),
            );
            if let Some(end) = next.unwrap_or_else(|error| Some(End::Failed(error))) {
                descent.end = end;
                return Ok(descent);
            }
            if may_pause && descent.passes.len() == PATIENCE && any_stands_out(&descent.passes) {
                return Ok(descent);
            }
        }
    }

    /// Takes the step that follows from the last pass, unless the descent ends there.
    fn advance(
        &self,
        descent: &mut Descent,
        mut equations: NormalEquations,
        constraints: &[LinearConstraint],
        trial: &mut Option<Step>,
        hit_count: usize,
    ) -> Result<Option<End>> {
        let Descent {
            position,
            passes,
            information,
            ..
        } = descent;
        let (count, cuts) = (passes.len(), position.cuts(self.outlier_cut));
        require_tracks(passes)?;
        let thin = self.thin_alignables(&passes[count - 1], &position.is_held);
        if !thin.is_empty() {
            return Ok(Some(End::Thin(thin)));
        }
        equations.hold(&position.is_held);
        self.add_surveys(&mut equations, &position.values);
        self.require_information(&mut equations)?;
        information[1] = equations.stiffen_tilts();
        let solver = self.solver(equations.matrix, constraints)?;
        if count == 1 {
            information[0] = information[1].clone();
            self.weak_modes(&solver, hit_count)?;
        }
        let misses: Vec<_> = constraints
            .iter()
            .map(|it| it.miss(&position.values))
            .collect();
        let step = solver.step(&equations.gradient, &misses);
        passes[count - 1].gain = dot(&step, &equations.gradient).abs();

        let is_unmet = trial.as_ref().is_none_or(|last| last.may_rise)
            && misses.iter().any(|miss| miss.abs() > 1e-9);
        let is_stuck = trial
            .as_ref()
            .is_some_and(|last| last.is_given_up() && last.cuts == cuts);
        let mean_square = passes[count - 1].gain / step.len() as f64;
        if position.follow_widths(&passes[count - 1]) && !is_unmet {
            if mean_square < CONVERGED {
                add_scaled(&mut position.values, 1.0, &step);
                return Ok(Some(End::Settled(Box::new(solver))));
            }
            if mean_square < STALLED && (is_stuck || has_stalled(passes, step.len())) {
                return Ok(Some(End::Settled(Box::new(solver))));
            }
        }
        if is_stuck || count >= self.most_iterations {
            return Err(listing(unconverged(passes), self.wanderers(&step, &solver)));
        }
        let step = trial.insert(Step {
            from: position.values.clone(),
            by: self.with_limited_turns(step),
            cuts,
            may_rise: is_unmet,
            shortenings: 0,
        });
        position.values = step.end();
        Ok(None)
    }

    fn with_limited_turns(&self, mut step: Vec<f64>) -> Vec<f64> {
        let parameters = self.structure.parameters().zip(&step);
        let turns = parameters.filter(|((_, dof), _)| dof.is_turn());
        let largest = turns.fold(MAX_TURN, |largest, (_, turn)| turn.abs().max(largest));
        step.iter_mut()
            .for_each(|entry| *entry *= MAX_TURN / largest);
        step
    }

    /// The parameters that a step moves most, in their standard deviations.
    fn wanderers(&self, step: &[f64], solver: &Solver) -> Vec<String> {
        let errors = solver.errors();
        let sizes = step
            .iter()
            .zip(errors)
            .map(|(step, error)| (step / error).abs());
        let all = self.structure.parameters().zip(sizes);
        let mut all: Vec<_> = all.filter(|(_, size)| size.is_finite()).collect();
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        let largest = all.iter().take_while(|(_, size)| *size >= 0.3 * all[0].1);
        let name = |&(parameter, size)| {
            let name = self.structure.name_of(parameter);
            format!("{name} still moves by {size:.2} standard deviations")
        };
        largest.map(name).collect()
    }
}

fn has_stalled(passes: &[Pass], parameters: usize) -> bool {
    let [.., previous, last] = passes else {
        return false;
    };
    last.gain > 0.9 * previous.gain && previous.gain < STALLED * parameters as f64
}

fn require_tracks(passes: &[Pass]) -> Result<()> {
    match passes {
        [only] if only.tracks == 0 => {
            let message = format!("none of the {} tracks can be fitted", only.rejected);
            Err(Error::new(errors::NO_TRACKS, message).with_hint(
                "a track needs more coordinates than it has parameters: three pixels or five strips, if it is straight",
            ))
        }
        [earlier @ .., last] if last.tracks == 0 => Err(unconverged(earlier)),
        _ => Ok(()),
    }
}

fn unconverged(passes: &[Pass]) -> Error {
    let history = passes
        .iter()
        .map(|pass| format!("{:.4}", pass.chi2 / pass.ndf as f64));
    Error::new(errors::UNCONVERGED, format!("the alignment has not converged in {} iterations", passes.len()))
        .with_note(format!("χ²/ndf went {}", history.collect::<Vec<_>>().join(", ")))
        .with_hint("if that still falls, allow more (`--max-iterations`); if not, fix what still moves (`--fix PATTERN=rx,ry`), and check the hits' elements, units and errors")
}
