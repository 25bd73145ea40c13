//! Corryvreckan's geometry files as a format of the store.

use sagrada_detdesc::Description;
use sagrada_text::Result;

use super::{GeometryFile, GeometryFormat};
use crate::errors;
use crate::sources::depends_on_circumstance;

pub(crate) struct Corryvreckan;

impl GeometryFormat for Corryvreckan {
    fn name(&self) -> &str {
        "Corryvreckan"
    }

    /// The name counts too, so that a damaged file is told what is wrong with it.
    fn recognises(&self, file: &GeometryFile) -> bool {
        let (name, bytes) = (file.location.path().to_lowercase(), file.bytes());
        let is_named_so = name.ends_with(".conf") || name.ends_with(".geo");
        let is_xml = || {
            file.text()
                .is_ok_and(|source| source.text().trim_start().starts_with('<'))
        };
        sagrada_corryvreckan::is_geometry(bytes)
            || (is_named_so && !sagrada_tgeo::is_root_file(bytes) && !is_xml())
    }

    fn read(&self, file: &GeometryFile) -> Result<Description> {
        let open = |path: &str| match file.open(path) {
            Ok(named) => named.text().map(Some),
            // Files often name masks in the home folder of whoever wrote them.
            Err(error) if depends_on_circumstance(&error) && error.kind() != errors::IO => {
                Err(error)
            }
            Err(_) => Ok(None),
        };
        sagrada_corryvreckan::read(&file.text()?, &open)
    }
}
