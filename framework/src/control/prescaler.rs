//! Passing a fixed share of events.

use sagrada_text::Result;

use crate::{Algorithm, Decision, Event, Needs, Turnstile};

/// Passes an event whenever that keeps the share of passed events within the percentage.
pub(crate) struct Prescaler {
    percent: f64,
    turnstile: Turnstile,
}

impl Algorithm for Prescaler {
    fn declare(needs: &mut Needs) -> Self {
        let percent = needs.property(
            "PercentPass",
            100.0,
            "the share of events to pass, from 0 to 100",
        );
        if !(0.0..=100.0).contains(&percent) {
            needs.reject("PercentPass", format!("is {percent}"));
        }
        Self {
            percent,
            turnstile: needs.turnstile(),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let seen_before = event.rank(&self.turnstile);
        Ok(Decision::pass_if(
            self.passed_of(seen_before + 1) > self.passed_of(seen_before),
        ))
    }
}

impl Prescaler {
    /// The most events that Gaudi's rule, `100 * passed / seen <= percent`, lets pass of `seen`.
    fn passed_of(&self, seen: u64) -> u64 {
        let nearest = (self.percent * seen as f64 / 100.0).round();
        let is_allowed = nearest == 0.0 || 100.0 * nearest / seen as f64 <= self.percent;
        nearest as u64 - u64::from(!is_allowed)
    }
}
