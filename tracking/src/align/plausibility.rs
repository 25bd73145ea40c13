//! Fits that have settled, and are wrong all the same.

use sagrada_text::{Error, Result};

use super::descent::Position;
use super::misplacement::SMALL_TURN;
use super::{Pass, Problem, ResidualSums, listing};
use crate::errors;

/// Pulls that fill the cut evenly have 0.58 of it as their root mean square. A true core has 0.25.
const NO_CORE: f64 = 0.42;
/// The χ²/ndf from which a fit does not describe its tracks.
const POOR_QUALITY: f64 = 4.0;

impl Problem {
    /// Fails for a sensor that was fitted to those few of its hits that happen to lie within the cut.
    pub(super) fn require_cores(&self, pass: &Pass, position: &Position) -> Result<()> {
        let (cut, offsets) = (
            position.cuts(self.outlier_cut).hits,
            self.structure.offsets(),
        );
        let lacks_core = |sums: &&ResidualSums| {
            2 * sums.outliers > sums.count && sums.accepted_pull_width() > NO_CORE * cut
        };
        let complaint = |(sensor, pair): (usize, &[ResidualSums; 2])| {
            let own = self.structure.own_alignable(sensor)?;
            let is_fitted = position.is_held[offsets[own]..offsets[own + 1]].contains(&false);
            let sums = pair.iter().find(lacks_core).filter(|_| is_fitted)?;
            Some(format!(
                "only {} of the {} hits on {} lie near their tracks, and those form no peak",
                sums.accepted(),
                sums.count,
                self.structure.sensors[sensor].path
            ))
        };
        let mut complaints = pass.sensors.iter().enumerate().filter_map(complaint);
        let Some(first) = complaints.next() else {
            return Ok(());
        };
        Err(listing(Error::new(errors::MISPLACED, first), complaints.collect()).with_hint(
            "it may be off in z, or tilted: let that float, as in `--float PATTERN=x,y,z,rz`; or its hits' errors are too small",
        ))
    }

    /// Fails where most elements have followed a fixed one that is turned, as far as tracks allow.
    pub(super) fn require_no_twist(&self, pass: &Pass, position: &Position) -> Result<()> {
        let mut turns = vec![0.0_f64; self.structure.alignables.len()];
        for ((alignable, dof), value) in self.structure.parameters().zip(&position.values) {
            if dof.is_turn() {
                turns[alignable] = turns[alignable].max(value.abs());
            }
        }
        let turned = turns.iter().filter(|turn| **turn > SMALL_TURN).count();
        let quality = pass.chi2 / pass.ndf as f64;
        if turned < 2 || 2 * turned <= turns.len() || quality < POOR_QUALITY {
            return Ok(());
        }
        let largest = turns.into_iter().fold(0.0, f64::max).to_degrees();
        let message = format!(
            "the fit turns {turned} elements by up to {largest:.0}°, and χ²/ndf is still {quality:.1}"
        );
        Err(Error::new(errors::MISPLACED, message).with_hint(
            "an element that is fixed may be turned: fix others, or only its shifts (`--fix PATTERN=x,y`); or allow for scattering (`--momentum`)",
        ))
    }
}
