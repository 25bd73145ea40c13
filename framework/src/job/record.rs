//! The record of a job: what it really read, and what it counted.

use std::collections::BTreeMap;
use std::path::Path;

use sagrada_text::{Error, Result, without_secrets};
use serde::{Deserialize, Serialize};

use super::application::Application;
use super::ledger::Ledger;
use super::sources::Sources;
use crate::component::Plan;
use crate::files::{EventRange, Split, missing_events, read_json};
use crate::{Options, Statistic, Timing, errors};

/// Raised when a reader of earlier records could misread one. Only one with base tags needs 2.
const FORMAT: u32 = 2;

/// What a job read and counted. A later job can be pinned to it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    /// Its name marks a file as a record.
    sagrada_record: u32,
    version: String,
    options: BTreeMap<String, serde_json::Value>,
    pub(super) events: Vec<EventRange>,
    /// If the events are those of some shards.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shards: Option<Split>,
    pub(super) exit_code: u8,
    /// One, unless the job followed its tag to later revisions.
    pub(super) conditions: Vec<Sources>,
    algorithms: Vec<AlgorithmTally>,
    counters: BTreeMap<String, Statistic>,
    timings: BTreeMap<String, Timing>,
}

/// How one algorithm fared.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlgorithmTally {
    /// Its name.
    pub name: String,
    /// Its type.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The events that it ran on.
    pub executed: u64,
    /// Those that it passed.
    pub passed: u64,
    /// Those on which it was the cause of a failure.
    pub failed: u64,
}

impl Record {
    /// Reads a record that a job has written.
    ///
    /// # Errors
    /// If the file is no record, or one of a later format.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let json: serde_json::Value = read_json(path)?;
        if let Some(format) = json["sagrada_record"]
            .as_u64()
            .filter(|format| *format > FORMAT.into())
        {
            let message = format!(
                "{} is a record of format {format}, from sagrada {}",
                path.display(),
                json["version"]
            );
            return Err(Error::new(errors::NEWER_FORMAT, message)
                .with_hint("read it with that version or a later one"));
        }
        serde_json::from_value(json).map_err(|cause| {
            Error::new(
                errors::BAD_RECORD,
                format!("{} is no record of a job: {cause}", path.display()),
            )
            .with_hint("a job writes one with `--record FILE`")
        })
    }

    /// How many events were processed.
    pub fn events(&self) -> u64 {
        self.events.iter().map(|range| range.count).sum()
    }

    /// How each algorithm fared, in the order in which they run.
    pub fn algorithms(&self) -> &[AlgorithmTally] {
        &self.algorithms
    }

    /// The counters, by `Component:tag`.
    pub fn counters(&self) -> &BTreeMap<String, Statistic> {
        &self.counters
    }

    /// The timers, by tag.
    pub fn timings(&self) -> &BTreeMap<String, Timing> {
        &self.timings
    }

    /// As its file holds it.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default()
    }

    pub(super) fn new(options: &Options) -> Self {
        Self {
            sagrada_record: 1,
            version: env!("CARGO_PKG_VERSION").into(),
            options: options
                .values()
                .map(|(name, value)| (name.to_owned(), public(&value)))
                .collect(),
            events: Vec::new(),
            shards: None,
            exit_code: 0,
            conditions: Vec::new(),
            algorithms: Vec::new(),
            counters: BTreeMap::new(),
            timings: BTreeMap::new(),
        }
    }

    pub(super) fn complete(
        &mut self,
        first_event: u64,
        ledger: &Ledger,
        plan: &Plan,
        application: &Application,
    ) {
        self.events = vec![EventRange {
            first: first_event,
            count: ledger.events,
        }];
        self.shards = application.selection.split;
        self.exit_code = ledger.verdict().0;
        self.conditions = application.detector.sources();
        let mut databases = self.conditions.iter().flat_map(|it| &it.database);
        if databases.any(|used| !used.base_tags.is_empty()) {
            self.sagrada_record = FORMAT;
        }
        self.algorithms = ledger.tallies(plan);
        self.counters = application.statistics.statistics();
        self.timings = application.statistics.timings();
    }

    /// A warning if an algorithm had other numbers or switches in `other`. Text is not compared,
    /// since each shard may name its own files.
    pub(super) fn setting_unlike(&self, other: &Self) -> Option<Error> {
        let is_of_algorithm = |name: &str| {
            let component = name.rsplit_once('.').map(|(component, _)| component);
            self.algorithms
                .iter()
                .any(|tally| Some(&*tally.name) == component)
        };
        let mut all = self.options.iter().chain(&other.options);
        let (name, _) = all.find(|(name, value)| {
            is_of_algorithm(name)
                && !value.to_string().contains('"')
                && self.options.get(*name) != other.options.get(*name)
        })?;
        let message = format!("these are not the shards of one job: `{name}` differs");
        Some(Error::new(errors::SEVERAL_JOBS, message).with_hint("see whether that is meant"))
    }

    /// Adds the record of the next shard of the same job.
    pub(super) fn merge(&mut self, other: Self) -> Result<()> {
        let names = |record: &Self| {
            record
                .algorithms
                .iter()
                .map(|tally| tally.name.clone())
                .collect::<Vec<_>>()
        };
        if names(self) != names(&other) {
            return Err(unmergeable("ran different algorithms"));
        }
        for range in &other.events {
            if !range.append_to(&mut self.events) {
                return Err(unmergeable(&format!("both hold event {}", range.first)));
            }
        }
        // Jobs that each took a stretch of one input, and were split again, have no common whole.
        self.shards = match (self.shards, other.shards) {
            (Some(own), Some(other)) => (own.events == other.events).then_some(own),
            (own, other) => own.or(other),
        };
        for (own, other) in self.algorithms.iter_mut().zip(&other.algorithms) {
            own.executed += other.executed;
            own.passed += other.passed;
            own.failed += other.failed;
        }
        other.counters.iter().for_each(|(tag, statistic)| {
            self.counters
                .entry(tag.clone())
                .or_default()
                .merge(statistic)
        });
        other
            .timings
            .iter()
            .for_each(|(tag, timing)| self.timings.entry(tag.clone()).or_default().add(timing));
        self.options
            .retain(|name, value| other.options.get(name) == Some(value));
        self.exit_code = self.exit_code.max(other.exit_code);
        if self.conditions.len() != other.conditions.len() {
            return Err(unmergeable("read different conditions"));
        }
        for (own, other) in self.conditions.iter_mut().zip(other.conditions) {
            if let Some(difference) = own.merge(other)? {
                return Err(unmergeable(&format!(
                    "read different conditions: {difference}"
                )));
            }
        }
        Ok(())
    }

    /// Warnings for the events of the job that it lacks, and whether it knows where the job ends.
    /// With none missing, it no longer is the record of a shard.
    pub(super) fn check_complete(&mut self) -> (Vec<Error>, bool) {
        let option = |name: &str| self.options.get(name);
        // A record of the first release has only its options to go by.
        let first = option("EventSelector.FirstEvent").and_then(serde_json::Value::as_u64);
        let count = option("ApplicationMgr.EvtMax")
            .and_then(serde_json::Value::as_u64)
            .filter(|_| option("EventSelector.Input").is_none());
        let from_options = EventRange {
            first: first.unwrap_or(0),
            count: count.unwrap_or(0),
        };
        let whole = self.shards.map_or(from_options, |split| split.events);
        let gaps = whole.gaps(&self.events);
        let warnings = gaps
            .iter()
            .map(|gap| missing_events("record", gap, self.shards));
        let outcome = (warnings.collect(), self.shards.is_some());
        if gaps.is_empty() {
            self.shards = None;
        }
        outcome
    }
}

/// An option's value with any password in it hidden.
fn public(value: &serde_json::Value) -> serde_json::Value {
    serde_json::from_str(&without_secrets(&value.to_string())).unwrap_or_default()
}

fn unmergeable(reason: &str) -> Error {
    Error::new(errors::CANNOT_MERGE, format!("these jobs {reason}"))
        .with_hint("merge each shard of one job once, and pin all shards to one revision with `CondDBSvc.AsOf`")
}
