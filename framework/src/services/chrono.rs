//! Timers by tag, and the tables of timers and counters at the end of a job.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use parking_lot::Mutex;
use sagrada_text::Result;
use serde::{Deserialize, Serialize};

use super::Statistic;
use crate::{Component, Context, Level, Log, Needs, Sink};

#[cfg(target_os = "linux")]
const TIMED: UsageWho = UsageWho::RUSAGE_THREAD;
#[cfg(not(target_os = "linux"))]
const TIMED: UsageWho = UsageWho::RUSAGE_SELF;

/// Adds up the time of some work, over all threads.
#[derive(Clone, Default)]
pub struct Chrono(Arc<Mutex<Timing>>);

/// What a [`Chrono`] has measured, in seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// How often the work was done.
    pub calls: u64,
    /// Processor time in the program.
    pub user: f64,
    /// Processor time in the kernel.
    pub system: f64,
    /// Time on the clock.
    pub elapsed: f64,
}

impl Needs<'_, '_> {
    /// The timer of this tag, which is printed at the end of the job.
    pub fn chrono(&mut self, tag: &str) -> Chrono {
        self.service::<ChronoStatSvc>("ChronoStatSvc").chrono(tag)
    }
}

impl Chrono {
    /// Does `work`, and adds its time.
    pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let ((user_before, system_before), start) = (processor_seconds(), Instant::now());
        let result = work();
        let (elapsed, (user, system)) = (start.elapsed().as_secs_f64(), processor_seconds());
        self.0.lock().add(&Timing {
            calls: 1,
            user: user - user_before,
            system: system - system_before,
            elapsed,
        });
        result
    }
}

impl Timing {
    pub(crate) fn add(&mut self, other: &Self) {
        self.calls += other.calls;
        self.user += other.user;
        self.system += other.system;
        self.elapsed += other.elapsed;
    }
}

pub(crate) struct ChronoStatSvc {
    chronos: Mutex<BTreeMap<String, Chrono>>,
    pub(super) counters: Mutex<BTreeMap<String, Sink<Statistic>>>,
    chrono_table: Option<Table>,
    counter_table: Option<Table>,
    /// Whether user, system and elapsed time are printed.
    clocks: [bool; 3],
    log: Log,
}

struct Table {
    is_ordered: bool,
    level: Level,
}

impl Table {
    fn declare(needs: &mut Needs, prefix: &str) -> Option<Self> {
        let is_printed = needs.property(
            &format!("{prefix}PrintOutTable"),
            true,
            "whether this table is printed",
        );
        let is_ordered = needs.property(
            &format!("{prefix}TableToBeOrdered"),
            true,
            "whether it is sorted by size and not by name",
        );
        let level = needs.property(
            &format!("{prefix}PrintLevel"),
            3,
            "the level of its messages",
        );
        is_printed.then_some(Self {
            is_ordered,
            level: Level::from_number(level),
        })
    }

    /// Rows are (size, tag, text).
    fn print(&self, log: &Log, mut rows: Vec<(f64, String, String)>) {
        if self.is_ordered {
            rows.sort_by(|one, other| other.0.total_cmp(&one.0));
        }
        let width = rows
            .iter()
            .map(|(_, tag, _)| tag.chars().count())
            .max()
            .unwrap_or(0);
        for (_, tag, text) in rows {
            log.write(self.level, format_args!("{tag:width$}  {text}"));
        }
    }
}

impl Component for ChronoStatSvc {
    fn declare(needs: &mut Needs) -> Self {
        let clocks = [
            ("PrintUserTime", true),
            ("PrintSystemTime", false),
            ("PrintEllapsedTime", false),
        ];
        Self {
            chronos: Mutex::default(),
            counters: Mutex::default(),
            chrono_table: Table::declare(needs, "Chrono"),
            counter_table: Table::declare(needs, "Stat"),
            clocks: clocks.map(|(property, default)| {
                needs.property(property, default, "whether this time is printed")
            }),
            log: needs.log(),
        }
    }

    fn finalize(&self, _: &Context) -> Result<()> {
        if let Some(table) = &self.chrono_table {
            let row = |(tag, timing): (String, Timing)| (timing.user, tag, self.describe(&timing));
            table.print(&self.log, self.timings().into_iter().map(row).collect());
        }
        if let Some(table) = &self.counter_table {
            let row = |(tag, statistic): (String, Statistic)| {
                (statistic.count() as f64, tag, statistic.to_string())
            };
            table.print(&self.log, self.statistics().into_iter().map(row).collect());
        }
        Ok(())
    }
}

impl ChronoStatSvc {
    pub fn chrono(&self, tag: &str) -> Chrono {
        self.chronos
            .lock()
            .entry(tag.to_owned())
            .or_default()
            .clone()
    }

    pub fn timings(&self) -> BTreeMap<String, Timing> {
        self.chronos
            .lock()
            .iter()
            .map(|(tag, chrono)| (tag.clone(), *chrono.0.lock()))
            .collect()
    }

    pub fn statistics(&self) -> BTreeMap<String, Statistic> {
        self.counters
            .lock()
            .iter()
            .map(|(tag, sink)| (tag.clone(), sink.lock().clone()))
            .collect()
    }

    fn describe(&self, timing: &Timing) -> String {
        let times = [
            ("user", timing.user),
            ("system", timing.system),
            ("elapsed", timing.elapsed),
        ];
        let shown = times
            .into_iter()
            .zip(self.clocks)
            .filter(|(_, is_shown)| *is_shown);
        let shown = shown.map(|((clock, seconds), _)| format!("{clock} {seconds:.3} s, "));
        format!("{}{} calls", shown.collect::<String>(), timing.calls)
    }
}

/// User and system time. Asking cannot fail with these arguments.
fn processor_seconds() -> (f64, f64) {
    let seconds = |time: nix::sys::time::TimeVal| time.num_microseconds() as f64 * 1e-6;
    getrusage(TIMED).map_or((0.0, 0.0), |usage| {
        (seconds(usage.user_time()), seconds(usage.system_time()))
    })
}

pub(super) fn peak_memory_bytes() -> f64 {
    let unit = if cfg!(target_os = "macos") {
        1.0
    } else {
        1024.0
    };
    getrusage(UsageWho::RUSAGE_SELF).map_or(0.0, |usage| usage.max_rss() as f64 * unit)
}
