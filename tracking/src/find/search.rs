//! How far from a straight line along the beam a track's hits may be.

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::{LocalHit, Stack};
use crate::align::robust_width;

/// Beams have tails, so their divergence is taken to be this many times that of their core.
const DIVERGENCE_MARGIN: f64 = 2.0;
/// The share of the variance of a measured kink that is kept, whatever the resolution explains.
const MIN_KINK_SHARE: f64 = 0.1;
/// Fewer kinks than this say nothing of their plane.
const MIN_KINKS: usize = 10;

/// What a [`Finder`](super::Finder) expects of tracks. Pairs are x and y across the stack's axis.
#[derive(Debug, Clone)]
pub struct Search {
    pub(super) slope: DVec2,
    pub(super) divergence: DVec2,
    /// For each plane, that of the change of a track's slope there.
    pub(super) kink_variances: Vec<DVec2>,
    /// For each plane, that of its own position.
    pub(super) place_variances: Vec<DVec2>,
}

/// The change of slope at a hit, and the variance that the errors of three hits give it.
struct Kink {
    angle: DVec2,
    variance: DVec2,
}

impl Search {
    /// Each is a standard deviation: of slopes about the axis, of the kink at each plane, and of
    /// the planes' positions in mm.
    pub fn uniform(stack: &Stack, divergence: f64, kink: f64, misalignment: f64) -> Self {
        let for_each_plane = |sigma: f64| vec![DVec2::splat(sigma * sigma); stack.planes().len()];
        Self {
            slope: DVec2::ZERO,
            divergence: DVec2::splat(divergence),
            kink_variances: for_each_plane(kink),
            place_variances: for_each_plane(misalignment),
        }
    }

    /// The search that suits these tracks, whose hits are in the order of the planes along the axis.
    ///
    /// What misalignment remains shows as kinks, so the planes' positions get no error.
    pub fn learnt_from(stack: &Stack, tracks: &[Vec<LocalHit>]) -> Self {
        let mut slopes = Vec::new();
        let mut kinks: Vec<Vec<Kink>> = stack.planes().iter().map(|_| Vec::new()).collect();
        for track in tracks {
            let mut track = track.clone();
            track.retain(|hit| !stack.has_strips(hit.plane));
            if let [first, .., last] = &track[..] {
                slopes.push(slope(stack.point(first), stack.point(last)));
            }
            for hits in track.windows(3) {
                kinks[hits[1].plane].push(Kink::new(stack, hits));
            }
        }
        let known: Vec<_> = kinks
            .iter()
            .map(|kinks| scattering_variance(kinks))
            .collect();
        let largest = known
            .iter()
            .flatten()
            .fold(DVec2::ZERO, |largest, it| largest.max(*it));
        let mean = median(&slopes);
        Self {
            slope: mean,
            divergence: DIVERGENCE_MARGIN * width(slopes.iter().map(|slope| *slope - mean)),
            kink_variances: known
                .iter()
                .map(|variance| variance.unwrap_or(largest))
                .collect(),
            place_variances: vec![DVec2::ZERO; known.len()],
        }
    }

    /// The standard deviations of the slopes of the tracks that it was learnt from.
    pub fn spread_of_slopes(&self) -> [f64; 2] {
        (self.divergence / DIVERGENCE_MARGIN).into()
    }
}

impl Kink {
    /// With gaps a and b, the angle is (x₂ − x₁)/b − (x₁ − x₀)/a.
    fn new(stack: &Stack, hits: &[LocalHit]) -> Self {
        let points = [0, 1, 2].map(|index| stack.point(&hits[index]));
        let [before, after] = [0, 1].map(|index| (points[index + 1].z - points[index].z).recip());
        let factors = [before, before + after, after];
        let term =
            |(hit, factor): (&LocalHit, f64)| stack.hit_variance(hit.plane) * factor * factor;
        Self {
            angle: slope(points[1], points[2]) - slope(points[0], points[1]),
            variance: hits.iter().zip(factors).map(term).sum(),
        }
    }
}

fn scattering_variance(kinks: &[Kink]) -> Option<DVec2> {
    if kinks.len() < MIN_KINKS {
        return None;
    }
    let measured = width(kinks.iter().map(|kink| kink.angle)).powf(2.0);
    let explained: Vec<_> = kinks.iter().map(|kink| kink.variance).collect();
    Some((measured - median(&explained)).max(MIN_KINK_SHARE * measured))
}

fn slope(from: DVec3, to: DVec3) -> DVec2 {
    (to - from).xy() / (to - from).z
}

fn width(values: impl Iterator<Item = DVec2> + Clone) -> DVec2 {
    [0, 1]
        .map(|axis| robust_width(values.clone().map(|value| value[axis])))
        .into()
}

fn median(values: &[DVec2]) -> DVec2 {
    let along = |axis: usize| {
        let mut values: Vec<_> = values.iter().map(|value| value[axis]).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or_default()
    };
    DVec2::new(along(0), along(1))
}
