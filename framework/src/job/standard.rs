//! The components that the framework itself brings.

use super::application::Application;
use crate::control::{EventCounter, Prescaler, Sequencer};
use crate::files::{EventClockSvc, EventSelector, MixedSelector, NTupleSvc, OutputStream};
use crate::services::{
    AuditorSvc, ChronoAuditor, ChronoStatSvc, HistogramPersistencySvc, MagneticFieldSvc,
    MemStatAuditor, MemoryAuditor, MessageSvc, NameAuditor, ParticlePropertySvc, RndmGenSvc,
};
use crate::{Auditor, Component, Components, Needs};

/// Services whose work is done by others, or needs no settings, with the properties that Gaudi's
/// option files give them.
const WITHOUT_EFFECT: &[(&str, &[&str], &str)] = &[
    (
        "DetectorPersistencySvc",
        &["CnvServices"],
        "XML and the database are always read",
    ),
    (
        "EventDataSvc",
        &["RootName", "ForceLeaves", "EnableFaultHandler"],
        "the root is /Event, and needs no parents",
    ),
    ("EventLoopMgr", &[], "there is one event loop"),
    (
        "EventPersistencySvc",
        &["CnvServices"],
        "a file's format is recognised",
    ),
    ("HistogramDataSvc", &[], "histograms are always kept"),
    ("IncidentSvc", &[], "incidents are always delivered"),
    (
        "JobOptionsSvc",
        &["ReportUnused"],
        "an unused option is always an error",
    ),
    ("ToolSvc", &[], "tools are made when they are asked for"),
    (
        "XmlCnvSvc",
        &["AllowGenericConversion", "DtdLocation"],
        "every class of element is read",
    ),
    (
        "XmlParserSvc",
        &["MaxDocNbInCache", "EntityResolver"],
        "see `DetectorDataSvc.DocumentCacheMiB`",
    ),
];

impl Components {
    /// The framework's own: sequences, filters, output streams, auditors and services.
    pub fn new() -> Self {
        let sequence = "Runs its members in order, until one rejects the event";
        let mut components = Self::empty()
            .algorithm::<Sequencer<false>>("Sequencer", sequence)
            .algorithm::<Sequencer<false>>("Gaudi::Sequencer", sequence)
            .algorithm::<Sequencer<true>>(
                "GaudiSequencer",
                "A Sequencer that leaves disabled members out",
            )
            .algorithm::<Prescaler>(
                "Prescaler",
                "Passes a fixed share of the events that reach it",
            )
            .algorithm::<EventCounter>("EventCounter", "Counts the events that reach it")
            .algorithm::<OutputStream>("OutputStream", "Writes events to a Parquet file")
            .tool::<NameAuditor, dyn Auditor>("NameAuditor", "Logs entry and exit", |tool| tool)
            .tool::<ChronoAuditor, dyn Auditor>(
                "ChronoAuditor",
                "Times each stage of each component",
                |tool| tool,
            )
            .tool::<MemoryAuditor, dyn Auditor>(
                "MemoryAuditor",
                "Logs each growth of memory",
                |tool| tool,
            )
            .tool::<MemStatAuditor, dyn Auditor>(
                "MemStatAuditor",
                "Sums up the growth of memory",
                |tool| tool,
            )
            .with_services();
        for (name, _, reason) in WITHOUT_EFFECT {
            components = components
                .service::<WithoutEffect>(name, &format!("Accepted as Gaudi has it; {reason}"));
        }
        components
    }

    fn with_services(self) -> Self {
        self.service::<Described>("ApplicationMgr", "Says what runs, and on how many events")
            .service::<AuditorSvc>(
                "AuditorSvc",
                "Calls auditors around the stages of components",
            )
            .service::<ChronoStatSvc>("ChronoStatSvc", "Prints timers and counters at the end")
            .service::<Described>(
                "CondDBSvc",
                "Chooses the conditions database, its tag and its revision",
            )
            .service::<Described>(
                "DataOnDemandSvc",
                "Runs an algorithm when its output is asked for",
            )
            .service::<Described>("DetectorDataSvc", "Finds the detector description")
            .service::<EventClockSvc>(
                "EventClockSvc",
                "Gives events without input a time and a run",
            )
            .service::<EventSelector>("EventSelector", "Reads the input")
            .service::<HistogramPersistencySvc>("HistogramPersistencySvc", "Saves the histograms")
            .service::<MagneticFieldSvc>("MagneticFieldSvc", "Chooses the magnetic field")
            .service::<MessageSvc>("MessageSvc", "Filters and lays out messages")
            .service::<NTupleSvc>("NTupleSvc", "Names the files of n-tuples")
            .service::<Described>(
                "PartPropSvc",
                "Names a table of particles, as ParticlePropertySvc does",
            )
            .service::<ParticlePropertySvc>(
                "ParticlePropertySvc",
                "Serves the properties of particles",
            )
            .service::<MixedSelector>(
                "PileUpSelector",
                "Mixes in further events of the same crossing",
            )
            .service::<RndmGenSvc>("RndmGenSvc", "Seeds the random numbers")
            .service::<MixedSelector>(
                "SpillOverSelector",
                "Mixes in the events of neighbouring crossings",
            )
            .service::<Described>(
                "THistSvc",
                "Saves directories of histograms in files of their own",
            )
            .service::<Described>("UpdateManagerSvc", "Overrides conditions")
    }
}

impl Default for Components {
    fn default() -> Self {
        Self::new()
    }
}

struct WithoutEffect;

impl Component for WithoutEffect {
    fn declare(needs: &mut Needs) -> Self {
        for (name, properties, reason) in WITHOUT_EFFECT {
            if *name == needs.name() {
                needs.accept(properties, reason);
            }
        }
        Self
    }
}

/// A service whose properties the application declares, since it does the work.
struct Described;

impl Component for Described {
    fn declare(needs: &mut Needs) -> Self {
        if !needs.job.properties.is_declared("ApplicationMgr", "TopAlg") {
            Application::declare(&mut needs.of("ApplicationMgr"));
        }
        needs.service::<ParticlePropertySvc>("ParticlePropertySvc");
        Self
    }
}
