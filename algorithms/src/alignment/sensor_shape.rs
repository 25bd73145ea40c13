//! Whether an element's solid fits the hits that it is said to have.

use sagrada_detdesc::{LogicalVolume, Shape, Transform};
use sagrada_framework::Snapshot;
use sagrada_text::{Error, Result};

use crate::errors;

/// A solid that is this many times longer in z than it is thick lies along z, and not across it.
const SLENDER: f64 = 10.0;

/// What a hit measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum HitKind {
    /// A point, or a strip, in the plane z = 0.
    Position,
    /// The distance from a wire.
    Drift,
}

/// The turn from the frame of an element's hits to its own, if they differ. In the former a wire
/// runs along y, while a single tube has it along z.
///
/// Fails if points in the plane z = 0 cannot be what such a solid measures.
pub(super) fn frame_of_hits(
    snapshot: &Snapshot,
    element: &str,
    kind: HitKind,
) -> Result<Option<Transform>> {
    let Some(geometry) = &snapshot.element(element)?.geometry else {
        return Ok(None);
    };
    // A volume that cannot be built says nothing of its hits, which need only the element's frame.
    let Ok(volume) = snapshot.volume(&geometry.volume) else {
        return Ok(None);
    };
    let [low, high] = volume.bounds();
    let [x, y, z] = [0, 1, 2].map(|axis| high[axis] - low[axis]);
    if kind == HitKind::Drift {
        let is_tube = z > 2.0 * x.max(y);
        return Ok(
            is_tube.then(|| Transform::rotation_xyz([std::f64::consts::FRAC_PI_2, 0.0, 0.0]))
        );
    }
    let what = match wall_of(&volume) {
        Some(wall) if z > SLENDER * wall => "a curved shell",
        _ if volume.body.is_none() || z <= SLENDER * x.min(y) => return Ok(None),
        _ if z > SLENDER * x.max(y) => "a rod along its z",
        _ if x < y => "a sheet across its x",
        _ => "a sheet across its y",
    };
    let message = format!("{element} is {what}, and `u` and `v` are points in a plane z = 0");
    Err(Error::new(errors::NOT_A_PLANE, message).with_hint(
        "describe a sensor as flat pieces that are thin in z; for a drift tube, add a column `drift`; \
         for other surfaces, write Mille files and use `sagrada pede`",
    ))
}

/// The greatest thickness of a round solid's wall.
fn wall_of(volume: &LogicalVolume) -> Option<f64> {
    let radii = match volume.body.as_ref()?.solid.shape() {
        Shape::Tubs { radii, .. } | Shape::CutTubs { radii, .. } | Shape::Sphere { radii, .. } => {
            vec![*radii]
        }
        Shape::Cons { radii, .. } => radii.to_vec(),
        Shape::Polycone { planes, .. } => planes.iter().map(|plane| plane.radii).collect(),
        _ => return None,
    };
    let is_hollow = radii.iter().any(|radii| radii.inner > 0.0);
    let walls = radii.iter().map(|radii| radii.outer - radii.inner);
    is_hollow.then(|| walls.fold(0.0, f64::max))
}
