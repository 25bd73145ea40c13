//! `sagrada._native`, which the Python package wraps. Keys pass through it as text.
#![cfg(feature = "extension")]

mod algorithm;
mod alignment;
mod columns;
mod database;
mod detector;
mod errors;
mod histogram;
mod job;
mod maps;
mod navigation;
mod spelling;
mod table;
mod value;
mod waiting;
mod writing;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::algorithm::{Log, Particles};
    #[pymodule_export]
    use crate::alignment::Alignment;
    #[pymodule_export]
    use crate::columns::{names_channels, write_table};
    #[pymodule_export]
    use crate::database::{Database, Tag, parse_key, parse_runs, readable_key, without_secrets};
    #[pymodule_export]
    use crate::detector::{Derived, Detector, Snapshot};
    #[pymodule_export]
    use crate::errors::Fault;
    #[pymodule_export]
    use crate::histogram::{Histogram, read_histograms};
    #[pymodule_export]
    use crate::job::{Job, Running, components, main, merge, read_options};
    #[pymodule_export]
    use crate::maps::{MaterialMap, MaterialSlice};
    #[pymodule_export]
    use crate::navigation::{Field, Navigator};
    #[pymodule_export]
    use crate::spelling::with_keywords;
    #[pymodule_export]
    use crate::table::{Numbers, Table};
    #[pymodule_export]
    use crate::writing::{Batch, Writer};

    #[pymodule_export]
    const DEFAULT_TAG: &str = sagrada::conditions::DEFAULT_TAG;
    #[pymodule_export]
    const NO_GEOMETRY: &str = sagrada_store::NO_GEOMETRY;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
