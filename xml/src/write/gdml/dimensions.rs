//! The tag and the attributes of each shape in GDML, in mm and radian.

use sagrada_detdesc::{Radii, Shape, Wedge};

use super::substitutes::is_para;

/// A tag, the blank-separated names of its attributes, and their values.
pub(super) type Dimensions = (&'static str, &'static str, Vec<f64>);

/// `None` for a shape that is described by other solids, or by positions.
#[deny(clippy::wildcard_enum_match_arm)]
#[expect(clippy::too_many_lines, reason = "one arm for each shape")]
pub(super) fn of(shape: &Shape) -> Option<Dimensions> {
    Some(match *shape {
        Shape::Box { size } => ("box", "x y z", size.into()),
        Shape::Trd {
            size_x,
            size_y,
            size_z,
        } => (
            "trd",
            "x1 x2 y1 y2 z",
            [&size_x[..], &size_y, &[size_z]].concat(),
        ),
        Shape::Trap {
            size_z,
            theta,
            phi,
            faces: [face, _],
        } if is_para(shape) => (
            "para",
            "x y z alpha theta phi",
            vec![face.size_x[0], face.size_y, size_z, face.alpha, theta, phi],
        ),
        Shape::Trap {
            size_z,
            theta,
            phi,
            faces,
        } => {
            let [low, high] =
                faces.map(|face| [face.size_y, face.size_x[0], face.size_x[1], face.alpha]);
            let names = "z theta phi y1 x1 x2 alpha1 y2 x3 x4 alpha2";
            (
                "trap",
                names,
                [&[size_z, theta, phi][..], &low, &high].concat(),
            )
        }
        Shape::GenericTrap { size_z, corners } => {
            let names = "dz v1x v1y v2x v2y v3x v3y v4x v4y v5x v5y v6x v6y v7x v7y v8x v8y";
            (
                "arb8",
                names,
                [&[0.5 * size_z], corners.as_flattened()].concat(),
            )
        }
        Shape::TwistedTrap {
            size_z,
            theta,
            phi,
            faces,
            twist,
        } => {
            let [low, high] = faces.map(|face| [face.size_y, face.size_x[0], face.size_x[1]]);
            let names = "PhiTwist z Theta Phi Alph y1 x1 x2 y2 x3 x4";
            (
                "twistedtrap",
                names,
                [
                    &[twist, size_z, theta, phi, faces[0].alpha][..],
                    &low,
                    &high,
                ]
                .concat(),
            )
        }
        Shape::Tubs {
            size_z,
            radii,
            wedge,
        } => {
            let names = "rmin rmax startphi deltaphi z";
            ("tube", names, ring(radii, wedge, &[size_z]))
        }
        Shape::Cons {
            size_z,
            radii: [low, high],
            wedge,
        } => {
            let names = "rmin1 rmax1 startphi deltaphi rmin2 rmax2 z";
            let rest = [high.inner, high.outer, size_z];
            ("cone", names, ring(low, wedge, &rest))
        }
        Shape::Sphere {
            radii,
            wedge,
            theta,
        } => {
            let names = "rmin rmax startphi deltaphi starttheta deltatheta";
            let rest = [theta.start, theta.delta];
            ("sphere", names, ring(radii, wedge, &rest))
        }
        Shape::Torus {
            ring_radius,
            radii,
            wedge,
        } => {
            let names = "rmin rmax startphi deltaphi rtor";
            ("torus", names, ring(radii, wedge, &[ring_radius]))
        }
        Shape::CutTubs {
            size_z,
            radii,
            wedge,
            normals,
        } => {
            let names = "rmin rmax startphi deltaphi z lowX lowY lowZ highX highY highZ";
            let rest = [&[size_z], normals.as_flattened()].concat();
            ("cutTube", names, ring(radii, wedge, &rest))
        }
        Shape::Polycone { wedge, .. } => turned("polycone", wedge, None),
        Shape::GenericPolycone { wedge, .. } => turned("genericPolycone", wedge, None),
        Shape::Polyhedra { wedge, sides, .. } => turned("polyhedra", wedge, Some(sides)),
        Shape::GenericPolyhedra { wedge, sides, .. } => {
            turned("genericPolyhedra", wedge, Some(sides))
        }
        Shape::Extrusion { .. } => ("xtru", "", Vec::new()),
        Shape::EllipticalTube {
            semi_axes: [a, b],
            size_z,
        } => ("eltube", "dx dy dz", vec![a, b, 0.5 * size_z]),
        Shape::Ellipsoid { semi_axes, cuts } => (
            "ellipsoid",
            "ax by cz zcut1 zcut2",
            [&semi_axes[..], &cuts].concat(),
        ),
        Shape::EllipticalCone {
            slopes: [a, b],
            apex,
            size_z,
        } => ("elcone", "dx dy zmax zcut", vec![a, b, apex, 0.5 * size_z]),
        Shape::Paraboloid {
            radii: [low, high],
            size_z,
        } => ("paraboloid", "rlo rhi dz", vec![low, high, 0.5 * size_z]),
        Shape::Hype {
            size_z,
            radii,
            stereo: [inner, outer],
        } => (
            "hype",
            "rmin rmax inst outst z",
            vec![radii.inner, radii.outer, inner, outer, size_z],
        ),
        Shape::TwistedTubs {
            size_z,
            end_radii,
            opening,
            twist,
        } => {
            let values = vec![end_radii.inner, end_radii.outer, size_z, opening, twist];
            (
                "twistedtubs",
                "endinnerrad endouterrad zlen phi twistedangle",
                values,
            )
        }
        Shape::Boolean { .. } | Shape::Scaled { .. } | Shape::Tessellated { .. } => return None,
        _ => return None,
    })
}

/// The values that all round shapes start with, then `rest`.
fn ring(radii: Radii, wedge: Wedge, rest: &[f64]) -> Vec<f64> {
    [&[radii.inner, radii.outer, wedge.start, wedge.delta], rest].concat()
}

/// A shape whose children list the planes or corners that are turned about z.
fn turned(tag: &'static str, wedge: Wedge, sides: Option<usize>) -> Dimensions {
    let mut values = vec![wedge.start, wedge.delta];
    values.extend(sides.map(|sides| sides as f64));
    (tag, "startphi deltaphi numsides", values)
}
