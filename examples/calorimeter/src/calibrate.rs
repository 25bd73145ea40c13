//! An algorithm at its simplest: one input, one condition, one output.

use sagrada::{Algorithm, Condition, Decision, Event, Input, Needs, Output, Result};

use crate::event_model::{Digit, Gains, Hit};

/// Turns raw ADC counts into energies.
pub struct Calibrate {
    digits: Input<Vec<Digit>>,
    gains: Condition<Gains>,
    hits: Output<Vec<Hit>>,
}

impl Algorithm for Calibrate {
    fn declare(needs: &mut Needs) -> Self {
        Self {
            digits: needs.input("Digits", "/Event/Raw/Calo"),
            gains: needs.condition("Gains", "/dd/Conditions/Calibration/Gains"),
            hits: needs.output("Hits", "/Event/Rec/Calo"),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let gains = event.condition(&self.gains);
        let digits = event.get(&self.digits)?;
        let hits = digits.iter().map(|digit| gains.apply(digit)).collect();
        event.put(&self.hits, hits)?;
        Ok(Decision::Pass)
    }
}
