//! The magnetic field: uniform, or interpolated in a map.

mod extent;
mod table;

use std::sync::Arc;

use glam::DVec3;
use sagrada_text::{Error, Result};

use crate::errors;
use extent::Extent;
pub use table::{FieldTable, Mirror};

/// The magnetic field at one current and polarity. It is cheap to clone.
///
/// ```
/// use sagrada_detdesc::{MagneticField, units::TESLA};
///
/// let field = MagneticField::uniform([0.0, 1.5 * TESLA, 0.0]).scaled(-1.0);
/// assert_eq!(field.at([0.0, 0.0, 100.0])[1] / TESLA, -1.5);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct MagneticField {
    shape: FieldShape,
    scale: f64,
}

#[derive(Debug, Clone, PartialEq)]
enum FieldShape {
    Uniform(DVec3),
    Mapped(Arc<FieldMap>),
    /// With the global point of its origin.
    Tabulated(Arc<FieldTable>, DVec3),
}

/// Field vectors at the points of a regular grid.
#[derive(Debug, Clone, PartialEq)]
pub struct FieldMap {
    first: DVec3,
    spacing: DVec3,
    counts: [usize; 3],
    vectors: Vec<DVec3>,
}

impl MagneticField {
    /// The same vector everywhere.
    pub fn uniform(vector: [f64; 3]) -> Self {
        Self {
            shape: FieldShape::Uniform(vector.into()),
            scale: 1.0,
        }
    }

    /// Trilinear within the map's grid, and zero outside.
    pub fn mapped(map: Arc<FieldMap>) -> Self {
        Self {
            shape: FieldShape::Mapped(map),
            scale: 1.0,
        }
    }

    /// Linear within the table's grid, and zero outside. Its origin is at the global point `origin`.
    #[doc(hidden)]
    pub fn tabulated(table: Arc<FieldTable>, origin: [f64; 3]) -> Self {
        Self {
            shape: FieldShape::Tabulated(table, origin.into()),
            scale: 1.0,
        }
    }

    /// The same field times a factor.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            scale: self.scale * factor,
            ..self
        }
    }

    /// The field at a global point in mm. Divide by [`crate::units::TESLA`] for tesla.
    #[inline]
    pub fn at(&self, point: [f64; 3]) -> [f64; 3] {
        let vector = match &self.shape {
            FieldShape::Uniform(vector) => *vector,
            FieldShape::Mapped(map) => map.interpolate(point.into()),
            FieldShape::Tabulated(table, origin) => table.interpolate(DVec3::from(point) - origin),
        };
        // Adding zero keeps a negative scale from making negative zeros.
        (vector * self.scale + 0.0).into()
    }

    /// How far a track may go along a unit vector in one step, and not miss a part of the field.
    #[doc(hidden)]
    pub fn longest_step(&self, point: [f64; 3], direction: [f64; 3]) -> f64 {
        let (extent, origin) = match &self.shape {
            FieldShape::Uniform(_) => return f64::INFINITY,
            FieldShape::Mapped(map) => (map.extent(), DVec3::ZERO),
            FieldShape::Tabulated(table, origin) => (table.extent(), *origin),
        };
        extent.longest_step(DVec3::from(point) - origin, direction.into())
    }
}

impl FieldMap {
    /// A grid from its lowest point, in mm. In `vectors` x runs fastest, then y, then z.
    ///
    /// # Errors
    ///
    /// Unless each axis has a positive spacing and two or more points, and each point a vector.
    pub fn new(
        first: [f64; 3],
        spacing: [f64; 3],
        counts: [usize; 3],
        vectors: Vec<[f64; 3]>,
    ) -> Result<Self> {
        let (first, spacing) = (DVec3::from(first), DVec3::from(spacing));
        let is_spread = first.is_finite() && spacing.is_finite() && spacing.min_element() > 0.0;
        if !is_spread || counts.iter().any(|&count| count < 2) {
            return Err(
                Error::new(errors::BAD_FIELD_MAP, "the field map's grid has no volume").with_hint(
                    "give it a positive spacing, and two or more points along each axis",
                ),
            );
        }
        if counts.into_iter().try_fold(1, usize::checked_mul) != Some(vectors.len()) {
            let ([x, y, z], found) = (counts, vectors.len());
            let message = format!("the field map has {found} vectors for {x} × {y} × {z} points");
            return Err(Error::new(errors::BAD_FIELD_MAP, message)
                .with_hint("give one for each point; a file may have been cut short"));
        }
        Ok(Self {
            first,
            spacing,
            counts,
            vectors: vectors.into_iter().map(DVec3::from).collect(),
        })
    }

    /// A dipole's whole map, from four that each run outward from x = y = 0.
    ///
    /// They stand for (+x,+y), (−x,+y), (+x,−y) and (−x,−y), and each is written as the first
    /// would be if the magnet were symmetric, with its main component along y.
    ///
    /// # Errors
    ///
    /// If their grids differ, or do not start at x = y = 0.
    pub fn from_quadrants(quadrants: [&Self; 4]) -> Result<Self> {
        let grid = |map: &Self| (map.first, map.spacing, map.counts);
        let (first, spacing, [nx, ny, nz]) = grid(quadrants[0]);
        if first.x != 0.0
            || first.y != 0.0
            || quadrants.iter().any(|map| grid(map) != grid(quadrants[0]))
        {
            return Err(Error::new(
                errors::BAD_FIELD_MAP,
                "the quadrants of the field map differ in their grids",
            )
            .with_hint("give all four the same spacing and points, from x = y = 0"));
        }
        let counts = [2 * nx - 1, 2 * ny - 1, nz];
        let vector = |index: usize| {
            let (x, y) = (index % counts[0], index / counts[0] % counts[1]);
            let z = index / (counts[0] * counts[1]);
            let (is_right, is_below) = (x < nx - 1, y < ny - 1);
            let quadrant = quadrants[usize::from(is_right) + 2 * usize::from(is_below)];
            let sign = |is_negated| if is_negated { -1.0 } else { 1.0 };
            let signs = DVec3::new(sign(is_right != is_below), 1.0, sign(is_below));
            quadrant.vector([x.abs_diff(nx - 1), y.abs_diff(ny - 1), z]) * signs
        };
        Ok(Self {
            first: first - spacing * DVec3::new((nx - 1) as f64, (ny - 1) as f64, 0.0),
            spacing,
            counts,
            vectors: (0..counts.iter().product()).map(vector).collect(),
        })
    }

    fn extent(&self) -> Extent {
        let cells = DVec3::from(self.counts.map(|count| (count - 1) as f64));
        Extent {
            low: self.first,
            high: self.first + cells * self.spacing,
            spacing: self.spacing,
        }
    }

    /// How much memory it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.vectors[..])
    }

    fn vector(&self, [x, y, z]: [usize; 3]) -> DVec3 {
        self.vectors[x + self.counts[0] * (y + self.counts[1] * z)]
    }

    /// Trilinear interpolation of each component between the eight corners of the point's cell:
    ///
    /// ```text
    /// B = Σ wᵢ(u)·wⱼ(v)·wₖ(t) · B[i, j, k]        w₀(u) = 1 − u,  w₁(u) = u
    /// ```
    ///
    /// Here i, j and k are 0 or 1, and u, v and t run from 0 to 1 across the cell. The result is
    /// continuous within the grid, but its divergence is not exactly zero.
    fn interpolate(&self, point: DVec3) -> DVec3 {
        let last = DVec3::from(self.counts.map(|count| (count - 1) as f64));
        let steps = (point - self.first) / self.spacing;
        if !(steps.cmpge(DVec3::ZERO) & steps.cmple(last)).all() {
            return DVec3::ZERO;
        }
        let cell = steps.floor().min(last - 1.0);
        let within = steps - cell;
        let [x, y, z] = cell.to_array().map(|index| index as usize);
        let edge = |y, z| {
            self.vector([x, y, z])
                .lerp(self.vector([x + 1, y, z]), within.x)
        };
        let face = |z| edge(y, z).lerp(edge(y + 1, z), within.y);
        face(z).lerp(face(z + 1), within.z)
    }
}
