//! What must hold of each shape's dimensions.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::{Radii, Shape, TrapFace, Wedge, ZPlane, trap_corners};

/// The largest triple product of unit vectors from a face's centroid to its corners.
const FLATNESS: f64 = 1e-6;
/// How far rounding may carry a polar range past π: one unit in the last place.
const THETA_EXCESS: f64 = 4.5e-16;

/// The rule that is broken, in words.
type Verdict = Result<(), String>;

pub(super) fn check(shape: &Shape) -> Verdict {
    match shape {
        Shape::Box { size } => positive(size),
        Shape::Trd {
            size_x,
            size_y,
            size_z,
        } => {
            positive(&[*size_z])?;
            tapering(size_x)?;
            tapering(size_y)
        }
        Shape::Trap {
            size_z,
            theta,
            phi,
            faces,
        } => trap(*size_z, *theta, *phi, faces),
        Shape::Tubs {
            size_z,
            radii,
            wedge,
        } => {
            positive(&[*size_z])?;
            ordered(radii)?;
            azimuth(wedge, -PI)?;
            require(wedge.delta <= TAU, || {
                format!("its opening in phi is {}, over 2π", wedge.delta)
            })
        }
        Shape::Cons {
            size_z,
            radii,
            wedge,
        } => {
            positive(&[*size_z])?;
            radii.iter().try_for_each(ordered)?;
            azimuth(wedge, -PI)
        }
        Shape::Sphere {
            radii,
            wedge,
            theta,
        } => {
            ordered(radii)?;
            azimuth(wedge, -PI)?;
            polar(theta)
        }
        Shape::Polycone { planes, wedge } => {
            profile(planes)?;
            azimuth(wedge, 0.0)
        }
        Shape::Boolean { others, .. } => require(!others.is_empty(), || {
            "a boolean needs two or more solids".into()
        }),
    }
}

fn require(holds: bool, rule: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(rule()) }
}

fn positive(sizes: &[f64]) -> Verdict {
    sizes.iter().try_for_each(|size| {
        require(*size > 0.0 && size.is_finite(), || {
            format!("a size is {size}, and must be positive")
        })
    })
}

fn tapering(&[low, high]: &[f64; 2]) -> Verdict {
    require(low >= 0.0 && high >= 0.0 && low + high > 0.0, || {
        format!("its ends measure {low} and {high}; neither may be negative, nor both zero")
    })
}

fn ordered(&Radii { inner, outer }: &Radii) -> Verdict {
    require(0.0 <= inner && inner < outer && outer.is_finite(), || {
        format!("its radii are {inner} and {outer}, and 0 <= inner < outer must hold")
    })
}

fn azimuth(&Wedge { start, delta }: &Wedge, least_start: f64) -> Verdict {
    require(
        start >= least_start && delta >= 0.0 && start + delta <= TAU,
        || {
            let end = start + delta;
            format!("phi runs from {start} to {end}, and must rise within {least_start:.4} to 2π")
        },
    )
}

fn polar(&Wedge { start, delta }: &Wedge) -> Verdict {
    require(
        start >= 0.0 && delta >= 0.0 && start + delta <= PI + THETA_EXCESS,
        || {
            let end = start + delta;
            format!("theta runs from {start} to {end}, and must rise within 0 to π")
        },
    )
}

fn profile(planes: &[ZPlane]) -> Verdict {
    require(planes.len() >= 2, || {
        "a polycone needs two or more planes".into()
    })?;
    require(planes.is_sorted_by_key(|plane| plane.z), || {
        "its planes must rise in z".into()
    })?;
    planes.iter().try_for_each(|plane| ordered(&plane.radii))
}

fn trap(size_z: f64, theta: f64, phi: f64, faces: &[TrapFace; 2]) -> Verdict {
    positive(&[size_z])?;
    for face in faces {
        positive(&[face.size_y, face.size_x[0], face.size_x[1]])?;
    }
    // Only the faces towards −x and +x can twist: the others hold two parallel edges.
    let corners = trap_corners(size_z, theta, phi, faces);
    for (side, indices) in [("-x", [0, 2, 6, 4]), ("+x", [1, 3, 7, 5])] {
        let face = indices.map(|index| corners[index]);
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
