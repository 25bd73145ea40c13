//! The global parameters: which labels there are, and which of them are fitted.

use foldhash::HashMap;
use sagrada_text::{Error, Result};

use super::batches::for_each_batch;
use super::ending::{Abort, Ending};
use super::steering::Steering;
use crate::errors;
use crate::mille::Record;
use crate::solver::MAX_WIDTH;

const MAX_LABELS: usize = 10_000_000;

#[derive(Debug, Clone, Default)]
pub(super) struct Parameter {
    pub label: u32,
    pub start: f64,
    /// Below zero it fixes, and above zero it damps.
    pub presigma: f64,
    /// The measurements that have it, or the records with `countrecords`.
    pub entries: u64,
    /// Its position among those that are fitted.
    pub free: Option<usize>,
    /// The first and the last record that has it.
    span: [u64; 2],
}

/// Neighbours among the fitted parameters that records have together.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub first: u32,
    pub width: u32,
}

pub(super) struct Parameters {
    /// By label.
    pub all: Vec<Parameter>,
    /// For each that is fitted, its position in `all`.
    pub free: Vec<usize>,
    pub groups: Vec<Group>,
    pub record_count: u64,
    /// The records whose writer ran out of room.
    pub overflowed: u64,
    pub forgiven_errors: Vec<Error>,
}

impl Parameters {
    /// Reads all records once, or twice if the entries are to be counted again.
    pub fn survey(steering: &Steering) -> Result<Self, Abort> {
        let mut parameters = Self::count(steering)?;
        let settings = &steering.settings;
        let (enough, recount_below) = (settings.least_entries, settings.recount_below);
        let mut recounted = HashMap::default();
        let recounts = recount_below > enough && !settings.counts_records;
        if recounts {
            recounted = parameters.recount(steering)?;
        }
        for (position, parameter) in parameters.all.iter_mut().enumerate() {
            let entries = if recounts && parameter.entries < recount_below {
                recounted.get(&parameter.label).copied().unwrap_or(0)
            } else {
                parameter.entries
            };
            if parameter.presigma >= 0.0 && entries >= enough {
                parameter.free = Some(parameters.free.len());
                parameters.free.push(position);
            }
        }
        parameters.require_free(enough)?;
        let together = |&a: &usize, &b: &usize| parameters.all[a].span == parameters.all[b].span;
        let mut first = 0;
        for members in parameters
            .free
            .chunk_by(together)
            .flat_map(|run| run.chunks(MAX_WIDTH))
        {
            let width = members.len() as u32;
            parameters.groups.push(Group { first, width });
            first += width;
        }
        Ok(parameters)
    }

    /// That of a label which the steering files have.
    pub fn get(&self, label: u32) -> &Parameter {
        &self.all[self
            .all
            .partition_point(|parameter| parameter.label < label)]
    }

    pub fn fitted(&self) -> impl Iterator<Item = &Parameter> {
        self.free.iter().map(|&position| &self.all[position])
    }

    fn count(steering: &Steering) -> Result<Self, Abort> {
        let mut by_label = HashMap::<u32, Parameter>::default();
        let (mut record_count, mut overflowed) = (0, 0);
        let counts_records = steering.settings.counts_records;
        let forgiven_errors = for_each_batch(steering, &mut |batch| {
            overflowed += batch
                .records
                .iter()
                .filter(|raw| raw.has_overflowed())
                .count() as u64;
            for labels in batch.map(|(), record| Ok(labels_of(&record)))? {
                record_count += 1;
                for label in labels {
                    let parameter = by_label.entry(label).or_default();
                    let [first, last] = parameter.span;
                    parameter.entries += u64::from(!counts_records || last != record_count);
                    parameter.span = [if first == 0 { record_count } else { first }, record_count];
                }
            }
            if by_label.len() > MAX_LABELS {
                let message = format!(
                    "with {}, there are more than {MAX_LABELS} labels",
                    batch.file
                );
                let error = Error::new(sagrada_text::errors::LIMIT, message);
                return Err(Ending::BAD_RECORDS
                    .because(error.with_hint("check how its writer makes labels")));
            }
            Ok(())
        })?;
        let combinations = steering.constraints.iter().chain(&steering.measurements);
        let in_sums = combinations
            .flat_map(|combination| &combination.terms)
            .map(|(label, _)| label);
        for &label in in_sums.chain(steering.comments.keys()) {
            by_label.entry(label).or_default();
        }
        for (&label, &[start, presigma]) in &steering.parameters {
            let parameter = by_label.entry(label).or_default();
            (parameter.start, parameter.presigma) = (start, presigma);
        }
        let labelled = |(label, parameter)| Parameter { label, ..parameter };
        let mut all: Vec<_> = by_label.into_iter().map(labelled).collect();
        all.sort_unstable_by_key(|parameter| parameter.label);
        Ok(Self {
            all,
            free: Vec::new(),
            groups: Vec::new(),
            record_count,
            overflowed,
            forgiven_errors,
        })
    }

    /// The entries in measurements of which no parameter has too few.
    fn recount(&self, steering: &Steering) -> Result<HashMap<u32, u64>, Abort> {
        let is_rare = |parameter: &&Parameter| {
            parameter.presigma >= 0.0 && parameter.entries < steering.settings.least_entries
        };
        let rare: foldhash::HashSet<_> = self
            .all
            .iter()
            .filter(is_rare)
            .map(|rare| rare.label)
            .collect();
        let mut entries = HashMap::default();
        for_each_batch(steering, &mut |batch| {
            let records = batch.map(|(), record| Ok(record))?;
            for measurement in records.iter().flat_map(Record::measurements) {
                if !measurement
                    .globals()
                    .any(|(label, _)| rare.contains(&label))
                {
                    measurement
                        .globals()
                        .for_each(|(label, _)| *entries.entry(label).or_default() += 1);
                }
            }
            Ok(())
        })?;
        Ok(entries)
    }

    fn require_free(&self, enough: u64) -> Result<(), Abort> {
        if !self.free.is_empty() {
            return Ok(());
        }
        let most = self.all.iter().map(|parameter| parameter.entries).max();
        let (ending, note) = match most {
            Some(most) => (
                Ending::NOTHING_FREE,
                format!("each is fixed, or has fewer than {enough} entries; the most are {most}"),
            ),
            None => (
                Ending::NO_LABELS,
                format!("the {} records have no labels", self.record_count),
            ),
        };
        let error =
            Error::new(errors::NOTHING_TO_FIT, "no parameter is to be fitted").with_note(note);
        Err(ending.because(
            error.with_hint("give more records, fix fewer parameters, or lower `entries`"),
        ))
    }
}

fn labels_of(record: &Record) -> Vec<u32> {
    let mut labels = Vec::with_capacity(record.pair_count());
    for measurement in record.measurements() {
        labels.extend(measurement.globals().map(|(label, _)| label));
    }
    labels
}
