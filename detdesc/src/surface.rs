//! Optical surfaces.

/// An optical surface, as Geant4 describes one. It affects neither location nor transport.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Surface {
    /// Its path in the store.
    pub path: String,
    /// The number of Geant4's surface model.
    pub model: u32,
    /// The number of Geant4's surface finish.
    pub finish: u32,
    /// The number of Geant4's surface type.
    pub surface_type: u32,
    /// The polish or the roughness, depending on the model.
    pub value: f64,
    /// The volume that it wraps, or that light leaves through it.
    pub first_volume: String,
    /// The volume that light enters, if it is a border between two.
    pub second_volume: Option<String>,
    /// The store paths of its tabulated properties.
    pub tables: Vec<String>,
}
