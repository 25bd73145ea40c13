//! Particles, hits and tracks: the event model of the stock tracking algorithms, and a propagator.
//!
//! An algorithm of yours reads them from the event:
//!
//! ```
//! use sagrada_algorithms::tracking::GeneratedParticle;
//! use sagrada_framework::{Algorithm, Decision, Event, Input, Job, Needs, Options};
//!
//! struct ForwardMuons(Input<Vec<GeneratedParticle>>);
//!
//! impl Algorithm for ForwardMuons {
//!     fn declare(needs: &mut Needs) -> Self {
//!         Self(needs.input("Particles", "/Event/MC/Particles"))
//!     }
//!
//!     fn execute(&self, event: &Event) -> sagrada_text::Result<Decision> {
//!         for particle in event.get(&self.0)? {
//!             assert!(particle.pdg_id.abs() == 13 && particle.momentum[2] > 0.0);
//!         }
//!         Ok(Decision::Pass)
//!     }
//! }
//!
//! let components = sagrada_algorithms::components().algorithm::<ForwardMuons>("ForwardMuons", "");
//! let options = Options::parse(
//!     r#"ApplicationMgr.TopAlg = {"ParticleGun", "ForwardMuons"}; ApplicationMgr.EvtMax = 5;"#,
//! )?;
//! assert_eq!(Job::configure(&options, &components)?.run().exit_code, 0);
//! # Ok::<(), sagrada_text::Error>(())
//! ```

mod event_model;
mod fit_tracks;
mod fitting;
mod gun;
mod monitor;
mod simulate;
mod write_hits;

pub use event_model::{DriftHit, GeneratedParticle, Hit, HitResidual, Track, TrackMomentum};
pub(crate) use event_model::{drift_measurement, measurement, track_momentum};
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
