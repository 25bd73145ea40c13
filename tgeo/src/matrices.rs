//! Where a node puts its volume: by a matrix, or as a cell of a division.

use glam::DVec3;
use sagrada_detdesc::Transform;
use sagrada_text::{Error, Result};

use crate::errors;
use crate::members::{Members, unknown_class};

pub(crate) const MATRIX_CLASSES: [&str; 4] = [
    "TGeoTranslation",
    "TGeoRotation",
    "TGeoCombiTrans",
    "TGeoHMatrix",
];
/// A bit of a finder whose volume was reflected in z.
const IS_REFLECTED: i64 = 1 << 14;
const NO_ROTATION: [f64; 9] = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
/// A matrix whose determinant is smaller squashes what it places.
const MIN_DETERMINANT: f64 = 1e-12;

/// The matrix that a member points to. ROOT takes a null pointer for the identity.
pub(crate) fn matrix_of(owner: &Members, member: &str) -> Result<Transform> {
    match owner.object.link(member)? {
        Some(link) if link.class != "TGeoIdentity" => matrix(&Members::read(link, owner.unit)?),
        _ => Ok(Transform::IDENTITY),
    }
}

/// The `fScale` of a general matrix is no part of it: ROOT's own transforms ignore that too.
fn matrix(stored: &Members) -> Result<Transform> {
    let (rotation, shift) = match stored.object.class {
        "TGeoTranslation" => (NO_ROTATION, stored.position("fTranslation")?),
        "TGeoRotation" => (stored.array("fRotationMatrix")?, DVec3::ZERO),
        "TGeoHMatrix" => (
            stored.array("fRotationMatrix")?,
            stored.position("fTranslation")?,
        ),
        "TGeoCombiTrans" | "TGeoGenTrans" => {
            let rotation = if stored.object.has("fRotation") {
                stored.inner("fRotation")?.array("fRotationMatrix")?
            } else {
                NO_ROTATION
            };
            (rotation, stored.position("fTranslation")?)
        }
        "TGeoScale" => {
            let [x, y, z] = stored.array("fScale")?;
            ([x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z], DVec3::ZERO)
        }
        class => return Err(unknown_class("matrix", class)),
    };
    let [xx, xy, xz, yx, yy, yz, zx, zy, zz] = rotation;
    let rows = [
        xx, xy, xz, shift.x, yx, yy, yz, shift.y, zx, zy, zz, shift.z,
    ];
    let transform = Transform::from_rows(rows).without_noise();
    if determinant(&transform).abs() < MIN_DETERMINANT {
        return Err(
            Error::new(errors::INVALID_PLACEMENT, "a matrix has no inverse")
                .with_hint("check the angles that it was made from"),
        );
    }
    Ok(transform)
}

/// Negative for a reflection.
pub(crate) fn determinant(transform: &Transform) -> f64 {
    let [x, y, z] = DVec3::AXES.map(|axis| DVec3::from(transform.rotate(axis.into())));
    x.dot(y.cross(z))
}

/// The placement of a `TGeoNodeOffset`. Its volume has the cell's shape already.
pub(crate) fn cell(node: &Members) -> Result<Transform> {
    let finder = node.inner("fFinder")?;
    let index = node.number("fIndex")? - finder.number("fDivIndex")?;
    let centre = finder.number("fStart")? + (index + 0.5) * finder.number("fStep")?;
    let along = centre * node.unit;
    let is_reflected = finder.object.int("fBits") & IS_REFLECTED != 0;
    let z = if is_reflected { -along } else { along };
    let shift = match finder.object.class {
        "TGeoPatternX" | "TGeoPatternParaX" => [along, 0.0, 0.0],
        "TGeoPatternY" => [0.0, along, 0.0],
        "TGeoPatternZ" => [0.0, 0.0, z],
        "TGeoPatternParaY" => [finder.number("fTxy")? * along, along, 0.0],
        "TGeoPatternParaZ" | "TGeoPatternTrapZ" => [
            finder.number("fTxz")? * along,
            finder.number("fTyz")? * along,
            z,
        ],
        "TGeoPatternCylR" | "TGeoPatternSphR" | "TGeoPatternSphTheta" => [0.0; 3],
        "TGeoPatternCylPhi" | "TGeoPatternSphPhi" => {
            return Ok(Transform::rotation_xyz([0.0, 0.0, centre.to_radians()]));
        }
        class => return Err(unknown_class("division", class)),
    };
    Ok(Transform::translation(shift))
}
