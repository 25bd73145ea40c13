//! The result of an alignment.

use std::sync::Mutex;
use std::time::Duration;

use sagrada_conddb::Key;
use sagrada_framework::Update;
use sagrada_text::Result;
use sagrada_tracking::TrackSample;
use sagrada_tracking::align::{Alignable, Pass, Problem, ResidualSums, Solution, Structure};

use super::found_tracks::Findings;
use super::layout::Layout;
use super::moves::corrected;
use super::{Correction, Dof, WeakMode};
use crate::tag_output::origin;

/// Pulls outside these widths mean that the errors of the hits or of scattering are wrong.
const SOUND_WIDTHS: std::ops::Range<f64> = 0.8..1.2;
/// The fraction of outliers, or of rejected tracks, that is worth a warning.
const SUSPECT_FRACTION: f64 = 0.2;

/// A converged alignment, in which every parameter is determined.
///
/// [`Aligner`](super::Aligner) has an example.
pub struct Aligned {
    pub(super) layout: Layout,
    pub(super) problem: Problem,
    pub(super) sample: Mutex<TrackSample>,
    pub(super) solution: Solution,
    pub(super) provenance: String,
    pub(super) reading_time: Duration,
    update: Update,
    pub(crate) findings: Findings,
}

impl Aligned {
    pub(super) fn new(
        layout: Layout,
        problem: Problem,
        sample: TrackSample,
        solution: Solution,
        settings: &str,
    ) -> Result<Self> {
        let provenance = format!(
            "{}; hits of {settings}; {}",
            summary(&problem.structure, &solution),
            origin(layout.detector.tag())
        );
        let mut update = Update::new(&provenance);
        let amounts = problem.structure.amounts(&solution.values);
        let outcomes = amounts.into_iter().zip(held(&problem.structure, &solution));
        for (floating, (amounts, is_held)) in layout.floating.values().zip(outcomes) {
            // One that stays in a period must not keep the correction of the period before.
            if is_held
                && amounts == [0.0; 6]
                && !layout.periods.elements.contains(&floating.element)
            {
                continue;
            }
            let start = layout.start_of(floating.period);
            let condition = corrected(&start, &floating.condition, Dof::transform(amounts))?;
            match layout.periods.start(floating.period) {
                Some(since) => update.set_from(since, condition),
                None => update.set(condition),
            }
        }
        Ok(Self {
            layout,
            problem,
            sample: Mutex::new(sample),
            solution,
            provenance,
            reading_time: Duration::ZERO,
            update,
            findings: Findings::default(),
        })
    }

    /// How each floating element must move, with errors. One that stays for lack of hits has none.
    pub fn corrections(&self) -> Vec<Correction> {
        let (structure, solution) = (&self.problem.structure, &self.solution);
        let sums = first_and_last_pass(solution)[1].by_alignable(structure);
        let correction = |(index, (alignable, dof)): (usize, (usize, Dof))| {
            let (floating, [u, v]) = (&self.layout.floating[alignable], sums[alignable]);
            let error = (!solution.is_held[index]).then_some(solution.errors[index]);
            let mut row = Correction::new(&floating.element, dof, solution.values[index], error);
            row.since = self.layout.periods.start(floating.period);
            row.hits = Some(u.count.max(v.count) - u.outliers.max(v.outliers));
            row.widths = [u, v].map(|sums| sums.width().filter(|_| sums.accepted() > 1));
            row
        };
        structure.parameters().enumerate().map(correction).collect()
    }

    /// The alignment conditions with those corrections in them, and their provenance.
    pub fn update(&self) -> &Update {
        &self.update
    }

    /// The joint motions that the tracks hold ten times less well than a single parameter, or worse.
    pub fn weak_modes(&self) -> &[WeakMode] {
        &self.solution.weak_modes
    }

    /// One sentence on what was fitted, and how well.
    pub fn summary(&self) -> String {
        summary(&self.problem.structure, &self.solution)
    }

    /// Reasons to look twice before using it, weak modes among them.
    pub fn warnings(&self) -> Vec<String> {
        let last = first_and_last_pass(&self.solution)[1];
        let mut warnings = self.layout.warnings.clone();
        warnings.extend_from_slice(&self.solution.remarks);
        warnings.extend(self.elements_with_few_hits());
        warnings.extend(tie_warning(last));
        let width = last.pull_width();
        // A width is known to about 1.2/√n from a median.
        let is_known = (width - 1.0).abs() * (last.ndf as f64).sqrt() > 4.0;
        if is_known && !SOUND_WIDTHS.contains(&width) {
            warnings.push(format!(
                "the pulls are {width:.2} wide, so the errors are off by about that factor: \
                 check the hits' errors, the scattering, and whether all that has moved floats"
            ));
        }
        if last.rejected as f64 > SUSPECT_FRACTION * last.tracks as f64 {
            warnings.push(format!(
                "{} tracks are left out: they have too few hits, or too many outliers",
                last.rejected
            ));
        }
        for (sensor, [u, v]) in self.problem.structure.sensors.iter().zip(&last.sensors) {
            let is_suspect = |sums: &&ResidualSums| {
                sums.outliers > 5 && sums.outliers as f64 > SUSPECT_FRACTION * sums.count as f64
            };
            let suspects: Vec<_> = [u, v].into_iter().filter(is_suspect).collect();
            let outliers: usize = suspects.iter().map(|sums| sums.outliers).sum();
            let count: usize = suspects.iter().map(|sums| sums.count).sum();
            if outliers > 10 {
                warnings.push(format!(
                    "{outliers} of the {count} coordinates on {} are outliers: it may be noisy, or have moved meanwhile",
                    sensor.path
                ));
            }
        }
        let weak = |mode: &WeakMode| {
            format!(
                "a weak mode has {:.0} times a single parameter's error: {}",
                mode.amplification, mode.description
            )
        };
        warnings.extend_from_slice(&self.findings.warnings);
        warnings.extend(self.weak_modes().iter().map(weak));
        warnings
    }

    fn elements_with_few_hits(&self) -> Vec<String> {
        let structure = &self.problem.structure;
        let sums = first_and_last_pass(&self.solution)[1].by_alignable(structure);
        let all = structure
            .alignables
            .iter()
            .zip(sums)
            .zip(held(structure, &self.solution));
        let mut warnings = Vec::new();
        for ((Alignable { path, .. }, [u, v]), is_held) in all {
            let outcome = match (is_held, u.count + v.count) {
                (true, 0) => "no hits, and stays where it is",
                (true, _) => "too few hits that lie on their tracks, and stays where it is",
                (false, 0) => "no hits, and is where its survey says",
                (false, _) => continue,
            };
            warnings.push(format!("{path} has {outcome}"));
        }
        warnings
    }

    /// How long it took to read the hits, and to make each pass over the tracks.
    pub fn times(&self) -> (Duration, Vec<Duration>) {
        (
            self.reading_time,
            self.solution.passes.iter().map(|pass| pass.time).collect(),
        )
    }

    /// A page of HTML that needs no other file. `since` is where its trends show the result.
    ///
    /// # Errors
    /// If a chart cannot be drawn.
    pub fn report(&self, since: Option<Key>) -> Result<String> {
        super::report::page(self, since)
    }
}

/// The pass before any correction, and the last.
pub(super) fn first_and_last_pass(solution: &Solution) -> [&Pass; 2] {
    [
        &solution.passes[0],
        &solution.passes[solution.passes.len() - 1],
    ]
}

/// For each alignable, whether a parameter of it has stayed for lack of hits.
fn held(structure: &Structure, solution: &Solution) -> Vec<bool> {
    let mut held = vec![false; structure.alignables.len()];
    for ((alignable, _), is_held) in structure.parameters().zip(&solution.is_held) {
        held[alignable] |= is_held;
    }
    held
}

fn tie_warning(pass: &Pass) -> Option<String> {
    let hint = "check the position and size of the beam";
    if pass.tie_width() > SOUND_WIDTHS.end {
        let width = pass.tie_width();
        return Some(format!(
            "tracks miss the beam or their vertex by {width:.1} times their errors: {hint}"
        ));
    }
    (pass.untied as f64 > SUSPECT_FRACTION * pass.ties as f64).then(|| {
        format!(
            "{} of {} tracks miss the beam or their vertex, and are fitted alone: {hint}",
            pass.untied, pass.ties
        )
    })
}

fn summary(structure: &Structure, solution: &Solution) -> String {
    let [before, after] = first_and_last_pass(solution).map(|pass| pass.chi2 / pass.ndf as f64);
    format!(
        "aligned {} parameters of {} elements with {} tracks in {} iterations: χ²/ndf went from {before:.3} to {after:.3}",
        solution.is_held.iter().filter(|is_held| !**is_held).count(),
        structure.alignables.len() - held(structure, solution).iter().filter(|it| **it).count(),
        first_and_last_pass(solution)[1].tracks,
        solution.passes.len(),
    )
}
