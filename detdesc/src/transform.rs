//! Placements of one frame in another.

use std::ops::Mul;

use glam::{DAffine3, DMat3, DVec3};

/// Rotation entries below this are the rounding of a right angle's cosine.
const ROTATION_NOISE: f64 = 1e-15;
/// Shifts below this, in mm, are rounding too.
const SHIFT_NOISE: f64 = 1e-12;

/// An active placement, from a child's frame to its parent's: `parent = transform.apply(child)`.
///
/// `a * b` applies `b` first.
///
/// ```
/// use sagrada_detdesc::{Transform, units::DEGREE};
///
/// let placement = Transform::translation([10.0, 0.0, 0.0])
///     * Transform::rotation_xyz([90.0 * DEGREE, 0.0, 90.0 * DEGREE]);
/// assert_eq!(placement.apply([1.0, 2.0, 3.0]), [8.0, -3.0, 1.0]);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Transform(pub(crate) DAffine3);

impl Transform {
    /// Leaves every point where it is.
    pub const IDENTITY: Self = Self(DAffine3::IDENTITY);

    /// A pure shift, in mm.
    pub fn translation(shift: [f64; 3]) -> Self {
        Self(DAffine3::from_translation(shift.into()))
    }

    /// `Rx(x)·Ry(y)·Rz(z)`: right-handed turns about fixed axes, z first and x last.
    pub fn rotation_xyz([x, y, z]: [f64; 3]) -> Self {
        let rotation =
            DMat3::from_rotation_x(x) * DMat3::from_rotation_y(y) * DMat3::from_rotation_z(z);
        Self(DAffine3::from_mat3(rotation)).without_noise()
    }

    /// A right-handed turn by `angle` about an axis through the origin.
    pub fn rotation_about(axis: [f64; 3], angle: f64) -> Self {
        Self(DAffine3::from_axis_angle(
            DVec3::from(axis).normalize(),
            angle,
        ))
    }

    /// A stretch along the axes; a negative factor reflects.
    pub fn scale(factors: [f64; 3]) -> Self {
        Self(DAffine3::from_scale(factors.into()))
    }

    /// The parts that make it `translation * rotation_xyz(angles) * scale(factors)`.
    pub fn angles_and_scale(&self) -> ([f64; 3], [f64; 3]) {
        let matrix = self.0.matrix3;
        let lengths = [0, 1, 2].map(|axis| matrix.col(axis).length());
        let mut factors = lengths.map(|length| {
            if (length - 1.0).abs() < 1e-12 {
                1.0
            } else {
                length
            }
        });
        factors[2] *= matrix.determinant().signum();
        let rotation = matrix * DMat3::from_diagonal(DVec3::from(factors).recip());
        // The turn about x is undone first, so that the others are right however ill-defined it is.
        let x = (0.0 - rotation.z_axis.y).atan2(rotation.z_axis.z + 0.0);
        let rest = DMat3::from_rotation_x(-x) * rotation;
        let angles = [
            x,
            rest.z_axis.x.atan2(rest.z_axis.z),
            rest.x_axis.y.atan2(rest.y_axis.y),
        ];
        (
            angles.map(|angle| {
                if angle.abs() < ROTATION_NOISE {
                    0.0
                } else {
                    angle
                }
            }),
            factors,
        )
    }

    /// The inverse of [`Transform::to_rows`].
    pub fn from_rows(rows: [f64; 12]) -> Self {
        let column = |index: usize| DVec3::new(rows[index], rows[index + 4], rows[index + 8]);
        Self(DAffine3::from_cols(
            column(0),
            column(1),
            column(2),
            column(3),
        ))
    }

    /// The 3 × 4 matrix, row by row; each row ends with its shift.
    pub fn to_rows(&self) -> [f64; 12] {
        let columns = self.0.to_cols_array_2d();
        std::array::from_fn(|index| columns[index % 4][index / 4])
    }

    /// Takes a point from the child's frame to the parent's.
    pub fn apply(&self, point: [f64; 3]) -> [f64; 3] {
        self.0.transform_point3(point.into()).into()
    }

    /// Takes a direction from the child's frame to the parent's.
    pub fn rotate(&self, direction: [f64; 3]) -> [f64; 3] {
        self.0.transform_vector3(direction.into()).into()
    }

    /// Where the child's origin is in the parent's frame.
    pub fn origin(&self) -> [f64; 3] {
        self.0.translation.into()
    }

    /// The way back, from the parent's frame to the child's.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self(self.0.inverse())
    }

    /// Shifts by `step`'s shift and spins in place by its rotation, as a row of copies advances.
    #[must_use]
    pub fn advanced_by(&self, step: &Self) -> Self {
        Self(DAffine3::from_mat3_translation(
            step.0.matrix3 * self.0.matrix3,
            self.0.translation + step.0.translation,
        ))
    }

    /// Sets to zero the entries that only rounding keeps from it.
    #[must_use]
    pub fn without_noise(&self) -> Self {
        let mut rows = self.to_rows();
        for (index, entry) in rows.iter_mut().enumerate() {
            let is_shift = index % 4 == 3;
            let noise = if is_shift {
                SHIFT_NOISE
            } else {
                ROTATION_NOISE
            };
            if entry.abs() < noise {
                *entry = 0.0;
            }
        }
        Self::from_rows(rows)
    }
}

/// As the 12 numbers of [`Transform::to_rows`].
impl serde::Serialize for Transform {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_rows().serialize(serializer)
    }
}

impl Mul for Transform {
    type Output = Self;

    fn mul(self, first: Self) -> Self {
        Self(self.0 * first.0)
    }
}
