//! Watches the intervals that a job reads: for its log, and for keys that nobody has given.

use std::collections::HashSet;
use std::sync::OnceLock;

use parking_lot::Mutex;
use sagrada_conddb::{Key, KeyKind, Lookup, Run, Time, Validity};
use sagrada_text::{Error, Result};

use crate::files::{KeySource, KeySources, SECONDS_TO_1990};
use crate::{Level, Log, errors};
use sagrada_store::FolderWatcher;

const YEAR_1990: Key = Key::Time(Time::from_nanos(SECONDS_TO_1990 * 1_000_000_000));

pub(super) struct IntervalWatch {
    pub log: Log,
    /// Known once the first event has been looked at.
    pub sources: OnceLock<KeySources>,
    logged: Mutex<HashSet<(String, Validity)>>,
    /// A detector has hundreds of folders, so only the first is named for each kind of key.
    warned: Mutex<HashSet<KeyKind>>,
}

enum Doubt {
    /// The answer is surely not the one that was meant.
    Fatal(Error),
    Warning(Error),
}

impl IntervalWatch {
    pub fn new(log: Log) -> Self {
        Self {
            log,
            sources: OnceLock::new(),
            logged: Mutex::default(),
            warned: Mutex::default(),
        }
    }

    fn doubt(&self, folder: &str, key: Key, lookup: &Lookup<()>) -> Option<Doubt> {
        let (sources, validity) = (self.sources.get()?, lookup.validity());
        let (source, what, option, next) = match key {
            Key::Time(_) => (
                sources.time,
                "time",
                "StartTime",
                validity.times().until().map(Key::Time),
            ),
            Key::Run(_) => (
                sources.run,
                "run",
                "StartRun",
                validity.runs().until().map(Key::Run),
            ),
        };
        // What never changes again is the same whenever the events were taken.
        let next = next?;
        let is_zero = [Key::Time(Time::EPOCH), Key::Run(Run::FIRST)].contains(&key);
        let is_hidden = matches!(lookup, Lookup::BeforeFirst(_));
        let is_before_a_date = key < YEAR_1990 && next.kind() == KeyKind::Time && next >= YEAR_1990;
        let is_suspect = is_hidden && (is_before_a_date || key.kind() == KeyKind::Run);

        let error = |problem: &str| {
            let change = if is_hidden { "starts" } else { "changes" };
            Error::new(
                errors::KEY_NEEDED,
                format!("{folder} varies with the {what}, and {problem}"),
            )
            .with_note(format!(
                "an event is at {}, and the folder {change} at {}",
                key.readable(),
                next.readable()
            ))
            .with_hint(format!(
                "set `EventClockSvc.FakeEventTime.{option}`; to 0 if that is meant"
            ))
        };
        match source {
            KeySource::Assumed if is_zero && is_hidden => {
                Some(Doubt::Fatal(error("none is given")))
            }
            KeySource::Assumed if is_zero => Some(Doubt::Warning(error("none is given"))),
            KeySource::Counted if is_hidden && is_before_a_date => {
                Some(Doubt::Fatal(error("the clock is given no start")))
            }
            KeySource::Counted if is_suspect => {
                Some(Doubt::Warning(error("the clock is given no start")))
            }
            KeySource::Input if is_zero && is_suspect => {
                Some(Doubt::Warning(error("the input has 0 for it").with_hint(
                    format!("see whether the job that wrote the input was given a {what}"),
                )))
            }
            KeySource::Input if is_hidden && is_before_a_date => Some(Doubt::Warning(
                error("the input's is before 1990").with_hint(
                    "see whether the input counts from 1970, and in `EventSelector.TimeUnit`",
                ),
            )),
            _ => None,
        }
    }

    fn warn(&self, key: Key, warning: &Error) {
        if self.warned.lock().insert(key.kind()) {
            self.log.warning(warning);
        }
    }

    fn log_interval(&self, folder: &str, lookup: &Lookup<()>) {
        let validity = lookup.validity();
        if !self.log.shows(Level::Debug)
            || !self.logged.lock().insert((folder.to_owned(), validity))
        {
            return;
        }
        let state = match lookup {
            Lookup::Found(..) => "is read in its interval",
            Lookup::BeforeFirst(_) => "has no effect",
            Lookup::Gap(_) => "has a gap",
        };
        self.log.debug(format_args!("{folder} {state} {validity}"));
    }
}

impl FolderWatcher for IntervalWatch {
    fn on_read(&self, folder: &str, key: Key, lookup: &Lookup<()>) -> Result<()> {
        match self.doubt(folder, key, lookup) {
            Some(Doubt::Fatal(error)) => return Err(error),
            Some(Doubt::Warning(warning)) => self.warn(key, &warning),
            None => {}
        }
        self.log_interval(folder, lookup);
        Ok(())
    }

    fn assumes_time(&self) -> bool {
        let sources = self.sources.get();
        sources.is_some_and(|it| it.time == KeySource::Assumed && it.run != KeySource::Assumed)
    }

    /// Whoever lists a catalog may have no use for this folder, so it is no failure.
    fn on_unlisted(&self, folder: &str, key: Key, lookup: &Lookup<()>) {
        if let Some(Doubt::Fatal(warning) | Doubt::Warning(warning)) =
            self.doubt(folder, key, lookup)
        {
            self.warn(key, &warning);
        }
    }
}
