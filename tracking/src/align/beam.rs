//! What is known of where tracks come from.

use glam::DVec3;
use sagrada_text::{Error, Result};

use super::{Structure, robust_width};
use crate::{TrackSample, errors};

/// So many tracks measure a beam's divergence.
const SAMPLED_TRACKS: usize = 10_000;

/// The default knows nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Beam {
    /// The mean direction of the tracks in the global frame, of any length.
    pub direction: Option<[f64; 3]>,
    /// Their standard deviation about that in each plane, in radian. It is needed with a direction.
    pub divergence: Option<f64>,
    /// Where they start.
    pub spot: Option<BeamSpot>,
    /// Whether all tracks of an event start at one point.
    pub has_common_vertex: bool,
}

/// A normal distribution of vertices, in mm and in the global frame.
#[derive(Debug, Clone, Copy)]
pub struct BeamSpot {
    /// Its mean.
    pub centre: [f64; 3],
    /// Its standard deviations along the axes.
    pub size: [f64; 3],
}

impl Beam {
    /// The spread of the tracks' directions about their median, in the plane where it is wider.
    pub fn measure_divergence(
        direction: [f64; 3],
        structure: &Structure,
        sample: &mut TrackSample,
    ) -> Result<f64> {
        let beam = DVec3::from(direction).normalize();
        let planes = structure.pose(&[]).planes;
        let mut directions = Vec::new();
        for track in sample.tracks()?.take(SAMPLED_TRACKS) {
            let hits = track?.1;
            let fit = structure.model_of(&hits).fit(&hits, &planes, f64::INFINITY);
            let direction = fit.map(|fit| fit.state().direction);
            directions.extend(direction.map(|own| own * own.dot(beam).signum()));
        }
        let spread = |axis: DVec3| {
            let mut slopes: Vec<_> = directions.iter().map(|own| own.dot(axis)).collect();
            slopes.sort_by(f64::total_cmp);
            let median = slopes.get(slopes.len() / 2).copied().unwrap_or_default();
            robust_width(slopes.iter().map(|slope| slope - median))
        };
        let (across, up) = beam.any_orthonormal_pair();
        let divergence = spread(across).max(spread(up));
        if divergence > 0.0 {
            return Ok(divergence);
        }
        let message = "the tracks do not measure the beam's divergence";
        Err(Error::new(errors::NO_TRACKS, message).with_hint("give it (`--beam-divergence`)"))
    }
}
