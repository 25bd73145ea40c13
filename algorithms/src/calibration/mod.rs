//! The gains of channels, from a peak of known energy.
//!
//! A channel's gain is its energy per count. If a line of energy E shows at μ ± σ_μ counts, then
//! g = E / μ, and σ_g = g σ_μ / μ. Several lines give an offset too: E = g μ + offset.

mod calibrate_gains;
mod intervals;
mod lines;
mod peak;
mod report;
mod search;
mod simulate;
mod spectrum;
mod spectrum_files;

use serde::{Deserialize, Serialize};

pub(crate) use calibrate_gains::CalibrateGains;
pub(crate) use simulate::SimulateDigits;

const DIGITS: &str = "/Event/Raw/Digits";
const GAINS: &str = "/dd/Conditions/Calibration/Gains";

/// The reading of one channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digit {
    /// Its place in the condition's `Gains`.
    pub channel: u32,
    /// ADC counts, less the pedestal. Times the channel's gain they give the energy.
    pub counts: u32,
}
