//! From the dimensions of a shape to its form.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};

use super::cones::Cones;
use super::planar::{Convex, Cuboid};
use super::polyhedra::Polyhedra;
use super::prism::Prism;
use super::quadric::{Quadric, Quadrics};
use super::ruled::Ruled;
use super::sector::Sector;
use super::sphere::Sphere;
use super::torus::Torus;
use super::tube::Tube;
use super::{Boolean, Faceted, Form, Placed};
use crate::solid::{cone_planes, outline_of, trap_corners, trd_corners};
use crate::space::Bounds;
use crate::{Mesh, Operation, Radii, Shape, Wedge};

impl Form {
    #[expect(clippy::too_many_lines, reason = "one arm for each shape")]
    pub fn new(shape: &Shape) -> Self {
        match *shape {
            Shape::Box { size } => Self::Cuboid(Cuboid {
                half: 0.5 * DVec3::from(size),
            }),
            Shape::Trd {
                size_x,
                size_y,
                size_z,
            } => hexahedron(trd_corners(size_x, size_y, size_z)),
            Shape::Trap {
                size_z,
                theta,
                phi,
                ref faces,
            } => hexahedron(trap_corners(size_z, theta, phi, faces)),
            Shape::Tubs {
                size_z,
                radii,
                wedge,
            } => tube(0.5 * size_z, radii, wedge),
            Shape::Sphere {
                radii,
                wedge,
                theta,
            } => Self::Sphere(Arc::new(Sphere::new(radii, wedge, theta))),
            Shape::Boolean {
                operation,
                ref first,
                ref others,
            } => {
                let others = others.iter();
                let others =
                    others.map(|other| Placed::new(other.solid.form().clone(), other.transform.0));
                boolean(operation, first.form().clone(), others.collect())
            }
            Shape::Scaled { ref solid, scale } => {
                let scaled = Placed::new(solid.form().clone(), DAffine3::from_scale(scale.into()));
                Self::Boolean(Arc::new(Boolean::union(vec![scaled])))
            }
            Shape::Cons {
                size_z,
                radii,
                wedge,
            } => cones(
                outline_of(&cone_planes(size_z, radii)),
                wedge,
                f64::NEG_INFINITY,
            ),
            Shape::Polycone { ref planes, wedge } => cones(outline_of(planes), wedge, planes[0].z),
            Shape::GenericPolycone { ref outline, wedge } => cones(
                outline.iter().map(|&corner| corner.into()).collect(),
                wedge,
                f64::NEG_INFINITY,
            ),
            Shape::Torus {
                ring_radius,
                radii,
                wedge,
            } => Form::Torus(Arc::new(Torus {
                ring: ring_radius,
                radii,
                sector: Sector::new(wedge),
            })),
            Shape::CutTubs {
                size_z,
                radii,
                wedge,
                normals,
            } => cut_tube(size_z, radii, wedge, normals),
            Shape::EllipticalTube {
                semi_axes: [a, b],
                size_z,
            } => {
                let wall = Quadric::upright([inverse_square(a), inverse_square(b), 0.0], 0.0, -1.0);
                quadrics(centred([a, b, 0.5 * size_z]), vec![wall])
            }
            Shape::Ellipsoid { semi_axes, cuts } => {
                let mut bounds = centred(semi_axes);
                (bounds.min.z, bounds.max.z) =
                    (bounds.min.z.max(cuts[0]), bounds.max.z.min(cuts[1]));
                quadrics(
                    bounds,
                    vec![Quadric::upright(semi_axes.map(inverse_square), 0.0, -1.0)],
                )
            }
            Shape::EllipticalCone {
                slopes: [a, b],
                apex,
                size_z,
            } => {
                let weights = [inverse_square(a), inverse_square(b), -1.0];
                let (half_z, height) = (0.5 * size_z, apex + 0.5 * size_z);
                let wall = Quadric::upright(weights, 2.0 * apex, -apex * apex);
                quadrics(centred([a * height, b * height, half_z]), vec![wall])
            }
            Shape::Paraboloid {
                radii: [low, high],
                size_z,
            } => {
                let (slope, middle) = (
                    (high * high - low * low) / size_z,
                    0.5 * (high * high + low * low),
                );
                let wall = Quadric::upright([1.0, 1.0, 0.0], -slope, -middle);
                quadrics(centred([high, high, 0.5 * size_z]), vec![wall])
            }
            Shape::Hype {
                size_z,
                radii,
                stereo,
            } => {
                let (bounds, walls) = hyperboloids(size_z, radii, stereo.map(f64::tan));
                quadrics(bounds, walls)
            }
            Shape::GenericTrap {
                size_z,
                ref corners,
            } => Self::Ruled(Arc::new(Ruled::new(size_z, corners))),
            Shape::TwistedTubs {
                size_z,
                end_radii,
                opening,
                twist,
            } => twisted_tube(size_z, end_radii, opening, twist),
            Shape::Polyhedra {
                sides,
                ref planes,
                wedge,
            } if sides <= Polyhedra::MAX_SIDES => {
                let polyhedra = Polyhedra::new(sides, outline_of(planes), wedge, faceted(shape));
                Self::Polyhedra(Arc::new(polyhedra))
            }
            Shape::Extrusion {
                ref outline,
                ref sections,
            } if Prism::fits(outline, sections) => {
                Self::Prism(Arc::new(Prism::new(outline, sections, faceted(shape))))
            }
            Shape::Polyhedra { .. }
            | Shape::GenericPolyhedra { .. }
            | Shape::Extrusion { .. }
            | Shape::TwistedTrap { .. }
            | Shape::Tessellated { .. } => Self::Faceted(Arc::new(faceted(shape))),
        }
    }
}

fn cones(outline: Vec<DVec2>, wedge: Wedge, floor: f64) -> Form {
    Form::Cones(Arc::new(Cones::new(outline, wedge, floor)))
}

fn inverse_square(length: f64) -> f64 {
    (length * length).recip()
}

fn faceted(shape: &Shape) -> Faceted {
    let is_oriented = matches!(shape, Shape::Tessellated { vertices, triangles }
        if crate::mending::faces_one_way(vertices, triangles));
    let corners = Mesh::for_navigation(shape).corners().collect();
    Faceted::new(corners).oriented(is_oriented)
}

fn hexahedron(corners: [DVec3; 8]) -> Form {
    Form::Convex(Arc::new(Convex::hexahedron(corners)))
}

fn tube(half_z: f64, radii: Radii, wedge: Wedge) -> Form {
    let sector = Sector::new(wedge);
    Form::Tube(Tube {
        half_z,
        radii,
        sector,
    })
}

fn boolean(operation: Operation, first: Form, others: Vec<Placed>) -> Form {
    Form::Boolean(Arc::new(Boolean::new(operation, first, others)))
}

fn quadrics(bounds: Bounds, surfaces: Vec<Quadric>) -> Form {
    Form::Quadrics(Arc::new(Quadrics { bounds, surfaces }))
}

fn centred(half: [f64; 3]) -> Bounds {
    Bounds::of_points([-DVec3::from(half), half.into()])
}

fn cut_tube(size_z: f64, radii: Radii, wedge: Wedge, normals: [[f64; 3]; 2]) -> Form {
    let normals = normals.map(|normal| DVec3::from(normal).normalize());
    let rises = normals.map(|normal| radii.outer * normal.truncate().length() / normal.z.abs());
    let half_z = 0.5 * size_z + rises[0].max(rises[1]);
    let ends =
        normals.map(|normal| Quadric::ruled(normal, DVec3::ZERO, -0.5 * size_z * normal.z.abs()));
    let cuts = quadrics(
        centred([radii.outer, radii.outer, half_z]).grown(radii.outer),
        ends.into(),
    );
    let cuts = vec![Placed::new(cuts, DAffine3::IDENTITY)];
    boolean(Operation::Intersection, tube(half_z, radii, wedge), cuts)
}

/// The walls `r² = radius² + (slope z)²`, and their bounds.
fn hyperboloids(size_z: f64, radii: Radii, slopes: [f64; 2]) -> (Bounds, Vec<Quadric>) {
    let wall = |side: f64, radius: f64, slope: f64| {
        Quadric::upright(
            [side, side, -side * slope * slope],
            0.0,
            -side * radius * radius,
        )
    };
    let mut walls = vec![wall(1.0, radii.outer, slopes[1])];
    if radii.inner > 0.0 || slopes[0] != 0.0 {
        walls.push(wall(-1.0, radii.inner, slopes[0]));
    }
    let widest = radii.outer.hypot(0.5 * size_z * slopes[1]);
    (centred([widest, widest, 0.5 * size_z]), walls)
}

fn twisted_tube(size_z: f64, end_radii: Radii, opening: f64, twist: f64) -> Form {
    let (sine, cosine) = (0.5 * twist).sin_cos();
    let waist = Radii {
        inner: end_radii.inner * cosine,
        outer: end_radii.outer * cosine,
    };
    let slopes = [end_radii.inner, end_radii.outer].map(|radius| 2.0 * radius * sine / size_z);
    let (bounds, walls) = hyperboloids(size_z, waist, slopes);
    // A side holds the lines from the axis at the azimuth `angle + atan(rate z)`.
    let rate = 2.0 * sine / cosine / size_z;
    let sides = [-1.0, 1.0].map(|side: f64| {
        let along = DVec2::from_angle(0.5 * side * opening);
        Quadric::ruled(
            side * along.perp().extend(0.0),
            -side * rate * along.extend(0.0),
            0.0,
        )
    });
    let within = |sides: &[Quadric]| quadrics(bounds, [&walls, sides].concat());
    if opening <= PI {
        return within(&sides);
    }
    let second = Placed::new(within(&sides[1..]), DAffine3::IDENTITY);
    boolean(Operation::Union, within(&sides[..1]), vec![second])
}
