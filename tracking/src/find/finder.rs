//! Grouping the hits of an event into straight tracks.
//!
//! Any two hits that suit the beam are a seed, which takes the nearest hit of each later plane. The
//! candidates with the most hits, and then the least χ², get their hits first.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::line::Line;
use super::stack::on_plane;
use super::{LocalHit, Search, Stack};

/// What a hit may add to χ²: five standard deviations.
const MAX_CHI2: f64 = 25.0;
/// A track's second hit is on one of so many planes with hits after its first.
const SEED_PLANES: usize = 4;
/// An event with more of either is too crowded.
const MAX_HITS: usize = 5000;
const MAX_SEEDS: usize = 50_000;

/// Finds straight tracks, several in an event, and with hits missing.
pub struct Finder {
    stack: Stack,
    search: Search,
    /// The planes that take part, along the axis.
    order: Vec<usize>,
    /// Of a hit on each plane.
    variances: Vec<DVec2>,
    min_hits: usize,
}

struct Candidate {
    hits: Vec<usize>,
    chi2: f64,
}

/// An event's hits in the frame of the stack, and their indices for each plane of the order.
struct Points {
    points: Vec<DVec3>,
    layers: Vec<Range<usize>>,
}

impl Finder {
    /// Tracks have at least `min_hits` hits, all on `planes`.
    pub fn new(stack: Stack, search: Search, planes: &[usize], min_hits: usize) -> Self {
        let mut order = stack.order();
        order.retain(|plane| planes.contains(plane));
        let variance = |(plane, place): (usize, &DVec2)| stack.hit_variance(plane) + *place;
        Self {
            variances: search
                .place_variances
                .iter()
                .enumerate()
                .map(variance)
                .collect(),
            stack,
            search,
            order,
            min_hits,
        }
    }

    /// For each track the indices of its hits, along the axis. `None` if the event is too crowded.
    pub fn find(&self, hits: &[LocalHit]) -> Option<Vec<Vec<usize>>> {
        if hits.len() > MAX_HITS {
            return None;
        }
        let mut candidates = self.candidates(&Points {
            points: hits.iter().map(|hit| self.stack.point(hit)).collect(),
            layers: self
                .order
                .iter()
                .map(|&plane| on_plane(hits, plane))
                .collect(),
        })?;
        candidates.sort_by(|a, b| {
            b.hits
                .len()
                .cmp(&a.hits.len())
                .then(a.chi2.total_cmp(&b.chi2))
        });
        let (mut tracks, mut is_taken) = (Vec::new(), vec![false; hits.len()]);
        for Candidate { hits, .. } in candidates {
            if hits.iter().all(|&hit| !is_taken[hit]) {
                hits.iter().for_each(|&hit| is_taken[hit] = true);
                tracks.push(hits);
            }
        }
        Some(tracks)
    }

    fn candidates(&self, event: &Points) -> Option<Vec<Candidate>> {
        let mut filled: Vec<_> = (0..self.order.len()).collect();
        filled.retain(|&layer| !event.layers[layer].is_empty());
        let (mut candidates, mut seeds) = (Vec::new(), 0);
        for (rank, &first) in filled.iter().enumerate() {
            // Enough planes must remain after the second hit.
            let choices = (filled.len() - rank + 1).saturating_sub(self.min_hits);
            for &second in filled[rank + 1..].iter().take(choices.min(SEED_PLANES)) {
                for (line, seed) in self.seeds(event, first, second) {
                    seeds += 1;
                    if seeds > MAX_SEEDS {
                        return None;
                    }
                    let candidate = self.followed(event, second, line, seed);
                    if candidate.hits.len() >= self.min_hits {
                        candidates.push(candidate);
                    }
                }
            }
        }
        Some(candidates)
    }

    fn seeds(
        &self,
        event: &Points,
        first: usize,
        second: usize,
    ) -> impl Iterator<Item = (Line, Candidate)> {
        let [start_variance, variance] =
            [first, second].map(|layer| self.variances[self.order[layer]]);
        event.layers[first].clone().flat_map(move |start| {
            let Search {
                slope, divergence, ..
            } = self.search;
            let line = Line::through(event.points[start], start_variance, slope, divergence);
            event.layers[second].clone().filter_map(move |hit| {
                let chi2 = line.chi2(event.points[hit], variance);
                let seed = || Candidate {
                    hits: vec![start, hit],
                    chi2,
                };
                (chi2 < MAX_CHI2).then(|| (line.with_hit(event.points[hit], variance), seed()))
            })
        })
    }

    /// `line` is at the seed's second hit, which is on the layer `second`.
    fn followed(
        &self,
        event: &Points,
        second: usize,
        mut line: Line,
        mut track: Candidate,
    ) -> Candidate {
        for layer in second + 1..self.order.len() {
            let plane = self.order[layer];
            line = line.scattered(self.search.kink_variances[self.order[layer - 1]]);
            let variance = self.variances[plane];
            let choices = event.layers[layer]
                .clone()
                .map(|hit| (hit, line.chi2(event.points[hit], variance)));
            match choices.min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((hit, chi2)) if chi2 < MAX_CHI2 => {
                    line = line.with_hit(event.points[hit], variance);
                    track.hits.push(hit);
                    track.chi2 += chi2;
                }
                _ => line = line.at_depth(self.stack.depth(plane)),
            }
        }
        track
    }
}
