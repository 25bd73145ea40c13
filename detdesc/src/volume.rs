//! Logical volumes and their placements.

use std::collections::HashMap;
use std::sync::Arc;

use crate::{Material, Parameters, Solid, Transform};

/// A shape, what fills it, and what is placed in it.
///
/// One logical volume is shared by all its placements, so the tree is never unfolded.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct LogicalVolume {
    /// Its path in the store.
    pub path: String,
    /// `None` for an assembly, which holds exactly the points of its daughters.
    pub body: Option<Body>,
    /// The daughters. The index of one is its replica number. By default the first wins an overlap.
    pub placements: Vec<Placement>,
    /// The store paths of its optical surfaces.
    pub surfaces: Vec<String>,
    /// The name of its sensitive detector, for a simulation.
    pub sensitive_detector: Option<String>,
    /// The name of its local magnetic field, for a simulation.
    pub magnetic_field: Option<String>,
    /// GDML's auxiliary data: each has `type` and `value`, and perhaps `unit` and `auxiliary`.
    pub auxiliary: Vec<Parameters>,
}

/// The solid of a logical volume, and the material between its daughters.
#[derive(Debug, Clone, PartialEq)]
pub struct Body {
    /// The outline.
    pub solid: Solid,
    /// The filling.
    pub material: Arc<Material>,
}

/// A logical volume placed in its mother: a physical volume.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Placement {
    /// Its name within the mother, with the copy number after a colon if it has one.
    pub name: String,
    /// The number that tells copies apart; 0 if the name has none.
    pub copy_number: i32,
    /// What is placed.
    pub volume: Arc<LogicalVolume>,
    /// From the daughter's frame to the mother's.
    pub transform: Transform,
    /// Whether it is meant to overlap its sisters, and gives way to them: Geant3's `MANY`.
    pub may_overlap: bool,
}

impl LogicalVolume {
    /// A volume with no surfaces and no names for a simulation.
    pub fn new(path: impl Into<String>, body: Option<Body>, placements: Vec<Placement>) -> Self {
        Self {
            path: path.into(),
            body,
            placements,
            surfaces: Vec::new(),
            sensitive_detector: None,
            magnetic_field: None,
            auxiliary: Vec::new(),
        }
    }

    /// The lowest and the highest corner of a box around it.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        let bounds = crate::geometry::bounds(self, &mut HashMap::new());
        [bounds.min.into(), bounds.max.into()]
    }
}

impl Placement {
    /// A placement with copy number 0.
    pub fn new(name: impl Into<String>, volume: Arc<LogicalVolume>, transform: Transform) -> Self {
        Self {
            name: name.into(),
            copy_number: 0,
            volume,
            transform,
            may_overlap: false,
        }
    }
}
