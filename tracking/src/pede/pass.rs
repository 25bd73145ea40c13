//! One pass over the records: each is fitted, judged, and summed into the normal equations.

use foldhash::HashMap;
use sagrada_text::{Error, Result};

use super::batches::for_each_batch;
use super::contribution::{ColumnSums, Contribution, Term, add_to_matrix};
use super::ending::{Abort, Ending};
use super::local_fit::{Estimator, LocalFit, Quality, Rejection, three_sigma_chi2};
use super::parameters::Parameters;
use super::steering::Steering;
use crate::errors;
use crate::mille::Record;
use crate::solver::BlockMatrix;

/// Of the histogram of χ²/ndf, whose last bin has all that is beyond it.
pub(super) const QUALITY_BINS: usize = 50;
pub(super) const QUALITY_BIN_WIDTH: f64 = 0.1;

/// How a pass treats outliers.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Rules {
    /// The factor on the 3 σ value of χ². If it is infinite, not even `hugecut` holds.
    pub chi2_cut: Option<f64>,
    pub weighs_down: bool,
}

/// What a pass found.
pub(super) struct Pass {
    /// For each fitted parameter.
    pub sums: Vec<ColumnSums>,
    pub matrix: Option<BlockMatrix>,
    pub tally: Tally,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Tally {
    pub accepted: u64,
    /// By [`Rejection`].
    pub rejected: [u64; 4],
    /// The records that have no local parameter, which pede does not use.
    pub without_locals: u64,
    /// These have the files' weights. A record that is cut counts with the χ² of the cut.
    pub chi2: f64,
    pub weighted_ndf: f64,
    pub ndf: u64,
    pub qualities: Vec<u64>,
    /// The largest pull and the largest χ²/ndf of an accepted record, each with its number.
    pub worst: [(f64, u64); 2],
}

/// The global parameters at some values.
pub(super) struct Point<'a> {
    steering: &'a Steering,
    parameters: &'a Parameters,
    values: &'a [f64],
    by_label: HashMap<u32, Slot>,
}

#[derive(Clone, Copy)]
struct Slot {
    value: f64,
    /// If it is fitted, its group and its position.
    free: Option<(u32, u32)>,
}

#[derive(Default)]
pub(super) struct Scratch {
    pub fit: LocalFit,
    terms: Vec<Term>,
}

enum Verdict {
    WithoutLocals,
    Unfit(Rejection),
    Cut(Quality),
    Accepted {
        quality: Quality,
        largest_pull: f64,
        contribution: Contribution,
    },
}

impl<'a> Point<'a> {
    /// `values` are those of the fitted parameters.
    pub fn new(steering: &'a Steering, parameters: &'a Parameters, values: &'a [f64]) -> Self {
        let groups = (0..).zip(&parameters.groups);
        let group_of: Vec<u32> = groups
            .flat_map(|(index, group)| (0..group.width).map(move |_| index))
            .collect();
        let slots = parameters.all.iter().map(|parameter| {
            let value = parameter.free.map_or(parameter.start, |free| values[free]);
            let free = parameter.free.map(|free| (group_of[free], free as u32));
            (parameter.label, Slot { value, free })
        });
        Self {
            steering,
            parameters,
            values,
            by_label: slots.collect(),
        }
    }

    pub fn pass(&self, rules: Rules, with_matrix: bool) -> Result<Pass, Abort> {
        let widths = self
            .parameters
            .groups
            .iter()
            .map(|group| group.width as usize);
        let mut pass = Pass {
            sums: vec![ColumnSums::default(); self.values.len()],
            matrix: with_matrix.then(|| BlockMatrix::new(widths)),
            tally: Tally {
                qualities: vec![0; QUALITY_BINS],
                ..Tally::default()
            },
        };
        for_each_batch(self.steering, &mut |batch| {
            let verdicts = batch.map(|scratch, record| {
                self.judge(&record, batch.weight, rules, with_matrix, scratch)
            })?;
            let numbered = (batch.before + 1..).zip(verdicts);
            let counted = numbered
                .filter_map(|(number, verdict)| pass.tally.count(number, verdict, batch.weight));
            let contributions: Vec<_> = counted.collect();
            pass.add(&contributions);
            Ok(())
        })?;
        pass.tally.check(self.parameters.record_count)?;
        self.add_measurements(&mut pass)
            .map_err(|error| Ending::BAD_STEERING.because(error))?;
        self.add_presigmas(&mut pass);
        Ok(pass)
    }

    /// Fits a record's local parameters. `None` if it has none.
    pub fn fit(
        &self,
        record: &Record,
        iterations: usize,
        scratch: &mut Scratch,
    ) -> Result<Option<Result<Quality, Rejection>>> {
        let size = self.prepare(record, self.steering.settings.error_scales, scratch)?;
        (size > 0)
            .then(|| scratch.fit.fit(record, size, iterations))
            .transpose()
    }

    /// Takes what the global parameters explain from each residual. Gives the number of local ones.
    fn prepare(
        &self,
        record: &Record,
        error_scales: [f64; 2],
        scratch: &mut Scratch,
    ) -> Result<usize> {
        let Scratch { fit, terms } = scratch;
        fit.targets.clear();
        fit.sigmas.clear();
        terms.clear();
        let mut size = 0;
        for (index, measurement) in (0..).zip(record.measurements()) {
            let mut target = measurement.residual;
            for (label, derivative) in measurement.globals() {
                let slot = self.by_label.get(&label).ok_or_else(changed_file)?;
                target -= derivative * slot.value;
                if let Some((group, parameter)) = slot.free {
                    terms.push(Term {
                        measurement: index,
                        group,
                        parameter,
                        derivative,
                    });
                }
            }
            fit.targets.push(target);
            fit.sigmas.push(
                measurement.sigma * error_scales[usize::from(measurement.globals().len() == 0)],
            );
            size = measurement
                .locals()
                .fold(size, |size, (index, _)| size.max(index as usize));
        }
        Ok(size)
    }

    fn judge(
        &self,
        record: &Record,
        weight: f64,
        rules: Rules,
        with_matrix: bool,
        scratch: &mut Scratch,
    ) -> Result<Verdict> {
        let settings = &self.steering.settings;
        let iterations = if rules.weighs_down {
            settings.local_iterations
        } else {
            1
        };
        let mut quality = match self.fit(record, iterations, scratch)? {
            None => return Ok(Verdict::WithoutLocals),
            Some(Err(rejection)) => return Ok(Verdict::Unfit(rejection)),
            Some(Ok(quality)) => quality,
        };
        let three_sigma = three_sigma_chi2(quality.ndf);
        if rules.chi2_cut != Some(f64::INFINITY) && quality.chi2 > settings.huge_cut * three_sigma {
            return Ok(Verdict::Unfit(Rejection::HugeChi2));
        }
        let limit = rules.chi2_cut.unwrap_or(f64::INFINITY) * three_sigma;
        if quality.chi2 > limit || quality.lost_weight > settings.max_lost_weight {
            quality.chi2 = quality.chi2.min(limit);
            return Ok(Verdict::Cut(quality));
        }
        let fit = &mut scratch.fit;
        if rules.weighs_down {
            // The global fit has Huber's weights, even where the local one ends with Cauchy's.
            quality.chi2 = fit.reweigh(Estimator::Huber);
            if with_matrix && !fit.matrix.factorise(record, &fit.weights) {
                return Ok(Verdict::Unfit(Rejection::Undetermined));
            }
        }
        Ok(Verdict::Accepted {
            quality,
            largest_pull: fit
                .pulls()
                .fold(0.0, |largest, pull| pull.abs().max(largest)),
            contribution: Contribution::new(
                record,
                fit,
                &scratch.terms,
                &self.parameters.groups,
                weight,
                with_matrix,
            )?,
        })
    }

    /// Each `Measurement` is a record without local parameters, which nothing cuts or weighs down.
    fn add_measurements(&self, pass: &mut Pass) -> Result<()> {
        let (mut scratch, mut contributions) = (Scratch::default(), Vec::new());
        for measurement in &self.steering.measurements {
            let mut record = Record::default();
            record.push(
                measurement.value,
                measurement.sigma,
                [],
                measurement.terms.iter().copied(),
            );
            self.prepare(&record, [1.0; 2], &mut scratch)?;
            if let Ok(quality) = scratch.fit.fit(&record, 0, 1)? {
                pass.tally.add_chi2(&quality, 1.0);
            }
            let (groups, with_matrix) = (&self.parameters.groups, pass.matrix.is_some());
            let contribution = Contribution::new(
                &record,
                &scratch.fit,
                &scratch.terms,
                groups,
                1.0,
                with_matrix,
            );
            contributions.push(contribution.map_err(|error| error.at(measurement.place.clone()))?);
        }
        pass.add(&contributions);
        Ok(())
    }

    /// A presigma stiffens the matrix, and so damps each step. Only with `regularisation` does it
    /// also pull its parameter towards zero.
    fn add_presigmas(&self, pass: &mut Pass) {
        let settings = &self.steering.settings;
        let mut diagonal = pass.matrix.iter_mut().flat_map(BlockMatrix::diagonal_mut);
        for ((parameter, sums), value) in self
            .parameters
            .fitted()
            .zip(&mut pass.sums)
            .zip(self.values)
        {
            let presigma = if parameter.presigma > 0.0 {
                parameter.presigma
            } else {
                settings.default_presigma
            };
            let stiffness = if presigma > 0.0 {
                settings.regularisation.unwrap_or(1.0) / presigma.powi(2)
            } else {
                0.0
            };
            sums.information += stiffness;
            if let Some(entry) = diagonal.next() {
                *entry += stiffness;
            }
            if settings.regularisation.is_some() {
                sums.gradient -= stiffness * value;
                pass.tally.chi2 += stiffness * value * value;
            }
        }
    }
}

impl Pass {
    /// Half the slope by which χ² falls with each parameter.
    pub fn gradient(&self) -> Vec<f64> {
        self.sums.iter().map(|sums| sums.gradient).collect()
    }

    fn add(&mut self, contributions: &[Contribution]) {
        for contribution in contributions {
            let mut columns = contribution.columns.iter();
            for group in contribution.blocks.iter().map(|block| block.parameters) {
                let totals = &mut self.sums[group.first as usize..][..group.width as usize];
                for (total, sums) in totals.iter_mut().zip(&mut columns) {
                    total.gradient += sums.gradient;
                    total.information += sums.information;
                    total.entries += sums.entries;
                }
            }
        }
        if let Some(matrix) = &mut self.matrix {
            add_to_matrix(contributions, matrix);
        }
    }
}

impl Tally {
    pub fn rejected_count(&self) -> u64 {
        self.rejected.iter().sum()
    }

    /// Why records were rejected, as a phrase.
    pub fn reasons(&self) -> String {
        let reasons = [
            "do not determine their local parameters",
            "have no degree of freedom",
            "are beyond `hugecut`",
            "are beyond `chisqcut` or `dwfractioncut`",
        ];
        let found = self
            .rejected
            .iter()
            .zip(reasons)
            .filter(|&(&count, _)| count > 0);
        found
            .map(|(count, reason)| format!("{count} {reason}"))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn count(&mut self, number: u64, verdict: Verdict, weight: f64) -> Option<Contribution> {
        match verdict {
            Verdict::WithoutLocals => self.without_locals += 1,
            Verdict::Unfit(rejection) => self.rejected[rejection as usize] += 1,
            Verdict::Cut(quality) => {
                self.rejected[Rejection::Cut as usize] += 1;
                self.add_chi2(&quality, weight);
            }
            Verdict::Accepted {
                quality,
                largest_pull,
                contribution,
            } => {
                self.accepted += 1;
                self.add_chi2(&quality, weight);
                let reduced = quality.chi2 / quality.ndf as f64;
                self.qualities[((reduced / QUALITY_BIN_WIDTH) as usize).min(QUALITY_BINS - 1)] += 1;
                for (worst, badness) in self.worst.iter_mut().zip([largest_pull, reduced]) {
                    if badness > worst.0 {
                        *worst = (badness, number);
                    }
                }
                return Some(contribution);
            }
        }
        None
    }

    fn add_chi2(&mut self, quality: &Quality, weight: f64) {
        self.chi2 += weight * quality.chi2;
        self.weighted_ndf += weight * quality.ndf as f64;
        self.ndf += quality.ndf as u64;
    }

    fn check(&self, record_count: u64) -> Result<(), Abort> {
        let rejected = self.rejected_count();
        if self.accepted + rejected + self.without_locals != record_count {
            return Err(Ending::MODIFIED_FILE.because(changed_file()));
        }
        if self.without_locals == record_count {
            let error = Error::new(errors::NO_TRACKS, "no record has a local parameter");
            return Err(
                Ending::NO_LOCALS.because(error.with_hint("write each track's derivatives too"))
            );
        }
        if 3 * rejected > record_count {
            let message = format!(
                "{rejected} of the {record_count} records are rejected, which is over a third"
            );
            let error = Error::new(errors::TOO_MANY_REJECTS, message).with_note(self.reasons());
            let hint = "check the errors of the measurements, start nearer the solution, or widen the cuts";
            return Err(Ending::MANY_REJECTS.because(error.with_hint(hint)));
        }
        Ok(())
    }
}

fn changed_file() -> Error {
    Error::new(
        errors::BAD_MILLE_FILE,
        "a binary file has changed during the fit",
    )
    .with_hint("wait until its writer has ended")
}
