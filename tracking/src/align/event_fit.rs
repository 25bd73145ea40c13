//! The fit of tracks that belong together: one alone, or those of an event with a common vertex.

use glam::DVec3;
use sagrada_text::Result;

use super::Problem;
use super::pass::Cuts;
use super::vertex::Vertex;
use crate::fit::WeighedTrack;
use crate::linear::dot;
use crate::{Measurement, Plane, Residual, TrackFit, TrackModel, TrackSample};

/// The hits of each track.
pub(super) type Event = Vec<Vec<Measurement>>;

/// Tracks whose residuals are correlated. If there is a vertex, it is the first node of each.
pub(super) struct TrackGroup {
    pub tracks: Vec<WeighedTrack>,
    pub vertex: Option<Vertex>,
}

#[derive(Default)]
pub(super) struct EventFit {
    pub groups: Vec<TrackGroup>,
    /// Its part of what the alignment minimises.
    pub cost: f64,
    /// For each tie of a track to the beam or a vertex, by how many standard deviations it misses.
    pub tie_pulls: Vec<f64>,
    /// How many of those ties are given up.
    pub untied: usize,
}

impl TrackGroup {
    fn alone(fit: TrackFit) -> Self {
        Self {
            tracks: vec![WeighedTrack::new(fit)],
            vertex: None,
        }
    }

    pub fn chi2(&self) -> f64 {
        let tracks = self.tracks.iter().map(|track| track.fit.chi2());
        tracks.sum::<f64>() + self.vertex.as_ref().map_or(0.0, Vertex::chi2)
    }

    /// Adds each hit's sensor, and its residuals against all else that the group knows.
    pub fn add_residuals(&self, all: &mut Vec<(u32, [Option<Residual>; 2])>) {
        for track in &self.tracks {
            for (node, hit) in track.fit.hits() {
                let vertex = self.vertex.as_ref();
                let absorbed = vertex.map_or([0.0; 2], |vertex| {
                    vertex.absorbed(track, node).map(|row| dot(&row, &row))
                });
                let residual =
                    |axis: usize| track.fit.loosened_residual(2 * node + axis, absorbed[axis]);
                all.push((hit.sensor, [residual(0), residual(1)]));
            }
        }
    }

    pub fn ndf(&self) -> usize {
        let of_tracks: usize = self.tracks.iter().map(|track| track.fit.ndf()).sum();
        match &self.vertex {
            Some(vertex) => (of_tracks + vertex.spot_rows.len()).saturating_sub(vertex.units.len()),
            None => of_tracks,
        }
    }
}

impl Problem {
    /// The tracks of a sample, one by one unless they share vertices.
    pub(super) fn events<'a>(
        &self,
        sample: &'a mut TrackSample,
    ) -> Result<impl Iterator<Item = Result<Event>> + Send + use<'a>> {
        let (mut tracks, is_shared) = (sample.tracks()?.peekable(), self.beam.has_common_vertex);
        let mut next = move || {
            let Some(([event, _], hits)) = tracks.next().transpose()? else {
                return Ok(None);
            };
            let mut all = vec![hits];
            while let Some(Ok((_, hits))) =
                tracks.next_if(|next| is_shared && matches!(next, Ok((key, _)) if key[0] == event))
            {
                all.push(hits);
            }
            Ok(Some(all))
        };
        Ok(std::iter::from_fn(move || next().transpose()))
    }

    pub(super) fn fit_event(&self, event: &Event, planes: &[Plane], cuts: Cuts) -> EventFit {
        let (model, mut result) = (self.structure.model_of(&event[0]), EventFit::default());
        let mut tracks = Vec::new();
        for mut fit in event
            .iter()
            .filter_map(|hits| model.fit(hits, planes, cuts.hits))
        {
            result.cost += fit.cost(cuts.hits);
            if let Some((direction, divergence)) = self.beam.direction.zip(self.beam.divergence) {
                let tied = model.along_beam(&fit, DVec3::from(direction).normalize(), divergence);
                let rise = tied
                    .as_ref()
                    .map_or(f64::NAN, |tied| tied.chi2() - fit.chi2());
                if result.admits(rise, cuts) {
                    fit = tied.unwrap_or(fit);
                }
            }
            tracks.push(fit);
        }
        if self.beam.spot.is_some() || self.beam.has_common_vertex {
            self.tie_to_vertex(model, &mut tracks, cuts, &mut result);
        }
        result
            .groups
            .extend(tracks.into_iter().map(TrackGroup::alone));
        result
    }

    /// Takes the tracks that fit one vertex out of `tracks`. The worst are given up first.
    fn tie_to_vertex(
        &self,
        model: &TrackModel,
        tracks: &mut Vec<TrackFit>,
        cuts: Cuts,
        result: &mut EventFit,
    ) {
        let least = if self.beam.spot.is_some() { 1 } else { 2 };
        while tracks.len() >= least {
            let Some((vertex, tied)) = Vertex::fit(model, tracks, self.beam.spot) else {
                result.admits(f64::NAN, cuts);
                return;
            };
            let share = vertex.chi2() / tied.len() as f64;
            let pairs = tied.iter().zip(&*tracks);
            let rises: Vec<_> = pairs
                .map(|(tied, free)| tied.fit.chi2() - free.chi2() + share)
                .collect();
            let worst = (0..rises.len()).max_by(|&a, &b| rises[a].total_cmp(&rises[b]));
            if let Some(worst) = worst.filter(|&worst| rises[worst] > cuts.rise_of_a_tie()) {
                result.admits(rises[worst], cuts);
                result.groups.push(TrackGroup::alone(tracks.remove(worst)));
                continue;
            }
            for rise in rises {
                result.admits(rise, cuts);
            }
            tracks.clear();
            result.groups.push(TrackGroup {
                tracks: tied,
                vertex: Some(vertex),
            });
        }
    }
}

impl EventFit {
    pub fn track_count(&self) -> usize {
        self.groups.iter().map(|group| group.tracks.len()).sum()
    }

    /// Notes a tie of two coordinates that raises χ² by `rise`, which is NaN if it cannot be fitted.
    fn admits(&mut self, rise: f64, cuts: Cuts) -> bool {
        let is_kept = rise <= cuts.rise_of_a_tie();
        self.untied += usize::from(!is_kept);
        self.tie_pulls.push((rise.abs() / 2.0).sqrt());
        if !rise.is_nan() {
            self.cost += rise.min(cuts.rise_of_a_tie());
        }
        is_kept
    }
}
