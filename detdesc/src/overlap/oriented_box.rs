//! Boxes that turn with what they hold.

use glam::{DAffine3, DMat3, DVec3};

use crate::space::Bounds;

/// The points `centre + Σ tᵢ·half_edgesᵢ` with every |tᵢ| ≤ 1.
#[derive(Clone, Copy)]
pub(super) struct OrientedBox {
    pub centre: DVec3,
    half_edges: [DVec3; 3],
    /// Unit vectors along the edges, which a flat box has too.
    axes: [DVec3; 3],
}

impl OrientedBox {
    /// A box along the axes of a daughter's frame, in its mother's.
    pub fn placed(local: Bounds, placement: &DAffine3) -> Self {
        let (half, turn) = (0.5 * local.size(), placement.matrix3);
        Self {
            centre: placement.transform_point3(local.centre()),
            half_edges: [0, 1, 2].map(|axis| turn.col(axis) * half[axis]),
            axes: [0, 1, 2].map(|axis| turn.col(axis).normalize_or_zero()),
        }
    }

    /// The least box along the columns of a rotation that holds all of `boxes`.
    pub fn around<'a>(boxes: impl Iterator<Item = &'a Self>, turn: DMat3) -> Self {
        let inverse = turn.transpose();
        let turned_back = |inner: &Self| {
            let half = DVec3::from([0, 1, 2].map(|axis| inner.radius_along(turn.col(axis))));
            let centre = inverse * inner.centre;
            Bounds::of_points([centre - half, centre + half])
        };
        let local = boxes.map(turned_back).fold(Bounds::EMPTY, Bounds::union);
        Self::placed(local, &DAffine3::from_mat3(turn))
    }

    /// From the centre to the middle of one of its two farthest faces.
    pub fn longest_half_edge(&self) -> DVec3 {
        let lengths = DVec3::from(self.half_edges.map(DVec3::length_squared));
        self.half_edges[lengths.max_position()]
    }

    /// Half the area of its faces, over four.
    pub fn size(&self) -> f64 {
        let [a, b, c] = self.half_edges.map(DVec3::length);
        a * b + b * c + c * a
    }

    /// Whether neither can be moved clear of the other by `depth`, in mm.
    ///
    /// Two boxes that are apart are so along an axis of one, or across an edge of each. Source:
    /// Gottschalk, Lin and Manocha, "OBBTree", SIGGRAPH 1996. A sheared box may be said to
    /// penetrate where it does not.
    pub fn penetrates(&self, other: &Self, depth: f64) -> bool {
        /// Of the cross product of two edges that count as parallel.
        const MIN_LENGTH: f64 = 1e-6;
        let offset = other.centre - self.centre;
        let shared_along = |axis: DVec3| {
            self.radius_along(axis) + other.radius_along(axis) - offset.dot(axis).abs()
        };
        let mut face_normals = self.axes.iter().chain(&other.axes);
        if face_normals.any(|&axis| shared_along(axis) <= depth) {
            return false;
        }
        let mut across_edges = self
            .axes
            .iter()
            .flat_map(|own| other.axes.map(|theirs| own.cross(theirs)));
        !across_edges.any(|axis| {
            let length = axis.length();
            length > MIN_LENGTH && shared_along(axis) <= depth * length
        })
    }

    /// How far it reaches from its centre along `axis`, times the length of that.
    fn radius_along(&self, axis: DVec3) -> f64 {
        self.half_edges
            .iter()
            .map(|edge| edge.dot(axis).abs())
            .sum()
    }
}
