//! A file as the reader of a format sees it, whichever layer serves it.

use std::sync::Arc;

use sagrada_text::{Result, Source};
use sagrada_tgeo::{Choices, is_root_file};
use sagrada_xml::{File, Files, Location, Reach};

use crate::errors;

/// A file or payload, byte for byte.
pub(crate) struct RawFile {
    /// What messages call it.
    name: String,
    content: RawContent,
    reach: Reach,
}

enum RawContent {
    Bytes(Arc<[u8]>),
    /// Text that decoding leaves as it is.
    Text(Arc<Source>),
}

impl RawFile {
    pub fn new(name: String, bytes: Arc<[u8]>, reach: Reach) -> Self {
        Self {
            name,
            content: RawContent::Bytes(bytes),
            reach,
        }
    }

    /// Lets the bytes and the text be one copy where they are equal, as in most large files.
    pub fn sharing_text(mut self) -> Self {
        if !is_root_file(self.content())
            && let Ok(File { source, .. }) = self.decode()
            && source.text().as_bytes() == self.content()
        {
            self.content = RawContent::Text(source);
        }
        self
    }

    pub fn content(&self) -> &[u8] {
        match &self.content {
            RawContent::Bytes(bytes) => bytes,
            RawContent::Text(source) => source.text().as_bytes(),
        }
    }

    pub fn decode(&self) -> Result<File> {
        let source = match &self.content {
            RawContent::Bytes(bytes) => Arc::new(Source::decode(&self.name, bytes)?),
            RawContent::Text(source) => source.clone(),
        };
        Ok(File {
            source,
            reach: self.reach,
        })
    }
}

/// Serves files from the layers as bytes, as [`Files`] does as text.
pub(crate) trait ReadBytes: Files {
    fn read_bytes(&self, location: &Location) -> Result<RawFile>;
}

/// The file that a [`crate::GeometryFormat`] reads: from disk, an overlay or a database.
pub struct GeometryFile<'a> {
    pub(super) location: Location,
    pub(super) raw: Arc<RawFile>,
    pub(super) layers: &'a dyn ReadBytes,
    pub(super) root_choices: &'a Choices,
}

impl<'a> GeometryFile<'a> {
    pub(crate) fn new(
        location: Location,
        raw: Arc<RawFile>,
        layers: &'a dyn ReadBytes,
        root_choices: &'a Choices,
    ) -> Self {
        Self {
            location,
            raw,
            layers,
            root_choices,
        }
    }

    /// What messages call it. That need not be a path that can be opened.
    pub fn name(&self) -> &str {
        &self.raw.name
    }

    /// Its whole content.
    pub fn bytes(&self) -> &[u8] {
        self.raw.content()
    }

    /// Its content as text, which gives errors their line and column.
    ///
    /// # Errors
    ///
    /// If the bytes are not valid in the encoding that they declare.
    pub fn text(&self) -> Result<Source> {
        Source::decode(self.name(), self.bytes())
    }

    /// Another file that this one names, by a path from its own folder.
    ///
    /// A reader opens files in no other way. Then overlays and the database can serve them, the
    /// description is read again when they change, and a job's record lists them.
    ///
    /// # Errors
    ///
    /// If no layer has it, or if this is a payload of a database and the path leaves the layers.
    pub fn open(&self, path: &str) -> Result<Self> {
        let location = self.location.join(path, self.raw.reach)?;
        let raw = self
            .layers
            .read_bytes(&location)
            .map_err(|error| match error.kind() {
                errors::MISSING_FILE => {
                    error.with_hint(format!("{} names it, from its own folder", self.name()))
                }
                _ => error,
            })?;
        Ok(Self::new(
            location,
            Arc::new(raw),
            self.layers,
            self.root_choices,
        ))
    }
}
