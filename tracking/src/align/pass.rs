//! One pass over the tracks: fitting each, and summing what they say.

use std::time::{Duration, Instant};

use rayon::prelude::*;
use sagrada_text::Result;

use super::equations::{Contribution, NormalEquations, Sums};
use super::event_fit::{Event, EventFit};
use super::{Problem, Structure};
use crate::{Residual, TrackSample};

/// Tracks are fitted and added in batches that stay in the processor's cache.
const BATCH: usize = 256;
/// About how many hits have their residuals kept.
const SAMPLED_HITS: usize = 100_000;
/// The median of the absolute value of a standard normal number.
const MEDIAN_PULL: f64 = 0.6745;

/// How the tracks fitted, in one pass.
#[derive(Debug, Clone, Default)]
pub struct Pass {
    /// Those that were fitted.
    pub tracks: usize,
    /// Those that had too few hits, too many outliers, or no converging fit.
    pub rejected: usize,
    /// Of the fitted ones.
    pub chi2: f64,
    /// Likewise.
    pub ndf: usize,
    /// How much the step after it lowered χ².
    pub gain: f64,
    /// How long it took, without that step.
    pub time: Duration,
    /// The residuals in u and in v of an even choice of tracks.
    pub residuals: [Vec<Residual>; 2],
    /// For each sensor, in u and in v.
    pub sensors: Vec<[ResidualSums; 2]>,
    /// How often a track was to be tied to the beam or a vertex.
    pub ties: usize,
    /// How often it missed that by too much.
    pub untied: usize,
    /// By how many standard deviations an even choice of tracks missed it.
    tie_pulls: Vec<f64>,
}

/// In standard deviations: from where a coordinate loses weight, and a tie is given up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Cuts {
    pub hits: f64,
    pub ties: f64,
}

/// What the alignment minimises, event by event, so that two passes can be compared.
#[derive(Default)]
pub(super) struct Objective {
    /// For each, how many of its tracks were fitted, and their cost.
    events: Vec<(u32, f32)>,
    of_surveys: f64,
}

/// The residuals of one coordinate of a sensor.
#[derive(Debug, Clone, Copy, Default)]
pub struct ResidualSums {
    /// How many there are.
    pub count: usize,
    /// How many of them lost weight.
    pub outliers: usize,
    weight: f64,
    sum: f64,
    sum_of_squares: f64,
    /// Of those that have kept their weight.
    squared_pulls: f64,
}

/// What a pass keeps of an event, besides its equations.
struct EventSummary {
    tracks: usize,
    rejected: usize,
    chi2: f64,
    ndf: usize,
    cost: f64,
    /// For each hit, its sensor and its residuals.
    residuals: Vec<(u32, [Option<Residual>; 2])>,
    tie_pulls: Vec<f64>,
    untied: usize,
}

impl Cuts {
    /// A tie has two coordinates. With this χ² it is about as rare as one of them at the cut.
    pub fn rise_of_a_tie(self) -> f64 {
        1.2 * self.ties * self.ties
    }
}

impl Objective {
    /// How much higher it is than another, over the events of which both have as many tracks.
    pub fn rise_from(&self, earlier: &Self) -> f64 {
        let pairs = self.events.iter().zip(&earlier.events);
        let alike = pairs.filter(|(now, before)| now.0 == before.0);
        let of_tracks: f64 = alike.map(|(now, before)| f64::from(now.1 - before.1)).sum();
        of_tracks + self.of_surveys - earlier.of_surveys
    }

    pub fn total(&self) -> f64 {
        let of_tracks: f64 = self.events.iter().map(|event| f64::from(event.1)).sum();
        of_tracks + self.of_surveys
    }
}

impl ResidualSums {
    /// Their mean and its error, in mm; `None` if there are none.
    pub fn mean(&self) -> Option<[f64; 2]> {
        Some([self.sum / self.weight, self.width()? / self.weight.sqrt()])
    }

    /// Their standard deviation in mm, with outliers at their lowered weights.
    pub fn width(&self) -> Option<f64> {
        let variance = self.sum_of_squares / self.weight - (self.sum / self.weight).powi(2);
        (self.count > 0).then(|| variance.max(0.0).sqrt())
    }

    /// How many have kept their weight.
    pub fn accepted(&self) -> usize {
        self.count - self.outliers
    }

    /// The root mean square of their pulls.
    pub(super) fn accepted_pull_width(&self) -> f64 {
        (self.squared_pulls / self.accepted() as f64).sqrt()
    }

    fn add(&mut self, residual: Residual) {
        self.count += 1;
        if residual.weight < 0.999 {
            self.outliers += 1;
        } else {
            self.squared_pulls += (residual.value / residual.error).powi(2);
        }
        self.weight += residual.weight;
        self.sum += residual.weight * residual.value;
        self.sum_of_squares += residual.weight * residual.value.powi(2);
    }

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.outliers += other.outliers;
        self.weight += other.weight;
        self.sum += other.sum;
        self.sum_of_squares += other.sum_of_squares;
        self.squared_pulls += other.squared_pulls;
    }
}

impl Pass {
    /// How many coordinates lost weight.
    pub fn outliers(&self) -> usize {
        self.sensors
            .iter()
            .flatten()
            .map(|sums| sums.outliers)
            .sum()
    }

    /// The width of the pulls, which outliers do not widen.
    pub fn pull_width(&self) -> f64 {
        let residuals = self.residuals.iter().flatten();
        robust_width(residuals.map(|residual| residual.value / residual.error))
    }

    /// By how many standard deviations a typical track misses the beam or its vertex.
    pub fn tie_width(&self) -> f64 {
        MEDIAN_PULL * robust_width(self.tie_pulls.iter().copied())
    }

    /// For each alignable, the residuals in u and in v of all sensors that move with it.
    pub fn by_alignable(&self, structure: &Structure) -> Vec<[ResidualSums; 2]> {
        let mut all = vec![[ResidualSums::default(); 2]; structure.alignables.len()];
        for (sensor, own) in structure.sensors.iter().zip(&self.sensors) {
            for body in std::iter::successors(sensor.body, |&body| structure.bodies[body].carrier) {
                let sums = all[structure.bodies[body].alignable].iter_mut();
                sums.zip(own).for_each(|(sums, own)| sums.merge(own));
            }
        }
        all
    }

    /// Fits every track with the parameters at `values`.
    pub(super) fn run(
        problem: &Problem,
        sample: &mut TrackSample,
        values: &[f64],
        cuts: Cuts,
    ) -> Result<(Self, NormalEquations, Objective)> {
        let (start, structure) = (Instant::now(), &problem.structure);
        let pose = structure.pose(values);
        let fit = |event: &Event| {
            let mut fit = problem.fit_event(event, &pose.planes, cuts);
            let summary = EventSummary::of(event, &mut fit);
            let groups = fit.groups.into_iter();
            let contributions = groups.map(|group| Contribution::new(group, structure, &pose));
            (summary, contributions.collect::<Vec<_>>())
        };
        let stride = sample.hits().div_ceil(SAMPLED_HITS).max(1);
        let mut events = problem.events(sample)?;
        let mut next_batch = || events.by_ref().take(BATCH).collect::<Result<Vec<_>>>();
        let mut sums = Sums::new(structure);
        let mut pass = Self {
            sensors: vec![Default::default(); structure.sensors.len()],
            ..Self::default()
        };
        let mut objective = Objective {
            events: Vec::new(),
            of_surveys: problem.chi2_of_surveys(values),
        };
        // From within the pool, since waking its threads for each batch would take as long as the work.
        rayon::scope(|_| {
            let mut batch = next_batch()?;
            while !batch.is_empty() {
                let (summaries, fitted): (Vec<_>, Vec<_>) = batch.par_iter().map(fit).unzip();
                let note_and_read = || {
                    for event in summaries {
                        pass.note(&event, objective.events.len().is_multiple_of(stride));
                        objective
                            .events
                            .push((event.tracks as u32, event.cost as f32));
                    }
                    next_batch()
                };
                batch = rayon::join(note_and_read, || sums.add(fitted.iter().flatten())).0?;
                fitted.into_par_iter().for_each(drop);
            }
            Result::<()>::Ok(())
        })?;
        let equations = sums.into_equations(structure, &pose);
        pass.time = start.elapsed();
        Ok((pass, equations, objective))
    }

    fn note(&mut self, event: &EventSummary, is_sampled: bool) {
        for (sensor, pair) in &event.residuals {
            for (axis, residual) in pair.iter().enumerate() {
                let Some(residual) = residual else { continue };
                self.sensors[*sensor as usize][axis].add(*residual);
                if is_sampled {
                    self.residuals[axis].push(*residual);
                }
            }
        }
        if is_sampled {
            let pulls = event.tie_pulls.iter();
            self.tie_pulls.extend(pulls.filter(|pull| !pull.is_nan()));
        }
        self.tracks += event.tracks;
        self.rejected += event.rejected;
        self.chi2 += event.chi2;
        self.ndf += event.ndf;
        self.ties += event.tie_pulls.len();
        self.untied += event.untied;
    }
}

impl EventSummary {
    fn of(event: &Event, fit: &mut EventFit) -> Self {
        let mut residuals = Vec::with_capacity(event.iter().map(Vec::len).sum());
        for group in &fit.groups {
            group.add_residuals(&mut residuals);
        }
        Self {
            tracks: fit.track_count(),
            rejected: event.len() - fit.track_count(),
            chi2: fit.groups.iter().map(|group| group.chi2()).sum(),
            ndf: fit.groups.iter().map(|group| group.ndf()).sum(),
            cost: fit.cost,
            residuals,
            tie_pulls: std::mem::take(&mut fit.tie_pulls),
            untied: fit.untied,
        }
    }
}

/// The standard deviation of the normal distribution whose median size is that of `values`.
pub fn robust_width(values: impl Iterator<Item = f64>) -> f64 {
    let mut sizes: Vec<_> = values.map(f64::abs).collect();
    match sizes.len() {
        0 => 0.0,
        count => *sizes.select_nth_unstable_by(count / 2, f64::total_cmp).1 / MEDIAN_PULL,
    }
}
