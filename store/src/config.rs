//! What a detector is opened with.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use sagrada_conddb::PinnedTag;
use sagrada_detdesc::OverlapWinner;
use sagrada_text::{Error, Result};
use sagrada_xml::Location;

use crate::errors;
use crate::formats::GeometryFormats;
use crate::sources::{FolderWatcher, Layers};

/// The entry files that a folder may hold.
const ENTRY_FILES: [&str; 2] = ["lhcb.xml", "detector.xml"];

/// In the place of a detector: the conditions of a tag or an overlay, and no geometry.
pub const NO_GEOMETRY: &str = "conddb:";

/// The choices of a [`crate::DetectorBuilder`], whose methods explain them.
#[derive(Clone, Default)]
pub(crate) struct Config {
    pub location: PathBuf,
    pub root_name: String,
    pub tag: Option<PinnedTag>,
    pub overlays: Vec<PathBuf>,
    pub overrides: Vec<String>,
    pub element_patterns: Vec<String>,
    pub overlap_winner: OverlapWinner,
    pub root_choices: sagrada_tgeo::Choices,
    pub formats: GeometryFormats,
    pub falls_back: bool,
    pub records_usage: bool,
    pub cache_sizes: CacheSizes,
    pub watcher: Option<Arc<dyn FolderWatcher>>,
}

/// Bytes for each of the caches, which drop what was used longest ago.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheSizes {
    /// Parsed XML and YAML documents.
    pub documents: usize,
    /// Payloads from the database, DTDs and included files.
    pub payloads: usize,
    /// What differs between snapshots: every object, matrix and derived condition that varies.
    pub snapshots: usize,
}

impl Default for CacheSizes {
    fn default() -> Self {
        Self {
            documents: 256 << 20,
            payloads: 64 << 20,
            snapshots: 128 << 20,
        }
    }
}

impl Config {
    pub fn lacks_geometry(&self) -> bool {
        self.location.as_os_str() == NO_GEOMETRY
    }

    /// The layers, and where the entry file is in them.
    pub fn open_layers(&self) -> Result<(Layers, Location)> {
        let (home, entry) = self.entry()?;
        let mut layers = Layers::new(home.as_deref(), self.tag.clone(), &self.overlays)?;
        layers.watcher.clone_from(&self.watcher);
        if let (Some(home), Location::Layered(name)) = (&home, &entry) {
            layers.note_file(&home.join(name.trim_start_matches('/')));
        }
        if self.falls_back {
            layers.fall_back();
        }
        if self.records_usage {
            layers.record_usage();
        }
        Ok((layers, entry))
    }

    /// The folder of the detector's own files, if it has one, and the entry document.
    fn entry(&self) -> Result<(Option<PathBuf>, Location)> {
        let text = self.location.to_string_lossy();
        if self.lacks_geometry() && self.tag.is_none() && self.overlays.is_empty() {
            return Err(Error::new(
                errors::NO_DATABASE,
                "neither a detector nor a database is given",
            )
            .with_hint("name a detector, or add `--db`"));
        }
        if let Some(path) = text.strip_prefix("conddb:").or(text.strip_prefix("git:")) {
            if self.tag.is_none() && self.overlays.is_empty() {
                return Err(Error::new(
                    errors::NO_DATABASE,
                    format!("{text} is in a database, and none is given"),
                )
                .with_hint("add `--db` and `--tag`"));
            }
            return Ok((None, Location::layered(path)));
        }
        let file = entry_file(&self.location)?;
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        Ok((
            Some(file.parent().unwrap_or(Path::new("")).to_owned()),
            Location::layered(&name),
        ))
    }
}

fn entry_file(location: &Path) -> Result<PathBuf> {
    let metadata = std::fs::metadata(location)
        .map_err(|cause| Error::io("open the detector", location, &cause))?;
    if !metadata.is_dir() || location.join("IOVs").is_file() {
        return Ok(location.to_owned());
    }
    let mut candidates = ENTRY_FILES.iter().map(|name| location.join(name));
    candidates.find(|file| file.exists()).ok_or_else(|| {
        let message = format!(
            "{} holds neither {}",
            location.display(),
            ENTRY_FILES.join(" nor ")
        );
        Error::new(errors::MISSING_FILE, message).with_hint("name the entry file itself")
    })
}
