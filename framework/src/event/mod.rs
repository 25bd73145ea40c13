//! One event: its store, its conditions, and the algorithms that have run on it.

mod collector;
mod conditions;
mod converter;
mod keyed;
mod numbers;
mod store;
mod turnstile;
mod untyped;

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use sagrada_conddb::{Point, Run, Time};
use sagrada_text::{Error, Result};

use crate::component::Plan;
use crate::files::InputRow;
use crate::panics::catching_panics;
use crate::{Decision, Detector, Needs, Stage, errors};
pub(crate) use collector::{AnyCollector, Journal};
pub use collector::{Collector, Sink};
pub use conditions::Condition;
use conditions::Conditions;
pub use converter::Converter;
pub(crate) use converter::{Codec, conversion_error, tracing_options, value_at};
pub use keyed::{Keyed, Ref};
pub(crate) use numbers::Copier;
pub(crate) use store::{EVENT_ROOT, event_path};
pub use store::{Input, Output, Probe};
pub use turnstile::Turnstile;
pub(crate) use turnstile::Turnstiles;
pub use untyped::{UntypedInput, UntypedOutput};

/// A value of the event store, or a condition.
pub(crate) type Object = Arc<dyn Any + Send + Sync>;

/// What an algorithm sees of one event. Each thread has its own.
pub struct Event<'j> {
    pub(crate) plan: &'j Plan,
    turnstiles: &'j Turnstiles,
    header: Header,
    /// Where it is in the input, then the events that are mixed into it.
    pub(crate) rows: Vec<InputRow>,
    objects: Vec<OnceCell<Object>>,
    /// What earlier events had from their input, to be filled again without an allocation.
    spares: Vec<Cell<Option<Object>>>,
    progress: Vec<Cell<Progress>>,
    conditions: Conditions,
    /// How often each random stream has been opened.
    pub(crate) random_draws: Vec<Cell<u64>>,
    pub(crate) journal: Journal,
    /// The innermost algorithm that has failed, and why.
    failure: RefCell<Option<(usize, Error)>>,
    is_aborted: Cell<bool>,
    stop_requested: Cell<bool>,
}

/// Which event it is, and when it was taken.
#[derive(Clone, Copy, Default)]
pub(crate) struct Header {
    pub number: u64,
    pub id: u64,
    pub point: Point,
    pub is_from_file: bool,
}

/// How far an algorithm has got with the event.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Running,
    Decided(Decision),
    Failed,
}

/// An algorithm that another one runs, or whose decision it reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Member(Option<usize>);

impl Needs<'_, '_> {
    /// The algorithm `Type/Name`, for [`Event::run`]. `property` is the option that lists it.
    pub fn algorithm(&mut self, property: &str, spec: &str) -> Member {
        let node = self.job.algorithm(spec);
        Member(self.report(property, node))
    }
}

impl Member {
    pub(crate) fn node(self) -> Option<usize> {
        self.0
    }
}

impl<'j> Event<'j> {
    /// Its place in the job's input, from 0. Skipped events and other shards count too.
    pub fn number(&self) -> u64 {
        self.header.number
    }

    /// The number that the input file gives it, or else [`Event::number`].
    pub fn id(&self) -> u64 {
        self.header.id
    }

    /// When it was taken, if its input says.
    pub fn time(&self) -> Option<Time> {
        self.header.point.time()
    }

    /// Its run, if its input says.
    pub fn run_number(&self) -> Option<Run> {
        self.header.point.run()
    }

    /// Its time and its run together.
    pub fn point(&self) -> Point {
        self.header.point
    }

    /// Runs another algorithm, unless this event has run it already. `None` if it is disabled.
    pub fn run(&self, member: Member) -> Result<Option<Decision>> {
        member.0.map_or(Ok(None), |node| self.run_node(node))
    }

    /// The decision of an algorithm that has run on this event.
    pub fn decision(&self, member: Member) -> Option<Decision> {
        match self.progress[member.0?].get() {
            Progress::Decided(decision) => Some(decision),
            _ => None,
        }
    }

    /// Skips the remaining top algorithms and the output streams for this event.
    pub fn abort(&self) {
        self.is_aborted.set(true);
    }

    /// Makes this the job's last event. The outputs are valid, and the exit code is 4.
    pub fn request_stop(&self) {
        self.stop_requested.set(true);
    }

    #[inline]
    pub(crate) fn run_node(&self, index: usize) -> Result<Option<Decision>> {
        let node = &self.plan.nodes[index];
        let Some(algorithm) = &node.algorithm else {
            return Ok(None);
        };
        match self.progress[index].replace(Progress::Running) {
            Progress::Waiting => {}
            earlier => return self.repeat(index, earlier),
        }
        let outcome = node.audit.around(Stage::Execute, || {
            catching_panics(|| algorithm.execute(self))
        });
        self.journal.tally(index, outcome.as_ref().ok().copied());
        match outcome {
            Ok(decision) => {
                self.progress[index].set(Progress::Decided(decision));
                // It has dealt with any failure of its members.
                self.failure.take();
                Ok(Some(decision))
            }
            Err(error) => {
                self.progress[index].set(Progress::Failed);
                self.failure
                    .borrow_mut()
                    .get_or_insert_with(|| (index, error.clone()));
                Err(error)
            }
        }
    }

    fn repeat(&self, index: usize, earlier: Progress) -> Result<Option<Decision>> {
        self.progress[index].set(earlier);
        let name = || self.plan.name_of(index);
        match earlier {
            Progress::Decided(decision) => Ok(Some(decision)),
            Progress::Running => Err(Error::new(
                errors::CYCLE,
                format!("`{}` is needed by what it has asked for", name()),
            )
            .with_hint("algorithms that run on demand must not read each other's outputs")),
            _ => Err(Error::new(
                errors::ALGORITHM_FAILED,
                format!("`{}` has failed on this event", name()),
            )),
        }
    }

    pub(crate) fn new(plan: &'j Plan, turnstiles: &'j Turnstiles) -> Self {
        Self {
            plan,
            turnstiles,
            header: Header::default(),
            rows: Vec::new(),
            objects: vec![OnceCell::new(); plan.slots.len()],
            spares: plan.slots.values().map(|_| Cell::new(None)).collect(),
            progress: vec![Cell::new(Progress::Waiting); plan.nodes.len()],
            conditions: Conditions::default(),
            random_draws: vec![Cell::new(0); plan.random_streams.len()],
            journal: Journal::new(plan),
            failure: RefCell::new(None),
            is_aborted: Cell::new(false),
            stop_requested: Cell::new(false),
        }
    }

    /// Becomes the next event, with an empty store and that event's conditions.
    pub(crate) fn begin(
        &mut self,
        header: Header,
        rows: &[InputRow],
        detector: Option<&Detector>,
    ) -> Result<()> {
        self.header = header;
        rows.clone_into(&mut self.rows);
        if !rows.is_empty() {
            self.keep_spares();
        }
        self.objects.fill_with(OnceCell::new);
        self.progress.fill(Cell::new(Progress::Waiting));
        self.random_draws.fill(Cell::new(0));
        self.is_aborted.set(false);
        self.stop_requested.set(false);
        self.conditions.refresh(self.plan, detector, &header.point)
    }

    /// Runs the top algorithms and the output streams. Returns the one that failed, if one did.
    pub(crate) fn process(&self) -> Option<(usize, Error)> {
        for &node in &self.plan.top {
            if self.is_aborted.get() {
                break;
            }
            if let Err(error) = self.run_node(node) {
                return self.failure.take().or(Some((node, error)));
            }
        }
        None
    }

    pub(crate) fn header(&self) -> Header {
        self.header
    }

    pub(crate) fn is_stop_requested(&self) -> bool {
        self.stop_requested.get()
    }
}

impl std::fmt::Display for Header {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "event {} ({})", self.number, self.point)
    }
}
