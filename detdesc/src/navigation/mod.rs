//! What is at a point, and how much material is on a line.

mod descent;
mod locate;
mod map;
mod node;
mod precedence;
mod scan;
mod slice;

use std::fmt;
use std::sync::Arc;

use glam::DAffine3;

use crate::space::Bounds;
use crate::{Geometry, LogicalVolume};
pub use locate::Location;
pub use map::{Bins, Cell, Grid, Split};
use node::{Compiler, Node};
pub use precedence::OverlapWinner;
pub use scan::{Interval, Thickness};
pub use slice::{Cut, Slice};

/// Answers for points and segments in one geometry, from any number of threads at once.
///
/// A daughter counts only inside its mother, and by default the first daughter wins an overlap. No
/// answer depends on an earlier one.
///
/// ```
/// use std::sync::Arc;
/// use sagrada_detdesc::*;
///
/// let mut given = MaterialProperties::default();
/// given.density = 2.33 * units::G_PER_CM3;
/// let material = Arc::new(Material::element("Silicon", 28.09 * units::GRAM, 14.0, given)?);
/// let solid = Solid::new("block", Shape::Box { size: [93.68; 3] })?;
/// let world = LogicalVolume::new("Block", Some(Body { solid, material }), Vec::new());
///
/// let navigator = Navigator::new(Geometry::new(Arc::new(world), &[])?);
/// assert_eq!(navigator.locate([0.0; 3]).unwrap().material().path, "Silicon");
/// let thickness = navigator.thickness([0.0, 0.0, -100.0], [0.0, 0.0, 100.0]);
/// assert!((thickness.radiation_lengths - 1.0).abs() < 1e-3);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
pub struct Navigator {
    geometry: Geometry,
    root: Node,
    bounds: Bounds,
    overlap_winner: OverlapWinner,
}

impl Navigator {
    /// Prepares each logical volume once, however often it is placed.
    pub fn new(geometry: Geometry) -> Self {
        Self::with_overlap_winner(geometry, OverlapWinner::default())
    }

    /// The same with a choice of which daughter has a point where several overlap.
    pub fn with_overlap_winner(geometry: Geometry, winner: OverlapWinner) -> Self {
        Self::compiled(geometry, Compiler::new(winner))
    }

    /// A navigator for another geometry, which shares with this one all volumes that both have.
    #[must_use]
    pub fn rebuilt_for(&self, geometry: Geometry) -> Self {
        Self::compiled(geometry, Compiler::reusing(&self.root, self.overlap_winner))
    }

    fn compiled(geometry: Geometry, mut compiler: Compiler) -> Self {
        let root = compiler.node(geometry.world());
        let bounds = root.bounds(&DAffine3::IDENTITY).grown(1.0);
        Self {
            geometry,
            root,
            bounds,
            overlap_winner: compiler.overlap_winner,
        }
    }

    /// Which daughter has a point where several overlap.
    pub fn overlap_winner(&self) -> OverlapWinner {
        self.overlap_winner
    }

    /// The geometry that it answers for.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// The top of the volume tree.
    pub fn world(&self) -> &Arc<LogicalVolume> {
        self.geometry.world()
    }
}

impl fmt::Debug for Navigator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Navigator({})", self.world().path)
    }
}
