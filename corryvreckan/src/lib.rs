//! The geometry files of Corryvreckan, which describe beam telescopes as lists of pixel planes.
//!
//! A file has no solids. Each plane becomes a plate of silicon with its material budget, and a
//! detector element that has the plane's keys as parameters.

mod device;
pub mod errors;
mod mask;
mod orientation;
mod rewrite;
mod sections;
mod values;
mod volumes;

use sagrada_detdesc::Description;
use sagrada_text::{Result, Source};

pub use rewrite::rewrite;
pub use volumes::element_path;

/// Gives the text of a file that the geometry names, or `None` if there is no such file.
pub type OpenFile<'a> = &'a dyn Fn(&str) -> Result<Option<Source>>;

/// How much of a file decides whether it is such a geometry.
const SAMPLED_BYTES: usize = 1 << 16;

/// Whether a file starts with a section, and has the pitch of pixels.
pub fn is_geometry(bytes: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(SAMPLED_BYTES)]);
    let mut lines = start.trim_start_matches('\u{feff}').lines().map(str::trim);
    let first = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    first.is_some_and(|line| line.starts_with('['))
        && lines.any(|line| line.starts_with("pixel_pitch"))
}

/// The telescope that a file describes.
///
/// # Errors
///
/// The first mistake in the file, with its line.
pub fn read(source: &Source, open: OpenFile) -> Result<Description> {
    let mut warnings = Vec::new();
    let sections = sections::parse(source, &mut warnings)?;
    let mut devices = Vec::new();
    for section in &sections {
        devices.extend(device::Device::read(section, &mut warnings)?);
    }
    let masks = mask::read_all(&devices, open, &mut warnings)?;
    let mut description = volumes::describe(source, &devices, masks)?;
    description.warn(warnings);
    Ok(description)
}
