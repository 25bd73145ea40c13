//! The result of an alignment.

use std::time::Duration;

use sagrada_conddb::Key;
use sagrada_framework::Update;
use sagrada_text::Result;
use sagrada_tracking::align::{Pass, Solution, Structure};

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
    pub(super) structure: Structure,
    pub(super) solution: Solution,
    pub(super) provenance: String,
    pub(super) reading_time: Duration,
    without_hits: Vec<String>,
    update: Update,
    pub(crate) findings: Findings,
}

impl Aligned {
    pub(super) fn new(
        layout: Layout,
        structure: Structure,
        solution: Solution,
        settings: &str,
        without_hits: Vec<String>,
    ) -> Result<Self> {
        let provenance = format!(
            "{}; hits of {settings}; {}",
            summary(&structure, &solution),
            origin(layout.detector.tag())
        );
        let mut update = Update::new(&provenance);
        for (condition, amounts) in layout
            .conditions
            .values()
            .zip(structure.amounts(&solution.values))
        {
            update.set(corrected(
                &layout.snapshot(),
                condition,
                Dof::transform(amounts),
            )?);
        }
        Ok(Self {
            layout,
            structure,
            solution,
            provenance,
            reading_time: Duration::ZERO,
            without_hits,
            update,
            findings: Findings::default(),
        })
    }

    /// How each floating element must move, with errors.
    pub fn corrections(&self) -> Vec<Correction> {
        let Solution { values, errors, .. } = &self.solution;
        let correction = |(index, (alignable, dof)): (usize, (usize, Dof))| {
            Correction::new(
                &self.structure.alignables[alignable].path,
                dof,
                values[index],
                Some(errors[index]),
            )
        };
        self.structure
            .parameters()
            .enumerate()
            .map(correction)
            .collect()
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
        summary(&self.structure, &self.solution)
    }

    /// Reasons to look twice before using it, weak modes among them.
    pub fn warnings(&self) -> Vec<String> {
        let last = first_and_last_pass(&self.solution)[1];
        let mut warnings: Vec<_> = self
            .without_hits
            .iter()
            .map(|path| format!("{path} has no hits, and is where its survey says"))
            .collect();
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
        for (sensor, [u, v]) in self.structure.sensors.iter().zip(&last.sensors) {
            let (outliers, count) = (u.outliers + v.outliers, u.count + v.count);
            if outliers > 10 && outliers as f64 > SUSPECT_FRACTION * count as f64 {
                warnings.push(format!(
                    "{outliers} of the {count} coordinates on {} are outliers",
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

fn summary(structure: &Structure, solution: &Solution) -> String {
    let [before, after] = first_and_last_pass(solution).map(|pass| pass.chi2 / pass.ndf as f64);
    format!(
        "aligned {} parameters of {} elements with {} tracks in {} iterations: χ²/ndf went from {before:.3} to {after:.3}",
        solution.values.len(),
        structure.alignables.len(),
        first_and_last_pass(solution)[1].tracks,
        solution.passes.len(),
    )
}
