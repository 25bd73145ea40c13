//! Counters: the count, sum, mean, spread and range of some quantity over a job.

use std::fmt;

use sagrada_text::Result;
use serde::{Deserialize, Serialize};

use super::ChronoStatSvc;
use crate::{Collector, Event, Needs, Sink};

/// Gathers a [`Statistic`] of numbers.
pub struct Counter(Sink<Statistic>);

/// Gathers a [`Statistic`] of yes and no.
pub struct Efficiency(Sink<Statistic>);

/// What a counter has gathered. For an efficiency, yes is 1 and no is 0.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Statistic {
    count: u64,
    sum: f64,
    /// The sum of squared distances from the mean, which unlike that of squares does not cancel.
    scatter: f64,
    range: Option<(f64, f64)>,
    is_efficiency: bool,
}

impl Needs<'_, '_> {
    /// A counter, which is printed at the end of the job as `Component:tag` and kept in its record.
    pub fn counter(&mut self, tag: &str) -> Counter {
        Counter(self.statistic(tag, false))
    }

    /// A counter of yes and no, which is printed as an efficiency with its error.
    pub fn efficiency(&mut self, tag: &str) -> Efficiency {
        Efficiency(self.statistic(tag, true))
    }

    fn statistic(&mut self, tag: &str, is_efficiency: bool) -> Sink<Statistic> {
        let service = self.service::<ChronoStatSvc>("ChronoStatSvc");
        let mut counters = service.counters.lock();
        let counter = counters.entry(format!("{}:{tag}", self.name()));
        counter
            .or_insert_with(|| {
                self.collector(Statistic {
                    is_efficiency,
                    ..Statistic::default()
                })
            })
            .clone()
    }
}

impl Counter {
    /// Adds a value.
    pub fn add(&self, event: &Event, value: f64) {
        event.emit(&self.0, value);
    }
}

impl Efficiency {
    /// Adds a yes or a no.
    pub fn add(&self, event: &Event, passed: bool) {
        event.emit(&self.0, f64::from(passed));
    }
}

impl Collector for Statistic {
    type Item = f64;

    fn collect(&mut self, value: f64) -> Result<()> {
        self.merge(&Self {
            count: 1,
            sum: value,
            range: Some((value, value)),
            ..Self::default()
        });
        Ok(())
    }
}

impl Statistic {
    /// How many values there were.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their sum.
    pub fn sum(&self) -> f64 {
        self.sum
    }

    /// Their mean, or the efficiency; not a number if there were none.
    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    /// Their root mean square distance from the mean.
    pub fn rms(&self) -> f64 {
        (self.scatter / self.count as f64).sqrt()
    }

    /// The least and the greatest.
    pub fn range(&self) -> Option<(f64, f64)> {
        self.range
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        if self.count > 0 && other.count > 0 {
            let weight = self.count as f64 * other.count as f64 / (self.count + other.count) as f64;
            self.scatter += weight * (self.mean() - other.mean()).powi(2);
        }
        self.count += other.count;
        self.sum += other.sum;
        self.scatter += other.scatter;
        self.is_efficiency |= other.is_efficiency;
        let ranges = self.range.into_iter().chain(other.range);
        self.range = ranges.reduce(|one, other| (one.0.min(other.0), one.1.max(other.1)));
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { count, sum, .. } = self;
        let Some((least, greatest)) = self.range else {
            return out.write_str("no entries");
        };
        let (mean, rms) = (self.mean(), self.rms());
        if self.is_efficiency {
            let error = rms / (*count as f64).sqrt();
            return write!(
                out,
                "{sum} of {count}: ({:.3} ± {:.3})%",
                100.0 * mean,
                100.0 * error
            );
        }
        let [sum, mean, rms, least, greatest] =
            [*sum, mean, rms, least, greatest].map(|value| value as f32);
        write!(
            out,
            "{count} entries, sum {sum:?}, mean {mean:?}, rms {rms:?}, from {least:?} to {greatest:?}"
        )
    }
}
