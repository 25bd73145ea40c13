//! `TGeoArb8` and the trapezoids that derive from it, all by their corners as ROOT navigates them.

use glam::DVec2;
use sagrada_detdesc::{Shape, TrapFace};
use sagrada_text::Result;

use crate::members::Members;

/// Corners that are this near to those of a plain trap are its own, in mm.
const ROUNDING: f64 = 1e-9;

pub(super) fn read(shape: &Members) -> Result<Option<Shape>> {
    let (numbers, size_z) = (shape.array::<16>("fXY")?, shape.size("fDz")?);
    let corners: [DVec2; 8] =
        std::array::from_fn(|at| DVec2::new(numbers[2 * at], numbers[2 * at + 1]) * shape.unit);
    let middle = |at: usize| corners[at].midpoint(corners[at + 4]);
    let area = (middle(2) - middle(0)).perp_dot(middle(3) - middle(1));
    if size_z <= 0.0 || area == 0.0 {
        return Ok(None);
    }
    let general = Shape::GenericTrap {
        size_z,
        corners: corners.map(Into::into),
    };
    Ok(Some(plain_trap(size_z, &corners).unwrap_or(general)))
}

/// A trap whose centre moves by `lean` in x and y for each mm in z.
pub(super) fn leaning_trap(size_z: f64, lean: DVec2, faces: [TrapFace; 2]) -> Shape {
    Shape::Trap {
        size_z,
        theta: lean.length().atan(),
        phi: lean.y.atan2(lean.x),
        faces,
    }
}

/// The trap of these corners, if its sides are flat. Every format has that, and it is quicker.
fn plain_trap(size_z: f64, corners: &[DVec2; 8]) -> Option<Shape> {
    let (low_centre, low) = trapezium(&corners[..4])?;
    let (high_centre, high) = trapezium(&corners[4..])?;
    // A side is flat if its two edges in the ends are parallel.
    let is_flat = |from: usize, to: usize| {
        let [lower, upper] = [0, 4].map(|end| corners[end + to] - corners[end + from]);
        lower.perp_dot(upper).abs() <= ROUNDING * lower.length().min(upper.length())
    };
    let is_centred = (low_centre + high_centre).length() <= ROUNDING;
    let lean = (high_centre - low_centre) / size_z;
    (is_centred && is_flat(0, 1) && is_flat(3, 2)).then(|| leaning_trap(size_z, lean, [low, high]))
}

/// The centre and the dimensions of an end whose corners run clockwise from −x, −y.
fn trapezium(corners: &[DVec2]) -> Option<(DVec2, TrapFace)> {
    let (bottom, top) = (corners[3] - corners[0], corners[2] - corners[1]);
    let middles = [(0, 3), (1, 2)].map(|(from, to)| corners[from].midpoint(corners[to]));
    let rise = middles[1] - middles[0];
    let face = TrapFace {
        size_y: rise.y,
        size_x: [bottom.x, top.x],
        alpha: (rise.x / rise.y).atan(),
    };
    let is_level = bottom.y.abs().max(top.y.abs()) <= ROUNDING;
    let has_area = bottom.x.min(top.x).min(rise.y) > ROUNDING;
    (is_level && has_area).then(|| (middles[0].midpoint(middles[1]), face))
}
