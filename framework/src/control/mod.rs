//! The algorithms that steer others.

mod counter;
mod prescaler;
mod sequencer;

pub(crate) use counter::EventCounter;
pub(crate) use prescaler::Prescaler;
pub(crate) use sequencer::Sequencer;
