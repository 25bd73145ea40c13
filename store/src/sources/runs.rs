//! A run's start in the place of a time.

use sagrada_conddb::{KeyKind, PinnedTag, Point, Run, RunTimes, Time, TreeEntryKind};
use sagrada_text::Result;

use super::Layers;
use crate::warnings::Warnings;

impl Layers {
    /// The run of `point`, if the point has no time that anybody gave, and the tag lists runs.
    pub fn run_without_time(&self, point: &Point) -> Option<Run> {
        let is_assumed = || self.watcher.as_ref().is_some_and(|it| it.assumes_time());
        let lacks_time = point
            .time()
            .is_none_or(|time| time == Time::EPOCH && is_assumed());
        let lists_runs = || self.tag().is_some_and(PinnedTag::lists_runs);
        point.run().filter(|_| lacks_time && lists_runs())
    }

    /// `point` with the start of its run for a time, and that run, if it needs one and it is listed.
    pub fn timed(&self, point: Point, warnings: &Warnings) -> (Point, Option<RunTimes>) {
        let Some((run, tag)) = self.run_without_time(&point).zip(self.tag()) else {
            return (point, None);
        };
        // What needs no time can still be read, and all else fails for the want of one.
        let times = tag.run_times(run).unwrap_or_else(|failure| {
            warnings.add("", failure);
            None
        });
        let untimed = Point::from(run);
        (times.map_or(untimed, |it| untimed.with(it.start)), times)
    }

    /// Warns once of the folders that change at `change`, which is within `run`.
    pub fn warn_of_change(&self, run: RunTimes, change: Time, point: &Point, warnings: &Warnings) {
        if !self.changes_warned_of.lock().insert((run.run, change)) {
            return;
        }
        let used = self.used_folders.lock().clone();
        // One that has not begun is not among the used ones, and neither is one on disk.
        for only_used in [true, false] {
            let is_wanted = |path: &str| !only_used || used.contains(path);
            match self.changing_at((run, change), point, is_wanted, warnings) {
                Ok(false) => {}
                Ok(true) => return,
                Err(failure) => return warnings.add("", failure),
            }
        }
    }

    /// Tells whether it has found any.
    fn changing_at(
        &self,
        (run, change): (RunTimes, Time),
        point: &Point,
        is_wanted: impl Fn(&str) -> bool,
        warnings: &Warnings,
    ) -> Result<bool> {
        let mut has_found = false;
        for layer in &self.layers {
            for (path, kind) in layer.varying_folders()? {
                if kind != TreeEntryKind::Versioned(KeyKind::Time) || !is_wanted(&path) {
                    continue;
                }
                let validity = layer.lookup(&path, kind, point)?.validity();
                if validity.times().until() == Some(change)
                    && let Some(warning) = run.change_within(&path, &validity)
                {
                    warnings.add(&path, warning);
                    has_found = true;
                }
            }
        }
        Ok(has_found)
    }
}
