//! Over which times and runs something holds.

use std::fmt;

use crate::{Key, Point, Run, Time};

/// The keys `since <= key < until`. Never empty, so neighbours meet without overlapping.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span<K> {
    since: K,
    until: Option<K>,
}

impl<K: Copy + Ord> Span<K> {
    /// `None` if it would be empty. An `until` of `None` is an open end.
    pub fn new(since: K, until: Option<K>) -> Option<Self> {
        until
            .is_none_or(|until| since < until)
            .then_some(Self { since, until })
    }

    /// The first key.
    pub fn since(&self) -> K {
        self.since
    }

    /// The first key after it, unless its end is open.
    pub fn until(&self) -> Option<K> {
        self.until
    }

    /// Whether it holds `key`.
    #[inline]
    pub fn contains(&self, key: K) -> bool {
        self.since <= key && self.until.is_none_or(|until| key < until)
    }

    /// The keys in both.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let until = self.until.into_iter().chain(other.until).min();
        Self::new(self.since.max(other.since), until)
    }

    /// With no key given, it holds only if it would for every key from `origin` on.
    #[inline]
    fn holds_at(&self, key: Option<K>, origin: K) -> bool {
        match key {
            Some(key) => self.contains(key),
            None => self.since <= origin && self.until.is_none(),
        }
    }
}

/// A span of times and a span of runs, side by side and never mixed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Validity {
    times: Span<Time>,
    runs: Span<Run>,
}

impl Validity {
    /// Every time and every run.
    pub const ALWAYS: Self = Self {
        times: Span {
            since: Time::MIN,
            until: None,
        },
        runs: Span {
            since: Run::FIRST,
            until: None,
        },
    };

    /// From one key to another, whatever the key of the other kind. A missing bound is open.
    ///
    /// `None` if that is empty, or if the keys are of different kinds.
    pub fn between(since: Option<Key>, until: Option<Key>) -> Option<Self> {
        let mut validity = Self::ALWAYS;
        match since {
            Some(Key::Time(time)) => validity.times.since = time,
            Some(Key::Run(run)) => validity.runs.since = run,
            None => {}
        }
        match until {
            Some(key) if since.is_some_and(|since| since.kind() != key.kind()) => return None,
            Some(Key::Time(time)) => validity.times = Span::new(validity.times.since, Some(time))?,
            Some(Key::Run(run)) => validity.runs = Span::new(validity.runs.since, Some(run))?,
            None => {}
        }
        Some(validity)
    }

    /// The times.
    pub fn times(&self) -> Span<Time> {
        self.times
    }

    /// The runs.
    pub fn runs(&self) -> Span<Run> {
        self.runs
    }

    /// Whether it holds at `point`. A point that lacks a time or a run is contained only if every
    /// time since 1970, or every run, would be.
    #[inline]
    pub fn contains(&self, point: &Point) -> bool {
        self.times.holds_at(point.time(), Time::EPOCH)
            && self.runs.holds_at(point.run(), Run::FIRST)
    }

    /// Where both hold: the lifetime of a value that is derived from the two.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        Some(Self {
            times: self.times.intersect(&other.times)?,
            runs: self.runs.intersect(&other.runs)?,
        })
    }
}

impl fmt::Display for Validity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Span { since, until } = self.times;
        let times = match (
            (since != Time::MIN).then(|| since.to_iso()),
            until.map(Time::to_iso),
        ) {
            (None, None) => None,
            (Some(since), None) => Some(format!("from {since}")),
            (None, Some(until)) => Some(format!("until {until}")),
            (Some(since), Some(until)) => Some(format!("from {since} until {until}")),
        };
        let runs = match self.runs {
            Span {
                since: Run::FIRST,
                until: None,
            } => None,
            Span { since, until: None } => Some(format!("from {since}")),
            Span {
                since,
                until: Some(until),
            } => Some(format!("from {since} until {until}")),
        };
        match (times, runs) {
            (Some(times), Some(runs)) => write!(out, "{times}, and {runs}"),
            (Some(only), None) | (None, Some(only)) => out.write_str(&only),
            (None, None) => out.write_str("always"),
        }
    }
}

/// What a folder holds at a point, and over which validity the answer is the same.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Lookup<P> {
    /// This payload.
    Found(P, Validity),
    /// Nothing: the folder's first interval starts later.
    BeforeFirst(Validity),
    /// Nothing, although an earlier point has a payload.
    Gap(Validity),
}

impl<P> Lookup<P> {
    /// Where the answer is the same.
    pub fn validity(&self) -> Validity {
        let (Self::Found(_, validity) | Self::BeforeFirst(validity) | Self::Gap(validity)) = self;
        *validity
    }

    /// The same answer with another form of its payload.
    pub fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Lookup<Q> {
        match self {
            Self::Found(payload, validity) => Lookup::Found(convert(payload), validity),
            Self::BeforeFirst(validity) => Lookup::BeforeFirst(validity),
            Self::Gap(validity) => Lookup::Gap(validity),
        }
    }
}
