//! The shapes that are made of no others. Each gives `None` if it has no inside.

use std::f64::consts::{PI, TAU};

use glam::DVec2;
use sagrada_detdesc::{Radii, Shape, Solid, TrapFace, Wedge};
use sagrada_text::Result;

use super::{eight_corners, sections};
use crate::members::{Members, unknown_class};

pub(super) fn read(shape: &Members) -> Result<Option<Shape>> {
    match shape.object.class {
        "TGeoTube" => tube(shape, Wedge::FULL),
        "TGeoTubeSeg" => tube(shape, between_angles(shape)?),
        "TGeoCtub" => cut_tube(shape),
        "TGeoEltu" => elliptical_tube(shape),
        "TGeoHype" => hyperboloid(shape),
        "TGeoCone" => sections::cone(shape, Wedge::FULL),
        "TGeoConeSeg" => sections::cone(shape, between_angles(shape)?),
        "TGeoPcon" => sections::polycone(shape, opening(shape)?),
        "TGeoPgon" => sections::polyhedra(shape, opening(shape)?),
        "TGeoXtru" => sections::extrusion(shape),
        "TGeoTrd1" => trd(shape, ["fDy", "fDy"]),
        "TGeoTrd2" => trd(shape, ["fDy1", "fDy2"]),
        "TGeoPara" => parallelepiped(shape),
        "TGeoArb8" | "TGeoTrap" | "TGeoGtra" => eight_corners::read(shape),
        "TGeoSphere" => sphere(shape),
        "TGeoTorus" => torus(shape),
        "TGeoParaboloid" => paraboloid(shape),
        "TGeoTessellated" => tessellated(shape).map(Some),
        class => Err(unknown_class("shape", class)),
    }
}

pub(super) fn has_extent(sizes: &[f64]) -> bool {
    sizes.iter().all(|size| *size > 0.0)
}

/// From `fPhi1` to `fPhi2`, the way round that rises.
fn between_angles(shape: &Members) -> Result<Wedge> {
    let (start, end) = (shape.number("fPhi1")?, shape.number("fPhi2")?);
    let span = end - start + if end < start { 360.0 } else { 0.0 };
    Ok(wedge(start, span))
}

/// From `fPhi1`, by `fDphi`.
fn opening(shape: &Members) -> Result<Wedge> {
    Ok(wedge(shape.number("fPhi1")?, shape.number("fDphi")?))
}

fn wedge(start_in_degrees: f64, span_in_degrees: f64) -> Wedge {
    Wedge {
        start: start_in_degrees.to_radians(),
        delta: span_in_degrees.to_radians().min(TAU),
    }
}

fn radii(shape: &Members) -> Result<Radii> {
    Ok(Radii {
        inner: shape.length("fRmin")?.max(0.0),
        outer: shape.length("fRmax")?,
    })
}

fn wall(radii: Radii) -> f64 {
    radii.outer - radii.inner
}

fn tube(shape: &Members, wedge: Wedge) -> Result<Option<Shape>> {
    let (size_z, radii) = (shape.size("fDz")?, radii(shape)?);
    let tube = Shape::Tubs {
        size_z,
        radii,
        wedge,
    };
    Ok(has_extent(&[size_z, wall(radii), wedge.delta]).then_some(tube))
}

fn cut_tube(shape: &Members) -> Result<Option<Shape>> {
    let (size_z, radii, wedge) = (shape.size("fDz")?, radii(shape)?, between_angles(shape)?);
    let tube = Shape::CutTubs {
        size_z,
        radii,
        wedge,
        normals: [shape.array("fNlow")?, shape.array("fNhigh")?],
    };
    Ok(has_extent(&[size_z, wall(radii), wedge.delta]).then_some(tube))
}

/// It keeps its semi-axes where a tube keeps its radii.
fn elliptical_tube(shape: &Members) -> Result<Option<Shape>> {
    let (a, b) = (shape.length("fRmin")?, shape.length("fRmax")?);
    let (semi_axes, size_z) = ([a, b], shape.size("fDz")?);
    Ok(has_extent(&[a, b, size_z]).then_some(Shape::EllipticalTube { semi_axes, size_z }))
}

fn hyperboloid(shape: &Members) -> Result<Option<Shape>> {
    let size_z = shape.size("fDz")?;
    let hype = Shape::Hype {
        size_z,
        radii: radii(shape)?,
        stereo: [shape.angle("fStIn")?, shape.angle("fStOut")?],
    };
    Ok(has_extent(&[size_z]).then_some(hype))
}

fn trd(shape: &Members, half_y: [&str; 2]) -> Result<Option<Shape>> {
    let size_x = [shape.size("fDx1")?, shape.size("fDx2")?];
    let size_y = [shape.size(half_y[0])?, shape.size(half_y[1])?];
    let size_z = shape.size("fDz")?;
    let widest = [size_x[0].max(size_x[1]), size_y[0].max(size_y[1]), size_z];
    let trd = Shape::Trd {
        size_x,
        size_y,
        size_z,
    };
    Ok(has_extent(&widest).then_some(trd))
}

/// ROOT navigates by the tangents, and not by the angles.
fn parallelepiped(shape: &Members) -> Result<Option<Shape>> {
    let (size_x, size_y, size_z) = (shape.size("fX")?, shape.size("fY")?, shape.size("fZ")?);
    let lean = DVec2::new(shape.number("fTxz")?, shape.number("fTyz")?);
    let face = TrapFace {
        size_y,
        size_x: [size_x; 2],
        alpha: shape.number("fTxy")?.atan(),
    };
    let trap = eight_corners::leaning_trap(size_z, lean, [face; 2]);
    Ok(has_extent(&[size_x, size_y, size_z]).then_some(trap))
}

/// ROOT leaves the angles unset if it has refused those that it was given. Its bits say which count.
fn sphere(shape: &Members) -> Result<Option<Shape>> {
    const IS_CUT_IN_PHI: i64 = 1 << 2;
    const IS_CUT_IN_THETA: i64 = 1 << 3;
    let bits = shape.number("fShapeBits")? as i64;
    let (radii, mut wedge) = (radii(shape)?, Wedge::FULL);
    if bits & IS_CUT_IN_PHI != 0 {
        wedge = between_angles(shape)?;
    }
    let (mut start, mut delta) = (0.0, PI);
    if bits & IS_CUT_IN_THETA != 0 {
        start = shape.angle("fTheta1")?.clamp(0.0, PI);
        delta = shape.angle("fTheta2")?.clamp(0.0, PI) - start;
    }
    let sphere = Shape::Sphere {
        radii,
        wedge,
        theta: Wedge { start, delta },
    };
    Ok(has_extent(&[wall(radii), wedge.delta, delta]).then_some(sphere))
}

fn torus(shape: &Members) -> Result<Option<Shape>> {
    let (radii, wedge) = (radii(shape)?, opening(shape)?);
    let torus = Shape::Torus {
        ring_radius: shape.length("fR")?,
        radii,
        wedge,
    };
    Ok(has_extent(&[wall(radii), wedge.delta]).then_some(torus))
}

/// Ours opens towards +z, so one that narrows is its mirror image.
fn paraboloid(shape: &Members) -> Result<Option<Shape>> {
    let (low, high) = (shape.length("fRlo")?, shape.length("fRhi")?);
    let (radii, size_z) = ([low.min(high), low.max(high)], shape.size("fDz")?);
    if !has_extent(&[radii[1], size_z]) {
        return Ok(None);
    }
    let opening = Shape::Paraboloid { radii, size_z };
    if low <= high {
        return Ok(Some(opening));
    }
    Ok(Some(Shape::Scaled {
        solid: Solid::new(shape.name_or_class(), opening)?,
        scale: [1.0, 1.0, -1.0],
    }))
}

fn tessellated(shape: &Members) -> Result<Shape> {
    let (mut vertices, unit) = (Vec::new(), shape.unit);
    for object in shape.object.vector("fVertices")? {
        vertices.push(Members { object, unit }.position("fVec")?.into());
    }
    let mut triangles = Vec::new();
    for object in shape.object.vector("fFacets")? {
        let facet = Members { object, unit };
        // An index that is out of range stays so, and the solid is refused for it.
        let [a, b, c, d] = facet.array("fIvert")?.map(|index| index as i32 as u32);
        triangles.push([a, b, c]);
        triangles.extend((facet.number("fNvert")? == 4.0).then_some([a, c, d]));
    }
    Ok(Shape::Tessellated {
        vertices,
        triangles,
    })
}
