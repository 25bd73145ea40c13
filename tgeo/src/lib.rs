//! Geometries in ROOT files: the classes of TGeo, read with no ROOT installed.
//!
//! The reader walks down from the top volume. The manager's own lists also hold templates that are
//! placed nowhere, and its bounding boxes and voxels may be stale, so none of those is used.

mod alignables;
pub mod errors;
mod key;
mod materials;
mod matrices;
mod members;
mod remarks;
mod shapes;
mod unit;
mod volumes;
mod world;

use sagrada_detdesc::Description;
use sagrada_rootio::{Decoder, Index, ReadAt};
use sagrada_text::Result;

pub use sagrada_rootio::is_root_file;
pub use unit::LengthUnit;

/// What a ROOT file leaves open.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Choices {
    /// The path of the key that holds the geometry, if there are several.
    pub key: Option<String>,
    /// The unit of its lengths, if that is not ROOT's usual cm.
    pub length_unit: Option<LengthUnit>,
    /// Whether radiation and interaction lengths are those of the composition, whatever is stored.
    pub recomputes_lengths: bool,
}

/// The geometry in the bytes of a ROOT file, which messages call `name`.
///
/// # Errors
///
/// If the file is damaged or holds no geometry; or all the volumes that cannot be read.
pub fn read(name: &str, bytes: &[u8], choices: &Choices) -> Result<Description> {
    let index = Index::read(bytes).map_err(|damage| damage.in_file(name))?;
    let key = key::choose(name, &index, choices.key.as_deref())?;
    let record = bytes
        .read_record(key.position)
        .map_err(|damage| damage.in_file(name))?;
    let decoder = Decoder::new(&record, &index.layouts);
    let mut description = world::read(&decoder, choices)?;
    description.warn(key::unused_matrices(&index, key));
    Ok(description)
}
