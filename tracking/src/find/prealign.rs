//! Rough places for the planes, from the correlations of their hits.
//!
//! The two planes that correlate best are the start. Each further plane is then matched to those
//! that are placed: to one neighbour along the axis, which a parallel beam allows, or to the line
//! through two, which holds for straight tracks of any direction.

use glam::{DMat2, DVec2, DVec3, Vec3Swizzles};

use super::correlation::{Correlation, MIN_SCORE, Pair, Pairs};
use super::stack::on_plane;
use super::{LocalHit, Search, Stack};
use crate::align::Dof;

/// Enough of each for a peak, and bounds on time and memory.
const MAX_EXPECTATIONS: usize = 8000;
const MAX_PAIRS: usize = 300_000;
/// An event with more hits on a plane is a flash, whose chance pairs would drown all others.
const MAX_HITS: usize = 300;
/// How many of a plane's pairs are kept, to be shown.
const SHOWN_PAIRS: usize = 20_000;
/// How many neighbours of a plane are tried.
const NEIGHBOURS: usize = 4;
/// Planes that are nearer along the axis, in mm, lie side by side.
const MIN_GAP: f64 = 0.5;
/// How far beyond its own size a plane is looked for, in mm.
const MAX_OFFSET: f64 = 20.0;
/// A beam whose slopes spread less, in radian, counts as parallel.
const PARALLEL: f64 = 0.02;
/// How many times its divergence a pair of hits may be off the axis.
const SLOPE_REACH: f64 = 5.0;
/// How many times better another orientation must score than the one that is given.
const ORIENTATION_MARGIN: f64 = 1.3;

/// What can be wrong with a plane's axes, and the columns of the matrix that would mend it.
const ORIENTATIONS: [(&str, [f64; 4]); 7] = [
    ("flipped by 180° about its y", [-1.0, 0.0, 0.0, 1.0]),
    ("flipped by 180° about its x", [1.0, 0.0, 0.0, -1.0]),
    ("turned by 180° about its z", [-1.0, 0.0, 0.0, -1.0]),
    ("turned by 90° about its z", [0.0, 1.0, -1.0, 0.0]),
    ("turned by -90° about its z", [0.0, -1.0, 1.0, 0.0]),
    ("flipped so that its x and y swap", [0.0, 1.0, 1.0, 0.0]),
    ("flipped so that its x and -y swap", [0.0, -1.0, -1.0, 0.0]),
];

/// Where the planes roughly are.
pub struct Prealignment {
    /// With its planes moved. Those that correlate with none stay.
    pub stack: Stack,
    /// The plane that the others are placed against, if any two share events.
    pub first: Option<usize>,
    /// How each further plane was placed.
    pub links: Vec<Link>,
    /// The standard deviations of the tracks' slopes about the axis, or more.
    divergence: DVec2,
    is_parallel: bool,
}

/// The correlation that has placed a plane.
pub struct Link {
    /// The index of that plane.
    pub plane: usize,
    /// The one or two planes that expected its hits.
    pub references: Vec<usize>,
    /// All 0 for the second plane, if only the third has shown a peak.
    pub correlation: Correlation,
    /// Some of the pairs, from before the plane was moved.
    pub pairs: Vec<Pair>,
}

/// A plane whose hits correlate only if its axes are not as they are said to be.
#[derive(Debug)]
pub struct Misoriented {
    /// The index of that plane.
    pub plane: usize,
    /// That of a plane which it was matched to.
    pub reference: usize,
    /// How it really lies, in words.
    pub description: &'static str,
}

/// Moves each plane within itself to where its hits correlate with those of the others.
pub fn prealign(stack: Stack, events: &[Vec<LocalHit>]) -> Result<Prealignment, Misoriented> {
    let mut found = Prealignment {
        stack,
        first: None,
        links: Vec::new(),
        divergence: DVec2::ONE,
        is_parallel: false,
    };
    found.place_first_two(events)?;
    let mut failed = Vec::new();
    while let Some(plane) = found.next_plane(&failed) {
        if found.place(plane, events)? {
            // It may be the neighbour that those before it lacked.
            failed.retain(|&other| !found.neighbours(other).contains(&plane));
        } else {
            failed.push(plane);
        }
    }
    Ok(found)
}

impl Prealignment {
    /// The planes that correlate, in the order in which they were placed.
    pub fn placed(&self) -> Vec<usize> {
        let linked = self.links.iter().map(|link| link.plane);
        self.first.into_iter().chain(linked).collect()
    }

    /// A search that is wide enough for planes which are placed no better than this.
    pub fn search(&self) -> Search {
        let is_sharp = |link: &&Link| self.is_parallel || link.references.len() == 2;
        let mut variances = vec![None; self.stack.planes().len()];
        for link in self.links.iter().filter(is_sharp) {
            let variance = self.stack.variance(link.plane, link.correlation.width);
            variances[link.plane] = Some(variance);
            for &reference in &link.references {
                variances[reference].get_or_insert(variance);
            }
        }
        Search {
            slope: DVec2::ZERO,
            divergence: self.divergence,
            kink_variances: vec![DVec2::ZERO; variances.len()],
            place_variances: variances
                .into_iter()
                .map(Option::unwrap_or_default)
                .collect(),
        }
    }

    fn place_first_two(&mut self, events: &[Vec<LocalHit>]) -> Result<(), Misoriented> {
        let Some((first, second, pairs)) = self.best_two(events) else {
            return Ok(());
        };
        self.first = Some(first);
        let correlation = pairs.correlation();
        check_orientation(second, first, &pairs)?;
        if let Some(Correlation { shift, width, .. }) = correlation {
            let gap = self.gap(first, second);
            let blur = (3.0 * pairs.resolution).max(DVec2::splat(PARALLEL * gap));
            self.is_parallel = DVec2::from(width).cmplt(blur).all();
            let spread = |errors| self.stack.variance(second, errors).powf(0.5) / gap;
            self.divergence = if self.is_parallel {
                spread(width)
            } else {
                // The peak of a wide spread is cut short by the window that found it.
                2.0 * spread(width) + spread(shift)
            };
        }
        self.add_link(second, vec![first], correlation.unwrap_or_default(), pairs);
        Ok(())
    }

    /// The neighbours with the highest peak; or if none has one, with the most pairs.
    fn best_two(&self, events: &[Vec<LocalHit>]) -> Option<(usize, usize, Pairs)> {
        let mut order = self.stack.order();
        order.retain(|&plane| !self.stack.has_strips(plane));
        let (mut best, mut best_merit) = (None, (0.0, 0));
        for (rank, &first) in order.iter().enumerate() {
            let behind = order[rank..]
                .iter()
                .filter(|&&second| self.gap(first, second) > MIN_GAP);
            for &second in behind.take(NEIGHBOURS) {
                let pairs = self.pairs(second, &[first], events);
                let score = pairs.peak(DMat2::IDENTITY).score;
                let merit = (
                    if score < MIN_SCORE { 0.0 } else { score },
                    pairs.same_event.len(),
                );
                if merit > best_merit {
                    (best, best_merit) = (Some((first, second, pairs)), merit);
                }
            }
        }
        best
    }

    /// The nearest to those that are placed.
    fn next_plane(&self, failed: &[usize]) -> Option<usize> {
        let placed = self.placed();
        let waiting = (0..self.stack.planes().len())
            .filter(|plane| !placed.contains(plane) && !failed.contains(plane));
        let with_gap = waiting
            .filter_map(|plane| Some((plane, self.gap(plane, *self.neighbours(plane).first()?))));
        with_gap
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(plane, _)| plane)
    }

    /// The nearest placed planes of pixels that are not beside it, the nearest first.
    fn neighbours(&self, plane: usize) -> Vec<usize> {
        let mut placed = self.placed();
        placed.retain(|&other| self.gap(plane, other) > MIN_GAP && !self.stack.has_strips(other));
        placed.sort_by(|&a, &b| self.gap(plane, a).total_cmp(&self.gap(plane, b)));
        placed.truncate(NEIGHBOURS);
        placed
    }

    fn gap(&self, plane: usize, other: usize) -> f64 {
        (self.stack.depth(plane) - self.stack.depth(other)).abs()
    }

    /// Takes the narrowest peak with the nearest neighbour that gives any. False if none does.
    fn place(&mut self, plane: usize, events: &[Vec<LocalHit>]) -> Result<bool, Misoriented> {
        let neighbours = self.neighbours(plane);
        for (rank, &near) in neighbours.iter().enumerate() {
            let others = neighbours[rank..]
                .iter()
                .filter(|&&far| self.gap(near, far) > MIN_GAP);
            let lines = others.map(|&far| vec![near, far]);
            let mut found = Vec::new();
            for references in self
                .is_parallel
                .then(|| vec![near])
                .into_iter()
                .chain(lines)
            {
                let pairs = self.pairs(plane, &references, events);
                if found.is_empty() {
                    check_orientation(plane, near, &pairs)?;
                }
                found.extend(
                    pairs
                        .correlation()
                        .map(|correlation| (references, correlation, pairs)),
                );
            }
            let area = |correlation: &Correlation| correlation.width[0] * correlation.width[1];
            let narrowest = found
                .into_iter()
                .min_by(|a, b| area(&a.1).total_cmp(&area(&b.1)));
            if let Some((references, correlation, pairs)) = narrowest {
                self.add_link(plane, references, correlation, pairs);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn add_link(
        &mut self,
        plane: usize,
        references: Vec<usize>,
        correlation: Correlation,
        pairs: Pairs,
    ) {
        // Without a parallel beam, the peak of two planes shows their acceptance and not their offset.
        if self.is_parallel || references.len() == 2 {
            let [u, v] = correlation.shift;
            let step = Dof::transform([u, v, 0.0, 0.0, 0.0, correlation.turn]);
            self.stack
                .place(plane, self.stack.planes()[plane].matrix * step);
        }
        let mut pairs = pairs.same_event;
        pairs.truncate(SHOWN_PAIRS);
        pairs.shrink_to_fit();
        self.links.push(Link {
            plane,
            references,
            correlation,
            pairs,
        });
    }

    fn pairs(&self, plane: usize, references: &[usize], events: &[Vec<LocalHit>]) -> Pairs {
        let planes = self.stack.planes();
        let finest = DVec2::from(planes[references[0]].resolution).min_element();
        let mut pairs = Pairs {
            resolution: planes[plane].resolution.map(|own| own.hypot(finest)).into(),
            ..Pairs::default()
        };
        let is_usable =
            |hits: &&Vec<LocalHit>| (1..=MAX_HITS).contains(&on_plane(hits, plane).len());
        let events: Vec<_> = events.iter().filter(is_usable).collect();
        let mut expectations = 0;
        for (index, hits) in events.iter().enumerate() {
            let distant = events[(index + events.len() / 2) % events.len()];
            for expected in self.expectations(plane, references, hits) {
                let pair = |hit: &LocalHit| Pair {
                    expected: expected.into(),
                    measured: hit.position,
                };
                pairs
                    .same_event
                    .extend(hits[on_plane(hits, plane)].iter().map(pair));
                pairs
                    .mixed_events
                    .extend(distant[on_plane(distant, plane)].iter().map(pair));
                expectations += 1;
                if expectations == MAX_EXPECTATIONS
                    || pairs.same_event.len().max(pairs.mixed_events.len()) > MAX_PAIRS
                {
                    return pairs;
                }
            }
        }
        pairs
    }

    /// Where the hits of one reference along the axis, or of two along their line, meet a plane.
    fn expectations(&self, plane: usize, references: &[usize], hits: &[LocalHit]) -> Vec<DVec2> {
        let points = |plane: usize| {
            hits[on_plane(hits, plane)]
                .iter()
                .map(|hit| self.stack.point(hit))
        };
        let reach = DVec2::from(self.stack.planes()[plane].size) + MAX_OFFSET;
        let mut expected = Vec::new();
        let mut add = |point, direction| {
            let crossing = self.stack.crossing(plane, point, direction);
            if crossing.abs().cmplt(reach).all() {
                expected.push(crossing);
            }
        };
        let [near, far] = *references else {
            points(references[0]).for_each(|point| add(point, DVec3::Z));
            return expected;
        };
        let blur = (self.stack.hit_variance(near) + self.stack.hit_variance(far)).powf(0.5);
        let window = SLOPE_REACH * (self.divergence * self.gap(near, far) + blur);
        let lines =
            points(near).flat_map(|point| points(far).map(move |other| (point, point - other)));
        for (point, direction) in lines.take(MAX_PAIRS) {
            if direction.xy().abs().cmplt(window).all() {
                add(point, direction);
            }
        }
        expected
    }
}

fn check_orientation(plane: usize, reference: usize, pairs: &Pairs) -> Result<(), Misoriented> {
    let mut to_beat = ORIENTATION_MARGIN * pairs.peak(DMat2::IDENTITY).score + MIN_SCORE;
    let mut outcome = Ok(());
    for (description, columns) in ORIENTATIONS {
        let score = pairs.peak(DMat2::from_cols_array(&columns)).score;
        if score > to_beat {
            to_beat = score;
            outcome = Err(Misoriented {
                plane,
                reference,
                description,
            });
        }
    }
    outcome
}
