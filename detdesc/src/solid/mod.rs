//! The shapes of volumes.

mod corners;
mod limits;
pub mod mending;
pub mod outline;
mod shape;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::{DAffine3, DVec3};
use sagrada_text::{Error, Result};
use serde::{Serialize, Serializer};

use crate::Transform;
use crate::errors;
use crate::form::{Form, Region};
use crate::space::{Ray, Span, Spans};
pub(crate) use corners::{cone_planes, outline_of, trap_corners, trd_corners};
pub(crate) use shape::any_primitive;
pub use shape::{ExtrusionSection, Operand, Operation, Radii, Shape, TrapFace, Wedge, ZPlane};

/// The most levels of solids within solids.
const MAX_LEVELS: usize = 200;

/// A named shape whose dimensions are known to make sense. It is cheap to clone.
///
/// ```
/// use sagrada_detdesc::{Radii, Shape, Solid, Wedge};
///
/// let radii = Radii { inner: 3.0, outer: 5.0 };
/// let pipe = Solid::new("pipe", Shape::Tubs { size_z: 100.0, radii, wedge: Wedge::FULL })?;
/// assert!(pipe.contains([4.0, 0.0, 0.0]));
/// assert_eq!(pipe.intervals([-8.0, 0.0, 0.0], [8.0, 0.0, 0.0]), [3.0..5.0, 11.0..13.0]);
/// assert_eq!(pipe.bounds(), [[-5.0, -5.0, -50.0], [5.0, 5.0, 50.0]]);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
pub struct Solid(Arc<Parts>);

struct Parts {
    name: String,
    shape: Shape,
    levels: usize,
    primitives: usize,
    /// Made on first use, and then shared by every navigator.
    form: OnceLock<Form>,
}

impl Solid {
    /// The most primitives in a boolean, with each use of a shared operand counted.
    pub const MAX_PRIMITIVES: usize = 100_000;
    /// Another name for [`Self::MAX_PRIMITIVES`].
    pub const MOST_PRIMITIVES: usize = Self::MAX_PRIMITIVES;

    /// In mm. Beyond it, numbers are coarser than the volumes of any detector.
    #[doc(hidden)]
    pub const MAX_SIZE: f64 = 1e15;

    /// Checks the dimensions.
    ///
    /// # Errors
    ///
    /// `invalid-solid` if they make no sense, and `limit` if a boolean is too deep or too large.
    pub fn new(name: impl Into<String>, shape: Shape) -> Result<Self> {
        let parts: Vec<&Self> = match &shape {
            Shape::Boolean { first, others, .. } => others
                .iter()
                .map(|other| &other.solid)
                .chain([&**first])
                .collect(),
            Shape::Scaled { solid, .. } => vec![solid],
            any_primitive!() => Vec::new(),
        };
        let solid = Self(Arc::new(Parts {
            name: name.into(),
            levels: parts
                .iter()
                .map(|part| part.0.levels + 1)
                .max()
                .unwrap_or(0),
            primitives: parts
                .iter()
                .map(|part| part.0.primitives)
                .sum::<usize>()
                .max(1),
            shape,
            form: OnceLock::new(),
        }));
        if solid.0.levels > MAX_LEVELS || solid.0.primitives > Self::MAX_PRIMITIVES {
            let limits = format!("{MAX_LEVELS} levels or {} primitives", Self::MAX_PRIMITIVES);
            let message = format!("the solid `{}` has more than {limits}", solid.name());
            return Err(Error::new(errors::LIMIT, message).with_hint("place its parts as volumes"));
        }
        solid.checked_by(limits::check)
    }

    /// A solid that holds no point: a tiny box, less a larger one.
    #[doc(hidden)]
    pub fn empty(name: &str) -> Self {
        let made = |shape, levels, primitives| {
            Self(Arc::new(Parts {
                name: name.to_owned(),
                shape,
                levels,
                primitives,
                form: OnceLock::new(),
            }))
        };
        let cube = |side| made(Shape::Box { size: [side; 3] }, 0, 1);
        let shape = Shape::Boolean {
            operation: Operation::Subtraction,
            first: Box::new(cube(1e-6)),
            others: vec![Operand {
                solid: cube(1e-5),
                transform: Transform::IDENTITY,
            }],
        };
        made(shape, 1, 2)
    }

    /// Also checks the narrower rules of the DDDB format, on this shape but not on its operands.
    ///
    /// # Errors
    ///
    /// `invalid-solid` if DDDB lacks the shape, or does not allow its angles or radii.
    pub fn within_dddb_limits(self) -> Result<Self> {
        self.checked_by(limits::check_for_dddb)
    }

    fn checked_by(self, check: fn(&Shape) -> limits::RuleCheck) -> Result<Self> {
        let Err(rule) = check(self.shape()) else {
            return Ok(self);
        };
        let message = format!("the solid `{}` is invalid: {rule}", self.name());
        let hint = "check its dimensions and their units; a bare number is in mm or radian";
        Err(Error::new(errors::INVALID_SOLID, message).with_hint(hint))
    }

    /// The same solid in another place. Since only operands have places, it becomes the second
    /// operand of an intersection with a box around it.
    ///
    /// # Errors
    ///
    /// As for [`Solid::new`], if the result is too deep or too large.
    pub fn placed(self, transform: Transform) -> Result<Self> {
        if transform == Transform::IDENTITY {
            return Ok(self);
        }
        let (name, bounds) = (self.name().to_owned(), self.form().bounds(&transform.0));
        let size = (2.0 * bounds.max.max(-bounds.min) + 2.0)
            .max(DVec3::ONE)
            .into();
        let first = Box::new(Self::new(&name, Shape::Box { size })?);
        let others = vec![Operand {
            solid: self,
            transform,
        }];
        Self::new(
            name,
            Shape::Boolean {
                operation: Operation::Intersection,
                first,
                others,
            },
        )
    }

    /// The name that the description gave it.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its dimensions.
    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// Whether a point is inside, with no tolerance.
    ///
    /// A box excludes its surface and a polycone its lowest plane; other surfaces are included.
    pub fn contains(&self, point: [f64; 3]) -> bool {
        self.form().contains(point.into())
    }

    /// The parts of a segment that are inside, in order, in mm from its start.
    pub fn intervals(&self, start: [f64; 3], end: [f64; 3]) -> Vec<Range<f64>> {
        let (direction, length) = (DVec3::from(end) - DVec3::from(start)).normalize_and_length();
        let mut spans = Spans::default();
        if length > 0.0 {
            let ray = Ray::new(start.into(), direction);
            self.form().spans(&ray, Span::new(0.0, length), &mut spans);
        }
        spans
            .since(0)
            .iter()
            .map(|span| span.start..span.end)
            .collect()
    }

    /// How far a point is from the surface at least; positive inside and negative outside.
    pub fn safety(&self, point: [f64; 3]) -> f64 {
        self.form().depth(point.into())
    }

    /// The lowest and the highest corner of a box around it.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        let bounds = self.form().bounds(&DAffine3::IDENTITY);
        [bounds.min.into(), bounds.max.into()]
    }

    /// A number that it shares with its clones, and with no other solid while it lives.
    pub fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn form(&self) -> &Form {
        self.0.form.get_or_init(|| Form::new(self.shape()))
    }
}

impl PartialEq for Solid {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.name(), self.shape()) == (other.name(), other.shape())
    }
}

impl fmt::Debug for Solid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}: {:?}", self.name(), self.shape())
    }
}

/// As its shape alone, since names of solids carry no meaning.
impl Serialize for Solid {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.shape().serialize(serializer)
    }
}
