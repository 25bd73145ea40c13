//! Alignment by one global least-squares fit, with the tracks' parameters eliminated exactly.
//!
//! This is the method of Millepede. Each iteration fits every track in the geometry found so far,
//! sums the normal equations of the alignment parameters, and solves them.

mod beam;
mod constraints;
mod descent;
mod determinacy;
mod dof;
mod equations;
mod event_fit;
mod inspection;
mod mille_records;
mod misplacement;
mod modes;
mod pass;
mod plausibility;
mod regression;
mod search;
mod structure;
mod tilts;
mod vertex;

use sagrada_text::Error;

pub use beam::{Beam, BeamSpot};
pub use constraints::{LinearConstraint, Mean, Survey};
pub use dof::Dof;
pub use pass::{Pass, ResidualSums, robust_width};
pub use structure::{Alignable, Body, Sensor, Structure};

const MAX_NAMED: usize = 12;

/// All that the alignment fit needs, but the tracks.
pub struct Problem {
    /// The detector.
    pub structure: Structure,
    /// What else is known of single parameters.
    pub surveys: Vec<Survey>,
    /// What is held of groups.
    pub means: Vec<Mean>,
    /// What sums of parameters must be.
    pub constraints: Vec<LinearConstraint>,
    /// What is known of where tracks come from.
    pub beam: Beam,
    /// The pull from which a coordinate loses weight.
    pub outlier_cut: f64,
    /// An element with fewer accepted hits stays where it is.
    pub min_hits: usize,
    /// After so many it has failed.
    pub most_iterations: usize,
}

/// A converged alignment.
#[derive(Debug, Clone)]
pub struct Solution {
    /// In the order of [`Structure::parameters`].
    pub values: Vec<f64>,
    /// Likewise.
    pub errors: Vec<f64>,
    /// Likewise: whether it has stayed at zero, since its element has too few hits.
    pub is_held: Vec<bool>,
    /// The weakest first.
    pub weak_modes: Vec<WeakMode>,
    /// The first is with the geometry as it was, and the last all but aligned.
    pub passes: Vec<Pass>,
    /// What was found or assumed on the way, in sentences.
    pub remarks: Vec<String>,
    cuts: pass::Cuts,
}

/// A joint motion of elements that changes the tracks' χ² but little.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WeakMode {
    /// What moves, in words.
    pub description: String,
    /// Its error, over what that would be if each parameter were fitted alone.
    pub amplification: f64,
}

/// Adds the first few of many names as notes.
pub fn listing(mut error: Error, names: Vec<String>) -> Error {
    let more = names.len().saturating_sub(MAX_NAMED);
    for name in names.into_iter().take(MAX_NAMED) {
        error = error.with_note(name);
    }
    match more {
        0 => error,
        _ => error.with_note(format!("and {more} more")),
    }
}
