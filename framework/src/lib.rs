//! Job options, the event loop, and its services.

mod component;
mod control;
#[doc(hidden)]
pub mod errors;
mod event;
mod files;
mod job;
mod options;
mod panics;
mod services;

pub use component::{
    Algorithm, Component, ComponentDescription, ComponentKind, Components, Context, Decision,
    Handle, Needs, OutputFile, OverlayOutput, PropertyDescription, Stage, TagOutput,
};
pub use event::{
    Collector, Condition, Converter, Event, Input, Keyed, Member, Output, Probe, Ref, Sink,
    Turnstile, UntypedInput, UntypedOutput,
};
pub use files::{
    Batches, CollectionRow, EventAddress, EventFile, EventSelection, StoredColumn, StoredEvent,
    TableFile, TableText, Tuple, read_histogram_file, read_histograms,
};
pub use job::{AlgorithmTally, Control, Job, Merged, Outcome, Record, Shard, merge, merge_shards};
pub use options::Options;
pub use panics::is_panic_expected;
pub use sagrada_store::{
    CacheSizes, Derived, Detector, DetectorBuilder, Exported, Finding, FolderUse, Listed,
    MeshOptions, Severity, Snapshot, Update, Usage, View,
};
pub use services::{
    Auditor, BookedHistogram, BookedProfile, Chrono, Counter, DefinedPdf, Efficiency, Incident,
    Level, Listener, Log, Particle, ParticleTable, Particles, Random, RandomStream, Statistic,
    Timing,
};
