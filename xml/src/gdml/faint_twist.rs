//! Sides of an `arb8` that are twisted by next to nothing, as corners with few digits leave them.
//!
//! Geant4 11.4 takes the angle of a twist from its cosine, which rounds to 1 below about 1e-8. It
//! then uses a part of the twisted side's equation as that of a plane, and is wrong by millimetres.

/// Geant4 takes a side for flat if it is within this of a plane, in mm.
const FLAT: f64 = 1e-9;
/// Above this angle no cosine rounds to 1.
const FAINT: f64 = 5e-8;
/// A corner is not slid along an edge that is more nearly in line than this sine.
const MIN_SINE: f64 = 1e-3;

type Corners = [[f64; 2]; 8];

/// Whether Geant4 may misplace a side.
pub(crate) fn has_any(corners: &Corners) -> bool {
    (0..4).any(|side| is_faint(corners, side))
}

/// The corners with each such side made flat, if there is one. They move by [`FAINT`] of its width.
pub(crate) fn flattened(given: &Corners) -> Option<Corners> {
    let mut corners = *given;
    for side in (0..4).filter(|&side| is_faint(given, side)) {
        flatten(&mut corners, side);
    }
    (corners != *given).then_some(corners)
}

fn is_faint(corners: &Corners, side: usize) -> bool {
    let [low, high] = [0, 4].map(|end| edge(corners, end, side));
    let (area, lengths) = (cross(low, high).abs(), [low, high].map(length));
    let is_twisted =
        area >= FLAT * lengths[0].max(lengths[1]) && lengths[0].min(lengths[1]) >= FLAT;
    is_twisted && area < FAINT * lengths[0] * lengths[1]
}

/// Makes the shorter of a side's two edges parallel to the longer. One of its corners slides along
/// the next edge, which keeps its direction, so that no other side gets a twist.
fn flatten(corners: &mut Corners, side: usize) {
    let [low, high] = [0, 4].map(|end| edge(corners, end, side));
    let (end, shorter, longer) = if length(low) < length(high) {
        (0, low, high)
    } else {
        (4, high, low)
    };
    // Each corner with the edge beside it, and the sense in which moving it turns the side.
    let choices = [((side + 1) % 4, side + 1, -1.0), (side, side + 3, 1.0)];
    for (corner, beside, sense) in choices {
        let along = edge(corners, end, beside);
        if length(along) >= FLAT
            && cross(along, longer).abs() > MIN_SINE * length(along) * length(longer)
        {
            let part = sense * cross(shorter, longer) / cross(along, longer);
            let [x, y] = corners[end + corner];
            corners[end + corner] = [x + part * along[0], y + part * along[1]];
            return;
        }
    }
}

/// `end` is 0 for the corners at −z, and 4 for those at +z.
fn edge(corners: &Corners, end: usize, side: usize) -> [f64; 2] {
    let (from, to) = (corners[end + side % 4], corners[end + (side + 1) % 4]);
    [to[0] - from[0], to[1] - from[1]]
}

fn cross(one: [f64; 2], other: [f64; 2]) -> f64 {
    one[0] * other[1] - one[1] * other[0]
}

fn length([x, y]: [f64; 2]) -> f64 {
    x.hypot(y)
}
