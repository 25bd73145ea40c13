//! A payload over a range of keys.

use std::fmt;
use std::str::FromStr;

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::{Key, PayloadRef, Run, Span, Time, errors};

/// Where a write ends. It reads from a key, `inf` or `next`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Until {
    /// Just before this key.
    Key(Key),
    /// Never.
    #[default]
    Open,
    /// At the start of whichever interval follows, now or later.
    Next,
}

/// One payload over `since <= key < until`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Interval {
    /// The first key.
    pub since: Key,
    /// The first key after it, unless its end is open.
    pub until: Option<Key>,
    /// Whether `until` moves with the start of the interval that follows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub until_next: bool,
    /// What holds over it.
    pub payload: PayloadRef,
}

impl Interval {
    pub(crate) fn new(since: Key, until: Option<Key>, payload: PayloadRef) -> Self {
        Self {
            since,
            until,
            until_next: false,
            payload,
        }
    }

    /// Whether it ends after `key`.
    pub fn reaches_past(&self, key: Key) -> bool {
        self.until.is_none_or(|until| until > key)
    }

    /// The part of it inside `range`. An end that the range sets no longer moves.
    pub(crate) fn clipped(mut self, range: &Span<Key>) -> Option<Self> {
        let common = Span::new(self.since, self.until)?.intersect(range)?;
        self.until_next &= range.until().is_none() || common.until() != range.until();
        (self.since, self.until) = (common.since(), common.until());
        Some(self)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let until = self
            .until
            .map_or_else(|| "inf".to_owned(), |key| key.to_string());
        write!(
            out,
            "[{}, {until}) with the payload {}",
            self.since, self.payload
        )
    }
}

impl Span<Key> {
    /// The whole runs from `first` to `last`, both included; with no `last`, all from `first` on.
    ///
    /// # Errors
    /// If a number is negative, or `last` is before `first`.
    pub fn of_runs(first: i64, last: Option<i64>) -> Result<Self> {
        let start_of = |run| Run::new(run, 0).map(Key::Run);
        // No run follows the largest number.
        let until = last.and_then(|last| last.checked_add(1)).and_then(start_of);
        match start_of(first).filter(|_| last.is_none_or(|last| first <= last)) {
            Some(since) => checked_range(since, until),
            None => {
                let last = last.map(|last| last.to_string()).unwrap_or_default();
                let message = format!("`{first}-{last}` is no range of runs");
                Err(Error::new(errors::BAD_RANGE, message)
                    .with_hint("give the first run and then the last, as in `100-199`"))
            }
        }
    }

    /// Reads whole runs: `100-199`, `100-` for all from there on, or `100` alone.
    ///
    /// # Errors
    /// If it is anything else, or reversed.
    pub fn parse_runs(text: &str) -> Result<Self> {
        let number = |part: &str| {
            let digits = part.trim().trim_start_matches("run:");
            digits.parse().map_err(|_| {
                Error::new(errors::BAD_KEY, format!("`{text}` is no range of runs"))
                    .with_hint("write `100-199`, which includes both; `100-`; or `100`")
            })
        };
        match text.split_once(['-', '\u{2013}']) {
            Some((first, last)) if last.trim().is_empty() => Self::of_runs(number(first)?, None),
            Some((first, last)) => Self::of_runs(number(first)?, Some(number(last)?)),
            None => Self::of_runs(number(text)?, Some(number(text)?)),
        }
    }

    /// The range from `since`, or from the very first key of the kind of `until`.
    ///
    /// It is an error if the range is empty or reversed, or mixes a time with a run.
    pub fn between(since: Option<Key>, until: Option<Key>) -> Result<Option<Self>> {
        let since = since.or(until.map(|until| match until {
            Key::Time(_) => Key::Time(Time::MIN),
            Key::Run(_) => Key::Run(Run::FIRST),
        }));
        since.map(|since| checked_range(since, until)).transpose()
    }
}

pub(crate) fn checked_range(since: Key, until: Option<Key>) -> Result<Span<Key>> {
    let describe = || format!("the range from {since} until {}", Until::from(until));
    if until.is_some_and(|until| until.kind() != since.kind()) {
        let message = format!("{} mixes a time with a run", describe());
        return Err(Error::new(errors::WRONG_KEY_KIND, message)
            .with_hint("give two times, or two runs such as `run:1234`"));
    }
    Span::new(since, until.filter(|until| !is_last_key(*until))).ok_or_else(|| {
        let fault = if until == Some(since) {
            "empty"
        } else {
            "reversed"
        };
        Error::new(errors::BAD_RANGE, format!("{} is {fault}", describe()))
            .with_hint("`until` is the first key after the range, so it must be later than `since`")
    })
}

/// Other systems write an open end as the largest integer.
fn is_last_key(key: Key) -> bool {
    match key {
        Key::Time(time) => time.nanos() == i64::MAX,
        Key::Run(run) => run.run() == i64::MAX && run.subrun() == i64::MAX,
    }
}

impl Until {
    /// The key, if the end is one.
    pub fn key(self) -> Option<Key> {
        match self {
            Self::Key(key) => Some(key),
            Self::Open | Self::Next => None,
        }
    }
}

impl From<Option<Key>> for Until {
    fn from(key: Option<Key>) -> Self {
        key.map_or(Self::Open, Self::Key)
    }
}

impl fmt::Display for Until {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Key(key) => key.fmt(out),
            Self::Open => out.write_str("inf"),
            Self::Next => out.write_str("next"),
        }
    }
}

impl FromStr for Until {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is = |word: &str| text.trim().eq_ignore_ascii_case(word);
        if is("inf") || is("+inf") || is("") {
            Ok(Self::Open)
        } else if is("next") {
            Ok(Self::Next)
        } else {
            text.parse().map(Self::Key)
        }
    }
}
