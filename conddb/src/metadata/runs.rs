//! When each run was taken: a folder with one interval for each run.

use sagrada_text::{Error, Result};

use super::{inline, inline_text};
use crate::{
    Batch, Interval, Key, Lookup, PayloadRef, PinnedTag, Point, Run, Span, Time, Validity, errors,
};

pub(crate) const FOLDER: &str = "/.sagrada/runs";

/// A run, and when it was taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunTimes {
    /// Its number.
    pub run: i64,
    /// When it started.
    pub start: Time,
    /// The first time after it, once that is known.
    pub end: Option<Time>,
}

impl RunTimes {
    /// # Errors
    /// If the number is negative, or the run ends before it starts.
    pub fn new(run: i64, start: Time, end: Option<Time>) -> Result<Self> {
        Span::of_runs(run, Some(run))?;
        if let Some(end) = end.filter(|end| *end < start) {
            let (start, end) = (start.to_iso(), end.to_iso());
            let message = format!("run {run} ends at {end}, before its start at {start}");
            return Err(Error::new(errors::BAD_RANGE, message)
                .with_hint("correct it; the end of a run that goes on is empty"));
        }
        Ok(Self { run, start, end })
    }

    /// All its sub-runs, at any time.
    pub fn validity(&self) -> Validity {
        let whole = Span::of_runs(self.run, Some(self.run)).ok();
        let own = whole.and_then(|whole| Validity::between(Some(whole.since()), whole.until()));
        own.unwrap_or(Validity::ALWAYS)
    }

    /// Whether what holds over `validity` at its start changes before its end, where that is known.
    pub fn outlasts(&self, validity: &Validity) -> bool {
        let change = validity.times().until();
        change.is_some_and(|change| self.end.is_none_or(|end| change < end))
    }

    /// The warning for a folder that is read at its start, and holds over `validity`.
    pub fn change_within(&self, folder: &str, validity: &Validity) -> Option<Error> {
        let change = validity
            .times()
            .until()
            .filter(|_| self.outlasts(validity))?;
        let message = format!(
            "{folder} changes within run {}, at {}, and is read at the run's start",
            self.run,
            change.to_iso()
        );
        let warning = Error::new(errors::CHANGES_WITHIN_RUN, message);
        Some(warning.with_hint("give a time beside the run"))
    }

    /// The first two of `runs` whose times overlap, by their positions, of those that `matter`.
    pub(crate) fn first_overlap(
        runs: &[Self],
        matter: impl Fn(&Self, &Self) -> bool,
    ) -> Option<([usize; 2], Error)> {
        let mut order: Vec<_> = (0..runs.len()).collect();
        order.sort_by_key(|&at| (runs[at].start, runs[at].end));
        // The one that has reached furthest so far overlaps the next, if any does.
        let mut furthest = *order.first()?;
        let (first, second) = order[1..].iter().find_map(|&next| {
            let (earlier, later) = (&runs[furthest], &runs[next]);
            let found = earlier.end > Some(later.start) && matter(earlier, later);
            let pair = found.then_some((furthest, next));
            if later.end > earlier.end {
                furthest = next;
            }
            pair
        })?;
        let (earlier, later) = (runs[first], runs[second]);
        let message = format!(
            "run {} starts at {}, before run {} ends at {}",
            later.run,
            later.start.to_iso(),
            earlier.run,
            earlier.end?.to_iso()
        );
        let error = Error::new(errors::OVERLAPPING_RUNS, message)
            .with_hint("correct the times; `--unchecked` takes runs that overlap");
        Some(([first, second], error))
    }

    pub(crate) fn of(interval: &Interval) -> Result<Self> {
        match (interval.since, interval.until) {
            (Key::Run(since), until)
                if until == Span::of_runs(since.run(), Some(since.run()))?.until() =>
            {
                Self::decode(since.run(), &interval.payload)
            }
            _ => Err(malformed(&interval.to_string())),
        }
    }

    /// An interval of ISO 8601, with `..` for an end that is not known.
    fn encode(&self) -> PayloadRef {
        let end = self.end.map_or_else(|| "..".to_owned(), Time::to_iso);
        inline(&format!("{}/{end}", self.start.to_iso()))
    }

    fn decode(run: i64, payload: &PayloadRef) -> Result<Self> {
        let times = inline_text(payload).and_then(|text| text.split_once('/'));
        let (start, end) = times.ok_or_else(|| malformed(&payload.to_string()))?;
        let end = (end != "..").then(|| end.parse()).transpose()?;
        Self::new(run, start.parse()?, end)
    }
}

fn malformed(content: &str) -> Error {
    let message = format!("{FOLDER} lists the tag's runs, and cannot hold {content}");
    Error::new(errors::UNREADABLE_PAYLOAD, message)
        .with_hint("write them with `sagrada db runs --put TABLE`")
}

impl Batch {
    /// Lists a run with its times, in the place of any that it had.
    pub fn put_run(&mut self, run: RunTimes) -> Result<()> {
        let range = Span::of_runs(run.run, Some(run.run))?;
        self.put(FOLDER, range.since(), range.until().into(), run.encode())
    }
}

impl PinnedTag {
    /// Whether it lists any runs with their times.
    pub fn lists_runs(&self) -> bool {
        self.find_folder(FOLDER).is_some()
    }

    /// The runs that it lists, by number: all, or those that reach into a range of runs.
    pub fn runs(&self, range: Option<Span<Key>>) -> Result<Vec<RunTimes>> {
        if !self.lists_runs() {
            return Ok(Vec::new());
        }
        let decode = |interval: &Interval| match interval.since {
            // An export may hold only some sub-runs of it.
            Key::Run(since) => RunTimes::decode(since.run(), &interval.payload),
            Key::Time(_) => Err(malformed(&interval.to_string())),
        };
        self.intervals(FOLDER, range)?.iter().map(decode).collect()
    }

    /// The times of one run, if it is listed.
    pub fn run_times(&self, run: Run) -> Result<Option<RunTimes>> {
        if !self.lists_runs() {
            return Ok(None);
        }
        match self.lookup(FOLDER, &run.into())? {
            Lookup::Found(payload, _) => RunTimes::decode(run.run(), &payload).map(Some),
            _ => Ok(None),
        }
    }

    /// The run whose start stands in for the time that `point` lacks.
    #[doc(hidden)]
    pub fn run_for_time(&self, point: &Point) -> Result<Option<RunTimes>> {
        match (point.time(), point.run()) {
            (None, Some(run)) => self.run_times(run),
            _ => Ok(None),
        }
    }

    /// Says of an error for a missing time why the point's run does not give one.
    #[doc(hidden)]
    pub fn explain_missing_time(&self, error: Error, point: &Point) -> Error {
        match (point.run(), self.run_for_time(point)) {
            (_, Err(failure)) => failure,
            (Some(Run::LATEST), _) => error.with_note("`latest` alone is the last time and run"),
            (Some(run), _) if self.lists_runs() => {
                error.with_note(format!("the tag does not list run {}", run.run()))
            }
            (Some(_), _) => {
                error.with_note("a run will do once `db runs --put` has listed its times")
            }
            (None, _) => error,
        }
    }

    /// A warning if `folder` is read at the start of the point's run, and changes before its end.
    pub fn change_within_run(&self, folder: &str, point: &Point) -> Result<Option<Error>> {
        let Some(run) = self.run_for_time(point)? else {
            return Ok(None);
        };
        Ok(run.change_within(folder, &self.lookup(folder, point)?.validity()))
    }

    /// The times over which a range of runs was taken, if any of them is listed.
    ///
    /// An end of the range that lies beyond the listed runs stays open.
    pub(crate) fn times_of_runs(&self, range: Span<Key>) -> Result<Option<Span<Key>>> {
        let (all, inside) = (self.runs(None)?, self.runs(Some(range))?);
        let (Some(first), Some(last)) = (all.first(), all.last()) else {
            return Ok(None);
        };
        let listed = Span::of_runs(first.run, Some(last.run))?;
        let Some(start) = inside.iter().map(|run| run.start).min() else {
            return Ok(None);
        };
        // A run of no length is still read at its start.
        let end_of = |run: &RunTimes| {
            let after_start = Time::from_nanos(run.start.nanos().saturating_add(1));
            run.end.map(|end| end.max(after_start))
        };
        let ends: Option<Vec<_>> = inside.iter().map(end_of).collect();
        let end = ends.and_then(|ends| ends.into_iter().max());
        let ends_inside = range.until().is_some() && range.until() <= listed.until();
        let since = if range.since() < listed.since() {
            Time::MIN
        } else {
            start
        };
        let until = end.filter(|_| ends_inside);
        Ok(Span::new(since.into(), until.map(Key::Time)))
    }
}
