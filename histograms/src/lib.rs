//! Histograms and profiles of one to three dimensions, and their UHI form.

mod axis;
mod bin;
#[doc(hidden)]
pub mod errors;
mod file;
mod histogram;
mod merge;
mod moments;
pub mod uhi;

pub use axis::Axis;
pub use bin::{Bin, ProfileError};
pub use file::HistogramFile;
pub use histogram::Histogram;
pub use moments::Moments;
