//! The sign of a plane's tilt.
//!
//! A parallel beam sees a tilt θ mostly as a stretch of the hits by 1/cos θ, which is the same for
//! −θ. So the objective has two minima, and only the tracks' slopes tell them apart.

use glam::DVec3;
use sagrada_text::{Error, Result};

use super::descent::{Descent, End};
use super::{Dof, Problem};
use crate::{TrackSample, errors};

/// The sine of a tilt that is too large for an error to cover both of its signs.
const LARGE: f64 = 0.1;
/// A difference in χ² that decides: five standard deviations.
const DECISIVE: f64 = 25.0;

impl Problem {
    /// Tries the mirror image of each tilt that may have one. Gives the best descent, and the
    /// parameters whose signs stay open; or fails if those are large.
    ///
    /// `upright` is the information on each parameter where all are zero.
    pub(super) fn settle_tilts(
        &self,
        sample: &mut TrackSample,
        mut best: Descent,
        upright: &[f64],
    ) -> Result<(Descent, Vec<usize>)> {
        let (mut unsigned, offsets) = (Vec::new(), self.structure.offsets());
        if !matches!(best.end, End::Settled(_)) {
            return Ok((best, unsigned));
        }
        for (index, alignable) in self.structure.alignables.iter().enumerate() {
            let parameters = (offsets[index]..).zip(&alignable.dofs);
            let tilts: Vec<_> = parameters
                .filter(|(_, dof)| dof.is_tilt())
                .map(|(at, _)| at)
                .collect();
            let lean = |descent: &Descent| {
                lean(&alignable.dofs, &descent.position.values[offsets[index]..])
            };
            let is_large = lean(&best).length() > LARGE;
            let is_stretch = tilts
                .iter()
                .any(|&at| best.information[1][at] > 2.0 * upright[at]);
            if !(is_large || is_stretch) {
                continue;
            }
            let to_mirror = |&at: &usize| (2.0 * best.position.values[at]).powi(2) * upright[at];
            if !is_large && tilts.iter().map(to_mirror).sum::<f64>() < DECISIVE {
                unsigned.extend(tilts);
                continue;
            }
            let mut start = best.position.clone();
            tilts.iter().for_each(|&at| start.values[at] *= -1.0);
            let mirror = self.descend(sample, start)?;
            let is_other = lean(&mirror).dot(lean(&best)) < 0.0;
            let rise = mirror.objective.rise_from(&best.objective);
            if !matches!(mirror.end, End::Settled(_)) || !is_other || rise > DECISIVE {
                continue;
            }
            if rise < -DECISIVE {
                best = mirror;
            } else if is_large {
                return Err(unknown_sign(&alignable.path, lean(&best).length().asin()));
            } else {
                unsigned.extend(tilts);
            }
        }
        Ok((best, unsigned))
    }
}

/// The part of a corrected plane's normal that lies in the plane as it was.
fn lean(dofs: &[Dof], values: &[f64]) -> DVec3 {
    let mut amounts = [0.0; 6];
    for (dof, value) in dofs.iter().zip(values) {
        amounts[*dof as usize] = *value;
    }
    DVec3::from(Dof::transform(amounts).rotate([0.0, 0.0, 1.0])).with_z(0.0)
}

fn unknown_sign(path: &str, tilt: f64) -> Error {
    let message = format!(
        "{path} is tilted by {:.0}°, and the tracks are too parallel to tell which way",
        tilt.to_degrees()
    );
    Error::new(errors::MISPLACED, message)
        .with_hint("put the tilt into the description, or give it as a survey (`--survey`)")
}
