//! All the peaks in a part of a spectrum, whatever their widths.
//!
//! A window is slid over the spectrum at each of many widths, narrow ones first. Where it holds more
//! than the bands beside it, and no known peak is the cause, a fit starts.

use std::ops::Range;

use super::peak::{FIT_SIGMAS, MIN_SIGMA, Mixture, Peak};
use super::spectrum::{Integral, Spectrum};

/// The relative widths from which fits start: the least, the greatest, and the factor between two.
const WIDTHS: [f64; 3] = [3e-4, 0.12, 1.8];
/// A fitted peak that is relatively wider is a slope of the background.
const MAX_WIDTH: f64 = 0.3;
/// In standard deviations above the background: what starts a fit, and what a peak must have.
const MIN_EXCESS: f64 = 3.0;
const MIN_SIGNIFICANCE: f64 = 5.0;
/// A peak is two if that raises 2 ln L by this much, with this many widths between them.
const SPLIT_GAIN: f64 = 50.0;
const SPLIT_DISTANCE: f64 = 2.5;
const ROUNDS: usize = 8;

/// A spectrum's peaks, in its bins.
pub(super) struct Peaks<'a> {
    spectrum: &'a Spectrum,
    pub all: Vec<Peak>,
}

impl<'a> Peaks<'a> {
    /// Those within some ranges of counts, and a few beside them.
    pub fn find(spectrum: &'a Spectrum, ranges: &[Range<f64>]) -> Self {
        let (mut peaks, integral) = (
            Self {
                spectrum,
                all: Vec::new(),
            },
            spectrum.integral(),
        );
        let [least, greatest, factor] = WIDTHS;
        let widths = std::iter::successors(Some(least), |width| Some(width * factor));
        for width in widths.take_while(|width| *width < greatest * factor.sqrt()) {
            let mut seeds: Vec<_> = ranges
                .iter()
                .flat_map(|range| peaks.seeds(&integral, range, width))
                .collect();
            seeds.sort_by(|a, b| b.area.total_cmp(&a.area));
            seeds.into_iter().for_each(|seed| peaks.try_seed(seed));
        }
        peaks
    }

    /// Each in counts, with its position and the error of that where a fit with its neighbours holds.
    pub fn measured(&self) -> Vec<(Peak, Option<[f64; 2]>)> {
        let in_counts = |(index, peak): (usize, &Peak)| {
            let position = self.measure(index);
            let peak = Peak {
                mean: position.map_or(self.spectrum.counts_at(peak.mean), |[mean, _]| mean),
                sigma: self.spectrum.step * peak.sigma,
                area: peak.area,
            };
            (peak, position)
        };
        self.all.iter().enumerate().map(in_counts).collect()
    }

    fn measure(&self, index: usize) -> Option<[f64; 2]> {
        let own = self.all[index];
        // One that is much wider is a part of the background.
        let is_near = |&(at, other): &(usize, &Peak)| {
            let reach = FIT_SIGMAS * own.sigma + 3.0 * other.sigma;
            at != index && (other.mean - own.mean).abs() < reach && other.sigma < 3.0 * own.sigma
        };
        let neighbours = self
            .all
            .iter()
            .enumerate()
            .filter(is_near)
            .map(|(_, other)| *other);
        let together: Vec<_> = [own].into_iter().chain(neighbours).collect();
        let fit = Mixture::fit(self.spectrum, &together, ROUNDS);
        let (found, error) = (fit.peaks[0], fit.error());
        let is_same = found.area > 0.0 && (found.mean - own.mean).abs() < own.sigma;
        // With no background it would be σ/√N. Far from these bounds, the fit has lost its peak.
        let is_sound = (0.1 * found.sigma / found.area.sqrt()..found.sigma).contains(&error);
        (is_same && is_sound).then(|| {
            [
                self.spectrum.counts_at(found.mean),
                error * self.spectrum.step,
            ]
        })
    }

    /// Where a window of this relative width stands out most. Their areas are what it has in excess.
    fn seeds(&self, integral: &Integral, counts: &Range<f64>, width: f64) -> Vec<Peak> {
        let sigma_at = |bin: f64| width * self.spectrum.counts_at(bin) / self.spectrum.step;
        // A peak near an end must be seen from both sides.
        let [start, end] = [counts.start, counts.end].map(|end| self.spectrum.bin_at(end));
        let (mut bin, end) = (
            (start - 4.0 * sigma_at(start)).max(1.0),
            (end + 4.0 * sigma_at(end)).min(integral.last_bin()),
        );
        let mut windows = Vec::new();
        while bin <= end {
            windows.push(excess(integral, bin, sigma_at(bin).max(MIN_SIGMA)));
            bin += (sigma_at(bin) / 2.0).max(1.0);
        }
        let is_best = |at: usize| {
            let near = &windows[at.saturating_sub(3)..windows.len().min(at + 4)];
            windows[at].0 > MIN_EXCESS && near.iter().all(|other| other.0 <= windows[at].0)
        };
        (0..windows.len())
            .filter(|&at| is_best(at))
            .map(|at| windows[at].1)
            .collect()
    }

    fn try_seed(&mut self, seed: Peak) {
        if self.explains(&seed) {
            return;
        }
        let fit = Mixture::fit(self.spectrum, &[seed], ROUNDS);
        let peak = fit.peaks[0];
        let is_narrow =
            peak.sigma * self.spectrum.step < MAX_WIDTH * self.spectrum.counts_at(peak.mean);
        if !(fit.significance() > MIN_SIGNIFICANCE && is_narrow) || self.explains(&peak) {
            return;
        }
        let (pair, gain) = fit.split(self.spectrum);
        let [one, other] = [pair.peaks[0], pair.peaks[1]];
        let are_apart = (one.mean - other.mean).abs() > SPLIT_DISTANCE * one.sigma.max(other.sigma);
        if gain > SPLIT_GAIN && are_apart && one.area > 0.0 {
            let new: Vec<_> = [one, other]
                .into_iter()
                .filter(|half| !self.explains(half))
                .collect();
            self.all.extend(new);
        } else {
            self.all.push(peak);
        }
    }

    /// Whether it lies on a known peak, or known ones have much of its entries.
    fn explains(&self, new: &Peak) -> bool {
        let distance = |known: &Peak| (known.mean - new.mean).abs();
        let is_same =
            |known: &Peak| distance(known) < 2.0 * known.sigma && new.sigma < 3.0 * known.sigma;
        let inside = self
            .all
            .iter()
            .filter(|known| distance(known) < 2.0 * new.sigma && known.sigma < new.sigma);
        self.all.iter().any(is_same) || inside.map(|known| known.area).sum::<f64>() > 0.2 * new.area
    }
}

/// By how many standard deviations the bins within 1.5 σ exceed as many on both sides, and the peak
/// that they would be. A step in the background exceeds one side only, and gives 0.
fn excess(integral: &Integral, mean: f64, sigma: f64) -> (f64, Peak) {
    let half = (1.5 * sigma).round();
    let (first, length) = (mean.round() - half, 2.0 * half + 1.0);
    let edges = [-1.0, 0.0, 1.0, 2.0].map(|step| integral.below(first + step * length));
    let [left, core, right] = [0, 1, 2].map(|band| edges[band + 1] - edges[band]);
    let area = core - (left + right) / 2.0;
    let significance = if core > left.max(right) {
        area / (core + (left + right) / 4.0).sqrt()
    } else {
        0.0
    };
    (significance, Peak { mean, sigma, area })
}
