//! Beam telescopes and cosmic stands: from fired pixels to tracks and an alignment.
//!
//! [`Aligner::fit_pixels`](crate::alignment::Aligner::fit_pixels) does it all. Each step is also an
//! algorithm for jobs, and those pass [`Pixel`]s and [`Cluster`]s to each other.

mod align;
mod clustering;
mod event_model;
mod floating;
mod hot_pixels;
mod numbering;
mod pixels_table;
mod planes;
mod report;
mod sample;
mod settings;
pub(crate) mod steps;

pub use event_model::{Cluster, Pixel};
pub use settings::PixelSettings;
