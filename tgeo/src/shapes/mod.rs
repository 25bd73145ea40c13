//! ROOT's shapes as solids.

mod eight_corners;
mod primitives;
mod region;
mod sections;

use foldhash::HashMap;
use glam::DVec3;
use sagrada_detdesc::{Operation, Shape, Solid, Transform};
use sagrada_rootio::Link;
use sagrada_text::{Error, Result, with_stack};

use crate::errors;
use crate::matrices::matrix_of;
use crate::members::{Members, unknown_class};
use region::Region;

const COMPOSITE: &str = "TGeoCompositeShape";
/// Of shapes within shapes. A chain of one operation is one level.
const MAX_LEVELS: usize = 200;

/// Reads each shape once.
pub(crate) struct Shapes {
    /// In mm.
    unit: f64,
    regions: HashMap<usize, Result<Region>>,
    solids: HashMap<usize, Solid>,
    levels: usize,
    /// The classes that have been taken for the composite shapes that they derive from.
    pub assumed: Vec<String>,
}

impl Shapes {
    pub fn new(unit: f64) -> Self {
        Self {
            unit,
            regions: HashMap::default(),
            solids: HashMap::default(),
            levels: 0,
            assumed: Vec::new(),
        }
    }

    /// The solid of a volume, or `None` if the shape has no inside.
    pub fn solid(&mut self, link: Link) -> Result<Option<Solid>> {
        if let Some(known) = self.solids.get(&link.id()) {
            return Ok(Some(known.clone()));
        }
        let solid = match self.region(link)? {
            Region::Empty => return Ok(None),
            Region::Bounded(part) => part.solid.placed(part.transform)?,
            Region::Unbounded(_) => {
                let message = "a shape reaches to infinity, through a half-space";
                return Err(
                    Error::new(errors::INVALID_SOLID, message).with_hint("intersect it with a box")
                );
            }
        };
        self.solids.insert(link.id(), solid.clone());
        Ok(Some(solid))
    }

    fn region(&mut self, link: Link) -> Result<Region> {
        if let Some(known) = self.regions.get(&link.id()) {
            return known.clone();
        }
        if self.levels == MAX_LEVELS {
            return Err(too_large());
        }
        self.levels += 1;
        let region = with_stack(|| self.read(&Members::read(link, self.unit)?));
        self.levels -= 1;
        self.regions.insert(link.id(), region.clone());
        region
    }

    fn read(&mut self, shape: &Members) -> Result<Region> {
        match shape.object.class {
            COMPOSITE => self.composite(shape),
            "TGeoScaledShape" => {
                let scale = shape.inner("fScale")?.array("fScale")?;
                self.region(shape.link("fShape")?)?.scaled(scale)
            }
            "TGeoHalfSpace" => {
                Region::half_space(shape.position("fP")?, DVec3::from(shape.array("fN")?))
            }
            "TGeoBBox" => {
                let size = [shape.size("fDX")?, shape.size("fDY")?, shape.size("fDZ")?];
                let centre = Transform::translation(shape.position("fOrigin")?.into());
                let cuboid = primitives::has_extent(&size).then_some(Shape::Box { size });
                Ok(Region::of(shape, cuboid)?.moved(centre))
            }
            class if shape.object.has("fNode") => {
                self.assumed.push(class.to_owned());
                self.composite(shape)
            }
            _ => Region::of(shape, primitives::read(shape)?),
        }
    }

    /// ROOT's booleans have two operands. A chain of one operation becomes one boolean of many,
    /// which has a hierarchy of its own and is one level deep.
    fn composite(&mut self, shape: &Members) -> Result<Region> {
        let operation = operation_of(shape)?;
        let mut waiting = operands_of(shape, Transform::IDENTITY)?;
        let (mut operands, mut steps) = (Vec::new(), 0);
        while let Some((link, transform)) = waiting.pop() {
            steps += 1;
            if steps > 2 * Solid::MAX_PRIMITIVES {
                return Err(too_large());
            }
            let may_join = operation != Operation::Subtraction || operands.is_empty();
            if may_join && link.class == COMPOSITE {
                let inner = Members::read(link, self.unit)?;
                if operation_of(&inner)? == operation {
                    waiting.extend(operands_of(&inner, transform)?);
                    continue;
                }
            }
            operands.push(self.region(link)?.moved(transform));
        }
        Region::combine(&shape.name_or_class(), operation, operands)
    }
}

fn operation_of(composite: &Members) -> Result<Operation> {
    match composite.link("fNode")?.class {
        "TGeoUnion" => Ok(Operation::Union),
        "TGeoSubtraction" => Ok(Operation::Subtraction),
        "TGeoIntersection" => Ok(Operation::Intersection),
        class => Err(unknown_class("boolean operation", class)),
    }
}

/// The right operand and then the left, with their placements in the frame that `outer` leads to.
fn operands_of<'a>(
    composite: &Members<'a>,
    outer: Transform,
) -> Result<Vec<(Link<'a>, Transform)>> {
    let node = composite.inner("fNode")?;
    let operand = |(shape, matrix)| Ok((node.link(shape)?, outer * matrix_of(&node, matrix)?));
    let sides = [("fRight", "fRightMat"), ("fLeft", "fLeftMat")];
    sides.into_iter().map(operand).collect()
}

fn too_large() -> Error {
    let message = format!(
        "a shape is part of itself, or has over {MAX_LEVELS} levels or {} primitives",
        Solid::MAX_PRIMITIVES
    );
    Error::new(errors::LIMIT, message).with_hint("place its parts as volumes")
}
