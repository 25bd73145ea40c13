//! Particles, hits and tracks: the event model of the stock tracking algorithms, and a propagator.

mod event_model;
mod fit_tracks;
mod fitting;
mod gun;
mod monitor;
mod simulate;
mod write_hits;

pub(crate) use event_model::measurement;
pub use event_model::{GeneratedParticle, Hit, HitResidual, Track};
pub(crate) use fit_tracks::FitTracks;
pub(crate) use fitting::{Fitting, MUON_MASS, by_track};
pub(crate) use gun::ParticleGun;
pub(crate) use monitor::MonitorTracks;
pub use sagrada_tracking::{Propagator, State};
pub(crate) use simulate::SimulateHits;
pub(crate) use write_hits::WriteHits;

const PARTICLES: &str = "/Event/MC/Particles";
pub(crate) const HITS: &str = "/Event/Raw/Hits";
const TRACKS: &str = "/Event/Rec/Tracks";
