//! GDML as a format of the store.

use sagrada_detdesc::Description;
use sagrada_text::Result;
use sagrada_xml::gdml;

use super::{GeometryFile, GeometryFormat};

pub(super) struct Gdml;

impl GeometryFormat for Gdml {
    fn name(&self) -> &str {
        "GDML"
    }

    /// The name counts too, so that a file whose start is damaged gets the errors of GDML.
    fn recognises(&self, file: &GeometryFile) -> bool {
        file.location.path().to_lowercase().ends_with(".gdml")
            || file
                .raw
                .decode()
                .is_ok_and(|text| gdml::is_gdml(text.source.text()))
    }

    fn read(&self, file: &GeometryFile) -> Result<Description> {
        gdml::read(&file.location, &file.raw.decode()?, file.layers)
    }
}
