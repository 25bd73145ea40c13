//! Dimensions that make little sense, and that Geant4 accepts.

use std::f64::consts::PI;

use sagrada_detdesc::{Radii, Shape, Solid, Wedge, ZPlane, outline};
use sagrada_text::{ErrorCode, Result};

use super::{Reader, faint_twist};
use crate::{Element, errors};

/// The tangent of an angle that is a right angle but for rounding.
const MAX_SLOPE: f64 = 1e8;

impl Reader<'_> {
    /// The shape that Geant4 makes of these dimensions, with a warning if they are doubtful.
    pub(super) fn as_in_geant4(&self, mut shape: Shape, solid: Element) -> Result<Shape> {
        let note = |code, what: &str, hint| {
            let message = format!("the solid `{}` {what}", self.label(solid)?);
            self.slips.note(solid, code, message, hint);
            Ok::<_, sagrada_text::Error>(())
        };
        if shorten_endless(&mut shape) {
            let hint = "here it ends at 1e15 mm; give it the size that it needs";
            note(
                errors::READ_DIFFERENTLY,
                "is larger than any detector",
                hint,
            )?;
        }
        match shape {
            Shape::Cons {
                size_z,
                radii,
                wedge,
            } if size_z == 0.0 || (size_z > 0.0 && !is_sound_cone(radii)) => {
                let planes = part_of_cone(size_z, radii);
                if planes.len() < 2 {
                    return Ok(self.nothing(solid, &self.label(solid)?));
                }
                let hint = "as in Geant4, it is the part where 0 <= inner < outer holds";
                note(
                    errors::INVALID_SOLID,
                    "has radii that are out of order",
                    hint,
                )?;
                return Ok(Shape::Polycone { planes, wedge });
            }
            Shape::Polycone { .. } | Shape::Polyhedra { .. } => {
                if let Some(generic) = by_outline(&shape) {
                    let hint = "as in Geant4, it is what its outline encloses; check its planes";
                    note(
                        errors::INVALID_SOLID,
                        "has planes that are out of order",
                        hint,
                    )?;
                    return Ok(generic);
                }
            }
            _ => {}
        }
        if let Some((code, what, hint)) = doubt_of(&shape) {
            note(code, what, hint)?;
        }
        Ok(shape)
    }
}

/// The code, the wording and the hint of a warning for a shape that is read as it is written.
fn doubt_of(shape: &Shape) -> Option<(ErrorCode, &'static str, &'static str)> {
    let is_right_angle = |angle: &f64| angle.tan().abs() > MAX_SLOPE;
    Some(match *shape {
        Shape::Trap { theta, faces, .. }
            if [theta, faces[0].alpha, faces[1].alpha]
                .iter()
                .any(is_right_angle) =>
        {
            (
                errors::IMPLAUSIBLE_VALUE,
                "leans by a right angle",
                "`alpha` and `theta` are 0 for a solid that stands upright",
            )
        }
        Shape::GenericTrap { ref corners, .. } if faint_twist::has_any(corners) => (
            errors::READ_DIFFERENTLY,
            "has a side with a twist so slight that Geant4 may misplace it",
            "give its corners more digits, or export it, which makes the side flat",
        ),
        Shape::TwistedTubs { opening, .. } if opening > PI => (
            errors::READ_DIFFERENTLY,
            "opens by over half a turn, and Geant4 takes the rest of the turn",
            "make it a union of narrower ones",
        ),
        _ => return None,
    })
}

/// Gives whether a box or a tube was longer than a solid may be.
fn shorten_endless(shape: &mut Shape) -> bool {
    let sizes = match shape {
        Shape::Box { size } => size.as_mut_slice(),
        Shape::Tubs { size_z, .. } => std::slice::from_mut(size_z),
        _ => return false,
    };
    let is_endless = |size: &&mut f64| **size > Solid::MAX_SIZE && size.is_finite();
    let endless = sizes.iter_mut().filter(is_endless);
    endless.map(|size| *size = Solid::MAX_SIZE).count() > 0
}

fn is_sound_cone(radii: [Radii; 2]) -> bool {
    radii
        .iter()
        .all(|end| (0.0..=end.outer).contains(&end.inner))
        && radii.iter().any(|end| end.inner < end.outer)
}

/// The planes around the points of a cone that are outside its inner wall and inside its outer.
fn part_of_cone(size_z: f64, [low, high]: [Radii; 2]) -> Vec<ZPlane> {
    let zero_of = |low: f64, high: f64| low / (low - high);
    let mut parts = vec![
        0.0,
        1.0,
        zero_of(low.inner, high.inner),
        zero_of(low.outer, high.outer),
        zero_of(low.outer - low.inner, high.outer - high.inner),
    ];
    parts.retain(|part| (0.0..=1.0).contains(part));
    parts.sort_by(f64::total_cmp);
    let radii = |part: f64| {
        let inner = (low.inner + (high.inner - low.inner) * part).max(0.0);
        let outer = (low.outer + (high.outer - low.outer) * part).max(inner);
        Radii { inner, outer }
    };
    let is_filled = |[from, to]: &&[f64; 2]| {
        let middle = radii(from.midpoint(*to));
        middle.inner < middle.outer && size_z * (to - from) > 0.0
    };
    let plane = |&part: &f64| ZPlane {
        z: (part - 0.5) * size_z,
        radii: radii(part),
    };
    let filled = parts.array_windows().filter(is_filled);
    let mut planes: Vec<_> = filled.flatten().map(plane).collect();
    planes.dedup();
    planes
}

/// Geant4 asks only that the outline of a stack of planes does not cross itself.
fn by_outline(shape: &Shape) -> Option<Shape> {
    let (Shape::Polycone { planes, wedge } | Shape::Polyhedra { planes, wedge, .. }) = shape else {
        return None;
    };
    let is_ordered = planes.is_sorted_by_key(|plane| plane.z)
        && planes
            .iter()
            .all(|plane| plane.radii.inner <= plane.radii.outer);
    if is_ordered {
        return None;
    }
    let (mut outline, wedge): (_, Wedge) = (outline::of_planes(planes), *wedge);
    if outline::crosses_itself(&outline) {
        return None;
    }
    let &Shape::Polyhedra { sides, .. } = shape else {
        return Some(Shape::GenericPolycone { outline, wedge });
    };
    for [radius, _] in &mut outline {
        *radius /= (0.5 * wedge.delta / sides as f64).cos();
    }
    Some(Shape::GenericPolyhedra {
        sides,
        outline,
        wedge,
    })
}
