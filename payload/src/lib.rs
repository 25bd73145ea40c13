//! Conditions from payloads in JSON, YAML, XML and CSV.
//!
//! The detector store reads its folders with these functions, and a database checks a payload
//! with the same ones before it takes it.

#[doc(hidden)]
pub mod errors;
mod json;
mod mapping;
mod read;
pub mod table;
mod write;
mod xml;
mod yaml;

use sagrada_text::Error;

pub use read::Stored;
pub use write::write;
pub use xml::{xml_condition, xml_conditions};
pub use yaml::{YamlCondition, yaml_document};

/// Takes note of something doubtful that does not stop the reading.
pub type Warn<'a> = &'a dyn Fn(Error);

/// The formats whose payloads are read as parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A `<condition>`, bare or within `<DDDB>`.
    Xml,
    /// An object of parameters, or a list of records.
    Json,
    /// A mapping of parameters, a list of records, or an `!alignment`.
    Yaml,
    /// CSV or TSV: a table, if it has a header.
    Delimited,
}

impl Format {
    /// The format of a media type. Bytes of any other type are served as they are.
    pub fn of(media_type: &str) -> Option<Self> {
        const SUBTYPES: [(&str, Format); 7] = [
            ("json", Format::Json),
            ("xml", Format::Xml),
            ("yaml", Format::Yaml),
            ("x-yaml", Format::Yaml),
            ("csv", Format::Delimited),
            ("tsv", Format::Delimited),
            ("tab-separated-values", Format::Delimited),
        ];
        let essence = media_type.split(';').next()?.trim();
        let subtype = essence.rsplit(['/', '+']).next()?;
        let (_, format) = SUBTYPES
            .iter()
            .find(|(known, _)| subtype.eq_ignore_ascii_case(known))?;
        Some(*format)
    }
}

/// The last part of a store path.
fn name_of(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}
