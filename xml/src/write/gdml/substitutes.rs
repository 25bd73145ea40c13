//! Solids that Geant4 accepts, in place of those that it refuses or misreads.

use std::f64::consts::{FRAC_PI_2, PI};

use sagrada_detdesc::{Operand, Operation, Radii, Shape, Solid, Transform, Wedge, ZPlane, outline};
use sagrada_text::Result;

use crate::gdml::faint_twist;

/// Geant4's tolerance, in mm.
const TOLERANCE: f64 = 1e-9;
/// It refuses a box with a smaller side.
const MIN_SIZE: f64 = 4.0 * TOLERANCE;
/// What it wants between a ring's axis and its tube, and as the bore of a twisted tube.
const CLEARANCE: f64 = 2e3 * TOLERANCE;

/// How a solid is to be written.
pub(super) enum Spelling {
    AsItIs,
    /// Other solids that hold the same points.
    Equivalent(Solid),
    /// Triangles, which only come near it.
    Triangles,
}

pub(super) fn spelling(solid: &Solid) -> Spelling {
    if has_no_volume(solid.shape()) {
        return Spelling::Equivalent(Solid::empty(solid.name()));
    }
    let pieces = match *solid.shape() {
        Shape::GenericTrap { size_z, corners } if !is_sound_generic_trap(&corners) => {
            storeys(size_z, &corners)
        }
        Shape::TwistedTrap { theta, twist, .. }
            if twist.abs() >= FRAC_PI_2 || !(0.0..FRAC_PI_2).contains(&theta) =>
        {
            Vec::new()
        }
        ref shape => match pieces(shape) {
            Some(pieces) => pieces,
            None => return Spelling::AsItIs,
        },
    };
    let operation = match solid.shape() {
        Shape::CutTubs { .. } => Operation::Intersection,
        _ => Operation::Union,
    };
    match joined(solid.name(), operation, pieces) {
        Ok(Some(equivalent)) => Spelling::Equivalent(equivalent),
        _ => Spelling::Triangles,
    }
}

type Piece = (Shape, Transform);

fn in_place(shape: Shape) -> Piece {
    (shape, Transform::IDENTITY)
}

fn joined(name: &str, operation: Operation, pieces: Vec<Piece>) -> Result<Option<Solid>> {
    let mut others = Vec::new();
    for (shape, transform) in pieces {
        let solid = Solid::new(name, shape)?;
        others.push(Operand { solid, transform });
    }
    if others.is_empty() {
        return Ok(None);
    }
    let Operand { solid, transform } = others.remove(0);
    let first = Box::new(solid.placed(transform)?);
    if others.is_empty() {
        return Ok(Some(*first));
    }
    let shape = Shape::Boolean {
        operation,
        first,
        others,
    };
    Solid::new(name, shape).map(Some)
}

fn has_no_volume(shape: &Shape) -> bool {
    let is_flat = |corners: &[[f64; 2]]| {
        let length = corners
            .iter()
            .map(|[x, y]| (x - corners[0][0]).hypot(y - corners[0][1]));
        let least = TOLERANCE.max(MIN_SIZE * length.fold(0.0, f64::max));
        outline::signed_area(corners).abs() < least && !outline::meets_itself(corners)
    };
    match shape {
        Shape::Box { size } => size.iter().any(|&size| size < MIN_SIZE),
        Shape::Trd {
            size_x,
            size_y,
            size_z,
        } => [size_x[0].max(size_x[1]), size_y[0].max(size_y[1]), *size_z]
            .iter()
            .any(|&size| size < MIN_SIZE),
        Shape::GenericTrap { size_z, .. } => *size_z < MIN_SIZE,
        Shape::EllipticalTube { semi_axes, size_z } => {
            semi_axes[0].min(semi_axes[1]).min(*size_z) < MIN_SIZE
        }
        Shape::Sphere {
            radii,
            wedge,
            theta,
        } => wedge.delta == 0.0 || theta.delta == 0.0 || radii.outer < MIN_SIZE,
        Shape::Tubs { wedge, .. }
        | Shape::Cons { wedge, .. }
        | Shape::CutTubs { wedge, .. }
        | Shape::Torus { wedge, .. } => wedge.delta == 0.0,
        Shape::Polycone { planes, wedge } | Shape::Polyhedra { planes, wedge, .. } => {
            wedge.delta == 0.0 || is_flat(&outline::of_planes(planes))
        }
        Shape::GenericPolycone { outline, wedge }
        | Shape::GenericPolyhedra { outline, wedge, .. } => wedge.delta == 0.0 || is_flat(outline),
        Shape::Extrusion { outline, sections } => {
            is_flat(outline) || sections[sections.len() - 1].z - sections[0].z < MIN_SIZE
        }
        _ => false,
    }
}

/// `None` if Geant4 takes the shape as it is.
fn pieces(shape: &Shape) -> Option<Vec<Piece>> {
    match *shape {
        Shape::GenericTrap { size_z, corners } => faint_twist::flattened(&corners)
            .map(|corners| vec![in_place(Shape::GenericTrap { size_z, corners })]),
        Shape::Trap { .. } => warped_trap(shape).map(|shape| vec![in_place(shape)]),
        Shape::TwistedTrap {
            size_z,
            theta,
            phi,
            faces,
            twist,
        } if twist.abs() <= 2.0 * TOLERANCE => Some(vec![in_place(Shape::Trap {
            size_z,
            theta,
            phi,
            faces,
        })]),
        Shape::Torus {
            ring_radius,
            radii,
            wedge,
        } if radii.outer > ring_radius - 0.75 * CLEARANCE => Some(vec![in_place(Shape::Torus {
            ring_radius,
            radii: Radii {
                outer: ring_radius - CLEARANCE,
                ..radii
            },
            wedge,
        })]),
        Shape::CutTubs {
            size_z,
            radii,
            wedge,
            normals,
        } => crossing_cuts(size_z, radii, wedge, normals),
        Shape::TwistedTubs {
            size_z,
            end_radii,
            opening,
            twist,
        } => twisted_tube(size_z, end_radii, opening, twist),
        _ => untangled(shape).or_else(|| split_dart(shape)),
    }
}

/// An outline without the corners that repeat the one before, on which Geant4 may fail.
pub(super) fn distinct_corners(outline: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let coincide = |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < MIN_SIZE;
    let mut corners = outline.to_vec();
    corners.dedup_by(|next, kept| coincide(next, kept));
    if let [first, .., last] = &corners[..]
        && coincide(first, last)
    {
        corners.pop();
    }
    corners
}

/// Geant4 wants the corners of each side within a nanometre of a plane.
fn warped_trap(trap: &Shape) -> Option<Shape> {
    let (&Shape::Trap { size_z, .. }, Some(corners)) = (trap, trap.corners_of_trap()) else {
        return None;
    };
    let is_warped = !is_para(trap) && !trap.has_flat_sides();
    is_warped.then(|| Shape::GenericTrap {
        size_z,
        corners: [0, 2, 3, 1, 4, 6, 7, 5].map(|index| [corners[index][0], corners[index][1]]),
    })
}

/// Whether it is a trap whose opposite faces are all parallel.
pub(super) fn is_para(shape: &Shape) -> bool {
    matches!(shape, Shape::Trap { size_z, faces: [low, high], .. }
        if low == high
            && low.size_x[0] == low.size_x[1]
            && low.size_x[0].min(low.size_y).min(*size_z) >= MIN_SIZE)
}

/// A tube whose cuts meet within it, as a longer tube and a box behind each cut.
fn crossing_cuts(
    size_z: f64,
    radii: Radii,
    wedge: Wedge,
    normals: [[f64; 3]; 2],
) -> Option<Vec<Piece>> {
    // Geant4 tries the rim at these steps.
    const STEPS: u32 = 30;
    let [low, high] = normals.map(|[x, y, z]| [x / z, y / z]);
    let is_crossed = (0..=STEPS).any(|step| {
        let start = if wedge.is_full() { 0.0 } else { wedge.start };
        let (sine, cosine) = (start + wedge.delta * f64::from(step) / f64::from(STEPS)).sin_cos();
        (low[0] - high[0]) * cosine + (low[1] - high[1]) * sine + size_z / radii.outer < 1e-12
    });
    if !is_crossed {
        return None;
    }
    let length = size_z + 2.0 * radii.outer * (low[0].hypot(low[1]) + high[0].hypot(high[1]));
    let side = 4.0 * (length + radii.outer);
    let behind = |[x, y, z]: [f64; 3]| {
        let place = Transform::translation([0.0, 0.0, 0.5 * size_z * z.signum()])
            * Transform::rotation_xyz([0.0, 0.0, y.atan2(x)])
            * Transform::rotation_xyz([0.0, x.hypot(y).atan2(z), 0.0])
            * Transform::translation([0.0, 0.0, -0.5 * side]);
        (Shape::Box { size: [side; 3] }, place)
    };
    let tube = Shape::Tubs {
        size_z: length,
        radii,
        wedge,
    };
    Some(vec![in_place(tube), behind(normals[0]), behind(normals[1])])
}

/// Geant4 needs a bore, and takes an opening of over half a turn for the rest of the turn.
fn twisted_tube(size_z: f64, radii: Radii, opening: f64, twist: f64) -> Option<Vec<Piece>> {
    if radii.inner > 0.0 && opening <= PI {
        return None;
    }
    let piece = |opening, turn| {
        let end_radii = Radii {
            inner: radii.inner.max(CLEARANCE),
            ..radii
        };
        let shape = Shape::TwistedTubs {
            size_z,
            end_radii,
            opening,
            twist,
        };
        (shape, Transform::rotation_xyz([0.0, 0.0, turn]))
    };
    Some(if opening <= PI {
        vec![piece(opening, 0.0)]
    } else {
        let third = opening / 3.0;
        [0.0, -third, third].map(|turn| piece(third, turn)).into()
    })
}

/// A shape whose outline meets itself, as parts whose outlines do not.
fn untangled(shape: &Shape) -> Option<Vec<Piece>> {
    let (corners, has_gap) = match shape {
        Shape::Polycone { planes, .. } | Shape::Polyhedra { planes, .. } => {
            let is_gap = |[low, high]: &[ZPlane; 2]| {
                low.z == high.z
                    && (low.radii.inner > high.radii.outer || high.radii.inner > low.radii.outer)
            };
            (
                outline::of_planes(planes),
                planes.array_windows().any(is_gap),
            )
        }
        Shape::GenericPolyhedra {
            sides,
            outline,
            wedge,
        } => {
            let to_sides = (0.5 * wedge.delta / *sides as f64).cos();
            (
                outline.iter().map(|[r, z]| [r * to_sides, *z]).collect(),
                false,
            )
        }
        Shape::GenericPolycone { outline, .. } | Shape::Extrusion { outline, .. } => {
            (outline.clone(), false)
        }
        _ => return None,
    };
    let part = |planes: Vec<ZPlane>| match *shape {
        Shape::Polycone { wedge, .. } | Shape::GenericPolycone { wedge, .. } => {
            Some(Shape::Polycone { planes, wedge })
        }
        Shape::Polyhedra { sides, wedge, .. } | Shape::GenericPolyhedra { sides, wedge, .. } => {
            Some(Shape::Polyhedra {
                sides,
                planes,
                wedge,
            })
        }
        Shape::Extrusion { ref sections, .. } => Some(Shape::Extrusion {
            outline: outline::of_planes(&planes),
            sections: sections.clone(),
        }),
        _ => None,
    };
    (has_gap || outline::meets_itself(&corners)).then(|| {
        let parts = outline::simple_parts(&corners).into_iter();
        parts.filter_map(part).map(in_place).collect()
    })
}

/// Geant4 closes an extrusion of four corners with one facet, which must be convex.
fn split_dart(shape: &Shape) -> Option<Vec<Piece>> {
    let Shape::Extrusion { outline, sections } = shape else {
        return None;
    };
    let half = |corners: [[f64; 2]; 3]| {
        in_place(Shape::Extrusion {
            outline: corners.into(),
            sections: sections.clone(),
        })
    };
    Some(outline::halves_of_dart(outline)?.map(half).into())
}

/// Geant4 wants convex ends that run the same way, and sides that twist by at most a right angle.
fn is_sound_generic_trap(corners: &[[f64; 2]; 8]) -> bool {
    let edge = |end: usize, index: usize| {
        let (from, to) = (corners[end + index % 4], corners[end + (index + 1) % 4]);
        [to[0] - from[0], to[1] - from[1]]
    };
    let turns = (0..8).map(|index| {
        let (one, next) = (edge(index / 4 * 4, index), edge(index / 4 * 4, index + 1));
        one[0] * next[1] - one[1] * next[0]
    });
    let is_convex = [1.0, -1.0]
        .iter()
        .any(|sense| turns.clone().all(|turn| sense * turn < TOLERANCE));
    let sides = (0..4).map(|index| [edge(0, index), edge(4, index)]);
    let is_absent = |side: &[[f64; 2]; 2]| side.iter().all(|[x, y]| x.hypot(*y) < TOLERANCE);
    let is_gentle = |[low, high]: [[f64; 2]; 2]| low[0] * high[0] + low[1] * high[1] >= 0.0;
    is_convex && sides.clone().filter(is_absent).count() <= 1 && sides.clone().all(is_gentle)
}

/// A generic trap cut along z into pieces that twist less; none if that does not make them sound.
fn storeys(size_z: f64, corners: &[[f64; 2]; 8]) -> Vec<Piece> {
    let storey = |index: u32, count: u32| {
        let part = |end: usize| (f64::from(index) + end as f64) / f64::from(count);
        let corners = std::array::from_fn(|corner| {
            let (low, high) = (corners[corner % 4], corners[corner % 4 + 4]);
            [0, 1].map(|axis| low[axis] + (high[axis] - low[axis]) * part(corner / 4))
        });
        let centre = (part(0).midpoint(part(1)) - 0.5) * size_z;
        let size_z = size_z / f64::from(count);
        is_sound_generic_trap(&corners).then(|| {
            let shape = Shape::GenericTrap { size_z, corners };
            (shape, Transform::translation([0.0, 0.0, centre]))
        })
    };
    let cut_into = |count| (0..count).map(|index| storey(index, count)).collect();
    [2, 4, 16]
        .into_iter()
        .find_map(cut_into)
        .unwrap_or_default()
}
