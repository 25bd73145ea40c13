//! Tracks as numbers: propagation, scattering, the track fit, and the alignment fit.
//!
//! Nothing here knows the detector store. Sensors are planes, known by their index.

pub mod align;
#[doc(hidden)]
pub mod errors;
pub mod find;
mod fit;
mod linear;
pub mod mille;
pub mod pede;
mod plane;
mod propagate;
mod sample;
mod scattering;
mod shoot;
mod solver;

pub use fit::{Coordinate, Measurement, Residual, Scattering, TrackFit, TrackModel};
pub use linear::Basis;
pub use plane::Plane;
pub use propagate::{Propagator, State};
pub use sample::{HitSorter, TrackKey, TrackSample};
pub use shoot::{Crossed, Target};
