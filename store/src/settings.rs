//! Opening a detector from settings, as the command line, Python, C and jobs have them.

use std::path::PathBuf;

use sagrada_conddb::{AsOf, Database, PinnedTag};
use sagrada_detdesc::OverlapWinner;
use sagrada_text::{Error, Result};
use sagrada_tgeo::LengthUnit;

use crate::{Detector, DetectorBuilder, Snapshot, errors};

/// What is laid over a detector's own files. The default is nothing.
///
/// ```
/// use sagrada_conddb::Point;
/// use sagrada_store::DetectorSettings;
///
/// let mut settings = DetectorSettings::default();
/// settings.overrides.push("Conditions/Online/Motion := double Opening = 3".into());
/// let detector = settings.open("../examples/demo", |warning| eprintln!("{warning}"))?;
///
/// let motion = detector.at(Point::default()).condition("Conditions/Online/Motion")?;
/// assert_eq!(motion.double("Opening")?, 3.0);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct DetectorSettings {
    /// A SQLite file, `postgres://…` or `http(s)://…`. `A|B` falls back on B.
    pub database: Option<String>,
    /// The tag to read; by default `main`, or the one tag of an export.
    pub tag: Option<String>,
    /// The tags below it, each of which serves what those before it have nothing for.
    pub base_tags: Vec<String>,
    /// The revision or the time as of which to read it; by default the latest.
    pub as_of: Option<AsOf>,
    /// See [`DetectorBuilder::overlay`].
    pub overlays: Vec<PathBuf>,
    /// See [`DetectorBuilder::override_condition`].
    pub overrides: Vec<String>,
    /// See [`DetectorBuilder::element_pattern`].
    pub elements: Vec<String>,
    /// See [`DetectorBuilder::fall_back`].
    pub fall_back: bool,
    /// See [`DetectorBuilder::overlap_winner`].
    pub overlap_winner: OverlapWinner,
    /// See [`DetectorBuilder::root_key`].
    pub root_key: Option<String>,
    /// See [`DetectorBuilder::length_unit`].
    pub length_unit: Option<LengthUnit>,
    /// See [`DetectorBuilder::recompute_lengths`].
    pub recompute_lengths: bool,
}

impl DetectorSettings {
    /// Pins the tag, and opens the description at `location` under it. `warn` hears of each URL
    /// that was passed over, also if a later step fails.
    ///
    /// # Errors
    /// Those of [`DetectorSettings::pin`] and of [`DetectorBuilder::open`].
    pub fn open(&self, location: impl Into<PathBuf>, warn: impl FnMut(Error)) -> Result<Detector> {
        self.builder(location).open_with_tag(self.pin(warn)?)
    }

    /// The tag at its revision, or `None` if there is no database.
    ///
    /// # Errors
    /// If the database cannot be reached or lacks the tag or the revision; or, with the code
    /// `usage`, if one of those is named without a database.
    pub fn pin(&self, mut warn: impl FnMut(Error)) -> Result<Option<PinnedTag>> {
        let Some(url) = &self.database else {
            if self.tag.is_some() || self.as_of.is_some() || !self.base_tags.is_empty() {
                let message = "`--tag`, `--base-tag` or `--as-of` is given, but no `--db`";
                return Err(Error::new(errors::USAGE, message).with_hint("say which database"));
            }
            return Ok(None);
        };
        let database = Database::open(url)?;
        for fall_back in database.fall_back_warnings() {
            warn(Error::new(errors::FALL_BACK, fall_back));
        }
        let as_of = self.as_of.unwrap_or_default();
        let tag = database.pin_chain(self.tag.as_deref(), &self.base_tags, as_of)?;
        Ok(Some(tag))
    }

    /// All but the tag, for a caller that has one already, or that opens several.
    pub fn builder(&self, location: impl Into<PathBuf>) -> DetectorBuilder {
        let mut builder = Detector::builder(location)
            .fall_back(self.fall_back)
            .overlap_winner(self.overlap_winner)
            .recompute_lengths(self.recompute_lengths);
        for folder in &self.overlays {
            builder = builder.overlay(folder);
        }
        for text in &self.overrides {
            builder = builder.override_condition(text);
        }
        for pattern in &self.elements {
            builder = builder.element_pattern(pattern);
        }
        if let Some(key) = &self.root_key {
            builder = builder.root_key(key);
        }
        if let Some(unit) = self.length_unit {
            builder = builder.length_unit(unit);
        }
        builder
    }
}

impl DetectorBuilder {
    /// Opens it under `tag`, if there is one.
    ///
    /// # Errors
    /// Those of [`DetectorBuilder::open`].
    pub fn open_with_tag(self, tag: Option<PinnedTag>) -> Result<Detector> {
        match tag {
            Some(tag) => self.tag(tag).open(),
            None => self.open(),
        }
    }
}

impl Snapshot {
    /// The detector's tag, if none of its payloads has been read so far.
    #[doc(hidden)]
    pub fn unread_tag(&self) -> Option<&PinnedTag> {
        let layers = &self.store.layers;
        layers.tag().filter(|_| !layers.has_read_tag())
    }
}
