//! A user's crate: it simulates and analyses the calorimeter of the demo detector.
//!
//! The program has every `sagrada` command, and its jobs can name the components below.

mod calibrate;
mod event_model;
mod monitor;
mod response;
mod run_log;
mod select;
mod simulate;

use std::process::ExitCode;

use response::{Response, Stochastic};
use sagrada::EventSelection;

fn main() -> ExitCode {
    let components = sagrada::components()
        .algorithm::<simulate::Simulate>("Simulate", "Shoots photons at the calorimeter")
        .algorithm::<calibrate::Calibrate>("Calibrate", "Turns ADC counts into energies")
        .algorithm::<select::Select>("Select", "Passes events with enough energy")
        .algorithm::<monitor::Monitor>("Monitor", "Fills histograms and an n-tuple")
        .algorithm::<select::Tag>("Tag", "Writes an event collection")
        .tool::<Stochastic, dyn Response>("Stochastic", "Smears as a/√E", |tool| tool)
        .tool::<select::Crowded, dyn EventSelection>(
            "Crowded",
            "Picks events with many hits",
            |tool| tool,
        )
        .service::<run_log::RunLog>("RunLog", "Reports the start of each run");
    sagrada::cli::main(&components)
}
