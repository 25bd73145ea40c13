//! ROOT files as a format of the store.

use sagrada_detdesc::Description;
use sagrada_text::{Error, Result};
use sagrada_tgeo::errors::{DAMAGED_ROOT_FILE, UNKNOWN_GEOMETRY};
use sagrada_tgeo::{Choices, is_root_file};

use super::{GeometryFile, GeometryFormat};
use crate::errors;

pub(super) struct Root;

impl GeometryFormat for Root {
    fn name(&self) -> &str {
        "ROOT"
    }

    /// The name counts too, so that a file whose start is damaged is told so.
    fn recognises(&self, file: &GeometryFile) -> bool {
        let is_named_so = file.location.path().to_lowercase().ends_with(".root");
        is_root_file(file.bytes()) || (is_named_so && !file.bytes().starts_with(b"<"))
    }

    fn read(&self, file: &GeometryFile) -> Result<Description> {
        sagrada_tgeo::read(file.name(), file.bytes(), file.root_choices)
    }

    /// A file that is damaged, or has no geometry, is refused as a whole.
    fn all_errors(&self, file: &GeometryFile) -> Vec<Error> {
        let is_of_parts =
            |error: &Error| ![DAMAGED_ROOT_FILE, UNKNOWN_GEOMETRY].contains(&error.kind());
        let faults = self.read(file).err().filter(is_of_parts);
        faults.map(Error::into_each).unwrap_or_default()
    }
}

/// A warning for each choice that only a ROOT file leaves open, unless this is one.
pub(crate) fn idle_root_choices(file: &GeometryFile) -> Vec<Error> {
    let Choices {
        key,
        length_unit,
        recomputes_lengths,
    } = file.root_choices;
    let flags = [
        key.as_ref().map(|_| "`--root-key`"),
        length_unit.map(|_| "`--length-unit`"),
        recomputes_lengths.then_some("`--recompute-lengths`"),
    ];
    let idle = flags
        .into_iter()
        .flatten()
        .filter(|_| !Root.recognises(file));
    let warning = |flag| {
        let message = format!(
            "{flag} has no effect on {}: it is no ROOT file",
            file.name()
        );
        Error::new(errors::NO_EFFECT, message)
    };
    idle.map(warning).collect()
}
