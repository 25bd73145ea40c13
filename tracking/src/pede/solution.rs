//! The result of a fit, and the reasons to doubt it.

use std::path::PathBuf;

use sagrada_text::{Error, Result};

use super::ending::Ending;
use super::fit::Fit;
use super::parameters::Parameter;
use super::pass::{QUALITY_BIN_WIDTH, Tally};
use crate::errors;

/// pede's bounds for a good fit: on χ²/ndf, and on the share of rejected records.
const SOUND_QUALITY: std::ops::Range<f64> = 0.895..1.105;
const MAX_SOUND_REJECTS: f64 = 0.01;
/// The mean share of χ² that a normal pull has under Huber's weights.
const HUBER_MEAN: f64 = 0.9326;
const MAX_NAMED_LABELS: usize = 10;

/// One line of `millepede.res`, with all its digits.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GlobalParameter {
    /// Its number in the files.
    pub label: u32,
    /// In the unit that its derivatives imply.
    pub value: f64,
    /// False if it is fixed, or has too few entries.
    pub is_fitted: bool,
    /// Its standard deviation, if it is fitted by a method with errors.
    pub error: Option<f64>,
}

/// The records at the start, or after a step.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// How many are used.
    pub accepted: u64,
    /// How many cannot be fitted, or are cut.
    pub rejected: u64,
    /// Of all together. It is near 1 if the errors are right, with down-weighting too.
    pub chi2_per_ndf: f64,
    /// By how much the step was to lower χ².
    pub gain: f64,
    /// A histogram of the accepted records' χ²/ndf: each bin's lower edge, and its count.
    pub qualities: Vec<[f64; 2]>,
}

/// What [`run`](super::run) found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// By label.
    pub parameters: Vec<GlobalParameter>,
    /// The start, and then each step.
    pub iterations: Vec<Iteration>,
    /// What was left out or had no effect, and reasons to look twice.
    pub warnings: Vec<Error>,
    /// The steering file, the other text files, and the binary ones.
    pub files: Vec<PathBuf>,
}

impl Solution {
    pub(super) fn new(fit: &Fit) -> Self {
        let steering = fit.steering;
        let errors = if steering.settings.has_errors() {
            fit.equations.errors()
        } else {
            None
        };
        let parameter = |parameter: &Parameter| GlobalParameter {
            label: parameter.label,
            value: parameter
                .free
                .map_or(parameter.start, |free| fit.values[free]),
            is_fitted: parameter.free.is_some(),
            error: errors
                .as_ref()
                .zip(parameter.free)
                .map(|(errors, free)| errors[free]),
        };
        let iteration = |(index, (tally, gain)): (usize, &(Tally, f64))| {
            let bins = tally.qualities.iter().enumerate();
            Iteration {
                accepted: tally.accepted,
                rejected: tally.rejected_count(),
                chi2_per_ndf: chi2_per_ndf(fit, tally, index > 0, *gain),
                gain: *gain,
                qualities: bins
                    .map(|(bin, &count)| [bin as f64 * QUALITY_BIN_WIDTH, count as f64])
                    .collect(),
            }
        };
        let binary_files = steering.binary_files.iter().map(|file| &file.path);
        Self {
            parameters: fit.parameters.all.iter().map(parameter).collect(),
            iterations: fit.history.iter().enumerate().map(iteration).collect(),
            warnings: steering.warnings.clone(),
            files: steering
                .text_files
                .iter()
                .chain(binary_files)
                .cloned()
                .collect(),
        }
    }

    /// One sentence on what was fitted, and how well.
    pub fn summary(&self) -> String {
        let (Some(first), Some(last)) = (self.iterations.first(), self.iterations.last()) else {
            return "nothing was fitted".into();
        };
        let fitted = self
            .parameters
            .iter()
            .filter(|parameter| parameter.is_fitted)
            .count();
        let steps = self.iterations.len() - 1;
        format!(
            "fitted {fitted} of {} parameters with {} of {} records in {steps} iteration{}: χ²/ndf went from {:.3} to {:.3}",
            self.parameters.len(),
            last.accepted,
            last.accepted + last.rejected,
            if steps == 1 { "" } else { "s" },
            first.chi2_per_ndf,
            last.chi2_per_ndf,
        )
    }

    /// Adds the warnings, and gives the gravest ending that they call for.
    pub(super) fn review(&mut self, fit: &Fit) -> Ending {
        let quality = self.iterations[self.iterations.len() - 1].chi2_per_ndf;
        let findings = [findings_on_input(fit), findings_on_fit(fit, quality)].concat();
        let gravest = findings
            .iter()
            .map(|(ending, _)| *ending)
            .max_by_key(|ending| ending.code);
        self.warnings
            .extend(findings.into_iter().map(|(_, warning)| warning));
        gravest.unwrap_or(Ending::NORMAL)
    }
}

fn chi2_per_ndf(fit: &Fit, tally: &Tally, is_after_step: bool, gain: f64) -> f64 {
    let settings = &fit.steering.settings;
    let free = fit.values.len() - fit.constraints.independent.count();
    let ndf = tally.weighted_ndf * (1.0 - free as f64 / tally.ndf as f64);
    if settings.subito {
        // No pass follows the step.
        (tally.chi2 - gain) / ndf
    } else if is_after_step && settings.local_iterations > 0 {
        tally.chi2 / ndf / HUBER_MEAN
    } else {
        tally.chi2 / ndf
    }
}

type Finding = (Ending, Error);

fn doubt(ending: Ending, message: String) -> Finding {
    (ending, Error::new(errors::DOUBTFUL_FIT, message))
}

fn findings_on_input(fit: &Fit) -> Vec<Finding> {
    let (parameters, constraints) = (fit.parameters, &fit.constraints);
    let mut findings = Vec::new();
    for error in &parameters.forgiven_errors {
        findings.push((
            Ending::BAD_FILES,
            error
                .clone()
                .with_hint("the records before it are used, as `readerroraseof` asks"),
        ));
    }
    for warning in &constraints.skipped {
        findings.push((Ending::BAD_MEASUREMENTS, warning.clone()));
    }
    let counts = [
        (
            parameters.overflowed,
            "records lack measurements, for which their writer had no room",
        ),
        (
            fit.pass.tally.without_locals,
            "records have no local parameter, and are not used",
        ),
        (
            (constraints.sums.len() - constraints.independent.count()) as u64,
            "constraints follow from the others",
        ),
    ];
    for (count, what) in counts.into_iter().filter(|&(count, _)| count > 0) {
        findings.push(doubt(Ending::NORMAL, format!("{count} of the {what}")));
    }
    let is_rare = |parameter: &&Parameter| parameter.free.is_none() && parameter.presigma >= 0.0;
    if let Some(labels) = named_labels(
        parameters
            .all
            .iter()
            .filter(is_rare)
            .map(|parameter| parameter.label),
    ) {
        let least = fit.steering.settings.least_entries;
        findings.push(doubt(
            Ending::NORMAL,
            format!("not fitted, with fewer than {least} entries: {labels}"),
        ));
    }
    findings
}

fn findings_on_fit(fit: &Fit, quality: f64) -> Vec<Finding> {
    let (settings, tally) = (&fit.steering.settings, &fit.pass.tally);
    let mut findings = Vec::new();
    if !SOUND_QUALITY.contains(&quality) {
        let message = format!(
            "χ²/ndf is {quality:.2}: the errors of the measurements, or the model, are off"
        );
        findings.push(doubt(Ending::BAD_MEASUREMENTS, message));
    }
    let (rejected, all) = (tally.rejected_count(), fit.parameters.record_count);
    if rejected as f64 > MAX_SOUND_REJECTS * all as f64 {
        let message = format!(
            "{rejected} of the {all} records are rejected: {}",
            tally.reasons()
        );
        findings.push(doubt(Ending::BAD_MEASUREMENTS, message));
    }
    let least = settings.least_accepted_entries;
    let starved = fit
        .parameters
        .fitted()
        .zip(&fit.least_entries)
        .filter(|&(_, &entries)| entries < least);
    if let Some(labels) = named_labels(starved.map(|(parameter, _)| parameter.label)) {
        findings.push(doubt(
            Ending::FEW_MEASUREMENTS,
            format!("fitted with fewer than {least} accepted entries: {labels}"),
        ));
    }
    // Without these, one step reaches the minimum, however large it is.
    let is_damped = settings.regularisation.is_none()
        && (settings.default_presigma > 0.0
            || fit
                .parameters
                .fitted()
                .any(|parameter| parameter.presigma > 0.0));
    let [(before, _), (after, gain)] = &fit.history[fit.history.len() - 2..] else {
        return findings;
    };
    let is_gradual = is_damped || fit.rules.weighs_down || before.accepted != after.accepted;
    if is_gradual && *gain > settings.least_gain.max(1.0) {
        let message =
            format!("the last step still gained {gain:.1} in χ²: give `method` more iterations");
        findings.push((Ending::NORMAL, Error::new(errors::UNCONVERGED, message)));
    }
    findings
}

/// An error that names the labels which move most in a free mode, if there is one.
pub(super) fn require_determined(fit: &Fit) -> Result<()> {
    let Some(mode) = &fit.equations.free_mode else {
        return Ok(());
    };
    let largest = mode
        .iter()
        .fold(0.0, |largest, entry| entry.abs().max(largest));
    let moving = fit
        .parameters
        .fitted()
        .zip(mode)
        .filter(|(_, entry)| entry.abs() > 0.1 * largest);
    let labels = named_labels(moving.map(|(parameter, _)| parameter.label)).unwrap_or_default();
    Err(Error::new(
        errors::UNCONSTRAINED,
        "the records and constraints leave a joint change of parameters free",
    )
    .with_note(format!("it moves {labels}"))
    .with_note("millepede.res has one of the many solutions")
    .with_hint("fix some of these under `Parameter`, or add a `Constraint`"))
}

/// The first few labels and the number of the rest; `None` for no labels.
pub fn named_labels(mut labels: impl Iterator<Item = u32>) -> Option<String> {
    let named: Vec<_> = labels
        .by_ref()
        .take(MAX_NAMED_LABELS)
        .map(|label| label.to_string())
        .collect();
    match (named.len(), labels.count()) {
        (0, _) => None,
        (1, _) => Some(format!("the label {}", named[0])),
        (_, 0) => Some(format!("the labels {}", named.join(", "))),
        (_, more) => Some(format!("the labels {} and {more} more", named.join(", "))),
    }
}
