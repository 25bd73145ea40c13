//! The three meanings of a plane's three angles (a, b, c).
//!
//! With R the rotation from the plane's frame to the global one, and right-handed turns:
//!
//! ```text
//! xyz    R = Rz(c) · Ry(b) · Rx(a)
//! zyx    R = Rx(c) · Ry(b) · Rz(a)        ROOT's RotationZYX(a, b, c)
//! zxz    R = Rz(−c) · Rx(−b) · Rz(−a)     ROOT's EulerAngles(a, b, c), which turns the axes
//! ```
//!
//! Source: Corryvreckan, `PixelDetector::initialise`; ROOT, `math/genvector/src/3DConversions.cxx`.

use std::f64::consts::{PI, TAU};

use sagrada_detdesc::Transform;

/// Below this sine of b, the first and the last turn of `zxz` are about one axis.
const MIN_SINE: f64 = 1e-14;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OrientationMode {
    Xyz,
    Zyx,
    Zxz,
}

impl OrientationMode {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "xyz" => Some(Self::Xyz),
            "zyx" => Some(Self::Zyx),
            "zxz" => Some(Self::Zxz),
            _ => None,
        }
    }

    pub fn rotation(self, [a, b, c]: [f64; 3]) -> Transform {
        let rotation = match self {
            Self::Xyz => about(2, c) * about(1, b) * about(0, a),
            Self::Zyx => about(0, c) * about(1, b) * about(2, a),
            Self::Zxz => about(2, -c) * about(0, -b) * about(2, -a),
        };
        rotation.without_noise()
    }

    /// Of all the angles that give the rotation of `matrix`, those that are nearest to `near`.
    pub fn angles(self, matrix: Transform, near: [f64; 3]) -> [f64; 3] {
        let [a, b, c] = match self {
            Self::Xyz => matrix.inverse().angles_and_scale().0.map(|angle| -angle),
            Self::Zyx => {
                let [x, y, z] = matrix.angles_and_scale().0;
                [z, y, x]
            }
            Self::Zxz => euler_angles(matrix.inverse(), near[0]),
        };
        let other_b = if self == Self::Zxz { -b } else { PI - b };
        let [first, second] = [[a, b, c], [a + PI, other_b, c + PI]].map(|angles| {
            [0, 1, 2].map(|i| angles[i] + TAU * ((near[i] - angles[i]) / TAU).round())
        });
        let distance = |angles: [f64; 3]| (0..3).map(|i| (angles[i] - near[i]).abs()).sum::<f64>();
        if distance(first) <= distance(second) {
            first
        } else {
            second
        }
    }
}

fn about(axis: usize, angle: f64) -> Transform {
    let mut angles = [0.0; 3];
    angles[axis] = angle;
    Transform::rotation_xyz(angles)
}

/// The angles of Rz(a) · Rx(b) · Rz(c). Where any a would do, it is `default_a`.
fn euler_angles(matrix: Transform, default_a: f64) -> [f64; 3] {
    let [x, y, _] = matrix.rotate([0.0, 0.0, 1.0]);
    let a = if x.hypot(y) < MIN_SINE {
        default_a
    } else {
        x.atan2(-y)
    };
    let rest = about(2, -a) * matrix;
    let [x_axis, y_axis, z_axis] =
        [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|axis| rest.rotate(axis));
    [
        a,
        (-z_axis[1]).atan2(z_axis[2]),
        (-y_axis[0]).atan2(x_axis[0]),
    ]
}

#[cfg(test)]
mod tests {
    use super::OrientationMode::{Xyz, Zxz, Zyx};

    #[test]
    fn angles_come_back_also_where_two_axes_meet() {
        let degrees = [
            -270.0, -180.0, -90.0, -9.4, 0.0, 1e-7, 90.0, 135.0, 180.0_f64,
        ];
        let angles = degrees.map(f64::to_radians);
        for mode in [Xyz, Zyx, Zxz] {
            for index in 0..angles.len().pow(3) {
                let given = [1, 9, 81].map(|step| angles[index / step % 9]);
                let rotation = mode.rotation(given);
                let found = mode.rotation(mode.angles(rotation, given));
                for (found, given) in found.to_rows().iter().zip(rotation.to_rows()) {
                    assert!((found - given).abs() < 1e-12, "{mode:?} {index}");
                }
            }
            let given = [3.5, 2.0, -4.0];
            let found = mode.angles(mode.rotation(given), given);
            assert!(
                (0..3).all(|i| (found[i] - given[i]).abs() < 1e-12),
                "{found:?}"
            );
        }
    }
}
