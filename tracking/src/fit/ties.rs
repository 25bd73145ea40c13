//! Tying a fitted track to what else is known of it: a vertex, or the direction of a beam.

use glam::DVec3;

use super::node::{Node, Quantity};
use super::{TrackFit, TrackModel};
use crate::State;

/// A track goes through its vertex to this share of its best hit's error, which is as good as
/// exactly, and leaves the sums most of their digits.
const VERTEX_SHARPNESS: f64 = 1e-2;

impl TrackModel {
    /// The same track, known to fly along `beam` within `divergence` radian in each plane.
    pub(crate) fn along_beam(
        &self,
        fit: &TrackFit,
        beam: DVec3,
        divergence: f64,
    ) -> Option<TrackFit> {
        let is_backwards = fit.state().direction.dot(beam) < 0.0;
        let tie = |start: State| Node::tie(Quantity::Direction, start.position, beam, divergence);
        self.tied(fit, is_backwards, tie)
    }

    /// The same track, known to come from `vertex`. That is then its first node.
    pub(crate) fn through_vertex(&self, fit: &TrackFit, vertex: DVec3) -> Option<TrackFit> {
        let distance = |node: usize| fit.crossing(node).0.distance(vertex);
        let is_backwards = distance(fit.nodes.len() - 1) < distance(0);
        let direction = self.nearest(fit, vertex)?.direction;
        let sigma = VERTEX_SHARPNESS * fit.best_resolution();
        self.tied(fit, is_backwards, |_| {
            Node::tie(Quantity::Position, vertex, direction, sigma)
        })
    }

    /// Where the track comes nearest to a point.
    pub(crate) fn nearest(&self, fit: &TrackFit, point: DVec3) -> Option<State> {
        let mut state = fit.state();
        // A bent track has turned on the way.
        for _ in 0..1 + 2 * usize::from(self.field.is_some()) {
            let length = (point - state.position).dot(state.direction);
            state = self.propagator().advance(state, length);
        }
        state.position.is_finite().then_some(state)
    }

    /// Fits again with one more node before the others. Outliers keep their lowered weights.
    fn tied(
        &self,
        fit: &TrackFit,
        is_backwards: bool,
        tie: impl FnOnce(State) -> Node,
    ) -> Option<TrackFit> {
        let mut inflations = fit.inflations.as_chunks::<2>().0.to_vec();
        let (mut nodes, mut start) = (fit.nodes.clone(), fit.state());
        if is_backwards {
            nodes.reverse();
            inflations.reverse();
            start = fit.trajectory.crossings.last()?.state.reversed();
        }
        nodes.insert(0, tie(start));
        inflations.insert(0, [0.0; 2]);
        let mut tied = TrackFit::starting(self.propagator(), start, nodes)?;
        tied.inflations = inflations.into_flattened();
        tied.particle = fit.particle;
        if let Some(scattering) = &self.scattering {
            let material = tied.material(self.propagator(), scattering);
            tied.scatter(self.propagator(), &material);
        }
        tied.reweigh();
        tied.converge(self.propagator())?;
        Some(tied)
    }
}

impl TrackFit {
    /// The least error of its hits, in mm.
    pub(crate) fn best_resolution(&self) -> f64 {
        let hits = self.nodes.iter().filter(|node| node.hit.is_some());
        hits.map(|node| node.u.sigma).fold(f64::INFINITY, f64::min)
    }
}
