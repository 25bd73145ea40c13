//! Where a sensor is by its hits, if that is far from where it is described.

use std::f64::consts::{PI, TAU};
use std::fmt;

use glam::{DMat2, DVec2, DVec3};
use sagrada_detdesc::Transform;

use super::Dof;
use super::regression::LinearMap;

/// In radian. A turn that does not float may be this large, and be taken for none.
pub(super) const SMALL_TURN: f64 = 0.05;
/// A stretch of the hits by less than this share is not taken for a tilt.
pub(super) const SMALL_STRETCH: f64 = 0.01;

pub(super) struct Misplacement {
    pub sensor: usize,
    /// Whether it is turned, flipped or tilted, and not merely shifted, from where the fit has it.
    pub is_gross: bool,
    /// Its axes in the plane as described, seen along the tracks. A strip's may be mirrored too.
    axes: DMat2,
    shift: DVec2,
    is_strip: bool,
}

impl Misplacement {
    /// From what u, and perhaps v, are as functions of the point in the plane as described.
    pub fn new(sensor: usize, u: LinearMap, v: Option<LinearMap>, is_gross: bool) -> Option<Self> {
        let along_u = DVec2::from_slice(&u.0);
        let across = along_u.perp().try_normalize()?;
        let [a, b, offset_v] = v.map_or([across.x, across.y, 0.0], |v| v.0);
        let axes = DMat2::from_cols(along_u, DVec2::new(a, b))
            .transpose()
            .inverse();
        axes.is_finite().then(|| Self {
            sensor,
            is_gross,
            axes,
            shift: -(axes * DVec2::new(u.0[2], offset_v)),
            is_strip: v.is_none(),
        })
    }

    /// How far it is from any rigid motion within the plane; 0 for a turn or a flip.
    pub fn distortion(&self) -> f64 {
        let lengths = [self.axes.x_axis, self.axes.y_axis].map(DVec2::length);
        lengths.iter().map(|length| length.ln().abs()).sum()
    }

    /// The values of `dofs` that put it there, if they can.
    pub fn start(&self, dofs: &[Dof]) -> Option<Vec<f64>> {
        let DMat2 { x_axis, y_axis } = self.axes;
        let mirrored = self.is_strip.then_some([x_axis, -y_axis]);
        let frames = [[x_axis, y_axis]].into_iter().chain(mirrored);
        let floats = |turns: &[f64; 3]| {
            let mut pairs = Dof::ALL[3..].iter().zip(turns);
            pairs.all(|(dof, turn)| dofs.contains(dof) || turn.abs() < SMALL_TURN)
        };
        let size = |turns: &[f64; 3]| turns[0].abs() + turns[1].abs();
        let possible = frames.filter_map(euler_angles).flatten().filter(floats);
        let [rx, ry, rz] = possible.min_by(|a, b| size(a).total_cmp(&size(b)))?;
        let amounts = [self.shift.x, self.shift.y, 0.0, rx, ry, rz];
        Some(dofs.iter().map(|dof| amounts[*dof as usize]).collect())
    }
}

/// Both sets of turns that give a frame whose axes have these shadows; `None` if they are too long.
fn euler_angles(shadows: [DVec2; 2]) -> Option<[[f64; 3]; 2]> {
    if shadows
        .iter()
        .any(|shadow| shadow.length() > 1.0 + SMALL_TURN)
    {
        return None;
    }
    let [u, mut v] = shadows.map(|shadow| {
        let is_tilted = shadow.length() < 1.0 - SMALL_STRETCH;
        shadow.extend(if is_tilted {
            (1.0 - shadow.length_squared()).sqrt()
        } else {
            0.0
        })
    });
    // The axes are at a right angle, so the product of their heights cancels that of their shadows.
    v.z = v.z.copysign(-shadows[0].dot(shadows[1]));
    let u = u.try_normalize()?;
    let v = v.reject_from_normalized(u).try_normalize()?;
    let columns = [u, v, u.cross(v), DVec3::ZERO];
    let frame = Transform::from_rows(std::array::from_fn(|at| columns[at % 4][at / 4]));
    let [rx, ry, rz] = frame.angles_and_scale().0;
    Some([[rx, ry, rz], [rx + PI, PI - ry, rz + PI]].map(|turns| turns.map(wrapped)))
}

/// The same turn, within about ±π. One of half a circle is positive, whichever way it errs.
fn wrapped(angle: f64) -> f64 {
    angle - TAU * ((angle - SMALL_TURN) / TAU).round()
}

/// In words that follow "is".
impl fmt::Display for Misplacement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let DMat2 { mut x_axis, y_axis } = self.axes;
        let mut parts = Vec::new();
        if self.axes.determinant() < 0.0 {
            let is_u = y_axis.y >= x_axis.x;
            parts.push(format!(
                "flipped, so that {} runs backwards",
                if is_u { "u" } else { "v" }
            ));
            x_axis *= if is_u { -1.0 } else { 1.0 };
        }
        if x_axis.to_angle().abs() > SMALL_TURN {
            parts.push(format!(
                "turned by {:.0}° about its z",
                wrapped(x_axis.to_angle()).to_degrees()
            ));
        }
        for (name, length) in [("u", x_axis.length()), ("v", y_axis.length())] {
            if (length - 1.0).abs() > SMALL_STRETCH / 2.0 {
                let tilt = (length < 1.0)
                    .then(|| format!("a tilt of {:.0}° or ", length.acos().to_degrees()));
                let (factor, tilt) = (length.recip(), tilt.unwrap_or_default());
                parts.push(format!(
                    "stretched {factor:.3} times in {name}, as by {tilt}a wrong pitch"
                ));
            }
        }
        parts.push(format!(
            "shifted by ({:.3}, {:.3}) mm",
            self.shift.x, self.shift.y
        ));
        out.write_str(&parts.join(" and "))
    }
}
