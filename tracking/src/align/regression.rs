//! How a sensor's measured coordinate follows the points that tracks predict, where many of its
//! hits may belong to no track.
//!
//! The map is that of least quantile of squares, from random triples and then refined (P. J.
//! Rousseeuw, J. Am. Stat. Assoc. 79 (1984) 871).

use crate::fit::unit_steps;
use crate::linear::{add_scaled, dot};

/// Fewer pairs say nothing.
pub(super) const MIN_PAIRS: usize = 32;
/// Hits within so many times the low quantile count as following the map.
const WINDOW: f64 = 12.0;
/// With how many other tracks each hit is paired, to see what chance gives.
const MIXINGS: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Pair {
    pub measured: f64,
    /// u and v.
    pub predicted: [f64; 2],
}

/// measured = a·u + b·v + c.
#[derive(Debug, Clone, Copy)]
pub(super) struct LinearMap(pub [f64; 3]);

impl LinearMap {
    /// That of a sensor which is where it is taken to be.
    pub fn identity(axis: usize) -> Self {
        Self([f64::from(axis == 0), f64::from(axis == 1), 0.0])
    }

    pub fn robust(pairs: &[Pair]) -> Self {
        // Any triples will do that follow no pattern of the hits.
        let triple = |trial: usize| {
            let mixed = |step: usize| ((trial + 1) * (trial + step) * step) >> 3;
            [7919, 104_729, 1_299_709].map(|step| pairs[mixed(step) % pairs.len()])
        };
        let trials = (0..2 * pairs.len()).map(|trial| Self::least_squares(&triple(trial)));
        let judged = trials.map(|map| (map.low_quantile(pairs), map));
        let best = judged.min_by(|a, b| a.0.total_cmp(&b.0));
        let mut map = best.map_or(Self([0.0; 3]), |(_, map)| map);
        for _ in 0..4 {
            map = Self::least_squares(&map.followers(pairs));
        }
        map
    }

    /// The map that only shifts the coordinate `axis`, and agrees with this one on average.
    pub fn as_shift(&self, axis: usize, pairs: &[Pair]) -> Self {
        let (followers, mut map) = (self.followers(pairs), Self::identity(axis));
        let offsets = followers
            .iter()
            .map(|pair| pair.measured - pair.predicted[axis]);
        map.0[2] = offsets.sum::<f64>() / followers.len() as f64;
        map
    }

    /// How near the best tenth of the hits, or the best eight, are to it.
    pub fn low_quantile(&self, pairs: &[Pair]) -> f64 {
        let mut distances: Vec<_> = pairs.iter().map(|pair| self.distance(pair)).collect();
        let rank = (pairs.len() / 10).max(7).min(pairs.len() - 1);
        *distances.select_nth_unstable_by(rank, f64::total_cmp).1
    }

    /// Whether within some distance hits meet their own tracks far more often than other tracks.
    pub fn beats_chance(&self, pairs: &[Pair]) -> bool {
        let mut own: Vec<_> = pairs.iter().map(|pair| self.distance(pair)).collect();
        own.sort_by(f64::total_cmp);
        let mut mixed = Vec::new();
        for offset in (1..=MIXINGS).map(|mixing| mixing * pairs.len() / (MIXINGS + 1)) {
            let others = pairs.iter().cycle().skip(offset);
            mixed.extend(pairs.iter().zip(others).map(|(hit, track)| {
                self.distance(&Pair {
                    predicted: track.predicted,
                    ..*hit
                })
            }));
        }
        let mut counts = (3..)
            .map(|power| 1 << power)
            .take_while(|&count| count <= own.len());
        counts.any(|count: usize| {
            let within = mixed.iter().filter(|&&distance| distance <= own[count - 1]);
            let by_chance = within.count() as f64 / MIXINGS as f64;
            count as f64 - by_chance > 5.0 * (by_chance + 1.0).sqrt()
        })
    }

    fn distance(&self, pair: &Pair) -> f64 {
        let [u, v] = pair.predicted;
        (pair.measured - dot(&self.0, &[u, v, 1.0])).abs()
    }

    fn followers(&self, pairs: &[Pair]) -> Vec<Pair> {
        let reach = WINDOW * self.low_quantile(pairs);
        let is_far = |pair: &Pair| self.distance(pair) > reach;
        pairs.iter().copied().filter(|pair| !is_far(pair)).collect()
    }

    /// A coordinate that the tracks do not spread over gets no slope.
    fn least_squares(pairs: &[Pair]) -> Self {
        let (mut information, mut gradient) = ([[0.0; 3]; 3], [0.0; 3]);
        for &Pair {
            measured,
            predicted: [u, v],
        } in pairs
        {
            let row = [1.0, u, v];
            for (sums, factor) in information.iter_mut().zip(row) {
                add_scaled(sums, factor, &row);
            }
            add_scaled(&mut gradient, measured, &row);
        }
        let least = 1e-10 * (information[1][1] + information[2][2]);
        let mut solution = [0.0; 3];
        for unit in unit_steps(&information, [0.0, least, least]) {
            add_scaled(&mut solution, dot(&unit, &gradient), &unit);
        }
        let [c, a, b] = solution;
        Self([a, b, c])
    }
}
