//! A job: options made into components, checked, and run over events.

mod application;
mod database_options;
mod database_use;
mod detector_service;
mod event_loop;
mod interval_watch;
mod ledger;
mod life_cycle;
mod listings;
mod merge;
mod record;
mod results;
mod shard;
mod sources;
pub(crate) mod spelling;
mod standard;
mod wiring;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use sagrada_conddb::PinnedTag;
use sagrada_histograms::Histogram;
use sagrada_text::{Error, Result, without_secrets};

use crate::component::{Declarations, Plan};
use crate::files::{Coverage, write_json};
use crate::services::{HistogramPersistencySvc, Incident};
use crate::{Components, Context, Event, Handle, Needs, Options, OutputFile, Stage, errors};
use application::Application;
use event_loop::{EventLoop, Observer};
use ledger::{Ending, Ledger};
pub use merge::{Merged, merge, merge_shards};
pub use record::{AlgorithmTally, Record};
pub use shard::Shard;

/// Gaudi's exit codes.
mod exit {
    pub const SUCCESS: u8 = 0;
    pub const FAILURE: u8 = 1;
    pub const INPUT_NOT_OPENED: u8 = 2;
    pub const ALGORITHM_FAILED: u8 = 3;
    pub const STOP_REQUESTED: u8 = 4;
    pub const LISTENER_FAILED: u8 = 5;
    pub const PANIC: u8 = 6;
    pub const FINALIZE_FAILED: u8 = 11;
    pub const CORRUPT_INPUT: u8 = 16;
    pub const SIGNAL_OFFSET: u8 = 128;
}

/// A job that is known to be wired correctly, and has not run yet.
///
/// ```
/// use sagrada_framework::{Components, Job, Options};
///
/// let options = Options::parse(r#"
///     ApplicationMgr.TopAlg = {"Prescaler"};
///     ApplicationMgr.EvtMax = 100;
///     Prescaler.PercentPass = 25;
/// "#)?;
/// let outcome = Job::configure(&options, &Components::new())?.run();
/// assert_eq!(outcome.record.algorithms()[0].passed, 25);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub struct Job {
    plan: Plan,
    application: Application,
    record: Record,
    threads: Option<NonZeroUsize>,
    control: Control,
}

/// Watches and stops a running job, from any thread.
#[derive(Clone)]
pub struct Control {
    histograms: Handle<HistogramPersistencySvc>,
    signal: Arc<AtomicUsize>,
    events_done: Arc<AtomicU64>,
}

/// How a job went.
#[non_exhaustive]
pub struct Outcome {
    /// Gaudi's exit code: 0 for success.
    pub exit_code: u8,
    /// Why it failed. A job that was asked to stop has not failed, and its outputs are valid.
    pub error: Option<Error>,
    /// What it read and counted.
    pub record: Record,
    /// Its histograms, by their paths below `/stat`.
    pub histograms: BTreeMap<String, Histogram>,
}

impl Control {
    /// Holds the number of a signal. Once it is not 0, the events in flight finish and the job ends.
    pub fn signal(&self) -> Arc<AtomicUsize> {
        self.signal.clone()
    }

    /// How many events are done.
    pub fn events_done(&self) -> u64 {
        self.events_done.load(Ordering::Relaxed)
    }

    /// The histograms as they are now, by their paths below `/stat`.
    pub fn histograms(&self) -> BTreeMap<String, Histogram> {
        self.histograms.histograms()
    }
}

impl Job {
    /// Makes the components that the options name. The error lists every mistake in them.
    ///
    /// # Errors
    /// If an option is misspelt or has a wrong value, the algorithms do not fit together, or the detector
    /// or its database cannot be opened.
    pub fn configure(options: &Options, components: &Components) -> Result<Self> {
        Self::new(options, components, None)
    }

    /// The same for one part of the job's events.
    pub fn configure_shard(
        options: &Options,
        components: &Components,
        shard: Shard,
    ) -> Result<Self> {
        Self::new(options, components, Some(shard))
    }

    fn new(options: &Options, components: &Components, shard: Option<Shard>) -> Result<Self> {
        let mut declarations = Declarations::new(components, options, shard);
        let mut application =
            Application::declare(&mut Needs::new(&mut declarations, "ApplicationMgr", None));
        declarations.check_options();
        if declarations.errors.is_empty() {
            let mistakes = wiring::connect(&mut declarations.plan, &mut application);
            declarations.errors.extend(mistakes);
        }
        options
            .printout()
            .iter()
            .for_each(|line| application.log.info(without_secrets(line)));
        declarations
            .warnings
            .iter()
            .for_each(|warning| application.log.warning(warning));
        Error::all(declarations.errors).map_err(|error| spelling::OPTION_NAMES.error(&error))?;
        let record = Record::new(options);
        let control = Control {
            histograms: application.histograms.clone(),
            signal: Arc::default(),
            events_done: Arc::default(),
        };
        Ok(Self {
            plan: declarations.plan,
            application,
            record,
            threads: None,
            control,
        })
    }

    /// The exit code for an error, such as one of [`Job::configure`].
    pub fn exit_code(error: &Error) -> u8 {
        match error.kind() {
            errors::INPUT_NOT_OPENED => exit::INPUT_NOT_OPENED,
            errors::CORRUPT_INPUT => exit::CORRUPT_INPUT,
            errors::LISTENER_FAILED => exit::LISTENER_FAILED,
            errors::PANIC => exit::PANIC,
            _ => exit::FAILURE,
        }
    }

    /// Sets the number of threads, which is otherwise `ApplicationMgr.Threads`.
    #[must_use]
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// How many events it will take.
    pub fn events(&self) -> u64 {
        let numbers = self.application.selection.remaining();
        numbers.end - numbers.start
    }

    /// The tag that it reads, at the revision that it has pinned.
    pub fn tag(&self) -> Option<PinnedTag> {
        self.application.tag()
    }

    /// The files that it may write.
    pub fn outputs(&self) -> impl Iterator<Item = &Path> {
        self.plan.files.iter().map(OutputFile::path)
    }

    /// The way to watch and stop it once it runs.
    pub fn control(&self) -> Control {
        self.control.clone()
    }

    /// Loads the conditions of the first event, and returns the algorithms. Nothing is run or written.
    ///
    /// # Errors
    /// If those conditions cannot be read, or an output would replace an input.
    pub fn dry_run(mut self) -> Result<Vec<AlgorithmTally>> {
        self.load_first_conditions()
            .map_err(|error| spelling::OPTION_NAMES.error(&error))?;
        Ok(Ledger::new(&self.plan).tallies(&self.plan))
    }

    /// Runs it to its end. Files appear, and tags are written, only if it does not fail.
    pub fn run(self) -> Outcome {
        self.run_observed(None)
    }

    /// Runs it on this thread alone, and shows each event to `observe` once all else is done with
    /// it. The event then has every object of the input; see [`Event::paths`].
    pub fn step(self, observe: impl Fn(&Event) + Sync) -> Outcome {
        self.with_threads(NonZeroUsize::MIN)
            .run_observed(Some(&observe))
    }

    fn run_observed(mut self, observer: Option<&Observer>) -> Outcome {
        let first_event = self.application.selection.remaining().start;
        let mut context = Context {
            detector: self.application.detector.current(),
            has_failed: false,
        };
        let mut reached = life_cycle::Reached::default();
        let mut ledger = Ledger::new(&self.plan);
        let connected = observer.map_or(Ok(()), |_| {
            wiring::connect_all_columns(&mut self.plan, &mut self.application)
        });
        match connected.and_then(|()| self.begin(&context, &mut reached)) {
            Ok(()) => {
                let threads = self.threads.unwrap_or(self.application.threads);
                ledger = EventLoop::new(&self.plan, &mut self.application, &self.control, threads)
                    .run(observer);
            }
            Err(error) => ledger.end(Ending::failure(error)),
        }
        if let Err(error) = self.application.review_reading() {
            ledger.end_after_events(Ending::failure(error));
        }
        self.mark_shard_files(first_event..first_event + ledger.events);

        context.has_failed = ledger.has_failed();
        for error in life_cycle::wind_down(&mut self.plan, &mut context, &reached) {
            self.fail_after_events(&mut ledger, error);
        }
        self.record
            .complete(first_event, &ledger, &self.plan, &self.application);
        if !ledger.has_failed()
            && let Err(error) = self.publish(&mut ledger)
        {
            self.fail_after_events(&mut ledger, error);
            self.record.exit_code = ledger.verdict().0;
        }
        if !ledger.has_published
            && let Err(error) = self.announce(Incident::FAIL_OUTPUT_FILE)
        {
            self.fail_after_events(&mut ledger, error);
        }
        self.application.report_end(&ledger);
        let (exit_code, error) = ledger.verdict();
        Outcome {
            exit_code,
            error: error.map(|error| spelling::OPTION_NAMES.error(&error)),
            record: self.record.clone(),
            histograms: self.control.histograms(),
        }
    }

    fn begin(&mut self, context: &Context, reached: &mut life_cycle::Reached) -> Result<()> {
        self.load_first_conditions()?;
        life_cycle::advance(&mut self.plan, Stage::Initialize, context, reached)?;
        self.announce(Incident::BEGIN_OUTPUT_FILE)?;
        life_cycle::advance(&mut self.plan, Stage::Start, context, reached)
    }

    fn load_first_conditions(&mut self) -> Result<()> {
        let loaded = event_loop::load_first_conditions(&self.plan, &mut self.application);
        loaded.and(self.application.review_reading())?;
        results::protect_inputs(&self.plan, &self.application)
    }

    fn mark_shard_files(&self, done: Range<u64>) {
        if let Some(split) = self.application.selection.split {
            let held = vec![done.into()];
            let conditions = self.application.detector.revision_read();
            let coverage = Coverage {
                split,
                held,
                conditions,
            };
            self.plan
                .files
                .iter()
                .for_each(|file| file.cover(&coverage));
        }
    }

    /// The first failure is the job's. Later ones go to the log.
    fn fail_after_events(&self, ledger: &mut Ledger, error: Error) {
        if ledger.has_failed() {
            self.application.log.error(error);
        } else {
            ledger.end_after_events(Ending::Failed(error, exit::FINALIZE_FAILED));
        }
    }

    fn publish(&self, ledger: &mut Ledger) -> Result<()> {
        self.application.review_reading()?;
        if let Some(file) = &self.application.record_file {
            write_json(file, &self.record.to_json())?;
        }
        if ledger.was_signalled() && !self.application.writes_conditions_if_stopped {
            results::withhold_conditions(&self.plan);
        }
        results::publish(&self.plan, &self.application)?;
        ledger.has_published = true;
        self.announce(Incident::END_OUTPUT_FILE)
    }

    fn announce(&self, incident: &str) -> Result<()> {
        let mut names = self
            .plan
            .files
            .iter()
            .map(|file| file.path().display().to_string());
        names.try_for_each(|name| self.plan.incidents.fire(incident, &name))
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        // A component may have handed a copy of its file to something that outlives the job.
        self.plan
            .files
            .iter()
            .for_each(|file| file.replacement.discard());
    }
}
