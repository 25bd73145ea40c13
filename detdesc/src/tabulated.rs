//! Tabulated properties.

/// A property as a table of points, such as a refractive index against photon energy.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct TabulatedProperty {
    /// Its path in the store.
    pub path: String,
    /// What it tabulates, such as `RINDEX`.
    pub property: String,
    /// The label of x.
    pub x_axis: String,
    /// The label of y.
    pub y_axis: String,
    /// The points (x, y) in base units, sorted by x and then y.
    pub points: Vec<[f64; 2]>,
}
