//! What a shape of ROOT can be and a solid cannot: empty, off its origin, or without end.
//!
//! A half-space is only ever an operand. It becomes a box once the bounded shape that it cuts is
//! known, so that nothing else in the program, and no exported file, need know of infinity.

use std::rc::Rc;

use glam::DVec3;
use sagrada_detdesc::{Operand, Operation, Shape, Solid, Transform};
use sagrada_text::{Error, Result, with_stack};

use super::too_large;
use crate::errors;
use crate::matrices::determinant;
use crate::members::Members;

#[derive(Clone)]
pub(super) enum Region {
    Empty,
    Bounded(Operand),
    Unbounded(Unbounded),
}

#[derive(Clone)]
pub(super) struct Unbounded {
    kind: Rc<Kind>,
    transform: Transform,
    /// How many operands it unfolds to.
    parts: usize,
}

enum Kind {
    /// The points with z ≤ 0.
    HalfSpace,
    Boolean(Operation, Vec<Region>),
}

/// A ball, outside which it does not matter what an operand holds.
#[derive(Clone, Copy)]
struct Ball {
    centre: DVec3,
    radius: f64,
}

impl Region {
    /// From the dimensions that were read of `stored`, which are `None` if it has no inside.
    pub fn of(stored: &Members, shape: Option<Shape>) -> Result<Self> {
        shape.map_or(Ok(Self::Empty), |shape| {
            Solid::new(stored.name_or_class(), shape).map(Self::centred)
        })
    }

    fn centred(solid: Solid) -> Self {
        let transform = Transform::IDENTITY;
        Self::Bounded(Operand { solid, transform })
    }

    /// All that is behind the plane through `point` with this outward normal.
    pub fn half_space(point: DVec3, normal: DVec3) -> Result<Self> {
        let normal = normal.try_normalize().ok_or_else(|| {
            Error::new(errors::INVALID_SOLID, "a half-space has no normal")
                .with_hint("mend the macro that builds it")
        })?;
        Ok(Self::Unbounded(Unbounded {
            kind: Rc::new(Kind::HalfSpace),
            transform: frame_of_plane(point, normal),
            parts: 1,
        }))
    }

    /// The same in the frame that `outer` leads to.
    pub fn moved(mut self, outer: Transform) -> Self {
        if let Self::Bounded(Operand { transform, .. })
        | Self::Unbounded(Unbounded { transform, .. }) = &mut self
        {
            *transform = outer * *transform;
        }
        self
    }

    pub fn scaled(self, scale: [f64; 3]) -> Result<Self> {
        match self {
            _ if scale.contains(&0.0) => Ok(Self::Empty),
            Self::Bounded(part) => {
                let solid = part.solid.placed(part.transform)?;
                let name = solid.name().to_owned();
                Solid::new(name, Shape::Scaled { solid, scale }).map(Self::centred)
            }
            other => Ok(other.moved(Transform::scale(scale))),
        }
    }

    /// The first of `operands` combined with each of the others.
    pub fn combine(name: &str, operation: Operation, mut operands: Vec<Self>) -> Result<Self> {
        let is_empty = |operand: &Self| matches!(operand, Self::Empty);
        let leaves_nothing = match operation {
            Operation::Union => operands.iter().all(is_empty),
            Operation::Subtraction => is_empty(&operands[0]),
            Operation::Intersection => operands.iter().any(is_empty),
        };
        if leaves_nothing {
            return Ok(Self::Empty);
        }
        operands.retain(|operand| !is_empty(operand));
        if operands.len() == 1 {
            return Ok(operands.swap_remove(0));
        }
        let Some(first) = take_bounding_operand(operation, &mut operands) else {
            return Unbounded::boolean(operation, operands).map(Self::Unbounded);
        };
        // A boolean is in the frame of its first operand, so the result keeps that one's placement.
        let (inverse, ball) = (first.transform.inverse(), Ball::around(&first.solid));
        let others = operands.into_iter().map(|other| other.moved(inverse));
        let others: Vec<_> = others
            .map(|other| other.within(ball))
            .collect::<Result<_>>()?;
        let shape = Shape::Boolean {
            operation,
            first: Box::new(first.solid),
            others: others.into_iter().flatten().collect(),
        };
        Ok(Self::centred(Solid::new(name, shape)?).moved(first.transform))
    }

    /// A placed solid that has the same points within `ball`.
    fn within(self, ball: Ball) -> Result<Option<Operand>> {
        match self {
            Self::Empty => Ok(None),
            Self::Bounded(part) => without_reflection(part).map(Some),
            Self::Unbounded(part) => with_stack(|| part.cut_down(ball)?.within(ball)),
        }
    }
}

/// A frame whose origin is `point`, and whose z axis is the unit vector `normal`.
fn frame_of_plane(point: DVec3, normal: DVec3) -> Transform {
    let across = normal.any_orthonormal_vector();
    let columns = [across, normal.cross(across), normal, point];
    Transform::from_rows(std::array::from_fn(|at| columns[at % 4][at / 4]))
}

/// Takes out the operand to start from, unless the result has no end.
fn take_bounding_operand(operation: Operation, operands: &mut Vec<Region>) -> Option<Operand> {
    let is_bounded = |operand: &Region| matches!(operand, Region::Bounded(_));
    // The result is simplest in the frame of one that is not moved.
    let is_centred = |operand: &Region| match operand {
        Region::Bounded(part) => part.transform == Transform::IDENTITY,
        Region::Empty | Region::Unbounded(_) => false,
    };
    let index = match operation {
        Operation::Subtraction => is_bounded(&operands[0]).then_some(0)?,
        Operation::Union if !operands.iter().all(is_bounded) => return None,
        Operation::Union | Operation::Intersection => {
            let centred = operands.iter().position(is_centred);
            centred.or_else(|| operands.iter().position(is_bounded))?
        }
    };
    match operands.remove(index) {
        Region::Bounded(part) => Some(part),
        Region::Empty | Region::Unbounded(_) => None,
    }
}

/// Other formats place operands only by turns and shifts, so a reflection goes into the solid.
fn without_reflection(part: Operand) -> Result<Operand> {
    let scale = [1.0, 1.0, -1.0];
    if determinant(&part.transform) > 0.0 {
        return Ok(part);
    }
    let (name, solid) = (format!("{}_refl", part.solid.name()), part.solid);
    Ok(Operand {
        solid: Solid::new(name, Shape::Scaled { solid, scale })?,
        transform: part.transform * Transform::scale(scale),
    })
}

impl Unbounded {
    fn boolean(operation: Operation, operands: Vec<Region>) -> Result<Self> {
        let parts = operands.iter().map(|operand| match operand {
            Region::Unbounded(part) => part.parts,
            Region::Empty | Region::Bounded(_) => 1,
        });
        let parts = parts.sum();
        if parts > Solid::MAX_PRIMITIVES {
            return Err(too_large());
        }
        Ok(Self {
            kind: Rc::new(Kind::Boolean(operation, operands)),
            transform: Transform::IDENTITY,
            parts,
        })
    }

    /// A bounded region that has the same points within `ball`.
    fn cut_down(&self, ball: Ball) -> Result<Region> {
        match &*self.kind {
            Kind::HalfSpace => self.slab(ball),
            Kind::Boolean(operation, operands) => {
                let cut = |operand: &Region| {
                    let part = operand.clone().moved(self.transform).within(ball)?;
                    Ok(part.map_or(Region::Empty, Region::Bounded))
                };
                let operands = operands.iter().map(cut).collect::<Result<_>>()?;
                Region::combine("half_spaces", *operation, operands)
            }
        }
    }

    /// A box with one face in the plane of a half-space, and all others clear of `ball`.
    fn slab(&self, ball: Ball) -> Result<Region> {
        // The placement may stretch, so the normal is not simply its third axis.
        let [x, y, z] = DVec3::AXES.map(|axis| DVec3::from(self.transform.rotate(axis.into())));
        let normal = x.cross(y).normalize();
        let normal = normal * normal.dot(z).signum();
        let height = normal.dot(ball.centre - DVec3::from(self.transform.origin()));
        let plane = frame_of_plane(ball.centre - height * normal, normal);
        let depth = ball.radius + (-height).max(0.0);
        let size = [2.0 * ball.radius, 2.0 * ball.radius, depth];
        let below = Transform::translation([0.0, 0.0, -0.5 * depth]);
        let slab = Solid::new("half_space", Shape::Box { size })?;
        Ok(Region::centred(slab).moved(plane * below))
    }
}

impl Ball {
    fn around(solid: &Solid) -> Self {
        /// In mm, so that no face of a box that stands for a half-space touches the solid.
        const CLEARANCE: f64 = 1.0;
        let [low, high] = solid.bounds().map(DVec3::from);
        // An intersection may have nothing in it, and then any ball will do.
        let is_empty = !low.cmple(high).all();
        let (low, high) = if is_empty {
            Default::default()
        } else {
            (low, high)
        };
        Self {
            centre: low.midpoint(high),
            radius: (0.5 * low.distance(high) + CLEARANCE).ceil(),
        }
    }
}
