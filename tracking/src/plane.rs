//! The plane of a sensor.

use glam::DVec3;
use sagrada_detdesc::Transform;

/// The plane z = 0 of an element, in the global frame. Its u and v are the element's x and y.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Plane {
    pub(crate) origin: DVec3,
    pub(crate) axes: [DVec3; 2],
    pub(crate) normal: DVec3,
}

impl From<Transform> for Plane {
    fn from(matrix: Transform) -> Self {
        let [u, v, normal] = axes(&matrix);
        Self {
            origin: matrix.origin().into(),
            axes: [u, v],
            normal,
        }
    }
}

impl Plane {
    /// One through `origin` whose normal is the unit vector `direction`.
    pub(crate) fn across(origin: DVec3, direction: DVec3) -> Self {
        Self {
            origin,
            axes: direction.any_orthonormal_pair().into(),
            normal: direction,
        }
    }

    /// How far a point is in front of it.
    pub(crate) fn height(&self, point: DVec3) -> f64 {
        (point - self.origin).dot(self.normal)
    }

    pub(crate) fn local(&self, point: DVec3) -> [f64; 2] {
        self.axes.map(|axis| (point - self.origin).dot(axis))
    }

    pub(crate) fn point(&self, [u, v]: [f64; 2]) -> DVec3 {
        self.origin + u * self.axes[0] + v * self.axes[1]
    }

    /// How u and v of its crossing change as a track of this direction is shifted.
    pub(crate) fn gradients(&self, direction: DVec3) -> [DVec3; 2] {
        let per_advance = self.normal / self.normal.dot(direction);
        self.axes
            .map(|axis| axis - per_advance * axis.dot(direction))
    }
}

/// A frame's axes, seen from its parent.
pub(crate) fn axes(matrix: &Transform) -> [DVec3; 3] {
    DVec3::AXES.map(|axis| matrix.rotate(axis.into()).into())
}
