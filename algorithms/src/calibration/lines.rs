//! Which peaks of a spectrum are the lines of known energy, and the scale that follows from them.

use std::ops::Range;

use super::peak::Peak;
use super::search::Peaks;
use super::spectrum::Spectrum;

/// A match wins over others only if its peaks are this much higher, all multiplied: with one line,
/// and with several.
const DOMINANCE: [f64; 2] = [3.0, 10.0];
/// A strong line has tails, which pass for lower peaks up to this many widths beside it.
const TAIL: f64 = 4.0;
/// One line must also lie within this many of its widths from where the present gain puts it.
const IN_PLACE: f64 = 1.5;
/// Several must give the nearest gain, or one within this share of the present.
const SAME_GAIN: f64 = 0.005;
/// How many gains an ambiguity names.
const MAX_NAMED: usize = 4;

/// energy = gain × counts + offset, each with its error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Scale {
    pub gain: [f64; 2],
    pub offset: [f64; 2],
}

/// Why a spectrum gives no scale.
pub(super) enum Miss {
    NoPeak,
    /// With the gains that the strongest matches would give.
    Ambiguous(Vec<f64>),
}

/// The lines, and how far from the present scale they are sought.
pub(super) struct Lines {
    /// Rising. With several, the offset is fitted too.
    pub energies: Vec<f64>,
    /// The factor by which a gain may have changed, either way.
    pub search: f64,
    /// By how much an offset may have.
    pub offset_search: f64,
}

/// A peak for each line.
struct Match {
    peaks: Vec<usize>,
    /// The product of their heights.
    strength: f64,
    gain: f64,
    /// How far its gain is from the present one, as the size of a logarithm.
    distance: f64,
}

impl Lines {
    pub fn fits_offset(&self) -> bool {
        self.energies.len() > 1
    }

    pub fn measure(&self, spectrum: &Spectrum, present: Scale) -> Result<Scale, Miss> {
        let ranges: Vec<_> = self
            .energies
            .iter()
            .map(|&energy| self.range(energy, present))
            .collect();
        let peaks = Peaks::find(spectrum, &ranges);
        let (all, positions): (Vec<_>, Vec<_>) = peaks.measured().into_iter().unzip();
        let inside = |line: usize| {
            (0..all.len())
                .filter(|&at| ranges[line].contains(&all[at].mean))
                .collect::<Vec<_>>()
        };
        let (firsts, lasts) = (inside(0), inside(ranges.len() - 1));
        let pairs = firsts
            .iter()
            .flat_map(|&first| lasts.iter().map(move |&last| [first, last]));
        let mut matches: Vec<_> = pairs
            .filter_map(|ends| self.matching(&all, ends, present))
            .collect();
        matches.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        let best_peaks = matches.first().ok_or(Miss::NoPeak)?.peaks.clone();
        matches.retain(|other| !is_in_tails(&other.peaks, &best_peaks, &all));
        let (best, others) = (&matches[0], &matches[1..]);
        if !others.is_empty() && !self.is_clear(best, others, &all) {
            let gains = matches.iter().take(MAX_NAMED).map(|it| it.gain);
            return Err(Miss::Ambiguous(gains.collect()));
        }
        let positions: Option<Vec<_>> = best.peaks.iter().map(|&at| positions[at]).collect();
        Ok(self.scale(&positions.ok_or(Miss::NoPeak)?, present))
    }

    /// Strength alone does not decide: the line may be a weak one beside a strong.
    fn is_clear(&self, best: &Match, others: &[Match], all: &[Peak]) -> bool {
        let lead = DOMINANCE[usize::from(self.fits_offset())];
        let is_in_place = if self.fits_offset() {
            best.distance < SAME_GAIN || others.iter().all(|other| other.distance > best.distance)
        } else {
            let peak = all[best.peaks[0]];
            best.distance < IN_PLACE * peak.sigma / peak.mean
        };
        is_in_place
            && others
                .iter()
                .all(|other| lead * other.strength < best.strength)
    }

    /// The counts at which a line may lie.
    fn range(&self, energy: f64, present: Scale) -> Range<f64> {
        let slack = if self.fits_offset() {
            self.offset_search
        } else {
            0.0
        };
        let counts = |offset: f64| (energy - offset) / present.gain[0];
        counts(present.offset[0] + slack) / self.search
            ..counts(present.offset[0] - slack) * self.search
    }

    /// The match that has these peaks for the first line and the last, if there is one.
    fn matching(&self, all: &[Peak], [first, last]: [usize; 2], present: Scale) -> Option<Match> {
        let (lowest, highest) = (self.energies[0], self.energies[self.energies.len() - 1]);
        if self.fits_offset() == (first == last) {
            return None;
        }
        let gain = if self.fits_offset() {
            (highest - lowest) / (all[last].mean - all[first].mean)
        } else {
            (lowest - present.offset[0]) / all[first].mean
        };
        let (offset, distance) = (
            lowest - gain * all[first].mean,
            (gain / present.gain[0]).ln().abs(),
        );
        let is_near =
            !self.fits_offset() || (offset - present.offset[0]).abs() <= self.offset_search;
        let peak_of = |energy: &f64| {
            let miss =
                |&at: &usize| (all[at].mean - (energy - offset) / gain).abs() / all[at].sigma;
            (0..all.len())
                .filter(|at| miss(at) < 1.0)
                .min_by(|a, b| miss(a).total_cmp(&miss(b)))
        };
        let peaks: Vec<_> = self.energies.iter().map(peak_of).collect::<Option<_>>()?;
        let are_distinct = peaks.windows(2).all(|pair| pair[0] != pair[1]);
        let strength = peaks.iter().map(|&at| all[at].height()).product();
        (is_near && are_distinct && distance <= self.search.ln()).then_some(Match {
            peaks,
            strength,
            gain,
            distance,
        })
    }

    /// From the lines' positions in counts, with their errors. For several it is the straight line of
    /// least squares, whose errors grow by √(χ²/ndf) where the positions scatter more than theirs say.
    fn scale(&self, positions: &[[f64; 2]], present: Scale) -> Scale {
        if let [[position, error]] = *positions {
            let gain = (self.energies[0] - present.offset[0]) / position;
            return Scale {
                gain: [gain, gain * error / position],
                ..present
            };
        }
        let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            let lines = self.energies.iter().zip(positions);
            lines
                .map(|(&energy, &[position, error])| term(energy, position) / (error * error))
                .sum()
        };
        let weight = sum(&|_, _| 1.0);
        let (mean_energy, mean_position) = (
            sum(&|energy, _| energy) / weight,
            sum(&|_, position| position) / weight,
        );
        let spread = sum(&|energy, _| (energy - mean_energy).powi(2));
        let slope = sum(&|energy, position| (energy - mean_energy) * position) / spread;
        let chi2 = sum(&|energy, position| {
            (position - mean_position - slope * (energy - mean_energy)).powi(2)
        });
        let widening = (chi2 / (positions.len() - 2).max(1) as f64).sqrt().max(1.0);
        let gain = slope.recip();
        let gain_error = widening * gain * gain / spread.sqrt();
        let offset_error = (mean_position * gain_error).hypot(widening * gain / weight.sqrt());
        Scale {
            gain: [gain, gain_error],
            offset: [mean_energy - gain * mean_position, offset_error],
        }
    }
}

/// Whether some peaks differ from others only by lying in their tails.
fn is_in_tails(peaks: &[usize], lines: &[usize], all: &[Peak]) -> bool {
    let is_part = |(&peak, &line): (&usize, &usize)| {
        let [own, strong] = [all[peak], all[line]];
        let is_near = (own.mean - strong.mean).abs() < TAIL * own.sigma.max(strong.sigma);
        peak == line || (is_near && 2.0 * own.height() < strong.height())
    };
    peaks != lines && peaks.iter().zip(lines).all(is_part)
}
