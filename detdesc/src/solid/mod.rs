//! The shapes of volumes.

mod limits;

use std::f64::consts::TAU;

use sagrada_text::{Error, Result};

use crate::Transform;

/// A named shape whose dimensions are known to make sense.
#[derive(Debug, Clone, PartialEq)]
pub struct Solid {
    name: String,
    shape: Shape,
}

impl Solid {
    /// Checks the dimensions. Angles are never normalised: one out of range is an error.
    pub fn new(name: impl Into<String>, shape: Shape) -> Result<Self> {
        let name = name.into();
        match limits::check(&shape) {
            Ok(()) => Ok(Self { name, shape }),
            Err(rule) => {
                let message = format!("the solid `{name}` is invalid: {rule}");
                let hint = "check its dimensions and their units; a bare number is in mm or radian";
                Err(Error::new("invalid-solid", message).with_hint(hint))
            }
        }
    }

    /// The name that the description gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its dimensions.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }
}

/// Dimensions in mm and radian. Sizes are full lengths, and all but a polycone are centred.
///
/// A pair holds the value at −z, then the one at +z.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Shape {
    /// A cuboid.
    Box { size: [f64; 3] },
    /// A cuboid whose sizes in x and y change linearly with z.
    Trd {
        size_x: [f64; 2],
        size_y: [f64; 2],
        size_z: f64,
    },
    /// Two parallel trapezia whose centres lie on a line of polar angle `theta` and azimuth `phi`.
    Trap {
        size_z: f64,
        theta: f64,
        phi: f64,
        faces: [TrapFace; 2],
    },
    /// A section of a tube along z.
    Tubs {
        size_z: f64,
        radii: Radii,
        wedge: Wedge,
    },
    /// A section of a conical tube along z.
    Cons {
        size_z: f64,
        radii: [Radii; 2],
        wedge: Wedge,
    },
    /// A section of a spherical shell, in azimuth (`wedge`) and in polar angle (`theta`).
    Sphere {
        radii: Radii,
        wedge: Wedge,
        theta: Wedge,
    },
    /// Conical sections between planes of rising z.
    Polycone { planes: Vec<ZPlane>, wedge: Wedge },
    /// `first` combined with each of `others`, which are placed in its frame.
    Boolean {
        operation: Operation,
        first: Box<Solid>,
        others: Vec<Operand>,
    },
}

/// An inner and an outer radius.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Radii {
    /// Zero where there is no hole.
    pub inner: f64,
    /// Greater than `inner`.
    pub outer: f64,
}

/// The angles from `start` to `start + delta`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wedge {
    /// The first angle.
    pub start: f64,
    /// The opening.
    pub delta: f64,
}

impl Wedge {
    /// The whole turn.
    pub const FULL: Self = Self {
        start: 0.0,
        delta: TAU,
    };
}

/// One end of a [`Shape::Trap`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TrapFace {
    /// The distance between its two edges along x.
    pub size_y: f64,
    /// The lengths of those edges, at −y and at +y.
    pub size_x: [f64; 2],
    /// The angle from the y axis to the line through the middles of the edges.
    pub alpha: f64,
}

/// The radii of a [`Shape::Polycone`] at one z.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ZPlane {
    /// The position of the plane.
    pub z: f64,
    /// The radii there.
    pub radii: Radii,
}

/// How a [`Shape::Boolean`] combines its operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// The points in any operand.
    Union,
    /// The points in the first operand and in no other.
    Subtraction,
    /// The points in all operands.
    Intersection,
}

/// A solid placed in the frame of a boolean's first operand.
#[derive(Debug, Clone, PartialEq)]
pub struct Operand {
    /// The solid.
    pub solid: Solid,
    /// From its frame to the first operand's.
    pub transform: Transform,
}

/// The corners of a trap. Bits 0, 1 and 2 of the index choose the +x, +y and +z side.
pub(crate) fn trap_corners(
    size_z: f64,
    theta: f64,
    phi: f64,
    faces: &[TrapFace; 2],
) -> [glam::DVec3; 8] {
    std::array::from_fn(|corner| {
        let side = |bit: usize| (corner >> bit) & 1;
        let half = |bit: usize, size: f64| (side(bit) as f64 - 0.5) * size;
        let face = &faces[side(2)];
        let z = half(2, size_z);
        let y = half(1, face.size_y);
        let x = half(0, face.size_x[side(1)]) + y * face.alpha.tan();
        let lean = z * theta.tan();
        glam::DVec3::new(x + lean * phi.cos(), y + lean * phi.sin(), z)
    })
}
