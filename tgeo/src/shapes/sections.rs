//! The shapes that are given by their sections along z.

use sagrada_detdesc::{
    ExtrusionSection, Operand, Operation, Radii, Shape, Solid, Transform, Wedge, ZPlane,
};
use sagrada_text::Result;

use crate::members::Members;

/// The scale of an extrusion where it ends in a point.
const TIP_SCALE: f64 = 1e-9;

pub(super) fn cone(shape: &Members, wedge: Wedge) -> Result<Option<Shape>> {
    let size_z = shape.size("fDz")?;
    let end = |z: f64, inner: &str, outer: &str| -> Result<ZPlane> {
        Ok(plane(z, shape.length(inner)?, shape.length(outer)?))
    };
    let ends = [
        end(-0.5 * size_z, "fRmin1", "fRmax1")?,
        end(0.5 * size_z, "fRmin2", "fRmax2")?,
    ];
    let planes = filled(&ends, wedge).filter(|_| size_z > 0.0);
    Ok(planes.map(|planes| {
        if planes != ends {
            return Shape::Polycone { planes, wedge };
        }
        Shape::Cons {
            size_z,
            radii: ends.map(|end| end.radii),
            wedge,
        }
    }))
}

pub(super) fn polycone(shape: &Members, wedge: Wedge) -> Result<Option<Shape>> {
    let planes = filled(&planes(shape)?, wedge);
    Ok(planes.map(|planes| Shape::Polycone { planes, wedge }))
}

pub(super) fn polyhedra(shape: &Members, wedge: Wedge) -> Result<Option<Shape>> {
    let sides = shape.number("fNedges")? as usize;
    let planes = filled(&planes(shape)?, wedge);
    Ok(planes.map(|planes| Shape::Polyhedra {
        sides,
        planes,
        wedge,
    }))
}

fn plane(z: f64, inner: f64, outer: f64) -> ZPlane {
    let inner = inner.max(0.0);
    let radii = Radii { inner, outer };
    ZPlane { z, radii }
}

/// In the order of rising z, into which ROOT turns them too.
fn planes(shape: &Members) -> Result<Vec<ZPlane>> {
    let [z, inner, outer] = ["fZ", "fRmin", "fRmax"].map(|member| shape.counted(member, "fNz"));
    let (z, inner, outer, unit) = (z?, inner?, outer?, shape.unit);
    let at = |index: usize| plane(z[index] * unit, inner[index] * unit, outer[index] * unit);
    let mut planes: Vec<_> = (0..z.len()).map(at).collect();
    if z.first() > z.last() {
        planes.reverse();
    }
    Ok(planes)
}

/// The planes of what ROOT fills, if that is anything: where the inner radius is below the outer.
fn filled(planes: &[ZPlane], wedge: Wedge) -> Option<Vec<ZPlane>> {
    let wall = |plane: &ZPlane| plane.radii.outer - plane.radii.inner;
    let has_inside = |[low, high]: &[ZPlane; 2]| low.z != high.z && wall(low).max(wall(high)) > 0.0;
    if wedge.delta <= 0.0 || !planes.array_windows().any(has_inside) {
        return None;
    }
    let closed = |at: &ZPlane| plane(at.z, at.radii.inner, at.radii.outer.max(at.radii.inner));
    let mut filled = vec![closed(&planes[0])];
    for [low, high] in planes.array_windows() {
        if wall(low) * wall(high) < 0.0 && low.z != high.z {
            let part = wall(low) / (wall(low) - wall(high));
            let radius = low.radii.inner + part * (high.radii.inner - low.radii.inner);
            filled.push(plane(low.z + part * (high.z - low.z), radius, radius));
        }
        filled.push(closed(high));
    }
    Some(filled)
}

/// ROOT lets z repeat, for a step. Then the solid is the union of the pieces between the steps.
pub(super) fn extrusion(shape: &Members) -> Result<Option<Shape>> {
    let outline = outline(shape)?;
    let sections = extrusion_sections(shape)?;
    let pieces = sections.chunk_by(|low, high| low.z != high.z);
    let mut pieces: Vec<_> = pieces
        .filter(|piece| piece.len() > 1 && outline.len() > 2)
        .map(|piece| Shape::Extrusion {
            outline: outline.clone(),
            sections: piece.to_vec(),
        })
        .collect();
    if pieces.len() < 2 {
        return Ok(pieces.pop());
    }
    let first = Box::new(Solid::new(shape.name_or_class(), pieces.remove(0))?);
    let operand = |piece| {
        let (solid, transform) = (
            Solid::new(shape.name_or_class(), piece)?,
            Transform::IDENTITY,
        );
        Ok(Operand { solid, transform })
    };
    Ok(Some(Shape::Boolean {
        operation: Operation::Union,
        first,
        others: pieces.into_iter().map(operand).collect::<Result<_>>()?,
    }))
}

fn outline(shape: &Members) -> Result<Vec<[f64; 2]>> {
    let (x, y) = (
        shape.counted("fX", "fNvert")?,
        shape.counted("fY", "fNvert")?,
    );
    let corner = |(x, y): (f64, f64)| [x * shape.unit, y * shape.unit];
    let mut outline: Vec<_> = x.into_iter().zip(y).map(corner).collect();
    outline.dedup();
    if outline.first() == outline.last() {
        outline.pop();
    }
    Ok(outline)
}

fn extrusion_sections(shape: &Members) -> Result<Vec<ExtrusionSection>> {
    let [z, x, y, scale] = ["fZ", "fX0", "fY0", "fScale"].map(|name| shape.counted(name, "fNz"));
    let (z, x, y, scale) = (z?, x?, y?, scale?);
    let section = |index: usize| ExtrusionSection {
        z: z[index] * shape.unit,
        offset: [x[index] * shape.unit, y[index] * shape.unit],
        scale: if scale[index] == 0.0 {
            TIP_SCALE
        } else {
            scale[index]
        },
    };
    Ok((0..z.len()).map(section).collect())
}
