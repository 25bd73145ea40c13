//! The detector store: from layers of files and payloads to snapshots.
//!
//! What is hidden from these pages is for the framework's jobs, and may change in any release.

mod builder;
mod check;
mod compare;
mod config;
mod derived;
mod describe;
mod detector;
#[doc(hidden)]
pub mod errors;
mod export;
mod field;
mod findings;
mod formats;
mod lookup;
mod material_map;
mod material_slice;
mod movements;
mod navigation;
mod overlaps;
mod overrides;
mod paths;
mod settings;
mod snapshot;
mod sources;
mod update;
mod validity;
mod value_changes;
mod walk;
mod warnings;

pub use builder::DetectorBuilder;
pub use check::{Finding, Severity};
pub use config::CacheSizes;
#[doc(hidden)]
pub use config::NO_GEOMETRY;
pub use derived::Derived;
pub use detector::Detector;
pub use export::{Exported, MeshOptions};
#[doc(hidden)]
pub use field::FieldChoices;
#[doc(hidden)]
pub use formats::GeometryFormats;
pub use formats::{GeometryFile, GeometryFormat};
pub use material_map::{MapSettings, MaterialMap, MaterialScan};
pub use material_slice::MaterialSlice;
pub use navigation::View;
pub use overlaps::{AcceptedOverlaps, OverlapReport};
pub use sagrada_tgeo::LengthUnit;
pub use settings::DetectorSettings;
pub use snapshot::Snapshot;
#[doc(hidden)]
pub use sources::FolderWatcher;
pub use sources::{FolderUse, Usage};
#[doc(hidden)]
pub use update::TagWrite;
pub use update::Update;
#[doc(hidden)]
pub use validity::overlap;
pub use value_changes::TagComparison;
pub use walk::Listed;
