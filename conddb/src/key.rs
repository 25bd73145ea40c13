//! When: times, runs, and the point that an event is at.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, NaiveDate, NaiveDateTime, SecondsFormat};
use sagrada_text::{Error, Result};

/// The code of the error for asking without a time or run about something that varies with it.
pub const KEY_NEEDED: &str = "key-needed";

/// Units of a time since 1970, with the number of decimal digits down to a nanosecond.
const TIME_UNITS: [(&str, usize); 4] = [("ns", 0), ("us", 3), ("ms", 6), ("s", 9)];

/// The years from 1990 to 2099, as a spreadsheet stores dates.
const SPREADSHEET_DAYS: std::ops::Range<i64> = 32_874..73_051;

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

    /// A warning if `text` is a bare number, and so ns, that looks like a run or a coarser time.
    ///
    /// ```
    /// use sagrada_conddb::Key;
    ///
    /// assert!(Key::doubt("1463047200").is_some_and(|warning| warning.to_string().contains("1463047200s")));
    /// assert!(Key::doubt("1463047200000000000").is_none());
    /// ```
    pub fn doubt(text: &str) -> Option<Error> {
        let number: i64 = text.trim().parse().ok()?;
        // The years from 1990 to 2099, in seconds.
        let recent = 631_152_000..4_102_444_800;
        let (looks_like, meant) = match number {
            _ if recent.contains(&number) => ("seconds", format!("{number}s")),
            _ if recent.contains(&(number / 1_000)) => ("milliseconds", format!("{number}ms")),
            _ if recent.contains(&(number / 1_000_000)) => ("microseconds", format!("{number}us")),
            _ if SPREADSHEET_DAYS.contains(&number) => (
                "a run, or a spreadsheet's count of days",
                format!("run:{number}"),
            ),
            1..631_152_000 => ("a run", format!("run:{number}")),
            _ => return None,
        };
        let message = format!(
            "{number} is read as ns since 1970, which is {}, but looks like {looks_like}",
            Time(number).to_iso()
        );
        Some(
            Error::new(crate::codes::DOUBTFUL_KEY, message).with_hint(format!(
                "write `{meant}` for that, or `{number}ns` if ns are meant"
            )),
        )
    }

    /// For messages: a time as a date.
    pub fn readable(self) -> String {
        match self {
            Self::Time(time) => time.to_iso(),
            Self::Run(run) => run.to_string(),
        }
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
            KEY_NEEDED,
            format!("{folder} varies with the {what}, and none is given"),
        )
        .with_hint(format!("say which, for example `--at {example}`"))
    }
}

impl Point {
    /// The point of at most one time and one run.
    pub fn of(keys: &[Key]) -> Result<Self> {
        keys.iter()
            .try_fold(Self::default(), |point, key| match point.key(key.kind()) {
                None => Ok(point.with(*key)),
                Some(other) => {
                    let message = format!(
                        "the point is at both {} and {}",
                        other.readable(),
                        key.readable()
                    );
                    Err(Error::new(crate::codes::BAD_KEY, message)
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
        match (self.time.map(Time::to_iso), self.run) {
            (Some(time), Some(run)) => write!(out, "{time}, {run}"),
            (Some(time), None) => out.write_str(&time),
            (None, Some(run)) => run.fmt(out),
            (None, None) => out.write_str("no particular time"),
        }
    }
}

impl FromStr for Key {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let key = match text.strip_prefix("run:") {
            Some(numbers) => parse_run(numbers).map(Self::Run),
            None => parse_time(text).map(Time).map(Self::Time),
        };
        key.ok_or_else(|| {
            Error::new("bad-key", format!("`{text}` {}", why_no_key(text))).with_hint(
                "write `2016-05-12T10:00:00Z`, `2016-05-12`, `15s`, an integer of ns, `run:1234` or `run:1234:5`",
            )
        })
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse()? {
            Key::Time(time) => Ok(time),
            Key::Run(_) => Err(Error::new(
                "bad-key",
                format!("`{text}` is a run, and a time is needed"),
            )
            .with_hint("write `2016-05-12T10:00:00Z`, `15s` or an integer of ns")),
        }
    }
}

fn why_no_key(text: &str) -> &'static str {
    let date = text.split([' ', 'T']).next().unwrap_or_default();
    let numbers: Vec<_> = date.split(['/', '.', '-']).map(str::parse::<u32>).collect();
    match numbers[..] {
        [Ok(1..=31), Ok(1..=31), Ok(_)] => {
            "may have its day or its month first, so put the year first"
        }
        [Ok(serial), Ok(_)] if SPREADSHEET_DAYS.contains(&serial.into()) => {
            "looks like a spreadsheet's count of days, so save it as a date"
        }
        _ if text.parse::<f64>().is_ok() && text.contains(['e', 'E']) => {
            "has an exponent, so digits of it may be lost"
        }
        _ => "is no time from 1678 to 2261, and no run",
    }
}

fn parse_run(numbers: &str) -> Option<Run> {
    let (run, subrun) = numbers.split_once(':').unwrap_or((numbers, "0"));
    Run::new(run.parse().ok()?, subrun.parse().ok()?)
}

fn parse_time(text: &str) -> Option<i64> {
    let with_unit =
        |(unit, digits): (&str, usize)| scaled(text.strip_suffix(unit)?.trim_end(), digits);
    text.parse()
        .ok()
        .or_else(|| TIME_UNITS.into_iter().find_map(with_unit))
        .or_else(|| parse_date(text))
}

/// A decimal number times 10^`digits`, exactly: the point is moved in the text.
fn scaled(number: &str, digits: usize) -> Option<i64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    let is_exact =
        number.contains(|character: char| character.is_ascii_digit()) && fraction.len() <= digits;
    is_exact.then(|| format!("{whole}{fraction:0<digits$}").parse().ok())?
}

/// A date or time with no zone is in UTC, so that it means the same on every machine.
fn parse_date(text: &str) -> Option<i64> {
    let named = |format| NaiveDate::parse_from_str(text, format).ok();
    if let Some(date) = ["%d %B %Y", "%d-%B-%Y", "%B %d, %Y", "%B %d %Y"]
        .into_iter()
        .find_map(named)
    {
        return NaiveDateTime::from(date).and_utc().timestamp_nanos_opt();
    }
    // With the year first, slashes leave no doubt which is the month.
    let slashes = if text.find('/') == Some(4) { 2 } else { 0 };
    let text = text.replacen('/', "-", slashes).to_ascii_uppercase();
    let text = text
        .trim_end_matches("UTC")
        .trim_end()
        .replacen(' ', "T", 1);
    let zoned = |format| {
        DateTime::parse_from_str(&text, format)
            .ok()
            .map(|time| time.naive_utc())
    };
    let unzoned = |format| NaiveDateTime::parse_from_str(&text, format).ok();
    let time = ["%FT%T%.f%#z", "%FT%R%#z"]
        .into_iter()
        .find_map(zoned)
        .or_else(|| ["%FT%T%.f", "%FT%R"].into_iter().find_map(unzoned))
        .or_else(|| {
            NaiveDate::parse_from_str(&text, "%F")
                .ok()
                .map(NaiveDateTime::from)
        })?;
    time.and_utc().timestamp_nanos_opt()
}
