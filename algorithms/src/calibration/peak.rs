//! Normal peaks over a linear background, by maximum likelihood.
//!
//! Within a range of length L, at the fraction t of it, the density of counts x is
//!
//! ```text
//! p(x) = Σ fₖ N(x; μₖ, σₖ) + g₁ 2 (1 − t) / L + g₂ 2 t / L,    Σ fₖ + g₁ + g₂ = 1
//! ```
//!
//! It is fitted by expectation maximisation, which needs no derivatives and cannot diverge (Dempster,
//! Laird and Rubin, J. R. Stat. Soc. B 39 (1977) 1). Each step gives an entry the weight
//! w = fₖ N(x) / p(x) of being in a peak, and then takes μ and σ² as the weighted mean and variance.

use std::ops::Range;

use sagrada_tracking::Basis;

use super::spectrum::Spectrum;

/// The fit reaches this many standard deviations to each side.
pub(super) const FIT_SIGMAS: f64 = 5.0;
/// In bins. A narrower density no longer sums to 1 over them, and single bins would pass for peaks.
pub(super) const MIN_SIGMA: f64 = 0.6;
/// The fit reaches at least this many bins to each side.
const MIN_REACH: f64 = 6.0;
const MAX_STEPS: usize = 400;

/// In bins.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    pub mean: f64,
    pub sigma: f64,
    /// How many entries it has.
    pub area: f64,
}

/// Peaks and their background, within a range of bins.
pub(super) struct Mixture {
    pub peaks: Vec<Peak>,
    /// The entries of a falling and of a rising triangle, which together make any line.
    background: [f64; 2],
    range: Range<f64>,
    /// The bins in the range, each with its entries.
    entries: Vec<(f64, f64)>,
}

impl Peak {
    /// Up to a factor that all share.
    pub fn height(&self) -> f64 {
        self.area / self.sigma
    }

    fn density(&self, bin: f64) -> f64 {
        let pull = (bin - self.mean) / self.sigma;
        (-0.5 * pull * pull).exp() / (self.sigma * std::f64::consts::TAU.sqrt())
    }
}

impl Mixture {
    /// Starts from the positions and widths of `peaks`. The range follows them for up to `rounds`,
    /// so that the background is near to a line within it.
    pub fn fit(spectrum: &Spectrum, peaks: &[Peak], rounds: usize) -> Self {
        let mut mixture = Self::within(spectrum, peaks, range_of(peaks));
        mixture.converge();
        for _ in 1..rounds {
            let range = range_of(&mixture.peaks);
            if range == mixture.range || mixture.peaks[0].area == 0.0 {
                break;
            }
            mixture = Self::within(spectrum, &mixture.peaks, range);
            mixture.converge();
        }
        mixture
    }

    /// The fit of two peaks in the place of its one, and by how much that raises 2 ln L.
    pub fn split(&self, spectrum: &Spectrum) -> (Self, f64) {
        let Peak { mean, sigma, area } = self.peaks[0];
        let halves = [-0.8, 0.8].map(|side| Peak {
            mean: mean + side * sigma,
            sigma: (sigma / 2.0).max(MIN_SIGMA),
            area,
        });
        let mut pair = Self::within(spectrum, &halves, self.range.clone());
        pair.converge();
        let gain = 2.0 * (pair.log_likelihood() - self.log_likelihood());
        (pair, gain)
    }

    /// Of the first peak: S / √(S + B), with the background B of 5.5 standard deviations. A known
    /// background would count with 2√π of them, and one that is fitted from ten adds the rest.
    pub fn significance(&self) -> f64 {
        let Peak { sigma, area, .. } = self.peaks[0];
        let share = 5.5 * sigma / (self.range.end - self.range.start);
        area / (area + (self.background[0] + self.background[1]) * share).sqrt()
    }

    /// Of the first peak's mean, from the part of its score that the other parameters' do not explain.
    /// That is σ_μ² = (I⁻¹)_μμ, with the Fisher information estimated as I = Σ (∇ ln p)(∇ ln p)ᵀ
    /// (Berndt, Hall, Hall and Hausman, Ann. Econ. Soc. Meas. 3 (1974) 653).
    pub fn error(&self) -> f64 {
        let scores = |derivative: &dyn Fn(f64) -> f64| -> Vec<f64> {
            let of_bin = |&(bin, entries): &(f64, f64)| {
                entries.sqrt() * derivative(bin) / self.expected(bin)
            };
            self.entries.iter().map(of_bin).collect()
        };
        let pull = |peak: &Peak, bin: f64| (bin - peak.mean) / peak.sigma;
        let by_mean = |peak: &Peak| {
            scores(&|bin| peak.area * peak.density(bin) * pull(peak, bin) / peak.sigma)
        };
        let (first, mut others) = (&self.peaks[0], Basis::default());
        for peak in &self.peaks {
            others.extend(
                scores(&|bin| peak.density(bin) * (pull(peak, bin).powi(2) - 1.0)),
                1e-9,
            );
        }
        for peak in &self.peaks[1..] {
            others.extend(by_mean(peak), 1e-9);
            others.extend(scores(&|bin| peak.density(bin) - first.density(bin)), 1e-9);
        }
        for part in 0..2 {
            others.extend(
                scores(&|bin| self.triangles(bin)[part] - first.density(bin)),
                1e-9,
            );
        }
        let own = others.remainder(by_mean(first));
        own.iter()
            .map(|score| score * score)
            .sum::<f64>()
            .sqrt()
            .recip()
    }

    fn within(spectrum: &Spectrum, peaks: &[Peak], range: Range<f64>) -> Self {
        let area = 0.8 / peaks.len() as f64;
        Self {
            peaks: peaks.iter().map(|peak| Peak { area, ..*peak }).collect(),
            background: [0.1; 2],
            entries: spectrum.within(&range).collect(),
            range,
        }
    }

    /// Each with an area of 1.
    fn triangles(&self, bin: f64) -> [f64; 2] {
        let length = self.range.end - self.range.start;
        let rise = (bin - self.range.start) / length;
        [2.0 * (1.0 - rise) / length, 2.0 * rise / length]
    }

    fn expected(&self, bin: f64) -> f64 {
        let [falling, rising] = self.triangles(bin);
        let peaks: f64 = self
            .peaks
            .iter()
            .map(|peak| peak.area * peak.density(bin))
            .sum();
        peaks + self.background[0] * falling + self.background[1] * rising
    }

    fn log_likelihood(&self) -> f64 {
        let terms = self.entries.iter();
        terms
            .map(|&(bin, entries)| entries * self.expected(bin).ln())
            .sum()
    }

    /// A peak that loses all its entries ends it, with an area of 0 for the first.
    fn converge(&mut self) {
        for _ in 0..MAX_STEPS {
            let (moments, background) = self.expectation();
            let mut is_still = true;
            for (index, [area, offset, spread]) in moments.into_iter().enumerate() {
                if area.is_nan() || area < 1.0 {
                    self.peaks[0].area = 0.0;
                    return;
                }
                let (old, shift) = (self.peaks[index], offset / area);
                let sigma = (spread / area - shift * shift).sqrt().max(MIN_SIGMA);
                is_still &= shift.abs() + (sigma - old.sigma).abs() < 1e-5 * sigma;
                self.peaks[index] = Peak {
                    mean: old.mean + shift,
                    sigma,
                    area,
                };
            }
            self.background = background;
            if is_still {
                return;
            }
        }
    }

    /// For each peak, its entries with their first two moments about its mean; and the triangles' entries.
    fn expectation(&self) -> (Vec<[f64; 3]>, [f64; 2]) {
        let (mut moments, mut background) = (vec![[0.0; 3]; self.peaks.len()], [0.0; 2]);
        let mut heights = vec![0.0; self.peaks.len()];
        for &(bin, entries) in &self.entries {
            for (height, peak) in heights.iter_mut().zip(&self.peaks) {
                *height = peak.area * peak.density(bin);
            }
            let [falling, rising] = self.triangles(bin);
            let (falling, rising) = (self.background[0] * falling, self.background[1] * rising);
            let scale = entries / (heights.iter().sum::<f64>() + falling + rising);
            background = [
                background[0] + scale * falling,
                background[1] + scale * rising,
            ];
            for ((sums, height), peak) in moments.iter_mut().zip(&heights).zip(&self.peaks) {
                let (weight, offset) = (scale * height, bin - peak.mean);
                *sums = [
                    sums[0] + weight,
                    sums[1] + weight * offset,
                    sums[2] + weight * offset * offset,
                ];
            }
        }
        (moments, background)
    }
}

/// It has whole bins, and leaves out 0, where underflows gather.
fn range_of(peaks: &[Peak]) -> Range<f64> {
    let ends = |side: f64| {
        peaks
            .iter()
            .map(move |peak| peak.mean + side * (FIT_SIGMAS * peak.sigma).max(MIN_REACH))
    };
    let (low, high) = (
        ends(-1.0).fold(f64::INFINITY, f64::min),
        ends(1.0).fold(0.0, f64::max),
    );
    low.floor().max(0.0) + 0.5..high.floor() + 0.5
}
