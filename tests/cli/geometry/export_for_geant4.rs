//! What other formats allow and Geant4 does not must still be exported as the same geometry.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::sync::Arc;

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use sagrada::detdesc::units::{G_PER_CM3, GRAM};
use sagrada::detdesc::{
    Body, Description, ExtrusionSection, LogicalVolume, Material, MaterialProperties, Operand,
    Operation, Placement, Radii, Shape, Solid, Transform, TrapFace, Wedge, ZPlane,
};
use sagrada::{Detector, GeometryFile, GeometryFormat, Point, Result, View};

use super::geant4::{assert_geant4_accepts, geant4};
use crate::support::{Row, Sandbox};

const PITCH: f64 = 100.0;

fn element(name: &str, atomic_number: f64, nucleons: f64, density: f64) -> Arc<Material> {
    let mut given = MaterialProperties::default();
    given.density = density * G_PER_CM3;
    let path = format!("/dd/Materials/{name}");
    let made = Material::element(&path, nucleons * GRAM, atomic_number, given.clone());
    Arc::new(made.unwrap_or_else(|_| Material::isotope(&path, 0.0, 0.0, given)))
}

fn volume(
    name: &str,
    shape: Shape,
    material: &Arc<Material>,
    placements: Vec<Placement>,
) -> Arc<LogicalVolume> {
    let body = Body {
        solid: Solid::new(name, shape).unwrap(),
        material: material.clone(),
    };
    let path = format!("/dd/Geometry/{name}");
    Arc::new(LogicalVolume::new(path, Some(body), placements))
}

fn cuboid(size: [f64; 3]) -> Shape {
    Shape::Box { size }
}

fn radii(inner: f64, outer: f64) -> Radii {
    Radii { inner, outer }
}

fn polycone(planes: &[[f64; 3]]) -> Shape {
    let plane = |&[z, inner, outer]: &[f64; 3]| ZPlane {
        z,
        radii: radii(inner, outer),
    };
    Shape::Polycone {
        planes: planes.iter().map(plane).collect(),
        wedge: Wedge::FULL,
    }
}

fn generic_trap(low: [[f64; 2]; 4], high: [[f64; 2]; 4]) -> Shape {
    Shape::GenericTrap {
        size_z: 60.0,
        corners: [low, high].concat().try_into().unwrap(),
    }
}

fn extrusion(outline: Vec<[f64; 2]>) -> Shape {
    let section = |z| ExtrusionSection {
        z,
        offset: [0.0; 2],
        scale: 1.0,
    };
    let sections = vec![section(-30.0), section(30.0)];
    Shape::Extrusion { outline, sections }
}

fn flat_shapes() -> Vec<Shape> {
    let square = [[-30.0, -30.0], [30.0, -30.0], [30.0, 30.0], [-30.0, 30.0]];
    let turned = [[40.0, -10.0], [10.0, 40.0], [-40.0, 10.0], [-10.0, -40.0]];
    let far_turned = [turned[1], turned[2], turned[3], turned[0]];
    let face = |size_x| TrapFace {
        size_y: 60.0,
        size_x,
        alpha: 0.1,
    };
    let wedge = Shape::Trd {
        size_x: [60.0, 5.0],
        size_y: [20.0, 70.0],
        size_z: 60.0,
    };
    let mirrored = Operand {
        solid: Solid::new("wedge", wedge).unwrap(),
        transform: Transform::rotation_xyz([0.3, 0.2, 0.1]) * Transform::scale([1.0, 1.0, -1.0]),
    };
    vec![
        cuboid([50.0, 50.0, 1e-12]),
        generic_trap(square, turned),
        generic_trap(square, far_turned),
        generic_trap(
            square.map(|[x, y]| [0.3 * x, 0.3 * y]),
            [square[0], [30.0, -30.0 + 1e-7], square[2], square[3]],
        ),
        extrusion(vec![
            square[0],
            square[1],
            [30.0 + 1e-14, -30.0],
            [0.0, 0.0],
            square[2],
            square[3],
            square[0],
        ]),
        extrusion(vec![square[0], square[2], square[1], square[3]]),
        extrusion(vec![square[0], square[1], square[2], [10.0, -10.0]]),
        Shape::Trap {
            size_z: 60.0,
            theta: 0.1,
            phi: 0.2,
            faces: [face([40.0, 60.0]), face([40.0, 60.00003])],
        },
        Shape::Boolean {
            operation: Operation::Subtraction,
            first: Box::new(Solid::new("block", cuboid([70.0; 3])).unwrap()),
            others: vec![mirrored],
        },
    ]
}

fn round_shapes() -> Vec<Shape> {
    vec![
        polycone(&[
            [-30.0, 0.0, 15.0],
            [0.0, 0.0, 15.0],
            [0.0, 25.0, 40.0],
            [30.0, 25.0, 40.0],
        ]),
        polycone(&[[-30.0, 0.0, 40.0], [0.0, 20.0, 20.0], [30.0, 0.0, 40.0]]),
        Shape::Tubs {
            size_z: 60.0,
            radii: radii(0.0, 40.0),
            wedge: Wedge {
                start: 1.0,
                delta: 0.0,
            },
        },
        Shape::Torus {
            ring_radius: 20.0,
            radii: radii(0.0, 20.0),
            wedge: Wedge::FULL,
        },
        Shape::CutTubs {
            size_z: 20.0,
            radii: radii(10.0, 40.0),
            wedge: Wedge::FULL,
            normals: [[0.6, 0.0, -0.8], [0.3, 0.3, 0.9]],
        },
        Shape::TwistedTubs {
            size_z: 60.0,
            end_radii: radii(0.0, 40.0),
            opening: 0.75 * TAU,
            twist: 0.5,
        },
    ]
}

/// A volume whose daughter is mirrored, and one that is named as Geant4 names that mirror image.
fn mirrored_twins(material: &Arc<Material>) -> [(Arc<LogicalVolume>, Transform); 2] {
    let mirror = Transform::scale([1.0, 1.0, -1.0]);
    let twin = volume("twin", cuboid([10.0; 3]), material, Vec::new());
    let contents = vec![Placement::new("twin", twin, mirror)];
    [
        volume("crate", cuboid([20.0; 3]), material, contents),
        volume("twin_refl", cuboid([80.0; 3]), material, Vec::new()),
    ]
    .map(|volume| (volume, Transform::IDENTITY))
}

/// A box of vacuum with daughters and assemblies, some of them wholly outside it.
fn holder(material: &Arc<Material>) -> Arc<LogicalVolume> {
    let core = volume("core", cuboid([10.0, 20.0, 30.0]), material, Vec::new());
    let at = |x| {
        Placement::new(
            "core[a]",
            core.clone(),
            Transform::translation([x, 0.0, 5.0]),
        )
    };
    let pair = Arc::new(LogicalVolume::new(
        "/dd/Geometry/pair",
        None,
        vec![at(-10.0), at(500.0)],
    ));
    let nothing = Arc::new(LogicalVolume::new("/dd/Geometry/nothing", None, Vec::new()));
    let mut contents = vec![at(10.0), at(-500.0)];
    contents.extend([pair, nothing].map(|part| Placement::new("part", part, Transform::IDENTITY)));
    // Only the corner of its own box is within the holder.
    let diagonal = [[0.0, 0.0], [0.0, 1.0], [40.0, 41.0], [40.0, 40.0]];
    let slanted = generic_trap(diagonal, diagonal);
    let beside =
        Transform::translation([0.0, 30.0, 0.0]) * Transform::rotation_xyz([0.0, 0.0, -TAU / 8.0]);
    contents.push(Placement::new(
        "beside",
        volume("slanted", slanted, material, Vec::new()),
        beside,
    ));
    let vacuum = element("vacuum", 0.0, 0.0, 0.0);
    volume("holder", cuboid([45.0; 3]), &vacuum, contents)
}

/// A row of volumes along x, in an assembly.
fn row() -> Arc<LogicalVolume> {
    let materials = [
        element("mix $1: a b", 7.3, 14.6, 1.0),
        element("mix $1: a b", 26.0, 55.85, 7.9),
        element("foam10x10", 0.4, 1.0, 2.0),
        element("foam10x20", 13.0, 9.0, 3.0),
        element("Tränenblech\u{7}", 118.0, 294.0, 4.0),
    ];
    let shapes = flat_shapes().into_iter().chain(round_shapes());
    let filled = shapes.zip(materials.iter().cycle());
    let mut parts: Vec<_> = filled
        .map(|(shape, material)| {
            (
                volume("World", shape, material, Vec::new()),
                Transform::IDENTITY,
            )
        })
        .collect();

    let holder = holder(&materials[1]);
    let turn = Transform::rotation_xyz([0.1, 0.2, 0.3]);
    let rounded = Transform::from_rows(turn.to_rows().map(|entry| f64::from(entry as f32)));
    parts.extend(
        [
            rounded * Transform::scale([-1.0, 1.0, 1.0]),
            Transform::scale([2.0, 1.5, -0.5]),
        ]
        .map(|transform| (holder.clone(), transform)),
    );

    parts.extend(mirrored_twins(&materials[0]));

    let placed = (0..).zip(parts).map(|(rank, (volume, turn))| {
        let shift = Transform::translation([PITCH * f64::from(rank), 0.0, 0.0]);
        Placement::new("part", volume, shift * turn)
    });
    Arc::new(LogicalVolume::new(
        "/dd/Geometry/row",
        None,
        placed.collect(),
    ))
}

struct Awkward;

impl GeometryFormat for Awkward {
    fn name(&self) -> &str {
        "awkward"
    }

    fn recognises(&self, _: &GeometryFile) -> bool {
        true
    }

    fn read(&self, _: &GeometryFile) -> Result<Description> {
        Description::from_world(row())
    }
}

/// Writes the export, points and rays. Gives the thickness along each ray in the source.
fn export(sandbox: &Sandbox) -> Vec<f64> {
    sandbox.write("source", "awkward");
    let detector = Detector::builder(sandbox.path("source")).format(Awkward);
    let snapshot = detector.open().unwrap().at(Point::default());
    let exported = snapshot.to_gdml(&View::default()).unwrap();
    assert!(exported.is_faithful(), "{:?}", exported.warnings);

    let (navigator, random) = (
        snapshot.navigator().unwrap(),
        &mut SmallRng::seed_from_u64(1),
    );
    let (mut rays, mut thicknesses) = ("x0\ty0\tz0\tx1\ty1\tz1\n".to_owned(), Vec::new());
    for rank in (0..row().placements.len()).cycle().take(700) {
        let [start, end] = [(); 2].map(|()| {
            [PITCH * rank as f64, 0.0, 0.0].map(|centre| centre + random.random_range(-35.0..35.0))
        });
        let cells: Vec<_> = start.iter().chain(&end).map(f64::to_string).collect();
        writeln!(rays, "{}", cells.join("\t")).unwrap();
        thicknesses.push(navigator.thickness(start, end).radiation_lengths);
    }
    assert!(thicknesses.iter().filter(|&&found| found > 0.0).count() > 400);
    sandbox
        .write("export.gdml", exported.content)
        .write("rays.tsv", rays);
    thicknesses
}

#[track_caller]
fn assert_alike(rows: &[Row], expected: &[f64]) {
    assert_eq!(rows.len(), expected.len());
    for (row, expected) in rows.iter().zip(expected) {
        let found = super::number(row, "thickness");
        assert!(
            (found - expected).abs() < 1e-4 * (1.0 + expected),
            "{row:?}: {expected}"
        );
    }
}

#[test]
fn what_geant4_would_refuse_is_written_in_other_words() {
    let sandbox = Sandbox::new();
    let expected = export(&sandbox);
    assert_alike(
        &sandbox.rows(&["scan", "export.gdml", "--rays", "rays.tsv"]),
        &expected,
    );
    let text = sandbox.read("export.gdml");
    for refused in [
        "core[a]",
        "Z=\"0",
        "Z=\"118",
        "<trap",
        "<cutTube",
        "deltaphi=\"0\"",
        "x=\"-500",
    ] {
        assert!(!text.contains(refused), "{refused}");
    }
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and SAGRADA_GEANT4_PYTHON"]
fn geant4_reads_those_words_as_the_same_geometry() {
    let sandbox = Sandbox::new();
    let expected = export(&sandbox);
    assert_geant4_accepts(&sandbox, "export.gdml");
    let [_, rays] = geant4(&sandbox, "export.gdml", ["rays.tsv"; 2], &[]);
    assert_alike(&rays, &expected);
}
