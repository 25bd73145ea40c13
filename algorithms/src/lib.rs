//! The algorithms that ship ready to run. They use only the public API, as a user's crate would.

pub mod alignment;
pub mod calibration;
#[doc(hidden)]
pub mod errors;
mod monitors;
mod patterns;
pub mod pede;
mod properties;
mod report;
mod tag_output;
pub mod telescope;
mod text_table;
pub mod tracking;

use sagrada_framework::Components;

/// The framework's own components, and the algorithms of this crate.
///
/// ```
/// use sagrada_framework::{Job, Options};
///
/// let options = Options::parse(r#"ApplicationMgr.TopAlg = {"ParticleGun"}; ApplicationMgr.EvtMax = 5;"#)?;
/// let outcome = Job::configure(&options, &sagrada_algorithms::components())?.run();
/// assert_eq!(outcome.record.algorithms()[0].executed, 5);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
pub fn components() -> Components {
    telescope::steps::add_to(Components::new())
        .algorithm::<monitors::element_positions::ElementPositions>(
            "ElementPositions",
            "Writes where detector elements are in each event",
        )
        .algorithm::<monitors::condition_changes::ConditionChanges>(
            "ConditionChanges",
            "Writes which parameters of conditions change, and when",
        )
        .algorithm::<tracking::ParticleGun>("ParticleGun", "Shoots particles")
        .algorithm::<tracking::SimulateHits>(
            "SimulateHits",
            "Makes the hits of particles on planar sensors",
        )
        .algorithm::<tracking::WriteHits>("WriteHits", "Writes hits as a table for `sagrada align`")
        .algorithm::<tracking::FitTracks>("FitTracks", "Fits tracks, straight or in the field")
        .algorithm::<tracking::MonitorTracks>(
            "MonitorTracks",
            "Fills histograms of residuals, pulls and χ²",
        )
        .algorithm::<alignment::AlignTracks>(
            "AlignTracks",
            "Aligns detector elements with the job's tracks",
        )
        .algorithm::<calibration::SimulateDigits>(
            "SimulateDigits",
            "Makes readings of channels, with a peak",
        )
        .algorithm::<calibration::CalibrateGains>(
            "CalibrateGains",
            "Finds the gains of channels from a peak, run by run",
        )
}
