//! What the algorithms of a telescope pass to each other.

use serde::{Deserialize, Serialize};

/// A pixel that has fired.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pixel {
    /// The store path of its plane.
    pub element: String,
    /// From 0, along the plane's own x. A fraction is the centre of a cluster.
    pub column: f64,
    /// Likewise, along its y.
    pub row: f64,
    /// In any unit.
    pub charge: Option<f64>,
}

/// Where a particle, or noise, has fired neighbouring pixels. Lengths are in mm.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cluster {
    /// The store path of its plane.
    pub element: String,
    /// The plane's own x.
    pub u: f64,
    /// Its y.
    pub v: f64,
    /// How many pixels it has.
    pub pixels: u32,
}

impl Pixel {
    /// The pixel at a column and a row of a plane, both from 0.
    pub fn new(element: impl Into<String>, [column, row]: [f64; 2], charge: Option<f64>) -> Self {
        Self {
            element: element.into(),
            column,
            row,
            charge,
        }
    }
}

impl Cluster {
    /// The cluster at a plane's own x and y.
    pub fn new(element: impl Into<String>, [u, v]: [f64; 2], pixels: u32) -> Self {
        Self {
            element: element.into(),
            u,
            v,
            pixels,
        }
    }
}
