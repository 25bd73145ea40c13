//! The normal equations of the alignment, with the tracks' parameters eliminated.
//!
//! A track has the residuals r, whose inverse covariance is W. Their derivatives are A by its own
//! (local) parameters, and D by the alignment's (global) parameters a. Minimising the sum of all
//! tracks' χ² over both kinds, and eliminating the local ones, leaves
//!
//! ```text
//! (Σ Dᵀ·P·D) · Δa = Σ Dᵀ·P·r        where   P = W − W·A·(Aᵀ·W·A)⁻¹·Aᵀ·W
//! ```
//!
//! The sums run over the tracks. The matrix is the Schur complement of the local blocks, so the
//! step is that of a simultaneous fit of all tracks and the alignment, as in Millepede.
//!
//! Source: V. Blobel and C. Kleinwort, "A new method for the high-precision alignment of track
//! detectors", arXiv:hep-ex/0208021.
//!
//! Tracks add to blocks between rigid bodies, which know nothing of the tree or of what floats.
//! Those are turned into the fit's parameters once, at the end of a pass.

use std::collections::BTreeMap;

use faer::sparse::{SparseColMat, SymbolicSparseColMat};
use foldhash::HashMap;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::Dof;
use super::event_fit::TrackGroup;
use super::structure::{LeverArm, Motion, Pose, Structure, joined};
use crate::linear::{add_scaled, dot};

type Block = [[f64; 6]; 6];

/// Fitted tracks, and how their hits depend on the bodies.
pub(super) struct Contribution {
    pub group: TrackGroup,
    /// The hits that can move, in the order of their bodies.
    pub hits: Vec<MovableHit>,
}

pub(super) struct MovableHit {
    pub body: usize,
    /// Its track within the group, and its node within that.
    pub track: usize,
    pub node: usize,
    /// Of the expected u and v, by the body's motion.
    pub derivatives: [Motion; 2],
    /// From the body's origin.
    arm: DVec3,
    /// See [`Vertex::absorbed`](super::vertex::Vertex::absorbed).
    absorbed_by_vertex: [[f64; 3]; 2],
}

/// One body's part of the sums.
#[derive(Clone, Default)]
struct BodySums {
    /// With itself, and with each later body that shares a track with it.
    blocks: HashMap<usize, Box<Block>>,
    gradient: Motion,
    /// Of its hits' weights, and of those times their squared distance from its origin.
    weight: f64,
    inertia: f64,
    /// For each global axis, the hits' pull along it times their arms.
    stress: [DVec3; 3],
}

pub(super) struct Sums(Vec<BodySums>);

/// `matrix · step = gradient` gives the step towards the best parameters.
pub(super) struct NormalEquations {
    /// The lower triangle. Each column starts with its diagonal entry.
    pub matrix: SparseColMat<usize, f64>,
    pub gradient: Vec<f64>,
    /// About what the diagonal would be if the hits measured each parameter outright.
    pub attainable: Vec<f64>,
    /// For tilts, what the diagonal lacks of the true curvature.
    curvatures: Vec<f64>,
}

impl Contribution {
    pub fn new(group: TrackGroup, structure: &Structure, pose: &Pose) -> Self {
        let mut hits = Vec::with_capacity(group.tracks[0].fit.hits().count());
        for (index, track) in group.tracks.iter().enumerate() {
            for (node, hit) in track.fit.hits() {
                let Some(body) = structure.sensors[hit.sensor as usize].body else {
                    continue;
                };
                let (point, gradients) = track.fit.crossing(node);
                let arm = point - pose.origins[body];
                let absorbed = group.vertex.as_ref().map(|it| it.absorbed(track, node));
                hits.push(MovableHit {
                    body,
                    track: index,
                    node,
                    // Moving the sensor is moving the track the other way.
                    derivatives: gradients.map(|gradient| joined(-gradient, gradient.cross(arm))),
                    arm,
                    absorbed_by_vertex: absorbed.unwrap_or_default(),
                });
            }
        }
        hits.sort_by_key(|hit| hit.body);
        Self { group, hits }
    }

    /// P between the rows of two hits.
    #[inline(always)]
    fn precision(&self, hit: &MovableHit, other: &MovableHit) -> [[f64; 2]; 2] {
        let mut precision = [[0.0; 2]; 2];
        if hit.track == other.track {
            precision = self.group.tracks[hit.track].precision(hit.node, other.node);
        }
        if self.group.vertex.is_some() {
            for (row, left) in precision.iter_mut().zip(&hit.absorbed_by_vertex) {
                add_scaled(
                    row,
                    -1.0,
                    &other.absorbed_by_vertex.map(|right| dot(left, &right)),
                );
            }
        }
        precision
    }
}

impl BodySums {
    #[inline(always)]
    fn add(&mut self, tracks: &Contribution, hit: &MovableHit) {
        let fit = &tracks.group.tracks[hit.track].fit;
        let mut force = [0.0; 6];
        for (axis, derivative) in hit.derivatives.iter().enumerate() {
            add_scaled(
                &mut force,
                fit.weighted_residual(2 * hit.node + axis),
                derivative,
            );
        }
        add_scaled(&mut self.gradient, 1.0, &force);
        for (row, along) in self.stress.iter_mut().zip(force) {
            *row += along * hit.arm;
        }
        self.weight += fit.weight(2 * hit.node);
        self.inertia += fit.weight(2 * hit.node) * hit.arm.length_squared();

        let first = tracks.hits.partition_point(|other| other.body < hit.body);
        for other in &tracks.hits[first..] {
            let block = self.blocks.entry(other.body).or_default();
            let precision = tracks.precision(hit, other);
            add_product(block, &hit.derivatives, precision, &other.derivatives);
        }
    }

    /// The second derivative of χ²/2 by turns about two axes in the plane, less its Gauss-Newton part.
    fn curvature(&self, one: DVec3, other: DVec3) -> f64 {
        let stress = DMat3::from_cols(self.stress[0], self.stress[1], self.stress[2]);
        let trace = stress.x_axis.x + stress.y_axis.y + stress.z_axis.z;
        one.dot(other) * trace - (one.dot(stress * other) + other.dot(stress * one)) / 2.0
    }

    /// For each tilt of a body's own lever, a bound on that curvature with it and the other tilt.
    fn tilt_curvatures(&self, lever: &LeverArm, dofs: &[Dof]) -> Vec<(usize, f64)> {
        let tilts = || (0..dofs.len()).filter(|&at| dofs[at].is_tilt());
        let axis = |at: usize| DVec3::from_slice(&lever.motions[at][3..]);
        let bound = |own: usize| {
            let with = |other: usize| self.curvature(axis(own), axis(other));
            let mixed: f64 = tilts()
                .filter(|&other| other != own)
                .map(|other| with(other).abs())
                .sum();
            (own, with(own).max(0.0) + mixed)
        };
        tilts().map(bound).collect()
    }
}

/// Adds `leftᵀ · weights · right`. Most of an alignment's time is spent here.
#[inline(always)]
fn add_product(block: &mut Block, left: &[Motion; 2], weights: [[f64; 2]; 2], right: &[Motion; 2]) {
    let mut weighed = [[0.0; 6]; 2];
    for (row, [by_u, by_v]) in weighed.iter_mut().zip(weights) {
        for (column, entry) in row.iter_mut().enumerate() {
            *entry = by_u * right[0][column] + by_v * right[1][column];
        }
    }
    for (index, row) in block.iter_mut().enumerate() {
        for (column, entry) in row.iter_mut().enumerate() {
            *entry += left[0][index] * weighed[0][column] + left[1][index] * weighed[1][column];
        }
    }
}

impl Sums {
    pub fn new(structure: &Structure) -> Self {
        Self(vec![BodySums::default(); structure.bodies.len()])
    }

    /// Threads share out the bodies, and each adds the tracks in order. So there is one copy of
    /// the sums, and it is the same to the last bit on any number of threads.
    pub fn add<'a>(&mut self, tracks: impl Iterator<Item = &'a Contribution>) {
        let mut hits_by_body = vec![Vec::new(); self.0.len()];
        for track in tracks {
            for hit in &track.hits {
                hits_by_body[hit.body].push((track, hit));
            }
        }
        self.0
            .par_iter_mut()
            .zip(hits_by_body)
            .for_each(|(sums, hits)| {
                // Wider vectors where the processor has them. They round alike.
                pulp::Arch::new().dispatch(
                    #[inline(always)]
                    || {
                        for (track, hit) in hits {
                            sums.add(track, hit);
                        }
                    },
                );
            });
    }

    pub fn into_equations(self, structure: &Structure, pose: &Pose) -> NormalEquations {
        let offsets = structure.offsets();
        let count = offsets[offsets.len() - 1];
        let (mut gradient, mut attainable) = (vec![0.0; count], vec![0.0; count]);
        let mut columns = Columns::new(structure.alignables.len());
        let mut curvatures = vec![0.0; count];
        for (body, sums) in self.0.into_iter().enumerate() {
            let own = &pose.levers[body][0];
            for (at, bound) in sums.tilt_curvatures(own, &structure.alignables[own.alignable].dofs)
            {
                curvatures[offsets[own.alignable] + at] += bound;
            }
            for lever in &pose.levers[body] {
                let dofs = &structure.alignables[lever.alignable].dofs;
                let inertia = sums.inertia + sums.weight * lever.arm.length_squared();
                for ((parameter, motion), dof) in
                    (offsets[lever.alignable]..).zip(&lever.motions).zip(dofs)
                {
                    gradient[parameter] += dot(motion, &sums.gradient);
                    attainable[parameter] += if dof.is_turn() { inertia } else { sums.weight };
                }
            }
            // In order, since blocks of several bodies add up in those of their carriers.
            for (other, block) in BTreeMap::from_iter(sums.blocks) {
                columns.add(
                    &pose.levers[body],
                    &block,
                    &pose.levers[other],
                    other == body,
                );
            }
        }
        NormalEquations {
            matrix: columns.into_matrix(&offsets),
            gradient,
            attainable,
            curvatures,
        }
    }
}

/// For each alignable, its blocks with itself and with later ones, by column and then by row.
struct Columns(Vec<BTreeMap<usize, Box<[f64]>>>);

impl Columns {
    fn new(alignables: usize) -> Self {
        Self(vec![BTreeMap::new(); alignables])
    }

    /// Adds the block between two bodies and, unless they are one, its mirror image.
    fn add(&mut self, left: &[LeverArm], block: &Block, right: &[LeverArm], is_diagonal: bool) {
        let mirrored: Block = std::array::from_fn(|row| block.map(|entries| entries[row]));
        for left in left {
            for right in right {
                self.add_if_lower(left, block, right);
                if !is_diagonal {
                    self.add_if_lower(right, &mirrored, left);
                }
            }
        }
    }

    fn add_if_lower(&mut self, rows: &LeverArm, block: &Block, columns: &LeverArm) {
        if rows.alignable < columns.alignable {
            return;
        }
        let size = rows.motions.len() * columns.motions.len();
        let entries = self.0[columns.alignable]
            .entry(rows.alignable)
            .or_insert_with(|| vec![0.0; size].into());
        for (entries, column) in entries.chunks_mut(rows.motions.len()).zip(&columns.motions) {
            let applied = block.map(|row| dot(&row, column));
            for (entry, row) in entries.iter_mut().zip(&rows.motions) {
                *entry += dot(row, &applied);
            }
        }
    }

    fn into_matrix(self, offsets: &[usize]) -> SparseColMat<usize, f64> {
        let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
        let size = |alignable: usize| offsets[alignable + 1] - offsets[alignable];
        for (alignable, mut blocks) in self.0.into_iter().enumerate() {
            // One that has no hits may still be held by a survey.
            blocks
                .entry(alignable)
                .or_insert_with(|| vec![0.0; size(alignable).pow(2)].into());
            for column in 0..size(alignable) {
                for (&other, block) in &blocks {
                    let above_diagonal = if other == alignable { column } else { 0 };
                    rows.extend(offsets[other] + above_diagonal..offsets[other + 1]);
                    values.extend(&block[column * size(other)..][above_diagonal..size(other)]);
                }
                starts.push(rows.len());
            }
        }
        let count = starts.len() - 1;
        SparseColMat::new(
            SymbolicSparseColMat::new_checked(count, count, starts, None, rows),
            values,
        )
    }
}

impl NormalEquations {
    pub fn diagonal(&mut self, parameter: usize) -> &mut f64 {
        let start = self.matrix.col_ptr()[parameter];
        &mut self.matrix.val_mut()[start]
    }

    /// Keeps some parameters where they are.
    pub fn hold(&mut self, is_held: &[bool]) {
        let (pattern, values) = self.matrix.parts_mut();
        for column in 0..is_held.len() {
            for entry in pattern.col_range(column) {
                let row = pattern.row_idx()[entry];
                if is_held[row] || is_held[column] {
                    values[entry] = f64::from(row == column);
                }
            }
            if is_held[column] {
                for each in [
                    &mut self.gradient,
                    &mut self.attainable,
                    &mut self.curvatures,
                ] {
                    each[column] = 0.0;
                }
            }
        }
    }

    /// Gives the diagonal as it was, and adds the curvature of tilts where that matters.
    ///
    /// A parallel beam sees a tilt θ mostly by 1/cos θ, whose first derivative is zero. Without the
    /// second, steps would overshoot for ever.
    pub fn stiffen_tilts(&mut self) -> Vec<f64> {
        let curvatures = std::mem::take(&mut self.curvatures).into_iter().enumerate();
        let stiffen = |(parameter, curvature): (usize, f64)| {
            let plain = *self.diagonal(parameter);
            if curvature > 0.25 * plain {
                *self.diagonal(parameter) += curvature;
            }
            plain
        };
        curvatures.map(stiffen).collect()
    }
}
