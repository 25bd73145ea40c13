//! From the layers' bytes to texts and XML documents.

use std::borrow::Cow;
use std::fmt::Write;
use std::sync::Arc;

use sagrada_conddb::PayloadRef;
use sagrada_text::{Error, Result};
use sagrada_xml::dddb::DddbDocument;
use sagrada_xml::{File, Files, Location, Reach, escape};

use super::{CacheKind, Cached, Query};
use crate::formats::{RawFile, ReadBytes};
use crate::sources::{Content, Served, Version, depends_on_circumstance, is_yaml};

struct Bytes(Arc<[u8]>);

impl Cached for Bytes {
    const CACHE: CacheKind = CacheKind::Payloads;
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.0.len()
    }
}

impl Cached for RawFile {
    const CACHE: CacheKind = CacheKind::Payloads;
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.content().len()
    }
}

impl Cached for File {
    const CACHE: CacheKind = CacheKind::Payloads;

    fn bytes(&self) -> usize {
        self.source.text().len()
    }
}

/// A document that is not well-formed is kept too, or each of its objects would parse it again.
struct Parsed(Result<Arc<DddbDocument>>);

impl Cached for Parsed {
    const CACHE: CacheKind = CacheKind::Documents;
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.0.as_ref().map_or(0, |document| document.xml().bytes())
    }
}

impl Query<'_> {
    pub(super) fn document(&self, location: &Location) -> Result<Arc<DddbDocument>> {
        let parsed = self.get_or_compute(&cache_name(location), || {
            let file = self.read_file(location)?;
            match self.parse(location, &file) {
                Err(error) if depends_on_circumstance(&error) => Err(error),
                outcome => Ok(Parsed(outcome.map(Arc::new))),
            }
        })?;
        parsed.0.clone()
    }

    pub(super) fn parse(&self, location: &Location, file: &File) -> Result<DddbDocument> {
        let xml = self.store.parser.parse(location, file, self)?;
        DddbDocument::new(xml, &|warning| self.warn("", warning))
    }

    pub fn read_file(&self, location: &Location) -> Result<File> {
        if *location == self.store.root.location {
            return self.entry_file()?.decode();
        }
        self.read_bytes(location)?.decode()
    }

    /// The entry file is read once, to find its format and to parse it: it may be a pipe.
    pub(super) fn entry_file(&self) -> Result<Arc<RawFile>> {
        let location = &self.store.root.location;
        self.get_or_compute(location.path(), || {
            if self.store.config.lacks_geometry() {
                let name = escape(&self.store.config.root_name);
                let text = format!("<DDDB><catalog name=\"{name}\"/></DDDB>").into_bytes();
                return Ok(RawFile::new(
                    "no detector".into(),
                    text.into(),
                    Reach::Layers,
                ));
            }
            Ok(self.read_bytes(location)?.sharing_text())
        })
    }

    pub(super) fn text_of(&self, version: &Version) -> Result<File> {
        self.raw_file_of(version)?.decode()
    }

    fn raw_file_of(&self, version: &Version) -> Result<RawFile> {
        let reach = match version.content {
            Content::File(_) => Reach::AnyFile,
            Content::Payload(_) => Reach::Layers,
        };
        Ok(RawFile::new(
            version.name.clone(),
            self.bytes_of(version)?,
            reach,
        ))
    }

    pub(super) fn bytes_of(&self, version: &Version) -> Result<Arc<[u8]>> {
        let layers = &self.store.layers;
        match &version.content {
            Content::File(file) => layers.read_file(file),
            Content::Payload(payload) => self.payload(payload),
        }
    }

    /// Cached by hash, so a payload that returns in a later interval is fetched once.
    fn payload(&self, payload: &PayloadRef) -> Result<Arc<[u8]>> {
        let fetch = || self.store.layers.read_payload(payload).map(Bytes);
        Ok(self.get_or_compute(&payload.to_string(), fetch)?.0.clone())
    }

    /// A directory reads as a catalog of its conditions, then of its subdirectories.
    fn directory_catalog(&self, path: &str) -> Result<RawFile> {
        let directory = escape(path.rsplit('/').next().unwrap_or_default());
        let name = directory.strip_suffix(".xml").unwrap_or(&directory);
        let (mut conditions, mut catalogs) = (String::new(), String::new());
        for (child, is_directory) in self.store.layers.list(path)? {
            let href = format!("{directory}/{}", escape(&child));
            if is_directory {
                let _ = writeln!(catalogs, "  <catalogref href=\"{href}\"/>");
            } else if !(child.ends_with(".xml") || child.ends_with(".txt") || is_yaml(&child)) {
                let _ = writeln!(conditions, "  <conditionref href=\"{href}\"/>");
            }
        }
        let text =
            format!("<DDDB><catalog name=\"{name}\">\n{conditions}{catalogs}</catalog></DDDB>");
        let name = format!("the directory {path}");
        Ok(RawFile::new(name, text.into_bytes().into(), Reach::Layers))
    }
}

impl ReadBytes for Query<'_> {
    fn read_bytes(&self, location: &Location) -> Result<RawFile> {
        let layers = &self.store.layers;
        let path = match location {
            Location::Layered(path) => path,
            Location::Outside(path) => {
                let file = layers.find_outside(path)?;
                let name = file.display().to_string();
                return Ok(RawFile::new(name, layers.read_file(&file)?, Reach::AnyFile));
            }
        };
        let (served, validity) = layers.serve(path, &self.point, &self.store.warnings);
        self.narrow(validity);
        match served? {
            Served::Version(version) => self.raw_file_of(&version),
            Served::Directory => self.directory_catalog(path),
        }
    }
}

/// DTDs and includes come through here. Their validity narrows that of the including document.
impl Files for Query<'_> {
    fn open(&self, location: &Location) -> Result<File, Error> {
        let file = self.get_or_compute(&cache_name(location), || self.read_file(location))?;
        Ok(File::clone(&file))
    }
}

fn cache_name(location: &Location) -> Cow<'_, str> {
    match location {
        Location::Layered(path) => Cow::Borrowed(path),
        Location::Outside(path) => format!("file:{path}").into(),
    }
}
