//! The way from a mother's coordinates to a daughter's.

use glam::{DAffine3, DMat3, DVec3};

use super::Ray;

/// The inverse of a placement. Most are plain shifts, which need no product and no division.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    /// The daughter's origin in the mother.
    origin: DVec3,
    turn: Option<Box<DMat3>>,
}

impl Frame {
    pub fn of(placement: &DAffine3) -> Self {
        let is_turned = placement.matrix3 != DMat3::IDENTITY;
        Self {
            origin: placement.translation,
            turn: is_turned.then(|| Box::new(placement.matrix3.inverse())),
        }
    }

    #[inline]
    pub fn point(&self, point: DVec3) -> DVec3 {
        match &self.turn {
            None => point - self.origin,
            Some(turn) => **turn * (point - self.origin),
        }
    }

    #[inline]
    pub fn ray(&self, ray: &Ray) -> Ray {
        let origin = ray.origin - self.origin;
        match &self.turn {
            None => Ray { origin, ..*ray },
            Some(turn) => Ray::new(**turn * origin, **turn * ray.direction),
        }
    }
}
