//! Solids in GDML.

use sagrada_detdesc::{Mesh, Operand, Operation, Shape, Solid, Transform};

use super::placements::Pose;
use super::substitutes::{self, Spelling};
use super::{Writer, dimensions};
use crate::write::markup::Markup;

/// Geant4 descends a chain link by link, so a longer union is written as a `multiUnion`.
const MAX_CHAIN: usize = 100;
/// A substitute may need one itself, but rounding must not keep that going.
const MAX_SUBSTITUTIONS: usize = 3;

impl Writer<'_> {
    fn solid(&mut self, solid: &Solid) -> String {
        self.once(("solid", solid.id()), |writer| match solid.shape() {
            Shape::Boolean {
                operation: Operation::Union,
                first,
                others,
            } if others.len() > MAX_CHAIN => writer.multi_union(solid, first, others),
            Shape::Boolean {
                operation,
                first,
                others,
            } => {
                let first = writer.solid(first);
                others.iter().fold(first, |first, other| {
                    writer.boolean(solid, *operation, &first, other)
                })
            }
            Shape::Scaled {
                solid: inner,
                scale,
            } => writer.scaled(inner, *scale),
            _ => writer.primitive(solid),
        })
    }

    fn primitive(&mut self, solid: &Solid) -> String {
        let dimensions = match substitutes::spelling(solid) {
            Spelling::AsItIs => dimensions::of(solid.shape()),
            Spelling::Equivalent(_) if self.substitutions == MAX_SUBSTITUTIONS => {
                dimensions::of(solid.shape())
            }
            Spelling::Equivalent(equivalent) => {
                let reason = "Geant4 would refuse or misread these solids, \
                    so others with the same points stand for them";
                self.losses.leave_out(reason, solid.name());
                self.made.push(equivalent.clone());
                self.substitutions += 1;
                let name = self.solid(&equivalent);
                self.substitutions -= 1;
                return name;
            }
            Spelling::Triangles => {
                let reason = "Geant4 would refuse these solids, so they are written as triangles";
                self.losses.alter(reason, solid.name());
                None
            }
        };
        let name = self.names.suffixed(solid.name());
        match dimensions {
            Some((tag, attributes, values)) => {
                let out = self.solids.named(tag, &name).numbers(attributes, &values);
                children(out.text("lunit", "mm").text("aunit", "rad"), solid.shape());
            }
            None => self.tessellated(&name, solid),
        }
        self.solids.end();
        name
    }

    /// An operand can only be turned and shifted, so its solid takes any scale.
    fn operand(&mut self, whole: &Solid, solid: &Solid, transform: &Transform) -> (String, Pose) {
        let pose = self.pose(transform, whole.name());
        (self.scaled(solid, pose.scale()), pose)
    }

    fn boolean(
        &mut self,
        whole: &Solid,
        operation: Operation,
        first: &str,
        other: &Operand,
    ) -> String {
        let tag = match operation {
            Operation::Union => "union",
            Operation::Subtraction => "subtraction",
            Operation::Intersection => "intersection",
        };
        let (second, pose) = self.operand(whole, &other.solid, &other.transform);
        let name = self.names.suffixed(whole.name());
        self.solids.named(tag, &name);
        self.solids.start("first").text("ref", first).end();
        self.solids.start("second").text("ref", &second).end();
        pose.write_for_operand(&mut self.solids, &name);
        self.solids.end();
        name
    }

    fn multi_union(&mut self, whole: &Solid, first: &Solid, others: &[Operand]) -> String {
        let mut nodes = vec![self.operand(whole, first, &Transform::IDENTITY)];
        for other in others {
            nodes.push(self.operand(whole, &other.solid, &other.transform));
        }
        let name = self.names.suffixed(whole.name());
        self.solids.named("multiUnion", &name);
        for (index, (solid, pose)) in nodes.iter().enumerate() {
            let node = format!("{name}_{index}");
            self.solids.named("multiUnionNode", &node);
            self.solids.start("solid").text("ref", solid).end();
            pose.write_for_operand(&mut self.solids, &node);
            self.solids.end();
        }
        self.solids.end();
        name
    }

    /// GDML stretches with one kind of solid, and reflects with another.
    pub(super) fn scaled(&mut self, inner: &Solid, scale: [f64; 3]) -> String {
        let (sizes, signs) = (scale.map(f64::abs), scale.map(f64::signum));
        let mut last = self.solid(inner);
        if sizes != [1.0; 3] {
            let name = self.names.suffixed(inner.name());
            self.solids.named("scaledSolid", &name);
            self.solids.start("solidref").text("ref", &last).end();
            self.solids
                .named("scale", &format!("{name}_scale"))
                .numbers("x y z", &sizes)
                .end();
            self.solids.end();
            last = name;
        }
        if signs != [1.0; 3] {
            let name = self.names.suffixed(inner.name());
            self.solids
                .named("reflectedSolid", &name)
                .text("solid", &last)
                .numbers("sx sy sz", &signs)
                .end();
            last = name;
        }
        last
    }

    fn tessellated(&mut self, name: &str, solid: &Solid) {
        const SEGMENTS: usize = 64;
        let mesh = Mesh::new(solid, SEGMENTS);
        for (index, vertex) in mesh.vertices().enumerate() {
            self.define
                .named("position", &format!("{name}_{index}"))
                .numbers("x y z", &vertex)
                .end();
        }
        self.solids.named("tessellated", name);
        for triangle in mesh.triangles() {
            self.solids.start("triangular");
            for (attribute, index) in ["vertex1", "vertex2", "vertex3"].into_iter().zip(triangle) {
                self.solids.text(attribute, &format!("{name}_{index}"));
            }
            self.solids.end();
        }
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
fn children(out: &mut Markup, shape: &Shape) {
    match shape {
        Shape::Polycone { planes, .. } | Shape::Polyhedra { planes, .. } => {
            for plane in planes {
                out.start("zplane")
                    .numbers(
                        "z rmin rmax",
                        &[plane.z, plane.radii.inner, plane.radii.outer],
                    )
                    .end();
            }
        }
        Shape::GenericPolycone { outline, .. } | Shape::GenericPolyhedra { outline, .. } => {
            outline
                .iter()
                .for_each(|corner| out.start("rzpoint").numbers("r z", corner).end());
        }
        Shape::Extrusion { outline, sections } => {
            substitutes::distinct_corners(outline)
                .iter()
                .for_each(|corner| out.start("twoDimVertex").numbers("x y", corner).end());
            for (order, section) in sections.iter().enumerate() {
                let values = [
                    order as f64,
                    section.z,
                    section.offset[0],
                    section.offset[1],
                    section.scale,
                ];
                out.start("section")
                    .numbers("zOrder zPosition xOffset yOffset scalingFactor", &values)
                    .end();
            }
        }
        Shape::Box { .. }
        | Shape::Trd { .. }
        | Shape::Trap { .. }
        | Shape::Tubs { .. }
        | Shape::Cons { .. }
        | Shape::Sphere { .. }
        | Shape::Boolean { .. }
        | Shape::CutTubs { .. }
        | Shape::Torus { .. }
        | Shape::EllipticalTube { .. }
        | Shape::Ellipsoid { .. }
        | Shape::EllipticalCone { .. }
        | Shape::Paraboloid { .. }
        | Shape::Hype { .. }
        | Shape::GenericTrap { .. }
        | Shape::TwistedTrap { .. }
        | Shape::TwistedTubs { .. }
        | Shape::Tessellated { .. }
        | Shape::Scaled { .. } => {}
        _ => {}
    }
}
