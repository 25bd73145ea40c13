//! Detector description and conditions service, with an event loop.
//!
//! - [`Detector`] and [`Snapshot`] answer what the detector looked like at a moment.
//! - [`conditions`] reads and writes the conditions database.
//! - [`alignment`] aligns a detector with tracks.
//! - [`Algorithm`] is the trait for your own code in a [`Job`]. With [`components`] and
//!   [`cli::main`], a crate of yours gets the whole `sagrada` command.
//!
//! Units are mm, ns, MeV and radian; see [`units`].
//!
//! The examples name the inner crates, which you need not depend on: `sagrada_conddb` is
//! [`conditions`], `sagrada_detdesc` is [`detdesc`], and the names of the store, the framework and
//! `sagrada_text` are here at the top.
//!
//! All Cargo features are on by default. Without them, the crate is the detector store, SQLite and
//! navigation.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `postgres`, `http` | PostgreSQL, or a server, as the database |
//! | `import` | [`conditions::Import`] |
//! | `jobs` | [`Job`] and [`Algorithm`], with event files and histograms |
//! | `charts` | [`charts`] |
//! | `algorithms` | [`tracking`], [`alignment`], [`pede`], [`telescope`] and [`calibration`] |
//! | `server` | [`server`] |
//! | `cli` | [`cli`], and the command |

#[cfg(feature = "cli")]
pub mod cli;
pub mod error_codes;

#[cfg(feature = "algorithms")]
pub use sagrada_algorithms::{alignment, calibration, components, pede, telescope, tracking};
#[cfg(feature = "charts")]
pub use sagrada_charts as charts;
pub use sagrada_conddb as conditions;
pub use sagrada_conddb::{Key, Point, Run, Time, Validity};
pub use sagrada_detdesc as detdesc;
pub use sagrada_detdesc::{Table, units};
#[cfg(feature = "jobs")]
pub use sagrada_framework::{
    Algorithm, AlgorithmTally, Auditor, BookedHistogram, BookedProfile, Chrono, CollectionRow,
    Collector, Component, ComponentDescription, ComponentKind, Components, Condition, Context,
    Control, Converter, Counter, Decision, DefinedPdf, Efficiency, Event, EventAddress, EventFile,
    EventSelection, Handle, Incident, Input, Job, Keyed, Level, Listener, Log, Member, Merged,
    Needs, Options, Outcome, Output, OutputFile, OverlayOutput, Particle, ParticleTable, Particles,
    Probe, PropertyDescription, Random, RandomStream, Record, Ref, Shard, Sink, Stage, Statistic,
    StoredColumn, StoredEvent, TableText, TagOutput, Timing, Tuple, Turnstile, UntypedInput,
    UntypedOutput, is_panic_expected, merge, merge_shards, read_histogram_file, read_histograms,
};
#[cfg(feature = "jobs")]
pub use sagrada_histograms::{Axis, Bin, Histogram, HistogramFile, Moments, ProfileError};
#[cfg(feature = "server")]
pub use sagrada_server as server;
pub use sagrada_store::{
    AcceptedOverlaps, CacheSizes, Derived, Detector, DetectorBuilder, DetectorSettings, Exported,
    Finding, FolderUse, GeometryFile, GeometryFormat, LengthUnit, Listed, MapSettings, MaterialMap,
    MaterialScan, MaterialSlice, MeshOptions, OverlapReport, Severity, Snapshot, TagComparison,
    Update, Usage, View,
};
pub use sagrada_text::{Error, ErrorCode, Place, Result, Source};

/// Compiles and runs the Rust in the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/algorithms.md")]
#[doc = include_str!("../docs/detector-store.md")]
#[doc = include_str!("../docs/event-files.md")]
#[doc = include_str!("../docs/navigation.md")]
#[doc = include_str!("../docs/services.md")]
#[doc = include_str!("../docs/tables.md")]
mod manual {}
