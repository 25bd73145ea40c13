//! What a job is made of: algorithms, tools and services, and how they declare their needs.

mod conditions_output;
mod declarations;
mod needs;
mod output_file;
mod plan;
mod properties;
mod registry;

use std::ops::Deref;
use std::sync::Arc;

use sagrada_text::{Error, Result};

use crate::{Detector, Event, errors};
pub use conditions_output::{OverlayOutput, TagOutput};
pub(crate) use declarations::Declarations;
pub use needs::Needs;
pub use output_file::OutputFile;
pub(crate) use plan::{NeededCondition, Node, Offered, Plan, Shared, Slot, SlotUse};
pub use properties::PropertyDescription;
pub use registry::{ComponentDescription, ComponentKind, Components};

/// Runs once for each event, on any thread, and on several events at once.
///
/// Its stages come in the order in which they stand here. Services and tools go through the first
/// two before any algorithm, and through the last two after all.
///
/// ```
/// use sagrada_framework::{Algorithm, Components, Decision, Event, Job, Needs, Options};
///
/// /// Passes every event whose number is even.
/// struct Even;
///
/// impl Algorithm for Even {
///     fn declare(_: &mut Needs) -> Self {
///         Self
///     }
///
///     fn execute(&self, event: &Event) -> sagrada_text::Result<Decision> {
///         Ok(if event.number() % 2 == 0 { Decision::Pass } else { Decision::Reject })
///     }
/// }
///
/// let components = Components::new().algorithm::<Even>("Even", "Passes every other event");
/// let options = Options::parse(r#"ApplicationMgr.TopAlg = {"Even"}; ApplicationMgr.EvtMax = 10;"#)?;
/// let outcome = Job::configure(&options, &components)?.run();
/// assert_eq!(outcome.record.algorithms()[0].passed, 5);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub trait Algorithm: Send + Sync + 'static {
    /// Says what the algorithm is configured by, reads and writes. It can reach nothing else.
    fn declare(needs: &mut Needs) -> Self
    where
        Self: Sized;

    /// Prepares, once the whole job is known to be wired correctly.
    fn initialize(&mut self, _context: &Context) -> Result<()> {
        Ok(())
    }

    /// Runs last before the first event.
    fn start(&mut self, _context: &Context) -> Result<()> {
        Ok(())
    }

    /// Processes one event. An error or a panic abandons the event and counts towards `ErrorMax`.
    fn execute(&self, event: &Event) -> Result<Decision>;

    /// Runs first after the last event.
    fn stop(&mut self, _context: &Context) -> Result<()> {
        Ok(())
    }

    /// Reports and writes results. It runs for whatever was initialized, even if the job failed.
    fn finalize(&mut self, _context: &Context) -> Result<()> {
        Ok(())
    }
}

/// A tool or a service: a configurable helper that threads share. Its stages are an [`Algorithm`]'s.
#[allow(missing_docs, reason = "`Algorithm` explains each stage")]
pub trait Component: Send + Sync + 'static {
    fn declare(needs: &mut Needs) -> Self
    where
        Self: Sized;

    fn initialize(&self, _context: &Context) -> Result<()> {
        Ok(())
    }

    fn start(&self, _context: &Context) -> Result<()> {
        Ok(())
    }

    fn stop(&self, _context: &Context) -> Result<()> {
        Ok(())
    }

    fn finalize(&self, _context: &Context) -> Result<()> {
        Ok(())
    }
}

/// An algorithm's verdict on an event. It steers sequences and output streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    /// The event goes on.
    Pass,
    /// The event is filtered out. This is no error.
    Reject,
}

impl Decision {
    /// [`Decision::Pass`] if `passes`.
    pub fn pass_if(passes: bool) -> Self {
        if passes { Self::Pass } else { Self::Reject }
    }

    /// Whether it is [`Decision::Pass`].
    pub fn passed(self) -> bool {
        self == Self::Pass
    }
}

/// A step in the life of a component.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "`Algorithm` explains each stage")]
pub enum Stage {
    Initialize,
    Start,
    Execute,
    Stop,
    Finalize,
}

impl std::fmt::Display for Stage {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What a component can reach outside events.
pub struct Context {
    pub(crate) detector: Option<Detector>,
    pub(crate) has_failed: bool,
}

impl Context {
    /// The job's detector, at any time.
    pub fn detector(&self) -> Result<&Detector> {
        self.detector.as_ref().ok_or_else(no_detector)
    }

    /// Whether the job has failed. Its files and its writes to tags will then be discarded.
    pub fn has_failed(&self) -> bool {
        self.has_failed
    }
}

pub(crate) fn no_detector() -> Error {
    Error::new(errors::NO_DETECTOR, "this job has no detector")
        .with_hint("set `DetectorDataSvc.DetDbLocation` to its entry file or folder, or `CondDBSvc.ConnectionString` for conditions alone")
}

/// A tool or a service that a component has asked for. Use it from `initialize` on.
pub struct Handle<T: ?Sized>(Option<Arc<T>>);

impl<T: ?Sized> Handle<T> {
    pub(crate) fn of(component: Option<Arc<T>>) -> Self {
        Self(component)
    }

    pub(crate) fn get(&self) -> Option<&T> {
        self.0.as_deref()
    }
}

impl<T: ?Sized> Deref for Handle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
            .as_deref()
            .expect("a job with a missing tool or service is refused before `initialize`")
    }
}

impl<T: ?Sized> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}
