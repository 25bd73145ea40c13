//! The fit of a vertex that tracks share, perhaps within a beam spot.
//!
//! Each track gets a sharp hit at the vertex v, in a plane across it with the axes G. With P the
//! weights of its residuals r once its own parameters are eliminated, and a spot of centre c and
//! covariance S, the best step of the vertex is
//!
//! ```text
//! Δv = (Σ Gᵀ·P·G + S⁻¹)⁻¹ · (S⁻¹·(c − v) − Σ Gᵀ·P·r)
//! ```
//!
//! Source: P. Billoir and S. Qian, "Fast vertex fitting with a local parametrization of tracks",
//! Nucl. Instrum. Meth. A 311 (1992) 139.

use glam::{DMat3, DVec3};

use super::BeamSpot;
use crate::fit::{WeighedTrack, unit_steps};
use crate::{TrackFit, TrackModel};

/// A step that lowers χ² by less is not taken.
const CONVERGED: f64 = 1e-6;
const MAX_ITERATIONS: usize = 10;
/// A direction with less than this share of all information on a vertex is not measured.
const MIN_SHARE: f64 = 1e-9;

pub(super) struct Vertex {
    /// Uncorrelated moves of one standard deviation each.
    pub units: Vec<DVec3>,
    /// For each axis of the spot, its pull and the gradient of that; none if there is no spot.
    pub spot_rows: Vec<(f64, DVec3)>,
}

/// A sum of squares (residual − gradient · Δv)², to be minimised.
struct Squares {
    information: DMat3,
    gradient: DVec3,
}

impl Vertex {
    /// With it come the tracks, each of which has it as its first node.
    pub fn fit(
        model: &TrackModel,
        tracks: &[TrackFit],
        spot: Option<BeamSpot>,
    ) -> Option<(Self, Vec<WeighedTrack>)> {
        let mut position = first_guess(model, tracks, spot)?;
        for _ in 0..MAX_ITERATIONS {
            let tie = |track| model.through_vertex(track, position).map(WeighedTrack::new);
            let tied: Vec<_> = tracks.iter().map(tie).collect::<Option<_>>()?;
            let spot_rows = spot_rows(spot, position);
            let mut squares = Squares::of_rows(&spot_rows);
            for track in &tied {
                let (axes, weights) = (track.fit.crossing(0).1, track.precision(0, 0));
                for (row, (axis, [by_u, by_v])) in axes.into_iter().zip(weights).enumerate() {
                    squares.information += outer(axis, by_u * axes[0] + by_v * axes[1]);
                    squares.gradient -= axis * track.fit.weighted_residual(row);
                }
            }
            let step = squares.step();
            if step.dot(squares.gradient) < CONVERGED {
                let units = squares.units();
                return Some((Self { units, spot_rows }, tied));
            }
            position += step;
        }
        None
    }

    /// What its distance from the spot adds.
    pub fn chi2(&self) -> f64 {
        self.spot_rows.iter().map(|(pull, _)| pull * pull).sum()
    }

    /// B for a node's two rows, such that eliminating the vertex takes B·Bᵀ from the weights.
    pub fn absorbed(&self, track: &WeighedTrack, node: usize) -> [[f64; 3]; 2] {
        let axes = track.fit.crossing(0).1;
        track.precision(node, 0).map(|[by_u, by_v]| {
            let response = by_u * axes[0] + by_v * axes[1];
            std::array::from_fn(|at| self.units.get(at).map_or(0.0, |unit| unit.dot(response)))
        })
    }
}

impl Squares {
    fn of_rows(rows: &[(f64, DVec3)]) -> Self {
        Self {
            information: rows.iter().map(|&(_, row)| outer(row, row)).sum(),
            gradient: rows.iter().map(|&(residual, row)| residual * row).sum(),
        }
    }

    fn units(&self) -> Vec<DVec3> {
        let information = self.information.to_cols_array_2d();
        let total: f64 = (0..3).map(|axis| information[axis][axis]).sum();
        let units = unit_steps(&information, [MIN_SHARE * total; 3]).map(DVec3::from);
        units
            .into_iter()
            .filter(|unit| *unit != DVec3::ZERO)
            .collect()
    }

    fn step(&self) -> DVec3 {
        let units = self.units().into_iter();
        units.map(|unit| unit * unit.dot(self.gradient)).sum()
    }
}

/// The point that is nearest to the tracks and the spot.
fn first_guess(model: &TrackModel, tracks: &[TrackFit], spot: Option<BeamSpot>) -> Option<DVec3> {
    let mut position = spot.map_or(tracks.first()?.state().position, |spot| spot.centre.into());
    for _ in 0..1 + 3 * usize::from(model.field.is_some()) {
        let mut rows = spot_rows(spot, position);
        for track in tracks {
            let nearest = model.nearest(track, position)?;
            let axes: [DVec3; 2] = nearest.direction.any_orthonormal_pair().into();
            let gradients = axes.map(|axis| axis / track.best_resolution());
            rows.extend(gradients.map(|row| (row.dot(nearest.position - position), row)));
        }
        position += Squares::of_rows(&rows).step();
    }
    Some(position)
}

fn spot_rows(spot: Option<BeamSpot>, position: DVec3) -> Vec<(f64, DVec3)> {
    let rows = |BeamSpot { centre, size }| {
        let gradients = DVec3::AXES.map(|axis| axis / DVec3::from(size));
        gradients.map(|row| (row.dot(DVec3::from(centre) - position), row))
    };
    spot.into_iter().flat_map(rows).collect()
}

/// `left · rightᵀ`.
pub(super) fn outer(left: DVec3, right: DVec3) -> DMat3 {
    DMat3::from_cols(left * right.x, left * right.y, left * right.z)
}
