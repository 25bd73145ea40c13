//! What the algorithms pass to each other. Deriving serde is all it takes to store these.

use sagrada::Ref;
use serde::{Deserialize, Serialize};

/// The calorimeter has as many rows as columns.
pub const ROWS: usize = 4;

/// A simulated particle.
#[derive(Serialize, Deserialize)]
pub struct Particle {
    pub pdg_id: i64,
    /// In MeV.
    pub energy: f64,
}

/// The reading of one channel, and what caused it.
#[derive(Serialize, Deserialize)]
pub struct Digit {
    pub channel: usize,
    pub counts: u32,
    pub cause: Ref<Particle>,
}

/// The energy in one channel, in MeV.
#[derive(Serialize, Deserialize)]
pub struct Hit {
    pub channel: usize,
    pub energy: f64,
    pub cause: Ref<Particle>,
}

/// The condition `/dd/Conditions/Calibration/Gains`: MeV per count, for each channel.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Gains {
    pub gains: [f64; ROWS * ROWS],
}

impl Gains {
    pub fn apply(&self, digit: &Digit) -> Hit {
        Hit {
            channel: digit.channel,
            energy: f64::from(digit.counts) * self.gains[digit.channel],
            cause: digit.cause.clone(),
        }
    }
}
