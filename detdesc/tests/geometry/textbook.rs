//! Containment and location the slow and obvious way, from the definitions.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use sagrada_detdesc::*;

/// The replica numbers down to the deepest volume at a point, and that volume.
pub fn locate(volume: &LogicalVolume, point: DVec3) -> Option<(Vec<usize>, &LogicalVolume)> {
    if volume
        .body
        .as_ref()
        .is_some_and(|body| !contains(&body.solid, point))
    {
        return None;
    }
    for (replica, placement) in volume.placements.iter().enumerate() {
        if let Some((below, deepest)) =
            locate(&placement.volume, local(&placement.transform, point))
        {
            return Some(([vec![replica], below].concat(), deepest));
        }
    }
    volume.body.as_ref().map(|_| (Vec::new(), volume))
}

pub fn local(transform: &Transform, point: DVec3) -> DVec3 {
    transform.inverse().apply(point.into()).into()
}

pub fn contains(solid: &Solid, p: DVec3) -> bool {
    match solid.shape() {
        Shape::Boolean {
            operation,
            first,
            others,
        } => {
            let mut others = others
                .iter()
                .map(|other| contains(&other.solid, local(&other.transform, p)));
            match operation {
                Operation::Union => contains(first, p) || others.any(|inside| inside),
                Operation::Subtraction => contains(first, p) && others.all(|inside| !inside),
                Operation::Intersection => contains(first, p) && others.all(|inside| inside),
            }
        }
        Shape::Scaled { solid, scale } => contains(solid, p / DVec3::from(*scale)),
        shape => angular(shape, p)
            .or(round(shape, p))
            .unwrap_or_else(|| quadric(shape, p)),
    }
}

fn angular(shape: &Shape, p: DVec3) -> Option<bool> {
    let at = |size_z: f64, [low, high]: [f64; 2]| low + (high - low) * (p.z / size_z + 0.5);
    let within = |value: f64, size: f64| value.abs() <= size / 2.0;
    Some(match *shape {
        Shape::Box { size } => (0..3).all(|axis| p[axis].abs() < size[axis] / 2.0),
        Shape::Trd {
            size_x,
            size_y,
            size_z,
        } => {
            within(p.z, size_z)
                && within(p.x, at(size_z, size_x))
                && within(p.y, at(size_z, size_y))
        }
        Shape::Trap {
            size_z,
            theta,
            phi,
            faces,
        } => {
            let flat = p.truncate() - DVec2::from_angle(phi) * p.z * theta.tan();
            let size_y = at(size_z, faces.map(|face| face.size_y));
            let [low, high] = [0, 1].map(|edge| at(size_z, faces.map(|face| face.size_x[edge])));
            let size_x = low + (high - low) * (flat.y / size_y + 0.5);
            within(p.z, size_z)
                && within(flat.y, size_y)
                && within(flat.x - flat.y * faces[0].alpha.tan(), size_x)
        }
        Shape::Polyhedra {
            sides,
            ref planes,
            wedge,
        } => {
            let (step, turned) = (wedge.delta / sides as f64, azimuth(p, wedge));
            let apothem = p.x.hypot(p.y) * (turned % step - step / 2.0).cos();
            turned <= wedge.delta && in_planes(planes, apothem, p.z)
        }
        Shape::Extrusion {
            ref outline,
            ref sections,
        } => sections.array_windows().any(|[a, b]| {
            let part = (p.z - a.z) / (b.z - a.z);
            let offset = DVec2::from(a.offset).lerp(b.offset.into(), part);
            let scale = a.scale + (b.scale - a.scale) * part;
            (0.0..=1.0).contains(&part) && in_polygon(outline, (p.truncate() - offset) / scale)
        }),
        Shape::GenericTrap { size_z, corners } => {
            let corner = |index: usize| {
                [0, 1].map(|axis| at(size_z, [corners[index][axis], corners[index + 4][axis]]))
            };
            within(p.z, size_z) && in_polygon(&[0, 1, 2, 3].map(corner), p.truncate())
        }
        _ => return None,
    })
}

fn round(shape: &Shape, p: DVec3) -> Option<bool> {
    let r = p.x.hypot(p.y);
    let (inside, wedge) = match *shape {
        Shape::Tubs {
            size_z,
            radii,
            wedge,
        } => (p.z.abs() <= size_z / 2.0 && in_radii(radii, r), wedge),
        Shape::Cons {
            size_z,
            radii,
            wedge,
        } => {
            let planes = [(-0.5, radii[0]), (0.5, radii[1])].map(|(end, radii)| ZPlane {
                z: end * size_z,
                radii,
            });
            (in_planes(&planes, r, p.z), wedge)
        }
        Shape::Sphere {
            radii,
            wedge,
            theta,
        } => {
            let polar = r.atan2(p.z) - theta.start;
            (
                in_radii(radii, p.length()) && (0.0..=theta.delta).contains(&polar),
                wedge,
            )
        }
        Shape::Polycone { ref planes, wedge } => (in_planes(planes, r, p.z), wedge),
        Shape::GenericPolycone { ref outline, wedge } => {
            (in_polygon(outline, DVec2::new(r, p.z)), wedge)
        }
        Shape::Torus {
            ring_radius,
            radii,
            wedge,
        } => (in_radii(radii, (r - ring_radius).hypot(p.z)), wedge),
        Shape::CutTubs {
            size_z,
            radii,
            wedge,
            normals: [low, high],
        } => {
            let end = DVec3::Z * size_z / 2.0;
            (
                in_radii(radii, r)
                    && (p + end).dot(low.into()) <= 0.0
                    && (p - end).dot(high.into()) <= 0.0,
                wedge,
            )
        }
        _ => return None,
    };
    Some(inside && azimuth(p, wedge) <= wedge.delta)
}

fn quadric(shape: &Shape, p: DVec3) -> bool {
    let r = p.x.hypot(p.y);
    let (size_z, inside) = match *shape {
        Shape::EllipticalTube {
            semi_axes: [a, b],
            size_z,
        } => (size_z, (p.x / a).hypot(p.y / b) <= 1.0),
        Shape::Ellipsoid { semi_axes, cuts } => {
            return (p / DVec3::from(semi_axes)).length() <= 1.0
                && (cuts[0]..=cuts[1]).contains(&p.z);
        }
        Shape::EllipticalCone {
            slopes: [a, b],
            apex,
            size_z,
        } => (size_z, (p.x / a).hypot(p.y / b) <= apex - p.z),
        Shape::Paraboloid {
            radii: [low, high],
            size_z,
        } => (
            size_z,
            r * r <= low * low + (high * high - low * low) * (p.z / size_z + 0.5),
        ),
        Shape::Hype {
            size_z,
            radii,
            stereo,
        } => {
            let inner = radii.inner.hypot(p.z * stereo[0].tan());
            (
                size_z,
                inner <= r && r <= radii.outer.hypot(p.z * stereo[1].tan()),
            )
        }
        Shape::TwistedTubs {
            size_z,
            end_radii,
            opening,
            twist,
        } => {
            let chord = DVec2::from_angle(-twist / 2.0)
                .lerp(DVec2::from_angle(twist / 2.0), p.z / size_z + 0.5);
            let turned = (p.y.atan2(p.x) - chord.to_angle() + PI).rem_euclid(TAU) - PI;
            (
                size_z,
                in_radii(end_radii, r / chord.length()) && turned.abs() <= opening / 2.0,
            )
        }
        _ => panic!("no definition of {shape:?}"),
    };
    inside && p.z.abs() <= size_z / 2.0
}

fn azimuth(p: DVec3, wedge: Wedge) -> f64 {
    (p.y.atan2(p.x) - wedge.start).rem_euclid(TAU)
}

fn in_radii(radii: Radii, radius: f64) -> bool {
    (radii.inner..=radii.outer).contains(&radius)
}

fn in_planes(planes: &[ZPlane], radius: f64, z: f64) -> bool {
    planes.array_windows().any(|[a, b]| {
        let part = (z - a.z) / (b.z - a.z);
        let inner = a.radii.inner + (b.radii.inner - a.radii.inner) * part;
        let outer = a.radii.outer + (b.radii.outer - a.radii.outer) * part;
        (0.0..=1.0).contains(&part) && in_radii(Radii { inner, outer }, radius)
    })
}

/// By the angle that the outline winds around the point.
fn in_polygon(outline: &[[f64; 2]], point: DVec2) -> bool {
    let spoke = |index: usize| DVec2::from(outline[index % outline.len()]) - point;
    let angle = |a: DVec2, b: DVec2| a.perp_dot(b).atan2(a.dot(b));
    let winding: f64 = (0..outline.len())
        .map(|index| angle(spoke(index), spoke(index + 1)))
        .sum();
    winding.abs() > PI
}
