//! Where other planes expect hits on a plane, against where it has them.
//!
//! Each expectation is paired with every hit of its event. The true pairs make a peak in the
//! differences. Pairs from different events show what chance alone makes.

use glam::{DMat2, DVec2};

use super::peak::{self, Peak};
use crate::align::robust_width;

/// The score from which a peak is no chance: 5.5 standard deviations.
pub(super) const MIN_SCORE: f64 = 15.0;
const REFINEMENTS: usize = 10;
/// How many widths from the peak a pair may be, to count in the fit.
const REACH: f64 = 3.5;
/// A turn by fewer standard deviations is left out.
const MIN_TURN_SIGNIFICANCE: f64 = 3.0;

/// Both in the plane's own u and v.
#[derive(Debug, Clone, Copy)]
pub struct Pair {
    /// Where the other planes expect a hit.
    pub expected: [f64; 2],
    /// A hit.
    pub measured: [f64; 2],
}

/// How a plane must move within itself, so that its hits are where they are expected.
#[derive(Debug, Clone, Copy, Default)]
pub struct Correlation {
    /// Along u and v, in mm.
    pub shift: [f64; 2],
    /// About its normal, in radian.
    pub turn: f64,
    /// The standard deviations of what then remains, in mm.
    pub width: [f64; 2],
    /// Half the square of the peak's significance.
    pub score: f64,
}

#[derive(Default)]
pub(super) struct Pairs {
    pub same_event: Vec<Pair>,
    pub mixed_events: Vec<Pair>,
    /// The least width that their peak can have.
    pub resolution: DVec2,
}

impl Pairs {
    /// The peak, if the plane's axes were turned or mirrored by `orientation`.
    pub fn peak(&self, orientation: DMat2) -> Peak {
        let difference =
            |pair: &Pair| DVec2::from(pair.expected) - orientation * DVec2::from(pair.measured);
        let [signal, background] = [&self.same_event, &self.mixed_events]
            .map(|pairs| pairs.iter().map(difference).collect());
        peak::find(signal, background, 2.0 * self.resolution)
    }

    /// `None` if there is no peak.
    pub fn correlation(&self) -> Option<Correlation> {
        let peak = self.peak(DMat2::IDENTITY);
        if peak.score < MIN_SCORE {
            return None;
        }
        let mut found = Correlation {
            shift: peak.centre.into(),
            turn: 0.0,
            width: (peak.half_width / 2.0).into(),
            score: peak.score,
        };
        for _ in 0..REFINEMENTS {
            // The bound keeps a dense background from widening the window without end.
            let reach = (REACH * DVec2::from(found.width)).min(3.0 * peak.half_width);
            found = self.refined(found, reach);
        }
        Some(found)
    }

    /// One step of least squares, with the pairs that are within `reach` of the peak.
    ///
    /// A hit at m, turned and shifted so far, leaves the residual r. A further shift t and turn α
    /// about the hits' mean ⟨m⟩ take up t + α·(m − ⟨m⟩)⊥ of it, and the two are independent.
    fn refined(&self, old: Correlation, reach: DVec2) -> Correlation {
        let (rotation, shift) = (DMat2::from_angle(old.turn), DVec2::from(old.shift));
        let mut near = Vec::new();
        for pair in &self.same_event {
            let hit = rotation * DVec2::from(pair.measured);
            let residual = DVec2::from(pair.expected) - hit - shift;
            if residual.abs().cmple(reach).all() {
                near.push((hit, residual));
            }
        }
        if near.is_empty() {
            return old;
        }
        let mean_hit = near.iter().map(|(hit, _)| hit).sum::<DVec2>() / near.len() as f64;
        let mean = near.iter().map(|(_, residual)| residual).sum::<DVec2>() / near.len() as f64;
        let weights = DVec2::from(old.width).powf(-2.0);
        let (mut torque, mut information) = (0.0, 0.0);
        for (hit, residual) in &near {
            let lever = (*hit - mean_hit).perp();
            torque += (lever * weights).dot(*residual);
            information += (lever * weights).dot(lever);
        }
        let is_turned = torque.abs() > MIN_TURN_SIGNIFICANCE * f64::sqrt(information);
        let turn = if is_turned { torque / information } else { 0.0 };
        let remainder =
            |(hit, residual): &(DVec2, DVec2)| *residual - mean - turn * (*hit - mean_hit).perp();
        let width = |axis: usize| robust_width(near.iter().map(|pair| remainder(pair)[axis]));
        Correlation {
            shift: (shift + mean - turn * mean_hit.perp()).into(),
            turn: old.turn + turn,
            width: [0, 1].map(|axis| width(axis).max(self.resolution[axis])),
            score: old.score,
        }
    }
}
