//! When: times, runs, and the point that an event is at.

mod dates;
mod spelling;

use std::fmt;

use chrono::{DateTime, SecondsFormat};
use sagrada_text::{Error, Result};

use crate::errors;

/// Nanoseconds since 1970 UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

/// A run and a sub-run, neither negative.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Run {
    run: i64,
    subrun: i64,
}

/// A time or a run. It prints as `1463047200000000000` or `run:1234:0`, and reads back.
///
/// ```
/// use sagrada_conddb::{Key, Time};
///
/// assert_eq!("1.5s".parse::<Key>()?, Key::Time(Time::from_nanos(1_500_000_000)));
/// assert_eq!("2016-05-12T10:00:00Z".parse::<Key>()?.to_string(), "1463047200000000000");
/// assert_eq!("run:1234".parse::<Key>()?.to_string(), "run:1234:0");
/// assert_eq!("12 May 2016".parse::<Key>()?, "2016/05/12".parse()?);
/// assert!("12/05/2016".parse::<Key>().is_err());
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    /// A time.
    Time(Time),
    /// A run.
    Run(Run),
}

/// Which kind of [`Key`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum KeyKind {
    /// Times.
    Time,
    /// Runs.
    Run,
}

/// What conditions are asked for: a time, a run, both, or neither.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Point {
    time: Option<Time>,
    run: Option<Run>,
}

impl Time {
    /// The earliest time, in 1677.
    pub const MIN: Self = Self(i64::MIN);
    /// The start of 1970.
    pub const EPOCH: Self = Self(0);
    /// What `latest` means: after the start of every interval. The very last time is an open end.
    pub const LATEST: Self = Self(i64::MAX - 1);

    /// The time so many nanoseconds after the start of 1970.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the start of 1970.
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// As `2016-05-12T10:00:00Z`, with a fraction of a second where there is one.
    pub fn to_iso(self) -> String {
        DateTime::from_timestamp_nanos(self.0).to_rfc3339_opts(SecondsFormat::AutoSi, true)
    }
}

impl Run {
    /// Run 0, sub-run 0.
    pub const FIRST: Self = Self { run: 0, subrun: 0 };
    /// What `run:latest` means: after the start of every interval.
    pub const LATEST: Self = Self {
        run: i64::MAX,
        subrun: 0,
    };

    /// `None` if either number is negative.
    pub const fn new(run: i64, subrun: i64) -> Option<Self> {
        if run < 0 || subrun < 0 {
            None
        } else {
            Some(Self { run, subrun })
        }
    }

    /// The run number.
    pub const fn run(self) -> i64 {
        self.run
    }

    /// The sub-run, or luminosity block.
    pub const fn subrun(self) -> i64 {
        self.subrun
    }
}

impl Key {
    /// Whether it is a time or a run.
    pub fn kind(self) -> KeyKind {
        match self {
            Self::Time(_) => KeyKind::Time,
            Self::Run(_) => KeyKind::Run,
        }
    }

    /// For messages: a time as a date.
    pub fn readable(self) -> String {
        match self {
            Self::Time(Time::LATEST) => "latest".to_owned(),
            Self::Run(Run::LATEST) => "run:latest".to_owned(),
            Self::Time(time) => time.to_iso(),
            Self::Run(run) => run.to_string(),
        }
    }

    pub(crate) fn is_latest(self) -> bool {
        matches!(self, Self::Time(Time::LATEST) | Self::Run(Run::LATEST))
    }
}

impl KeyKind {
    /// The error for asking about `folder`, which varies by this kind of key, without one.
    pub fn needed_for(self, folder: &str) -> Error {
        let (what, example) = match self {
            Self::Time => ("time", "2016-05-12T10:00:00Z"),
            Self::Run => ("run", "run:1234"),
        };
        Error::new(
            errors::KEY_NEEDED,
            format!("{folder} varies with the {what}, and none is given"),
        )
        .with_hint(format!("say which, for example `--at {example}`"))
    }
}

impl Point {
    /// The point of at most one time and one run. The latest time implies the latest run.
    pub fn of(keys: &[Key]) -> Result<Self> {
        let point = Self::of_distinct(keys)?;
        Ok(match (point.time, point.run) {
            (Some(Time::LATEST), None) => point.with(Run::LATEST),
            _ => point,
        })
    }

    fn of_distinct(keys: &[Key]) -> Result<Self> {
        keys.iter()
            .try_fold(Self::default(), |point, key| match point.key(key.kind()) {
                None => Ok(point.with(*key)),
                Some(other) => {
                    let message = format!(
                        "the point is at both {} and {}",
                        other.readable(),
                        key.readable()
                    );
                    Err(Error::new(errors::BAD_KEY, message)
                        .with_hint("give one time, one run, or one of each"))
                }
            })
    }

    /// This point with its time, or its run, replaced.
    #[must_use]
    pub fn with(self, key: impl Into<Key>) -> Self {
        match key.into() {
            Key::Time(time) => Self {
                time: Some(time),
                ..self
            },
            Key::Run(run) => Self {
                run: Some(run),
                ..self
            },
        }
    }

    /// Its time.
    pub fn time(&self) -> Option<Time> {
        self.time
    }

    /// Its run.
    pub fn run(&self) -> Option<Run> {
        self.run
    }

    /// Its key of one kind.
    pub fn key(&self, kind: KeyKind) -> Option<Key> {
        match kind {
            KeyKind::Time => self.time.map(Key::Time),
            KeyKind::Run => self.run.map(Key::Run),
        }
    }

    /// The keys that it has, the time first.
    pub fn keys(self) -> impl Iterator<Item = Key> {
        [KeyKind::Time, KeyKind::Run]
            .into_iter()
            .filter_map(move |kind| self.key(kind))
    }
}

impl From<Time> for Key {
    fn from(time: Time) -> Self {
        Self::Time(time)
    }
}

impl From<Run> for Key {
    fn from(run: Run) -> Self {
        Self::Run(run)
    }
}

impl<K: Into<Key>> From<K> for Point {
    fn from(key: K) -> Self {
        Self::default().with(key)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Display for Run {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "run:{}:{}", self.run, self.subrun)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(time) => time.fmt(out),
            Self::Run(run) => run.fmt(out),
        }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys: Vec<_> = self.keys().map(Key::readable).collect();
        if keys.is_empty() {
            return out.write_str("no particular time");
        }
        out.write_str(&keys.join(", "))
    }
}
