//! Opening a detector.

use std::path::PathBuf;
use std::sync::Arc;

use sagrada_conddb::{PinnedTag, Point};
use sagrada_detdesc::{Kind, OverlapWinner};
use sagrada_text::{Error, Result};
use sagrada_tgeo::LengthUnit;

use crate::config::{Config, NO_GEOMETRY};
use crate::lookup::Store;
use crate::{CacheSizes, Detector, FolderWatcher, GeometryFormat, GeometryFormats, errors};

/// Says where a [`Detector`] comes from.
///
/// ```
/// # use sagrada_conddb::Point;
/// # use sagrada_store::Detector;
/// # let demo = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/demo");
/// let detector = Detector::builder(demo)
///     .override_condition("Conditions/Online/Magnet := double Current = 2925")
///     .open()?;
/// let magnet = detector.at(Point::default()).condition("Conditions/Online/Magnet")?;
/// assert_eq!(magnet.double("Current")?, 2925.0);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct DetectorBuilder(Config);

impl Detector {
    /// Starts from an entry file, a folder that holds `lhcb.xml` or `detector.xml`, or
    /// `conddb:/lhcb.xml` for a description inside the tag.
    pub fn builder(location: impl Into<PathBuf>) -> DetectorBuilder {
        DetectorBuilder(Config {
            location: location.into(),
            root_name: "dd".into(),
            ..Config::default()
        })
    }

    /// Starts from nothing: the store then has only the conditions of a tag or an overlay.
    pub fn without_geometry() -> DetectorBuilder {
        Self::builder(NO_GEOMETRY)
    }

    /// A description from its own files alone.
    ///
    /// # Errors
    ///
    /// If there is no such file, or the folder holds no entry file.
    pub fn open(location: impl Into<PathBuf>) -> Result<Self> {
        Self::builder(location).open()
    }

    /// Refuses at once patterns that can have no effect. What else may be wrong with the entry
    /// file is reported when it is used.
    fn verify_patterns(&self) -> Result<()> {
        if self.0.config.element_patterns.is_empty() {
            return Ok(());
        }
        match self.at(Point::default()).query(|query| query.is_dddb()) {
            Err(error) if error.kind() == errors::USAGE => Err(error),
            _ => Ok(()),
        }
    }

    /// An override of nothing would be a silent mistake.
    fn verify_overrides(&self) -> Result<()> {
        for path in self.0.overrides.paths() {
            let error = match self.at(Point::default()).kind(path) {
                Err(error) if error.kind() == errors::NOT_FOUND => error,
                Ok(Kind::Condition) | Err(_) => continue,
                Ok(kind) => Error::new(errors::WRONG_KIND, format!("{path} is a `{kind}`"))
                    .with_hint("only conditions can be overridden"),
            };
            return Err(error.with_note("an override names it"));
        }
        Ok(())
    }
}

impl DetectorBuilder {
    /// Lays a database tag, or a [chain](PinnedTag::over) of them, over the detector's own files.
    pub fn tag(mut self, tag: PinnedTag) -> Self {
        self.0.tag = Some(tag);
        self
    }

    /// Lays a folder over the tag and all earlier overlays.
    pub fn overlay(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.overlays.push(folder.into());
        self
    }

    /// Takes all overlays away again.
    pub fn without_overlays(mut self) -> Self {
        self.0.overlays.clear();
        self
    }

    /// Sets values of a condition by hand: `path := double a = 1; double_v b = 0 1 2`.
    pub fn override_condition(mut self, text: impl Into<String>) -> Self {
        self.0.overrides.push(text.into());
        self
    }

    /// Makes detector elements of the placements whose name or path matches, in any format but DDDB.
    pub fn element_pattern(mut self, pattern: impl Into<String>) -> Self {
        self.0.element_patterns.push(pattern.into());
        self
    }

    /// The key of a ROOT file that holds the geometry, where there are several.
    pub fn root_key(mut self, key: impl Into<String>) -> Self {
        self.0.root_choices.key = Some(key.into());
        self
    }

    /// The unit of the lengths in a ROOT file, where that is not cm.
    pub fn length_unit(mut self, unit: LengthUnit) -> Self {
        self.0.root_choices.length_unit = Some(unit);
        self
    }

    /// Whether a ROOT file's stored radiation and interaction lengths give way to computed ones.
    pub fn recompute_lengths(mut self, recomputes: bool) -> Self {
        self.0.root_choices.recomputes_lengths = recomputes;
        self
    }

    /// Which of two overlapping daughters has a point, in every navigator of this detector.
    pub fn overlap_winner(mut self, winner: OverlapWinner) -> Self {
        self.0.overlap_winner = winner;
        self
    }

    /// Whether a gap in a folder under `/dd/` gives the weaker layers' value instead of an error.
    pub fn fall_back(mut self, falls_back: bool) -> Self {
        self.0.falls_back = falls_back;
        self
    }

    /// Whether to keep the list that [`Detector::usage`] returns.
    pub fn record_usage(mut self, records: bool) -> Self {
        self.0.records_usage = records;
        self
    }

    /// The name of the entry file's top catalog, if it is not `dd`. Its path is `/dd` all the same.
    pub fn root_name(mut self, name: impl Into<String>) -> Self {
        self.0.root_name = name.into();
        self
    }

    /// Bounds the caches.
    pub fn cache_sizes(mut self, sizes: CacheSizes) -> Self {
        self.0.cache_sizes = sizes;
        self
    }

    /// Adds a format that the entry file may have. It is tried before those that are known so far.
    pub fn format(mut self, format: impl GeometryFormat) -> Self {
        self.0.formats.add(format);
        self
    }

    /// Replaces all formats with those of a program.
    #[doc(hidden)]
    pub fn formats(mut self, formats: GeometryFormats) -> Self {
        self.0.formats = formats;
        self
    }

    #[doc(hidden)]
    pub fn watcher(mut self, watcher: Arc<dyn FolderWatcher>) -> Self {
        self.0.watcher = Some(watcher);
        self
    }

    /// Finds the sources. Objects are read later, when they are first used.
    ///
    /// # Errors
    ///
    /// If the entry file, an overlay or a needed database is not there; if an override is malformed
    /// or names no condition; or if there are element patterns and the detector is DDDB.
    pub fn open(self) -> Result<Detector> {
        let detector = Detector(Arc::new(Store::open(self.0)?));
        detector.verify_patterns()?;
        detector.verify_overrides()?;
        Ok(detector)
    }
}
