//! The solids that their attributes describe in full.

use std::f64::consts::PI;

use sagrada_detdesc::{Operand, Operation, Radii, Shape, Solid, Transform, TrapFace, Wedge};
use sagrada_text::Result;

use super::attributes::Attributes;

/// `None` if the tag is no such solid.
pub(super) fn shape(tag: &str, given: &mut Attributes) -> Result<Option<Shape>> {
    for family in [flat, round, elliptical, twisted] {
        if let Some(shape) = family(tag, given)? {
            return Ok(Some(shape));
        }
    }
    Ok(None)
}

fn flat(tag: &str, given: &mut Attributes) -> Result<Option<Shape>> {
    let (faces, size_z) = match tag {
        "box" => {
            return Ok(Some(Shape::Box {
                size: given.sizes(["x", "y", "z"])?,
            }));
        }
        "trd" => {
            let (size_x, size_y) = (given.sizes(["x1", "x2"])?, given.sizes(["y1", "y2"])?);
            return Ok(Some(Shape::Trd {
                size_x,
                size_y,
                size_z: given.size("z")?,
            }));
        }
        "arb8" => return generic_trap(given).map(Some),
        "para" => (
            [face(given, ["y", "x", "x", "alpha"])?; 2],
            given.size("z")?,
        ),
        "trap" => {
            let low = face(given, ["y1", "x1", "x2", "alpha1"])?;
            (
                [low, face(given, ["y2", "x3", "x4", "alpha2"])?],
                given.size("z")?,
            )
        }
        _ => return Ok(None),
    };
    Ok(Some(Shape::Trap {
        size_z,
        theta: given.angle("theta")?,
        phi: given.angle("phi")?,
        faces,
    }))
}

fn face(given: &mut Attributes, [y, x_low, x_high, alpha]: [&'static str; 4]) -> Result<TrapFace> {
    let alpha = given.angle(alpha)?;
    leaning(given, [y, x_low, x_high], alpha)
}

fn leaning(
    given: &mut Attributes,
    [y, x_low, x_high]: [&'static str; 3],
    alpha: f64,
) -> Result<TrapFace> {
    Ok(TrapFace {
        size_y: given.size(y)?,
        size_x: given.sizes([x_low, x_high])?,
        alpha,
    })
}

fn generic_trap(given: &mut Attributes) -> Result<Shape> {
    const X: [&str; 8] = ["v1x", "v2x", "v3x", "v4x", "v5x", "v6x", "v7x", "v8x"];
    const Y: [&str; 8] = ["v1y", "v2y", "v3y", "v4y", "v5y", "v6y", "v7y", "v8y"];
    let (x, y) = (given.sizes(X)?, given.sizes(Y)?);
    let corners = std::array::from_fn(|corner| [x[corner], y[corner]]);
    Ok(Shape::GenericTrap {
        size_z: 2.0 * given.size("dz")?,
        corners,
    })
}

fn round(tag: &str, given: &mut Attributes) -> Result<Option<Shape>> {
    Ok(Some(match tag {
        "tube" => Shape::Tubs {
            size_z: given.size("z")?,
            radii: given.radii("rmin", "rmax")?,
            wedge: given.wedge()?,
        },
        "cutTube" => Shape::CutTubs {
            size_z: given.size("z")?,
            radii: given.radii("rmin", "rmax")?,
            wedge: given.wedge()?,
            normals: [
                normal(given, ["lowX", "lowY", "lowZ"], -1.0)?,
                normal(given, ["highX", "highY", "highZ"], 1.0)?,
            ],
        },
        "cone" => Shape::Cons {
            size_z: given.size("z")?,
            radii: [
                given.radii("rmin1", "rmax1")?,
                given.radii("rmin2", "rmax2")?,
            ],
            wedge: given.wedge()?,
        },
        "sphere" => {
            let start = given.angle("starttheta")?;
            let theta = Wedge {
                start,
                delta: given.opening("deltatheta")?.min(PI - start),
            };
            Shape::Sphere {
                radii: given.radii("rmin", "rmax")?,
                wedge: given.wedge()?,
                theta,
            }
        }
        "orb" => Shape::Sphere {
            radii: Radii {
                inner: 0.0,
                outer: given.size("r")?,
            },
            wedge: Wedge::FULL,
            theta: Wedge {
                start: 0.0,
                delta: PI,
            },
        },
        "torus" => Shape::Torus {
            ring_radius: given.size("rtor")?,
            radii: given.radii("rmin", "rmax")?,
            wedge: given.wedge()?,
        },
        _ => return Ok(None),
    }))
}

/// A normal of no length leaves the end flat.
fn normal(given: &mut Attributes, names: [&'static str; 3], flat: f64) -> Result<[f64; 3]> {
    let [x, y, z] = names.map(|name| given.number_or(name, 0.0));
    let normal = [x?, y?, z?];
    Ok(if normal == [0.0; 3] {
        [0.0, 0.0, flat]
    } else {
        normal
    })
}

fn elliptical(tag: &str, given: &mut Attributes) -> Result<Option<Shape>> {
    Ok(Some(match tag {
        "eltube" => Shape::EllipticalTube {
            semi_axes: given.sizes(["dx", "dy"])?,
            size_z: 2.0 * given.size("dz")?,
        },
        "ellipsoid" => {
            let semi_axes = given.sizes(["ax", "by", "cz"])?;
            let cuts = [given.length("zcut1")?, given.length("zcut2")?];
            let cuts = if cuts == [0.0; 2] {
                [-semi_axes[2], semi_axes[2]]
            } else {
                cuts
            };
            Shape::Ellipsoid { semi_axes, cuts }
        }
        "elcone" => {
            let (slopes, apex) = (
                [given.number("dx")?, given.number("dy")?],
                given.size("zmax")?,
            );
            Shape::EllipticalCone {
                slopes,
                apex,
                size_z: 2.0 * given.size("zcut")?.min(apex),
            }
        }
        "paraboloid" => Shape::Paraboloid {
            radii: given.sizes(["rlo", "rhi"])?,
            size_z: 2.0 * given.size("dz")?,
        },
        "hype" => Shape::Hype {
            size_z: given.size("z")?,
            radii: given.radii("rmin", "rmax")?,
            stereo: [given.angle("inst")?, given.angle("outst")?],
        },
        _ => return Ok(None),
    }))
}

fn twisted(tag: &str, given: &mut Attributes) -> Result<Option<Shape>> {
    let ends = match tag {
        "twistedbox" => [["y", "x", "x"]; 2],
        "twistedtrd" => [["y1", "x1", "x1"], ["y2", "x2", "x2"]],
        "twistedtrap" => [["y1", "x1", "x2"], ["y2", "x3", "x4"]],
        "twistedtubs" => return twisted_tube(given).map(Some),
        _ => return Ok(None),
    };
    let [theta, phi, alpha] = match tag {
        "twistedtrap" => [
            given.angle("Theta")?,
            given.angle("Phi")?,
            given.angle("Alph")?,
        ],
        _ => [0.0; 3],
    };
    Ok(Some(Shape::TwistedTrap {
        size_z: given.size("z")?,
        theta,
        phi,
        faces: [
            leaning(given, ends[0], alpha)?,
            leaning(given, ends[1], alpha)?,
        ],
        twist: given.opening("PhiTwist")?,
    }))
}

fn twisted_tube(given: &mut Attributes) -> Result<Shape> {
    let twist = given.opening("twistedangle")?;
    let (segments, total) = (given.number_or("nseg", 0.0)?, given.angle("totphi")?);
    let single = given.angle("phi")?;
    let opening = if segments > 0.0 {
        total / segments
    } else {
        single
    };
    let mut half_z = 0.5 * given.length("zlen")?;
    let mut end_radii = Radii {
        inner: given.length("endinnerrad")?,
        outer: given.length("endouterrad")?,
    };
    let waist = Radii {
        inner: given.length("midinnerrad")?,
        outer: given.length("midouterrad")?,
    };
    let ends = [given.length("negativeEndz")?, given.length("positiveEndz")?];
    let is_off_centre = half_z == 0.0 && ends[0] != -ends[1];
    if half_z == 0.0 {
        let [inner, outer] = [waist.inner, waist.outer].map(|radius| radius / (0.5 * twist).cos());
        (half_z, end_radii) = (ends[0].abs().max(ends[1].abs()), Radii { inner, outer });
    }
    let centred = Shape::TwistedTubs {
        size_z: 2.0 * half_z,
        end_radii,
        opening,
        twist,
    };
    if !is_off_centre {
        return Ok(centred);
    }
    let width = 4.0 * end_radii.outer;
    let slab = Operand {
        solid: Solid::new(
            "twistedtubs",
            Shape::Box {
                size: [width, width, ends[1] - ends[0]],
            },
        )?,
        transform: Transform::translation([0.0, 0.0, ends[0].midpoint(ends[1])]),
    };
    Ok(Shape::Boolean {
        operation: Operation::Intersection,
        first: Box::new(Solid::new("twistedtubs", centred)?),
        others: vec![slab],
    })
}
