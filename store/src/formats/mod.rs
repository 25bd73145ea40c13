//! The seam for geometry formats: what a reader gets, what it gives, and which readers there are.

mod corryvreckan;
mod file;
mod format;
mod gdml;
mod patterns;
mod root;

use std::sync::Arc;

use sagrada_text::{Error, Result};

use crate::errors;

pub(crate) use corryvreckan::Corryvreckan;
pub use file::GeometryFile;
pub(crate) use file::{RawFile, ReadBytes};
pub use format::GeometryFormat;
pub(crate) use patterns::add_matching_elements;
pub(crate) use root::idle_root_choices;

/// The formats that an entry file may have, beside DDDB. The last added is tried first.
#[derive(Clone)]
#[doc(hidden)]
pub struct GeometryFormats(Vec<Arc<dyn GeometryFormat>>);

/// The formats that are built in.
impl Default for GeometryFormats {
    fn default() -> Self {
        Self(vec![
            Arc::new(gdml::Gdml),
            Arc::new(root::Root),
            Arc::new(Corryvreckan),
        ])
    }
}

impl GeometryFormats {
    pub fn add(&mut self, format: impl GeometryFormat) {
        self.0.push(Arc::new(format));
    }

    pub(crate) fn recognise(&self, file: &GeometryFile) -> Option<Arc<dyn GeometryFormat>> {
        let mut formats = self.0.iter().rev();
        formats.find(|format| format.recognises(file)).cloned()
    }

    /// What no format recognises is read as DDDB. This fails if it is plainly not that either.
    pub(crate) fn check_may_be_dddb(&self, file: &GeometryFile) -> Result<()> {
        let may_be_xml = |text: &str| {
            text.trim().is_empty() || text.trim_start().starts_with('<') || text.contains("<DDDB")
        };
        // XML that cannot be decoded gets the reader's own error.
        let is_possible = match file.raw.decode() {
            Ok(decoded) => may_be_xml(decoded.source.text()),
            Err(_) => file.bytes().starts_with(b"<"),
        };
        if is_possible {
            return Ok(());
        }
        let names: Vec<_> = self.0.iter().map(|format| format.name()).collect();
        let message = format!("{} is in no known format of geometry", file.name());
        Err(Error::new(errors::WRONG_FORMAT, message)
            .with_hint(format!("this program reads DDDB XML, {}", names.join(", "))))
    }
}

/// Large geometries are often kept in Git LFS, and a plain clone then has a few lines in their place.
pub(crate) fn refuse_lfs_pointer(file: &GeometryFile) -> Result<()> {
    if !file.bytes().starts_with(b"version https://git-lfs.") {
        return Ok(());
    }
    let message = format!("{} is only a pointer of Git LFS", file.name());
    Err(Error::new(errors::WRONG_FORMAT, message)
        .with_hint("fetch its content with `git lfs pull`"))
}
