//! Each shape beside the inequalities that define it, in cm and degrees.

use glam::DVec3;
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use sagrada_rootio::{Draft, Put};

use crate::writing::*;

pub type Case = (&'static str, Draft, fn(DVec3) -> bool);

fn radius(p: DVec3) -> f64 {
    p.x.hypot(p.y)
}

/// How far the point's azimuth is past `start`.
fn past(start: f64, p: DVec3) -> f64 {
    (p.y.atan2(p.x).to_degrees() - start).rem_euclid(360.0)
}

fn within(low: f64, value: f64, high: f64) -> bool {
    low <= value && value <= high
}

fn in_cube(p: DVec3, half: f64) -> bool {
    p.abs().max_element() < half
}

#[rustfmt::skip]
fn round_shapes() -> Vec<Case> {
    vec![
        ("tube", shape("TGeoTube", "fRmin=2 fRmax=4 fDz=3"),
            |p| within(2.0, radius(p), 4.0) && p.z.abs() < 3.0),
        ("tube past 360", shape("TGeoTubeSeg", "fRmax=4 fDz=3 fPhi1=300 fPhi2=400"),
            |p| radius(p) < 4.0 && p.z.abs() < 3.0 && past(300.0, p) < 100.0),
        ("cut tube", shape("TGeoCtub", "fRmax=3 fDz=2 fPhi2=270 fNlow=0.6,0,-0.8 fNhigh=0,0.6,0.8"),
            |p| radius(p) < 3.0 && past(0.0, p) < 270.0
                && within(-2.0 + 0.75 * p.x, p.z, 2.0 - 0.75 * p.y)),
        ("elliptical tube", shape("TGeoEltu", "fRmin=4 fRmax=2 fDz=3"),
            |p| (p.x / 4.0).hypot(p.y / 2.0) < 1.0 && p.z.abs() < 3.0),
        ("hyperboloid", shape("TGeoHype", "fRmin=1 fRmax=3 fDz=3 fStIn=20 fStOut=45"),
            |p| p.z.abs() < 3.0
                && within((p.z * 20_f64.to_radians().tan()).hypot(1.0), radius(p), p.z.hypot(3.0))),
        ("cone", shape("TGeoConeSeg", "fDz=2 fRmin1=1 fRmax1=2 fRmin2=3 fRmax2=6 fPhi1=30 fPhi2=200"),
            |p| p.z.abs() < 2.0 && within(2.0 + p.z / 2.0, radius(p), 4.0 + p.z) && past(30.0, p) < 170.0),
        ("cone whose walls cross", shape("TGeoCone", "fDz=4 fRmin1=0 fRmax1=5 fRmin2=4 fRmax2=1"),
            |p| p.z.abs() < 4.0 && within(2.0 + p.z / 2.0, radius(p), 3.0 - p.z / 2.0)),
        ("polycone with a step, falling in z",
            shape("TGeoPcon", "fNz=4 fPhi1=-90 fDphi=200 fZ=4,1,1,-3 fRmin=0,0,1,1 fRmax=2,2,4,4"),
            |p| past(-90.0, p) < 200.0 && (within(1.0, p.z, 4.0) && radius(p) < 2.0
                || within(-3.0, p.z, 1.0) && within(1.0, radius(p), 4.0))),
        ("polyhedra", shape("TGeoPgon", "fNz=2 fPhi1=45 fDphi=360 fNedges=4 fZ=-1,3 fRmin=1,1 fRmax=3,3"),
            |p| within(-1.0, p.z, 3.0) && within(1.0, p.x.abs().max(p.y.abs()), 3.0)),
        ("sphere", shape("TGeoSphere", "fShapeBits=14 fRmin=2 fRmax=5 fTheta1=60 fTheta2=180 fPhi1=90 fPhi2=360"),
            |p| within(2.0, p.length(), 5.0) && p.z < 0.5 * p.length() && past(90.0, p) < 270.0),
        ("sphere whose angles were never set", shape("TGeoSphere", "fRmax=5 fTheta1=NaN fPhi2=1e-185"),
            |p| p.length() < 5.0),
        ("torus", shape("TGeoTorus", "fR=3 fRmin=1 fRmax=2 fPhi1=90 fDphi=200"),
            |p| within(1.0, p.z.hypot(radius(p) - 3.0), 2.0) && past(90.0, p) < 200.0),
        ("paraboloid", shape("TGeoParaboloid", "fRlo=1 fRhi=5 fDz=3"),
            |p| p.z.abs() < 3.0 && radius(p).powi(2) < 13.0 + 4.0 * p.z),
        ("paraboloid that narrows", shape("TGeoParaboloid", "fRlo=5 fRhi=1 fDz=3"),
            |p| p.z.abs() < 3.0 && radius(p).powi(2) < 13.0 - 4.0 * p.z),
    ]
}

#[rustfmt::skip]
fn angular_shapes() -> Vec<Case> {
    vec![
        ("box off its origin", shape("TGeoBBox", "fDX=2 fDY=2 fDZ=2 fOrigin=1,0,-3"),
            |p| in_cube(p - DVec3::new(1.0, 0.0, -3.0), 2.0)),
        ("trd1", shape("TGeoTrd1", "fDx1=0 fDx2=4 fDy=3 fDz=2"),
            |p| p.z.abs() < 2.0 && p.x.abs() < 2.0 + p.z && p.y.abs() < 3.0),
        ("trd2", shape("TGeoTrd2", "fDx1=1 fDx2=5 fDy1=4 fDy2=2 fDz=2"),
            |p| p.z.abs() < 2.0 && p.x.abs() < 3.0 + p.z && p.y.abs() < 3.0 - p.z / 2.0),
        ("para", shape("TGeoPara", "fX=2 fY=2 fZ=2 fTxy=0.5 fTxz=-0.3 fTyz=0.7"), |p| {
            let y = p.y - 0.7 * p.z;
            in_cube(DVec3::new(p.x + 0.3 * p.z - 0.5 * y, y, p.z), 2.0)
        }),
        ("trap", shape("TGeoTrap", "fDz=2 fXY=-4,-2,-2,2,0,2,2,-2,-2,-2,0,2,2,2,4,-2"),
            |p| p.z.abs() < 2.0 && p.y.abs() < 2.0 && (p.x - p.z / 2.0).abs() < 2.0 - p.y / 2.0),
        ("twisted side", shape("TGeoArb8", "fDz=3 fXY=-3,-3,-3,3,1,3,5,-3,-3,-3,-3,3,5,3,1,-3"),
            |p| p.z.abs() < 3.0 && p.y.abs() < 3.0 && within(-3.0, p.x, 3.0 + 2.0 * p.y * p.z / 9.0)),
        ("anticlockwise wedge", shape("TGeoArb8", "fDz=3 fXY=0,0,5,0,0,5,0,5,0,0,5,0,0,5,0,5"),
            |p| p.z.abs() < 3.0 && p.x > 0.0 && p.y > 0.0 && p.x + p.y < 5.0),
        ("concave extrusion with a step", shape("TGeoXtru",
            "fNvert=6 fX=0,0,1,1,2,2 fY=0,2,2,1,1,0 fNz=4 fZ=-4,0,0,4 fScale=2,2,1,1 fX0=0,0,-1,-1 fY0=0,0,0,0"), |p| {
            let (x, y) = if p.z < 0.0 { (p.x / 2.0, p.y / 2.0) } else { (p.x + 1.0, p.y) };
            p.z.abs() < 4.0 && within(0.0, x.min(y), 1.0) && x.max(y) < 2.0
        }),
        ("extrusion that crosses itself", shape("TGeoXtru",
            "fNvert=4 fX=-4,-4,2,2 fY=-4,4,-2,2 fNz=2 fZ=-3,3 fScale=1,1 fX0=0,0 fY0=0,0"),
            |p| p.z.abs() < 3.0 && within(-4.0, p.x, 2.0) && p.y.abs() < p.x.abs()),
        ("mesh", pyramid(), |p| p.z > 0.0 && p.x.abs().max(p.y.abs()) < 5.0 - p.z),
    ]
}

/// A `std::vector` that has one member of all its items, and then the next.
fn by_member(count: u64, members: &[u8]) -> Vec<i64> {
    let mut bytes = Vec::new();
    bytes.put(4, 0x4000_0000 | (members.len() as u64 + 12));
    bytes.put(2, 0x4009).put(2, 0).put(4, 0).put(4, count);
    bytes
        .iter()
        .chain(members)
        .map(|&byte| byte.into())
        .collect()
}

#[rustfmt::skip]
fn pyramid() -> Draft {
    let vertices = [-5., -5., 0., 5., -5., 0., 5., 5., 0., -5., 5., 0., 0., 0., 5.];
    let corners = [3, 2, 1, 0, 0, 1, 4, -1, 1, 2, 4, -1, 2, 3, 4, -1, 3, 0, 4, -1];
    let facets = corners.into_iter().chain([4, 3, 3, 3, 3]).flat_map(i32::to_be_bytes);
    shape("TGeoTessellated", "")
        .with("fVertices", by_member(5, vertices.map(f64::to_be_bytes).as_flattened()))
        .with("fFacets", by_member(5, &facets.collect::<Vec<_>>()))
}

#[rustfmt::skip]
fn compound_shapes() -> Vec<Case> {
    let cube = |half: f64| (cuboid([half; 3]), unmoved());
    let cube_at = |half: f64, x: f64| (cuboid([half; 3]), shift([x, 0.0, 0.0]));
    let plane = |members: &str| (shape("TGeoHalfSpace", members), unmoved());
    let nested = |operation, left, right| (composite(operation, left, right), shift([0.0, 1.0, 0.0]));
    let mirror = object("TGeoRotation", "", "fRotationMatrix=1,0,0,0,1,0,0,0,-1");
    let ball = shape("TGeoSphere", "fRmax=1 fTheta2=180 fPhi2=360");
    vec![
        ("both operands moved", composite("TGeoSubtraction", cube_at(3.0, 1.0), cube_at(2.0, 3.0)),
            |p| in_cube(p - DVec3::X, 3.0) && !in_cube(p - 3.0 * DVec3::X, 2.0)),
        ("a hole with a hole",
            composite("TGeoSubtraction", cube(5.0), nested("TGeoSubtraction", cube(3.0), cube(2.0))),
            |p| in_cube(p, 5.0) && (!in_cube(p - DVec3::Y, 3.0) || in_cube(p - DVec3::Y, 2.0))),
        ("a chain of unions",
            composite("TGeoUnion", cube_at(2.0, -3.0), nested("TGeoUnion", cube_at(2.0, 3.0), cube(0.0))),
            |p| in_cube(p + 3.0 * DVec3::X, 2.0) || in_cube(p - DVec3::new(3.0, 1.0, 0.0), 2.0)),
        ("a reflected operand", composite("TGeoIntersection", cube(4.0), (pyramid(), mirror)),
            |p| in_cube(p, 4.0) && p.z < 0.0 && p.x.abs().max(p.y.abs()) < 5.0 + p.z),
        ("a half-space taken away", composite("TGeoSubtraction", cube_at(4.0, 1.0), plane("fP=1,0,0 fN=1,1,0")),
            |p| in_cube(p - DVec3::X, 4.0) && p.x + p.y > 1.0),
        ("a half-space first", composite("TGeoIntersection", plane("fP=0,0,1 fN=0,0,-2"), cube(4.0)),
            |p| in_cube(p, 4.0) && p.z > 1.0),
        ("a distant half-space", composite("TGeoIntersection", cube(4.0), plane("fP=0,0,900 fN=0,0,1")),
            |p| in_cube(p, 4.0)),
        ("a union of half-spaces", composite("TGeoIntersection",
            nested("TGeoUnion", plane("fN=1,0,0"), plane("fN=0,1,0")), cube(4.0)),
            |p| in_cube(p, 4.0) && (p.x < 0.0 || p.y < 1.0)),
        ("an ellipsoid", shape("TGeoScaledShape", "").with("fShape", ball)
            .with("fScale", object("TGeoScale", "", "fScale=5,3,2")),
            |p| (p / DVec3::new(5.0, 3.0, 2.0)).length() < 1.0),
    ]
}

pub fn all() -> impl Iterator<Item = Case> {
    let groups = [round_shapes(), angular_shapes(), compound_shapes()];
    groups.into_iter().flatten()
}

#[test]
fn every_shape_holds_the_points_that_it_does_in_root() {
    let random = &mut SmallRng::seed_from_u64(1);
    let mut point = || DVec3::from([0; 3].map(|_| random.random_range(-6.5..6.5)));
    for (name, shape, holds) in all() {
        let part = volume("Part", shape, &silicon(), Vec::new());
        let description = read_world(&hall(vec![node(&part, 1, unmoved())])).expect(name);
        assert_eq!(warnings(&description), [""; 0], "{name}");
        let (navigator, mut inside) = (navigator(&description), 0);
        for point in (0..3000).map(|_| point()) {
            let found = navigator.locate((10.0 * point).into()).unwrap();
            assert_eq!(found.path() == "Part_1", holds(point), "{name} at {point}");
            inside += usize::from(holds(point));
        }
        assert!(inside > 30, "{name}");
        for (start, end) in (0..40).map(|_| (point(), point())) {
            let parts = navigator.intervals((10.0 * start).into(), (10.0 * end).into());
            for (part, fraction) in parts.iter().flat_map(|part| [(part, 1e-3), (part, 0.999)]) {
                let distance = part.start + fraction * (part.end - part.start);
                let at = start.move_towards(end, distance / 10.0);
                assert_eq!(
                    part.material.name() == "Silicon",
                    holds(at),
                    "{name} at {at}"
                );
            }
        }
    }
}

#[test]
fn shapes_with_no_inside_hold_nothing_and_are_named_once() {
    let inner = volume("Inner", cuboid([1.0; 3]), &silicon(), Vec::new());
    let flat = cuboid([5.0, 5.0, 0.0]);
    let flat = volume("Flat", flat, &silicon(), vec![node(&inner, 1, unmoved())]);
    let inverted = shape("TGeoTube", "fRmin=2 fRmax=1 fDz=1");
    let inverted = volume("Inverted", inverted, &silicon(), Vec::new());
    let nodes = [&flat, &inverted].map(|volume| node(volume, 1, unmoved()));
    let description = read_world(&hall(nodes.into())).unwrap();
    assert_eq!(
        warnings(&description),
        ["empty-solid: a shape has no inside, and holds nothing: the volumes `Flat`, `Inverted`"]
    );
    let parts = navigator(&description)
        .intervals([-50.0, 0.1, 0.0], [50.0, 0.1, 0.0])
        .len();
    assert_eq!(parts, 1);
}

#[test]
fn a_long_chain_of_booleans_is_one_level() {
    let mut plate = cuboid([99.0, 1.0, 1.0]);
    for hole in 0..300 {
        let hole = (cuboid([0.1; 3]), shift([0.3 * f64::from(hole), 0.0, 0.0]));
        plate = composite("TGeoSubtraction", (plate, unmoved()), hole);
    }
    let plate = volume("Plate", plate, &silicon(), Vec::new());
    // Writing such a chain goes down all of it.
    let writer = std::thread::Builder::new().stack_size(64 << 20);
    let description = writer.spawn(move || read(&[&plate]).unwrap());
    let navigator = navigator(&description.unwrap().join().unwrap());
    let thickness = navigator.thickness([-999.0, 0.0, 0.0], [999.0, 0.0, 0.0]);
    assert!((thickness.radiation_lengths - (1980.0 - 600.0) / 93.5).abs() < 1e-9);
}

#[test]
fn a_class_that_derives_from_a_boolean_is_read_as_one() {
    let node = Draft::new("TGeoUnion")
        .with("fLeft", cuboid([1.0; 3]))
        .with("fRight", cuboid([3.0, 0.5, 0.5]));
    let cad = shape("CadShape", "").with("fNode", node);
    let description = read(&[&volume("Pipe", cad, &silicon(), Vec::new())]).unwrap();
    assert_eq!(
        navigator(&description)
            .locate([25.0, 0.0, 0.0])
            .unwrap()
            .path(),
        "Pipe_0"
    );
    assert_eq!(
        warnings(&description),
        [
            "unknown-class: the class `CadShape` is read as the boolean that it derives from: the volume `Pipe`"
        ]
    );
}
