//! The section of solids, and the solids that are made of others.

use sagrada_detdesc::{Operand, Operation, Shape, Solid, Transform};
use sagrada_text::Result;

use super::attributes::Attributes;
use super::{Reader, primitives};
use crate::Element;
use crate::dddb::unknown_child;
use crate::errors;

const TAGS: &str = "box tube cutTube cone para trd trap sphere orb torus polycone genericPolycone \
    polyhedra genericPolyhedra eltube ellipsoid elcone paraboloid hype tet xtru arb8 twistedbox \
    twistedtrd twistedtrap twistedtubs tessellated union subtraction intersection multiUnion \
    scaledSolid reflectedSolid opticalsurface define";
pub(super) const POSE_TAGS: &[&str] = &[
    "position",
    "positionref",
    "rotation",
    "rotationref",
    "scale",
    "scaleref",
];
const SCALE_TAGS: &[&str] = &["scale", "scaleref"];
const OPERAND_TAGS: &[&str] = &[
    "position",
    "positionref",
    "rotation",
    "rotationref",
    "firstposition",
    "firstpositionref",
    "firstrotation",
    "firstrotationref",
];

/// A position, a rotation and a scale, as GDML gives them.
#[derive(Default)]
pub(super) struct Pose {
    position: [f64; 3],
    rotation: [f64; 3],
    scale: Option<[f64; 3]>,
}

impl Pose {
    pub fn read(&mut self, reader: &Reader, element: Element) -> Result<()> {
        let read = |earlier| reader.vector(element, earlier);
        match element.tag() {
            tag if tag.contains("position") => self.position = read(Some(self.position))?,
            tag if tag.contains("rotation") => self.rotation = read(Some(self.rotation))?,
            _ if self.scale.insert(read(self.scale)?).contains(&0.0) => {
                let error = element.error(errors::INVALID_PLACEMENT, "a scale of 0 leaves nothing");
                return Err(
                    error.with_hint("use 1 to leave an axis as it is, and -1 to reflect it")
                );
            }
            _ => {}
        }
        Ok(())
    }

    /// How far its scale is from one that at most reflects.
    pub fn stretch(&self) -> f64 {
        let factors = self.scale.into_iter().flatten();
        factors.fold(0.0, |most, factor| (factor.abs() - 1.0).abs().max(most))
    }

    pub fn drop_stretch(&mut self) {
        self.scale = self.scale.map(|scale| scale.map(f64::signum));
    }

    /// For operands, the angles turn the thing itself: about x first, and z last.
    fn of_operand(&self) -> Transform {
        let turn = Transform::rotation_xyz(self.rotation.map(|angle| -angle)).inverse();
        Transform::translation(self.position) * turn
    }

    /// Elsewhere the angles turn the frame, so the thing itself turns the other way.
    pub fn transform(&self) -> Transform {
        let mut transform = Transform::translation(self.position);
        if self.rotation != [0.0; 3] {
            transform = transform * Transform::rotation_xyz(self.rotation.map(|angle| -angle));
        }
        self.scale
            .map_or(transform, |scale| transform * Transform::scale(scale))
    }
}

impl Reader<'_> {
    pub(super) fn solid(&mut self, parent: Element, element: Element) -> Result<()> {
        let shape = match element.tag() {
            "define" => return self.each(element, &mut Self::definition),
            "opticalsurface" => return self.optical_surface(element),
            "union" => self.boolean(element, Operation::Union)?,
            "subtraction" => self.boolean(element, Operation::Subtraction)?,
            "intersection" => self.boolean(element, Operation::Intersection)?,
            "multiUnion" => self.multi_union(element)?,
            "scaledSolid" => self.scaled(element)?,
            "reflectedSolid" => self.reflected(element)?,
            tag => self.primitive(tag, element)?.ok_or_else(|| {
                unknown_child(
                    parent,
                    element,
                    &TAGS.split_ascii_whitespace().collect::<Vec<_>>(),
                )
            })?,
        };
        let name = self.name(element)?;
        let solid = Solid::new(self.label(element)?, shape)?;
        self.solids
            .define((&name, solid), element, &self.slips, Solid::eq);
        Ok(())
    }

    pub(super) fn primitive(&mut self, tag: &str, element: Element) -> Result<Option<Shape>> {
        let mut given = Attributes::new(self, element);
        let Some(shape) = primitives::shape(tag, &mut given)? else {
            let listed = self.listed_shape(tag, element)?;
            return listed
                .map(|shape| self.as_in_geant4(shape, element))
                .transpose();
        };
        let shape = self.as_in_geant4(shape, element)?;
        if given.lacks_any() && Solid::new(tag, shape.clone()).is_err() {
            given.require_all()?;
        }
        given.finish();
        for child in element.children() {
            self.slips.stray(element, child, &[]);
        }
        Ok(Some(shape))
    }

    /// The solid that each of `tags` refers to, and the poses of the last and the first.
    fn operands<const N: usize>(
        &mut self,
        element: Element,
        tags: [&str; N],
    ) -> Result<([Solid; N], [Pose; 2])> {
        let (mut solids, mut poses) = ([const { None }; N], [Pose::default(), Pose::default()]);
        let known = match element.tag() {
            "scaledSolid" => [&tags, SCALE_TAGS].concat(),
            _ => [&tags, OPERAND_TAGS].concat(),
        };
        self.each_tagged(element, &known, &mut |reader, child| {
            match tags.iter().position(|tag| *tag == child.tag()) {
                Some(index) => {
                    solids[index] = Some(reader.referred(&reader.solids, child)?.clone())
                }
                None => poses[usize::from(child.tag().starts_with("first"))].read(reader, child)?,
            }
            Ok(())
        })?;
        for tags in OPERAND_TAGS.chunks(2) {
            self.last_child(element, tags);
        }
        let found: Vec<_> = solids.into_iter().flatten().collect();
        let solids = found.try_into().map_err(|_| {
            let message = format!("`<{}>` needs `<{}>`", element.tag(), tags.join(">` and `<"));
            element
                .error(errors::INVALID_SOLID, message)
                .with_hint("name each solid with `ref`")
        })?;
        Ok((solids, poses))
    }

    fn boolean(&mut self, element: Element, operation: Operation) -> Result<Shape> {
        let ([first, second], [pose, first_pose]) = self.operands(element, ["first", "second"])?;
        let first = first.placed(first_pose.of_operand())?;
        let second = Operand {
            solid: second,
            transform: pose.of_operand(),
        };
        // A chain of one operation becomes one solid, whose operands share a hierarchy.
        let (first, mut others) = match first.shape() {
            Shape::Boolean {
                operation: inner,
                first,
                others,
            } if *inner == operation => (first.clone(), others.clone()),
            _ => (Box::new(first), Vec::new()),
        };
        // Each link of a chain is a solid too, and holds the list of all before it.
        self.count_copies(element, others.len() as f64 / 16.0)?;
        others.push(second);
        Ok(Shape::Boolean {
            operation,
            first,
            others,
        })
    }

    fn multi_union(&mut self, element: Element) -> Result<Shape> {
        let mut others = Vec::new();
        self.each_tagged(element, &["multiUnionNode"], &mut |reader, node| {
            let ([solid], [pose, _]) = reader.operands(node, ["solid"])?;
            others.push(Operand {
                solid,
                transform: pose.of_operand(),
            });
            Ok(())
        })?;
        if others.is_empty() {
            return Ok(self.nothing(element, &self.label(element)?));
        }
        let Operand { solid, transform } = others.remove(0);
        let first = Box::new(solid.placed(transform)?);
        Ok(if others.is_empty() {
            first.shape().clone()
        } else {
            Shape::Boolean {
                operation: Operation::Union,
                first,
                others,
            }
        })
    }

    fn scaled(&mut self, element: Element) -> Result<Shape> {
        let ([solid], [pose, _]) = self.operands(element, ["solidref"])?;
        Ok(Shape::Scaled {
            solid,
            scale: pose.scale.unwrap_or([1.0; 3]),
        })
    }

    fn reflected(&mut self, element: Element) -> Result<Shape> {
        let written = element.required("solid")?;
        let solid = self.solids.get(&self.key(written)?, written)?.clone();
        let mut given = Attributes::new(self, element);
        let [sx, sy, sz] = ["sx", "sy", "sz"].map(|name| given.number_or(name, 1.0));
        let [rx, ry, rz] = ["rx", "ry", "rz"].map(|name| given.angle(name));
        let [dx, dy, dz] = ["dx", "dy", "dz"].map(|name| given.length(name));
        let scale = [sx?, sy?, sz?];
        let pose = Pose {
            position: [dx?, dy?, dz?],
            rotation: [rx?, ry?, rz?],
            scale: None,
        };
        let whole = pose.of_operand() * Transform::scale(scale);
        let twice = (whole * whole).to_rows().into_iter();
        if twice
            .zip(Transform::IDENTITY.to_rows())
            .any(|(a, b)| (a - b).abs() > 1e-9)
        {
            let message = "Geant4 moves a `<reflectedSolid>` by the inverse of what is written";
            let hint = "let it only reflect, and turn or shift it where it is placed";
            self.slips.differs(element, message, hint);
        }
        let mirrored = Solid::new(solid.name().to_owned(), Shape::Scaled { solid, scale })?;
        Ok(mirrored.placed(pose.of_operand())?.shape().clone())
    }
}
