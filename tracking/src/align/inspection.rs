//! Whether sensors whose hits fit badly are somewhere else, or see only noise.
//!
//! A share of outliers cannot tell: a noisy sensor may be well aligned with most of its hits wrong.
//! So each hit is compared with what the rest of its track predicts.

use std::collections::BTreeMap;

use rayon::prelude::*;
use sagrada_text::Result;

use super::descent::Descent;
use super::misplacement::{Misplacement, SMALL_STRETCH, SMALL_TURN};
use super::regression::{LinearMap, MIN_PAIRS, Pair};
use super::{Dof, Pass, Problem, ResidualSums};
use crate::{Measurement, Plane, TrackSample};

/// A sensor stands out if it has lost this share of the coordinates that it had with no cut.
const SUSPECT_LOSS: f64 = 0.2;
/// With pulls this wide, one sensor may be spoiling the residuals of all.
const SUSPECT_WIDTH: f64 = 3.0;
/// How many hits are looked at: of all sensors together, and the bounds for one.
const SAMPLED_HITS: usize = 100_000;
const HITS_OF_A_SENSOR: [usize; 2] = [100, 1000];

#[derive(Default)]
pub(super) struct Findings {
    pub misplaced: Vec<Misplacement>,
    /// The sensors whose hits meet their tracks no more often than chance has it.
    pub unmatched: Vec<usize>,
}

/// A sensor that is looked at.
struct Suspect {
    sensor: usize,
    stands_out: bool,
    /// Some of its hits, each with the other hits of its track.
    tracks: Vec<(Measurement, Vec<Measurement>)>,
}

/// One coordinate of a suspect.
struct Comparison {
    /// With the plane where the fit has it.
    pairs: Vec<Pair>,
    /// With the plane where it is described.
    described: Vec<Pair>,
    resolution: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    InPlace,
    Noise,
    Shifted,
    Gross,
}

impl Problem {
    /// `passes` are all so far, of which the first had no cut.
    pub(super) fn inspect(
        &self,
        sample: &mut TrackSample,
        descent: &Descent,
        passes: &[Pass],
    ) -> Result<Findings> {
        let mut findings = Findings::default();
        let suspects = self.suspects(sample, passes)?;
        let (values, cut) = (
            &descent.position.values,
            descent.position.cuts(self.outlier_cut).hits,
        );
        let (pose, amounts) = (self.structure.pose(values), self.structure.amounts(values));
        let judge = |suspect: &Suspect| {
            let own = self.structure.own_alignable(suspect.sensor);
            let correction = Dof::transform(own.map_or([0.0; 6], |own| amounts[own]));
            let described = Plane::from(pose.frames[suspect.sensor] * correction.inverse());
            suspect.judge(&self.compare(suspect, &pose.planes, described, cut))
        };
        let judged: Vec<_> = suspects.par_iter().map(judge).collect();
        let mut culprits = Vec::new();
        for (suspect, (is_noise, misplacement)) in suspects.iter().zip(judged) {
            if suspect.stands_out {
                findings
                    .unmatched
                    .extend(is_noise.then_some(suspect.sensor));
                findings.misplaced.extend(misplacement);
            } else {
                culprits.extend(misplacement.filter(|found| found.is_gross));
            }
        }
        // One that is turned makes the others seem stretched.
        culprits.append(&mut findings.misplaced);
        culprits.sort_by(|a, b| a.distortion().total_cmp(&b.distortion()));
        let is_rigid = |found: &Misplacement| found.distortion() < 2.0 * SMALL_TURN;
        let rigid = culprits.iter().take_while(|found| is_rigid(found)).count();
        culprits.truncate(if culprits[..rigid].iter().any(|it| it.is_gross) {
            rigid
        } else {
            rigid + 1
        });
        findings.misplaced = culprits;
        Ok(findings)
    }

    fn suspects(&self, sample: &mut TrackSample, passes: &[Pass]) -> Result<Vec<Suspect>> {
        let [first, .., last] = passes else {
            return Ok(Vec::new());
        };
        let is_wide = last.pull_width() > SUSPECT_WIDTH;
        let mut suspects = BTreeMap::new();
        for (sensor, (before, now)) in first.sensors.iter().zip(&last.sensors).enumerate() {
            let stands_out = stands_out(before, now);
            if (stands_out || is_wide) && before[0].count >= MIN_PAIRS {
                let tracks = Vec::new();
                suspects.insert(
                    sensor as u32,
                    Suspect {
                        sensor,
                        stands_out,
                        tracks,
                    },
                );
            }
        }
        if suspects.is_empty() {
            return Ok(Vec::new());
        }
        let [least, most] = HITS_OF_A_SENSOR;
        let wanted = (SAMPLED_HITS / suspects.len()).clamp(least, most);
        let mut seen = vec![0_usize; first.sensors.len()];
        for track in sample.tracks()? {
            let hits = track?.1;
            for (index, hit) in hits
                .iter()
                .enumerate()
                .filter(|(_, hit)| hit.wire.is_none())
            {
                let sensor = hit.sensor as usize;
                seen[sensor] += 1;
                // From all over the sample, since that may be in the order of time or place.
                let stride = first.sensors[sensor][0].count.div_ceil(wanted).max(1);
                if let Some(suspect) = suspects.get_mut(&hit.sensor)
                    && seen[sensor].is_multiple_of(stride)
                {
                    suspect
                        .tracks
                        .push((*hit, [&hits[..index], &hits[index + 1..]].concat()));
                }
            }
        }
        Ok(suspects.into_values().collect())
    }

    /// For u, and for v if it is measured.
    fn compare(
        &self,
        suspect: &Suspect,
        planes: &[Plane],
        described: Plane,
        cut: f64,
    ) -> Vec<Comparison> {
        let mut comparisons = [(); 2].map(|()| Comparison {
            pairs: Vec::new(),
            described: Vec::new(),
            resolution: f64::INFINITY,
        });
        let model = &self.structure.models[self.structure.sensors[suspect.sensor].model];
        for (hit, others) in &suspect.tracks {
            let fit = model.fit_or_interpolate(others, planes, cut);
            let point_in = |plane: &Plane| {
                let (there, _) =
                    model
                        .propagator()
                        .reach(fit.as_ref()?.state(), plane, |_, _| {})?;
                Some(plane.local(there.position))
            };
            let Some((now, before)) = point_in(&planes[suspect.sensor]).zip(point_in(&described))
            else {
                continue;
            };
            for (comparison, coordinate) in comparisons.iter_mut().zip([Some(hit.u), hit.v]) {
                let Some(coordinate) = coordinate else {
                    continue;
                };
                let measured = coordinate.value;
                comparison.pairs.push(Pair {
                    measured,
                    predicted: now,
                });
                comparison.described.push(Pair {
                    measured,
                    predicted: before,
                });
                comparison.resolution = comparison.resolution.min(coordinate.sigma);
            }
        }
        let comparisons = comparisons.into_iter();
        comparisons
            .take_while(|it| it.pairs.len() >= MIN_PAIRS)
            .collect()
    }
}

pub(super) fn any_stands_out(passes: &[Pass]) -> bool {
    let mut pairs = passes[0]
        .sensors
        .iter()
        .zip(&passes[passes.len() - 1].sensors);
    pairs.any(|(before, now)| stands_out(before, now))
}

fn stands_out(with_no_cut: &[ResidualSums; 2], now: &[ResidualSums; 2]) -> bool {
    let mut pairs = with_no_cut.iter().zip(now);
    pairs.any(|(before, now)| (now.accepted() as f64) < (1.0 - SUSPECT_LOSS) * before.count as f64)
}

impl Suspect {
    /// Whether it sees only noise, and where it is if it is misplaced.
    fn judge(&self, comparisons: &[Comparison]) -> (bool, Option<Misplacement>) {
        let verdicts = comparisons.iter().enumerate();
        let verdicts: Vec<_> = verdicts
            .map(|(axis, it)| it.verdict(axis, self.stands_out))
            .collect();
        let (is_noise, is_gross) = (
            verdicts.contains(&Verdict::Noise),
            verdicts.contains(&Verdict::Gross),
        );
        if is_noise || !(is_gross || verdicts.contains(&Verdict::Shifted)) {
            return (is_noise, None);
        }
        let map = |axis: usize| Some(LinearMap::robust(&comparisons.get(axis)?.described));
        let found = map(0).and_then(|u| Misplacement::new(self.sensor, u, map(1), is_gross));
        (false, found)
    }
}

impl Comparison {
    fn verdict(&self, axis: usize, stands_out: bool) -> Verdict {
        let present = LinearMap::identity(axis);
        // A map is judged on other hits than it was fitted to.
        let half = |first: usize| {
            self.pairs
                .iter()
                .copied()
                .skip(first)
                .step_by(2)
                .collect::<Vec<_>>()
        };
        let (fitted, judged) = (half(0), half(1));
        let best = LinearMap::robust(&fitted);
        let (miss, best_miss) = (present.low_quantile(&judged), best.low_quantile(&judged));
        let is_matched = best.beats_chance(&judged);
        if !(is_matched && miss > 3.0 * best_miss && miss > 0.5 * self.resolution) {
            // In a narrow beam any track lies near any hit.
            let is_near = miss < self.resolution;
            let is_seen = is_matched || is_near || present.beats_chance(&self.pairs);
            return if is_seen {
                Verdict::InPlace
            } else {
                Verdict::Noise
            };
        }
        let stretch = (best.0[0].hypot(best.0[1]) - 1.0).abs();
        let change = (best.0[0] - present.0[0]).hypot(best.0[1] - present.0[1]);
        let is_large = change > SMALL_TURN || (stands_out && stretch > SMALL_STRETCH);
        let is_no_shift = best.as_shift(axis, &fitted).low_quantile(&judged) > 2.0 * best_miss;
        if is_large && is_no_shift {
            Verdict::Gross
        } else {
            Verdict::Shifted
        }
    }
}
