//! What must hold of each shape's dimensions.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::corners::TRAP_SIDES;
use super::{ExtrusionSection, Radii, Shape, Solid, TrapFace, Wedge, ZPlane};
use super::{cone_planes, outline};

/// The largest triple product of unit vectors from a face's centroid to its corners.
const FLATNESS: f64 = 1e-6;
/// How far rounding may carry a polar range past π: one unit in the last place.
const THETA_EXCESS: f64 = 4.5e-16;
/// The most sides of a polyhedra.
const MAX_SIDES: usize = 10_000;

/// The rule that is broken, in words.
pub(super) type RuleCheck = Result<(), String>;

/// The rules without which a shape means nothing.
#[expect(clippy::too_many_lines, reason = "one arm for each shape")]
pub(super) fn check(shape: &Shape) -> RuleCheck {
    match *shape {
        Shape::Box { size } => positive(&size),
        Shape::Trd {
            size_x,
            size_y,
            size_z,
        } => positive(&[size_z])
            .and(tapering(&size_x))
            .and(tapering(&size_y)),
        Shape::Trap {
            size_z, ref faces, ..
        } => {
            positive(&[size_z]).and(trapezia(faces))?;
            if shape.has_flat_sides() {
                return Ok(());
            }
            nearly_flat_sides(shape)
        }
        Shape::Tubs {
            size_z,
            radii,
            wedge,
        } => positive(&[size_z])
            .and(ordered(&radii))
            .and(opening(&wedge)),
        Shape::Cons {
            size_z,
            radii,
            wedge,
        } => positive(&[size_z])
            .and(profile(&cone_planes(size_z, radii)))
            .and(opening(&wedge)),
        Shape::Sphere {
            radii,
            wedge,
            theta,
        } => ordered(&radii).and(opening(&wedge)).and(polar(&theta)),
        Shape::Polycone { ref planes, wedge } => profile(planes).and(opening(&wedge)),
        Shape::Boolean { ref others, .. } => {
            rule(!others.is_empty(), "a boolean needs two or more solids")
        }
        Shape::Scaled { scale, .. } => positive(&scale.map(f64::abs)),
        Shape::CutTubs {
            size_z,
            radii,
            wedge,
            normals: [low, high],
        } => {
            positive(&[size_z])
                .and(ordered(&radii))
                .and(opening(&wedge))?;
            rule(
                low[2] < 0.0 && high[2] > 0.0,
                "the normals of its ends must point outward",
            )
        }
        Shape::Torus {
            ring_radius,
            radii,
            wedge,
        } => {
            positive(&[ring_radius])
                .and(ordered(&radii))
                .and(opening(&wedge))?;
            rule(
                radii.outer <= ring_radius,
                "its tube must be no wider than its ring",
            )
        }
        Shape::GenericPolycone { ref outline, wedge } => meridian(outline).and(opening(&wedge)),
        Shape::EllipticalTube {
            semi_axes: [a, b],
            size_z,
        } => positive(&[a, b, size_z]),
        Shape::Ellipsoid {
            semi_axes,
            cuts: [low, high],
        } => {
            positive(&semi_axes)?;
            rule(
                low.max(-semi_axes[2]) < high.min(semi_axes[2]),
                "its cuts leave nothing",
            )
        }
        Shape::EllipticalCone {
            slopes: [a, b],
            apex,
            size_z,
        } => {
            positive(&[a, b, apex, size_z])?;
            rule(0.5 * size_z <= apex, "it must end at or below its apex")
        }
        Shape::Paraboloid {
            radii: [inner, outer],
            size_z,
        } => positive(&[size_z]).and(ordered(&Radii { inner, outer })),
        Shape::Hype {
            size_z,
            radii,
            stereo,
        } => {
            let end = |radius: f64, stereo: f64| radius.hypot(0.5 * size_z * stereo.tan());
            let (inner, outer) = (end(radii.inner, stereo[0]), end(radii.outer, stereo[1]));
            positive(&[size_z])
                .and(ordered(&radii))
                .and(ordered(&Radii { inner, outer }))
        }
        Shape::TwistedTubs {
            size_z,
            end_radii,
            opening,
            twist,
        } => {
            positive(&[size_z, opening]).and(ordered(&end_radii))?;
            rule(
                opening < TAU && twist.abs() < PI,
                "it must open by under 2π, and twist by under π",
            )
        }
        Shape::Polyhedra {
            sides,
            ref planes,
            wedge,
        } => profile(planes).and(flat_sides(sides, &wedge)),
        Shape::GenericPolyhedra {
            sides,
            ref outline,
            wedge,
        } => meridian(outline).and(flat_sides(sides, &wedge)),
        Shape::Extrusion {
            ref outline,
            ref sections,
        } => polygon(outline).and(rising(sections)),
        Shape::GenericTrap { size_z, corners } => {
            let middle =
                |index: usize| DVec2::from(corners[index]).midpoint(corners[index + 4].into());
            positive(&[size_z]).and(polygon(&[0, 1, 2, 3].map(|index| middle(index).into())))
        }
        Shape::TwistedTrap {
            size_z,
            ref faces,
            twist,
            ..
        } => {
            positive(&[size_z]).and(trapezia(faces))?;
            rule(twist.abs() <= TAU, "it must twist by at most a full turn")
        }
        Shape::Tessellated {
            ref vertices,
            ref triangles,
        } => closed(vertices, triangles),
    }
}

/// The narrower rules of LHCb's format, which never normalises an angle.
pub(super) fn check_for_dddb(shape: &Shape) -> RuleCheck {
    match shape {
        Shape::Box { .. } | Shape::Trd { .. } | Shape::Boolean { .. } => Ok(()),
        Shape::Trap { .. } => nearly_flat_sides(shape),
        Shape::Tubs { wedge, .. } => {
            azimuth(wedge, -PI)?;
            require(wedge.delta <= TAU, || {
                format!("its opening in phi is {}, over 2π", wedge.delta)
            })
        }
        Shape::Cons { radii, wedge, .. } => {
            radii.iter().try_for_each(ordered).and(azimuth(wedge, -PI))
        }
        Shape::Sphere { wedge, .. } => azimuth(wedge, -PI),
        Shape::Polycone { planes, wedge } => planes
            .iter()
            .try_for_each(|plane| ordered(&plane.radii))
            .and(azimuth(wedge, 0.0)),
        Shape::CutTubs { .. }
        | Shape::Torus { .. }
        | Shape::GenericPolycone { .. }
        | Shape::Polyhedra { .. }
        | Shape::GenericPolyhedra { .. }
        | Shape::EllipticalTube { .. }
        | Shape::Ellipsoid { .. }
        | Shape::EllipticalCone { .. }
        | Shape::Paraboloid { .. }
        | Shape::Hype { .. }
        | Shape::Extrusion { .. }
        | Shape::GenericTrap { .. }
        | Shape::TwistedTrap { .. }
        | Shape::TwistedTubs { .. }
        | Shape::Tessellated { .. }
        | Shape::Scaled { .. } => Err("DDDB has no such shape".into()),
    }
}

fn require(holds: bool, rule: impl FnOnce() -> String) -> RuleCheck {
    if holds { Ok(()) } else { Err(rule()) }
}

fn rule(holds: bool, words: &str) -> RuleCheck {
    require(holds, || words.into())
}

fn opening(&Wedge { start, delta }: &Wedge) -> RuleCheck {
    require(delta >= 0.0 && (start + delta).is_finite(), || {
        format!("its opening in phi is {delta}, and must not be negative")
    })
}

fn positive(sizes: &[f64]) -> RuleCheck {
    sizes.iter().try_for_each(|size| {
        require(*size > 0.0 && size.is_finite(), || {
            format!("a size is {size}, and must be positive")
        })?;
        require(*size <= Solid::MAX_SIZE, || {
            format!(
                "a size is {size:e} mm, over the limit of {:e}",
                Solid::MAX_SIZE
            )
        })
    })
}

fn tapering(&[low, high]: &[f64; 2]) -> RuleCheck {
    require(low >= 0.0 && high >= 0.0 && low + high > 0.0, || {
        format!("its ends measure {low} and {high}; neither may be negative, nor both zero")
    })
}

fn ordered(&Radii { inner, outer }: &Radii) -> RuleCheck {
    require(0.0 <= inner && inner < outer && outer.is_finite(), || {
        format!("its radii are {inner} and {outer}, and 0 <= inner < outer must hold")
    })
}

fn azimuth(&Wedge { start, delta }: &Wedge, least_start: f64) -> RuleCheck {
    require(
        start >= least_start && delta >= 0.0 && start + delta <= TAU,
        || {
            let end = start + delta;
            format!("phi runs from {start} to {end}, and must rise within {least_start:.4} to 2π")
        },
    )
}

fn polar(&Wedge { start, delta }: &Wedge) -> RuleCheck {
    require(
        start >= 0.0 && delta >= 0.0 && start + delta <= PI + THETA_EXCESS,
        || {
            let end = start + delta;
            format!("theta runs from {start} to {end}, and must rise within 0 to π")
        },
    )
}

fn profile(planes: &[ZPlane]) -> RuleCheck {
    rule(planes.len() >= 2, "a polycone needs two or more planes")?;
    rule(
        planes.is_sorted_by_key(|plane| plane.z),
        "its planes must rise in z",
    )?;
    let mut open = planes
        .iter()
        .filter(|plane| plane.radii.inner != plane.radii.outer);
    open.try_for_each(|plane| ordered(&plane.radii))?;
    meridian(&outline::of_planes(planes))
}

fn polygon(corners: &[[f64; 2]]) -> RuleCheck {
    // The two halves of a figure of eight cancel.
    let area = outline::signed_area(corners);
    rule(
        area.is_finite() && (area != 0.0 || outline::meets_itself(corners)),
        "its outline encloses no area",
    )
}

fn meridian(outline: &[[f64; 2]]) -> RuleCheck {
    rule(
        outline.iter().all(|[r, _]| *r >= 0.0),
        "no radius may be negative",
    )
    .and(polygon(outline))
}

fn flat_sides(sides: usize, wedge: &Wedge) -> RuleCheck {
    opening(wedge)?;
    require(
        sides <= MAX_SIDES && wedge.delta < PI * sides as f64,
        || format!("it has {sides} sides, and needs at most {MAX_SIDES}, each under half a turn"),
    )
}

fn rising(sections: &[ExtrusionSection]) -> RuleCheck {
    let rises = sections.len() >= 2 && sections.is_sorted_by(|low, high| low.z < high.z);
    rule(rises, "it needs two or more sections of rising z")?;
    sections
        .iter()
        .try_for_each(|section| positive(&[section.scale]))
}

/// A closed surface has as much area facing one way as the opposite way, or pairs all its edges.
fn closed(vertices: &[[f64; 3]], triangles: &[[u32; 3]]) -> RuleCheck {
    let has_vertex = |&index: &u32| (index as usize) < vertices.len();
    rule(triangles.len() >= 4, "it needs four or more triangles")?;
    rule(
        triangles.as_flattened().iter().all(has_vertex),
        "a triangle names a missing vertex",
    )?;
    let (mut sum, mut total) = (DVec3::ZERO, 0.0);
    let mut uses = HashMap::new();
    for triangle in triangles {
        let [a, b, c] = triangle.map(|index| DVec3::from(vertices[index as usize]));
        let area = (b - a).cross(c - a);
        (sum, total) = (sum + area, total + area.length());
        for edge in 0..3 {
            let (from, to) = (triangle[edge], triangle[(edge + 1) % 3]);
            *uses.entry((from.min(to), from.max(to))).or_insert(0) += 1;
        }
    }
    let is_paired = uses.values().all(|uses| uses % 2 == 0);
    rule(
        total > 0.0 && (is_paired || sum.length() <= 1e-7 * total),
        "its surface has a hole",
    )
}

fn trapezia(faces: &[TrapFace; 2]) -> RuleCheck {
    faces
        .iter()
        .try_for_each(|face| positive(&[face.size_y, face.size_x[0], face.size_x[1]]))
}

fn nearly_flat_sides(trap: &Shape) -> RuleCheck {
    let corners = trap.corners_of_trap().unwrap_or_default();
    for (side, indices) in TRAP_SIDES {
        let face = indices.map(|index| corners[index].into());
        require(is_flat(face), || {
            format!("its face towards {side} is not flat")
        })?;
    }
    Ok(())
}

fn is_flat(corners: [DVec3; 4]) -> bool {
    let centroid = corners.iter().sum::<DVec3>() / 4.0;
    let spokes = corners.map(|corner| (corner - centroid).normalize());
    (0..4).all(|first| {
        let [a, b, c] = [0, 1, 2].map(|step| spokes[(first + step) % 4]);
        a.cross(b).dot(c).abs() <= FLATNESS
    })
}
