//! Random points, placements, solids and volume trees.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DVec2, DVec3};
use rand::{RngExt, SeedableRng, rngs::SmallRng};
use sagrada_detdesc::*;

/// The kinds of primitive that [`Random::primitive`] knows.
pub const KINDS: usize = 19;

pub struct Random(SmallRng);

pub fn solid(shape: Shape) -> Solid {
    Solid::new("solid", shape).unwrap()
}

pub fn cuboid(size: [f64; 3]) -> Solid {
    solid(Shape::Box { size })
}

pub fn tube(inner: f64, outer: f64, size_z: f64) -> Solid {
    let (radii, wedge) = (Radii { inner, outer }, Wedge::FULL);
    solid(Shape::Tubs {
        size_z,
        radii,
        wedge,
    })
}

pub fn boolean(operation: Operation, first: Solid, others: Vec<(Solid, Transform)>) -> Solid {
    let others = others
        .into_iter()
        .map(|(solid, transform)| Operand { solid, transform });
    solid(Shape::Boolean {
        operation,
        first: Box::new(first),
        others: others.collect(),
    })
}

/// A volume whose material has its name and a radiation length of 1 mm; an assembly with no solid.
pub fn volume(
    name: &str,
    solid: Option<Solid>,
    daughters: Vec<(Arc<LogicalVolume>, Transform)>,
) -> Arc<LogicalVolume> {
    let mut properties = MaterialProperties::default();
    (properties.radiation_length, properties.interaction_length) = (1.0, 4.0);
    let material = Arc::new(Material::isotope(name, 1.0, 1.0, properties));
    let placements = daughters.into_iter().enumerate();
    let placements =
        placements.map(|(index, (volume, at))| Placement::new(format!("pv{index}"), volume, at));
    let body = solid.map(|solid| Body { solid, material });
    Arc::new(LogicalVolume::new(name, body, placements.collect()))
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(SmallRng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn point(&mut self, reach: f64) -> DVec3 {
        DVec3::from([0; 3].map(|_| self.between(-reach, reach)))
    }

    /// Oblique, along an axis, in a plane of two axes, or nearly so.
    pub fn direction(&mut self) -> DVec3 {
        let mut direction = self.point(1.0);
        for _ in 0..self.below(3) {
            direction[self.below(3)] *= [0.0, 0.0, 1e-9][self.below(3)];
        }
        direction.normalize()
    }

    /// Often a plain shift or a quarter turn, as in real detectors.
    pub fn transform(&mut self, reach: f64) -> Transform {
        let angles = match self.below(3) {
            0 => [0.0; 3],
            1 => [0; 3].map(|_| self.below(4) as f64 * PI / 2.0),
            _ => self.point(PI).into(),
        };
        Transform::translation(self.point(reach).into()) * Transform::rotation_xyz(angles)
    }

    fn size(&mut self) -> f64 {
        self.between(4.0, 16.0)
    }

    fn radii(&mut self) -> Radii {
        let inner = self.below(2) as f64 * self.between(0.5, 4.0);
        Radii {
            inner,
            outer: inner + self.between(1.0, 4.0),
        }
    }

    fn wedge(&mut self) -> Wedge {
        let start = self.between(-PI, PI);
        match self.below(4) {
            0 => Wedge::FULL,
            1 => Wedge {
                start: PI / 2.0,
                delta: (1 + self.below(3)) as f64 * PI / 2.0,
            },
            _ => Wedge {
                start,
                delta: self.between(0.5, TAU),
            },
        }
    }

    /// With a step, where two planes share a z.
    fn planes(&mut self) -> Vec<ZPlane> {
        let (radii, step) = (self.radii(), self.between(-2.0, 2.0));
        let wider = Radii {
            outer: radii.outer + 1.0,
            ..radii
        };
        let planes = [
            (-7.0, self.radii()),
            (step, radii),
            (step, wider),
            (6.0, self.radii()),
        ];
        planes.map(|(z, radii)| ZPlane { z, radii }).into()
    }

    /// A polygon that is seldom convex.
    fn star(&mut self, centre: DVec2) -> Vec<[f64; 2]> {
        let sense = [-1.0, 1.0][self.below(2)];
        let corner = |step| DVec2::from_angle(sense * f64::from(step) * TAU / 7.0);
        (0..7)
            .map(|step| (centre + corner(step) * self.between(1.0, 4.0)).into())
            .collect()
    }

    fn trap_faces(&mut self) -> [TrapFace; 2] {
        let (size_y, size_x, alpha) = (
            self.size(),
            [self.size(), self.size()],
            self.between(-0.4, 0.4),
        );
        [1.0, 0.5].map(|scale| TrapFace {
            size_y: scale * size_y,
            size_x: size_x.map(|x| scale * x),
            alpha,
        })
    }

    /// Each kind stays within about 12 mm of the origin.
    pub fn primitive(&mut self, kind: usize) -> Solid {
        let (size_z, radii, wedge) = (self.size(), self.radii(), self.wedge());
        let start = [0.0, PI / 2.0, self.between(0.1, 2.0)][self.below(3)];
        let theta = Wedge {
            start,
            delta: (PI - start) * [1.0, 0.5][self.below(2)],
        };
        solid(match kind {
            0 => Shape::Box {
                size: [self.size(), self.size(), size_z],
            },
            1 => Shape::Trd {
                size_x: [self.size(), self.size()],
                size_y: [self.size(), 0.0],
                size_z,
            },
            2 => Shape::Trap {
                size_z,
                theta: 0.3,
                phi: wedge.start,
                faces: self.trap_faces(),
            },
            3 => Shape::Tubs {
                size_z,
                radii,
                wedge,
            },
            4 => Shape::Cons {
                size_z,
                radii: [radii, self.radii()],
                wedge,
            },
            5 => Shape::Sphere {
                radii,
                wedge,
                theta,
            },
            6 => Shape::Polycone {
                planes: self.planes(),
                wedge,
            },
            _ => self.round(kind, size_z, radii, wedge),
        })
    }

    fn round(&mut self, kind: usize, size_z: f64, radii: Radii, wedge: Wedge) -> Shape {
        match kind {
            7 => Shape::CutTubs {
                size_z,
                radii,
                wedge,
                normals: [[0.1, 0.1, -1.0], [0.0, 0.1, 1.0]],
            },
            8 => Shape::Torus {
                ring_radius: radii.outer + 1.0,
                radii,
                wedge,
            },
            9 => Shape::GenericPolycone {
                outline: self.star(DVec2::X * 4.0),
                wedge,
            },
            10 => Shape::Polyhedra {
                sides: 3 + self.below(4),
                planes: self.planes(),
                wedge,
            },
            11 => Shape::EllipticalTube {
                semi_axes: [3.0, radii.outer],
                size_z,
            },
            12 => Shape::Ellipsoid {
                semi_axes: [3.0, radii.outer, size_z],
                cuts: [-2.0, 9.0],
            },
            13 => Shape::EllipticalCone {
                slopes: [0.3, 0.5],
                apex: 8.0,
                size_z,
            },
            14 => Shape::Paraboloid {
                radii: [radii.inner, radii.outer],
                size_z,
            },
            15 => Shape::Hype {
                size_z,
                radii,
                stereo: [0.3, 0.5],
            },
            _ => self.drawn_out(kind, size_z, radii),
        }
    }

    fn drawn_out(&mut self, kind: usize, size_z: f64, radii: Radii) -> Shape {
        match kind {
            16 => {
                // Half of them are upright prisms.
                let lean = self.below(2) as f64;
                let section = |z| ExtrusionSection {
                    z,
                    offset: [0.2 * z * lean, 1.0],
                    scale: 1.5 + 0.01 * z * z * lean,
                };
                Shape::Extrusion {
                    outline: self.star(DVec2::ZERO),
                    sections: [-5.0, 1.0, 6.0].map(section).into(),
                }
            }
            17 => {
                let corner = |index| DVec2::from_angle(-PI / 2.0 * index as f64) * 6.0;
                let corners = std::array::from_fn(|index| {
                    (corner(index) + self.point(1.5).truncate()).into()
                });
                Shape::GenericTrap { size_z, corners }
            }
            _ => Shape::TwistedTubs {
                size_z,
                end_radii: radii,
                opening: self.between(0.5, 6.0),
                twist: 1.0,
            },
        }
    }

    /// A primitive, or booleans and scales nested up to `levels` deep.
    pub fn solid(&mut self, levels: usize) -> Solid {
        let operations = [
            Operation::Union,
            Operation::Subtraction,
            Operation::Intersection,
        ];
        let (choice, kind) = (self.below(5), self.below(KINDS));
        if levels == 0 || choice == 4 {
            return self.primitive(kind);
        }
        let first = self.solid(levels - 1);
        if choice == 3 {
            return solid(Shape::Scaled {
                solid: first,
                scale: [0.7, -1.2, 1.0],
            });
        }
        let others = (0..=self.below(3)).map(|_| (self.solid(levels - 1), self.transform(3.0)));
        boolean(operations[choice], first, others.collect())
    }

    /// Shared volumes and assemblies that overlap and stick out all over.
    pub fn tree(&mut self) -> Arc<LogicalVolume> {
        let mut volumes: Vec<Arc<LogicalVolume>> = Vec::new();
        for index in 0..8 {
            let count = if index < 4 { 0 } else { 1 + self.below(4) };
            let daughters =
                (0..count).map(|_| (volumes[self.below(index)].clone(), self.transform(5.0)));
            let daughters = daughters.collect();
            let solid = (index != 4 && index != 6).then(|| self.solid(1));
            volumes.push(volume(&format!("lv{index}"), solid, daughters));
        }
        let daughters = (0..30).map(|_| (volumes[self.below(8)].clone(), self.transform(20.0)));
        volume("world", Some(cuboid([45.0; 3])), daughters.collect())
    }
}
