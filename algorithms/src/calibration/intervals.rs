//! From each run's spectra to gains, and the decision whether they open a new interval.

use std::collections::BTreeMap;

use rayon::prelude::*;
use sagrada_conddb::Point;
use sagrada_detdesc::{Condition, Value};
use sagrada_text::{Error, Result};

use super::lines::{Lines, Miss, Scale};
use super::spectrum::Spectrum;
use crate::errors;

const OFFSETS: &str = "EnergyOffsets";
const OFFSET_ERRORS: &str = "EnergyOffsetErrors";
/// With a typical channel this full, an empty one is no accident.
const ENTRIES_TO_TELL_DEAD: u64 = 20;

/// What is known of the peak, and what is asked of a change.
pub(super) struct Criteria {
    pub lines: Lines,
    pub min_entries: u64,
    /// In standard deviations.
    pub significance: f64,
    /// Relative.
    pub min_change: f64,
}

/// What one run says of one channel.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ChannelStatus {
    Measured(Scale),
    Dead,
    Thin,
    NoPeak,
    Ambiguous,
}

pub(super) struct CalibratedRun {
    pub run: i64,
    pub start: Point,
    /// For each channel, its digits and what they say.
    pub channels: Vec<(u64, ChannelStatus)>,
    /// The first ambiguous channel, and the gains that its peaks would give.
    pub ambiguity: Option<(usize, Vec<f64>)>,
    /// The condition from this run on, if it opens an interval.
    pub opens: Option<Condition>,
}

impl ChannelStatus {
    pub fn scale(self) -> Option<Scale> {
        match self {
            Self::Measured(scale) => Some(scale),
            _ => None,
        }
    }

    pub fn gain(self) -> Option<[f64; 2]> {
        Some(self.scale()?.gain)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Measured(_) => "ok",
            Self::Dead => "dead",
            Self::Thin => "thin",
            Self::NoPeak => "no-peak",
            Self::Ambiguous => "ambiguous",
        }
    }
}

impl Criteria {
    /// `current` is the condition that the run has, unless it opens an interval.
    pub fn calibrate(
        &self,
        run: i64,
        start: Point,
        spectra: &BTreeMap<u32, Spectrum>,
        current: &Condition,
    ) -> Result<CalibratedRun> {
        let scales = scales_of(current)?;
        if let Some(channel) = spectra
            .keys()
            .next_back()
            .filter(|&&channel| channel as usize >= scales.len())
        {
            let message = format!(
                "run {run} has digits of channel {channel}, and {} has {} gains",
                current.path,
                scales.len()
            );
            return Err(Error::new(errors::UNKNOWN_CHANNEL, message)
                .with_hint("channels count from 0; give each a first gain"));
        }
        let empty = Spectrum::default();
        let spectrum = |channel: usize| spectra.get(&(channel as u32)).unwrap_or(&empty);
        let entries: Vec<u64> = (0..scales.len())
            .map(|channel| spectrum(channel).entries())
            .collect();
        let can_tell_dead = 2 * entries
            .iter()
            .filter(|&&count| count >= ENTRIES_TO_TELL_DEAD)
            .count()
            >= entries.len();
        let status = |channel: usize| match entries[channel] {
            0 if can_tell_dead => ChannelStatus::Dead,
            count if count < self.min_entries => ChannelStatus::Thin,
            _ => match self.lines.measure(spectrum(channel), scales[channel]) {
                Ok(scale) => ChannelStatus::Measured(scale),
                Err(Miss::NoPeak) => ChannelStatus::NoPeak,
                Err(Miss::Ambiguous(_)) => ChannelStatus::Ambiguous,
            },
        };
        let channels: Vec<_> = (0..scales.len())
            .into_par_iter()
            .map(|channel| (entries[channel], status(channel)))
            .collect();

        let ambiguous = channels
            .iter()
            .position(|(_, it)| *it == ChannelStatus::Ambiguous);
        let ambiguity =
            ambiguous.and_then(|at| match self.lines.measure(spectrum(at), scales[at]) {
                Err(Miss::Ambiguous(gains)) => Some((at, gains)),
                _ => None,
            });
        let opens = self.new_interval(&channels, current, &scales);
        Ok(CalibratedRun {
            run,
            start,
            channels,
            ambiguity,
            opens,
        })
    }

    fn new_interval(
        &self,
        channels: &[(u64, ChannelStatus)],
        current: &Condition,
        scales: &[Scale],
    ) -> Option<Condition> {
        let was_dead = current.doubles("Dead").unwrap_or_default();
        let is_dead = |channel: usize| match channels[channel] {
            (0, ChannelStatus::Thin) => was_dead.contains(&(channel as f64)),
            (_, status) => status == ChannelStatus::Dead,
        };
        let has_died_or_revived = (0..scales.len())
            .any(|channel| is_dead(channel) != was_dead.contains(&(channel as f64)));
        let has_changed = self.have_gains_changed(channels, scales)
            || self.has_an_offset_changed(channels, scales);
        (has_died_or_revived || has_changed).then(|| {
            let measured = |channel: usize| channels[channel].1.scale();
            let best = |channel: usize| {
                measured(channel)
                    .filter(|_| has_changed)
                    .unwrap_or(scales[channel])
            };
            let is_thin = |channel: usize| measured(channel).is_none() && !is_dead(channel);
            let all = (0..scales.len())
                .map(|channel| (best(channel), is_dead(channel), is_thin(channel)));
            updated(current, &all.collect::<Vec<_>>(), self.lines.fits_offset())
        })
    }

    /// For `min_change`, an offset counts relative to the lowest line.
    fn has_an_offset_changed(&self, channels: &[(u64, ChannelStatus)], scales: &[Scale]) -> bool {
        let pairs = channels.iter().zip(scales);
        let mut pairs =
            pairs.filter_map(|((_, status), old)| Some((status.scale()?.offset, old.offset)));
        pairs.any(|([new, new_error], [old, old_error])| {
            let least = self.significance * new_error.hypot(old_error);
            (new - old).abs() > least.max(self.min_change * self.lines.energies[0])
        })
    }

    /// Whether one channel's has, or all together. A channel's pull is Δg / √(σ_new² + σ_old²).
    fn have_gains_changed(&self, channels: &[(u64, ChannelStatus)], scales: &[Scale]) -> bool {
        let change = |((_, status), old): (&(u64, ChannelStatus), &Scale)| {
            let ([gain, error], [old, old_error]) = (status.gain()?, old.gain);
            Some([(gain - old) / error.hypot(old_error), gain / old - 1.0])
        };
        let changes: Vec<_> = channels.iter().zip(scales).filter_map(change).collect();
        let count = changes.len() as f64;
        let mean = |value: fn(&[f64; 2]) -> f64| changes.iter().map(value).sum::<f64>() / count;
        // ∛(χ²/n) is all but normal, with mean 1 − 2/(9n) and variance 2/(9n) (Wilson and Hilferty,
        // Proc. Natl. Acad. Sci. 17 (1931) 684).
        let variance = 2.0 / (9.0 * count);
        let scatter = [
            (mean(|[pull, _]| pull * pull).cbrt() - 1.0 + variance).max(0.0) / variance.sqrt(),
            mean(|[_, by]| by * by).sqrt(),
        ];
        let drift = [mean(|[pull, _]| *pull) * count.sqrt(), mean(|[_, by]| *by)];
        let counts =
            |[pull, by]: &[f64; 2]| pull.abs() > self.significance && by.abs() > self.min_change;
        changes.iter().chain([&scatter, &drift]).any(counts)
    }
}

/// What a condition lacks of errors and offsets is zero.
fn scales_of(condition: &Condition) -> Result<Vec<Scale>> {
    let gains = condition.doubles("Gains")?;
    let [errors, offsets, offset_errors] = ["Errors", OFFSETS, OFFSET_ERRORS].map(|name| {
        let mut list = condition.doubles(name).unwrap_or_default();
        list.resize(gains.len(), 0.0);
        list
    });
    let scale = |channel: usize| Scale {
        gain: [gains[channel], errors[channel]],
        offset: [offsets[channel], offset_errors[channel]],
    };
    Ok((0..gains.len()).map(scale).collect())
}

/// For each channel: its scale, whether it is dead, and whether it is thin.
fn updated(current: &Condition, channels: &[(Scale, bool, bool)], has_offsets: bool) -> Condition {
    let numbers =
        |part: fn(&Scale) -> f64| Value::Doubles(channels.iter().map(|it| part(&it.0)).collect());
    let those = |is_one: fn(&(Scale, bool, bool)) -> bool| {
        let numbered = (0..).zip(channels);
        Value::Ints(
            numbered
                .filter_map(|(number, channel)| is_one(channel).then_some(number))
                .collect(),
        )
    };
    let mut condition = current.clone();
    let parameters = &mut condition.parameters;
    parameters.insert("Gains", numbers(|scale| scale.gain[0]));
    parameters.insert("Errors", numbers(|scale| scale.gain[1]));
    if has_offsets {
        parameters.insert(OFFSETS, numbers(|scale| scale.offset[0]));
        parameters.insert(OFFSET_ERRORS, numbers(|scale| scale.offset[1]));
    }
    parameters.insert("Dead", those(|&(_, is_dead, _)| is_dead));
    parameters.insert("Thin", those(|&(.., is_thin)| is_thin));
    condition
}
