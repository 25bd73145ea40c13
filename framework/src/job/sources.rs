//! Where a job's detector and conditions came from, exactly enough to read the same again.

use std::path::{Path, PathBuf};

use sagrada_conddb::{Hash, PinnedTag};
use sagrada_detdesc::OverlapWinner;
use sagrada_store::{DetectorSettings, LengthUnit};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use super::database_use::{DatabaseUse, first_disagreement};
use super::listings::{DoubtfulLayer, listing, read_below};
use crate::{Detector, DetectorBuilder, Usage, errors};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Sources {
    /// The first event, if the job had read an earlier revision before.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from_event: Option<u64>,
    pub detector: PathBuf,
    pub root_name: String,
    pub database: Option<DatabaseUse>,
    pub overlays: Vec<PathBuf>,
    pub overrides: Vec<String>,
    #[serde(default)]
    pub elements: Vec<String>,
    #[serde(flatten)]
    pub reading: Reading,
    pub falls_back: bool,
    /// For each of [`Sources::open_layers`], the hash of its files' names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub listings: Vec<Hash>,
    #[serde(flatten)]
    pub usage: Usage,
}

/// How the geometry is read, where that is not by default.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Reading {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overlap_winner: Option<OverlapWinner>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub root_key: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub length_unit: Option<LengthUnit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recompute_lengths: Option<bool>,
}

impl Reading {
    /// Whether a setting that is given here means something else in `other`.
    fn contradicts(&self, other: &Self) -> bool {
        fn differs<T: Clone + Default + PartialEq>(own: &Option<T>, other: &Option<T>) -> bool {
            own.as_ref()
                .is_some_and(|own| *own != other.clone().unwrap_or_default())
        }
        differs(&self.overlap_winner, &other.overlap_winner)
            || differs(&self.root_key, &other.root_key)
            || differs(&self.length_unit, &other.length_unit)
            || differs(&self.recompute_lengths, &other.recompute_lengths)
    }
}

impl Sources {
    pub fn builder(&self) -> DetectorBuilder {
        let mut settings = DetectorSettings::default();
        settings.overlays.clone_from(&self.overlays);
        settings.overrides.clone_from(&self.overrides);
        settings.elements.clone_from(&self.elements);
        settings.overlap_winner = self.reading.overlap_winner.unwrap_or_default();
        settings.root_key.clone_from(&self.reading.root_key);
        settings.length_unit = self.reading.length_unit;
        settings.recompute_lengths = self.reading.recompute_lengths.unwrap_or_default();
        settings.fall_back = self.falls_back;
        settings.builder(&self.detector).root_name(&self.root_name)
    }

    /// The same with absolute paths, and with what `detector` has read.
    pub fn with_usage_of(&self, detector: &Detector) -> Self {
        Self {
            detector: absolute(&self.detector),
            overlays: self
                .overlays
                .iter()
                .map(|overlay| absolute(overlay))
                .collect(),
            listings: self.open_layers().map(|folder| listing(&folder)).collect(),
            usage: detector.usage(),
            ..self.clone()
        }
    }

    /// The folder of the detector's own files.
    fn home(&self) -> PathBuf {
        // The detector of a record may have moved since, so its name and the record count too.
        let is_file = self.detector.is_file()
            || self.usage.files.contains_key(&self.detector)
            || (self.detector.extension().is_some() && !self.detector.is_dir());
        match self.detector.parent() {
            Some(folder) if is_file => folder.into(),
            _ => self.detector.clone(),
        }
    }

    /// The places where a new file takes effect although nothing refers to it.
    fn open_layers(&self) -> impl Iterator<Item = PathBuf> {
        let folders = [self.home().join("dd")]
            .into_iter()
            .chain(self.overlays.clone());
        folders.map(|folder| std::path::absolute(&folder).unwrap_or(folder))
    }

    /// Takes from a record whatever the options leave open. Files may have moved, but not changed.
    ///
    /// `usage` is then that of the recorded job.
    pub fn pin_to(&mut self, recorded: Vec<Self>, record: &Path) -> Result<Vec<DoubtfulLayer>> {
        let refusal = |reason: &str| {
            Error::new(
                errors::NOT_AS_RECORDED,
                format!("the job cannot be pinned to {}: {reason}", record.display()),
            )
            .with_hint("leave these options out, and they are taken from the record")
        };
        let Ok([recorded]) = <[Self; 1]>::try_from(recorded) else {
            return Err(refusal("that job read no detector, or several revisions")
                .with_hint("use `CondDBSvc.AsOf` for each stretch of events"));
        };
        if self.detector.as_os_str().is_empty() {
            self.detector.clone_from(&recorded.detector);
        }
        if self.overlays.is_empty() {
            self.overlays.clone_from(&recorded.overlays);
        }
        if self.overlays.len() != recorded.overlays.len()
            || (self.falls_back && !recorded.falls_back)
        {
            return Err(refusal("its overlays or its fall-back differ"));
        }
        if !self.overrides.is_empty() && self.overrides != recorded.overrides {
            return Err(refusal("its overrides differ"));
        }
        if self.reading.contradicts(&recorded.reading) {
            return Err(refusal(
                "its overlap winner or its choices for a ROOT file differ",
            ));
        }
        for (then, now) in [(&recorded.home(), &self.home())]
            .into_iter()
            .chain(recorded.overlays.iter().zip(&self.overlays))
        {
            recorded.usage.verify_files(then, now)?;
        }
        let doubtful = self.layers_unlike(&recorded);
        *self = Self {
            detector: self.detector.clone(),
            overlays: self.overlays.clone(),
            from_event: None,
            ..recorded
        };
        Ok(doubtful)
    }

    fn layers_unlike(&self, recorded: &Self) -> Vec<DoubtfulLayer> {
        let mut doubtful = Vec::new();
        for (index, (then, now)) in recorded.open_layers().zip(self.open_layers()).enumerate() {
            let known = recorded.listings.get(index);
            if known != Some(&listing(&now)) {
                let read = read_below(&recorded.usage, &then).into_iter();
                doubtful.push(DoubtfulLayer {
                    folder: now,
                    recorded: read.map(Path::to_owned).collect(),
                    has_changed: known.is_some(),
                });
            }
        }
        doubtful
    }

    pub fn set_tag(&mut self, tag: &PinnedTag) {
        let url = absolute(tag.database().url().as_ref());
        self.database = Some(DatabaseUse::of(tag, url.display().to_string()));
    }

    /// Adds what another shard has read. If that came from other sources, says how they differ.
    pub fn merge(&mut self, other: Self) -> Result<Option<String>> {
        if let Some(difference) = self.difference_from(&other)? {
            return Ok(Some(difference));
        }
        self.usage.merge(other.usage);
        if let Some((own, other)) = self.database.as_mut().zip(other.database) {
            own.merge(other);
        }
        Ok(None)
    }

    fn difference_from(&self, other: &Self) -> Result<Option<String>> {
        match (&self.database, &other.database) {
            (Some(one), Some(other)) if !one.agrees_with(other) => {
                return Ok(Some(format!(
                    "{}, and {}",
                    one.describe(),
                    other.describe()
                )));
            }
            (Some(_), None) | (None, Some(_)) => return Ok(Some("only some read a tag".into())),
            (Some(_), Some(_)) | (None, None) => {}
        }
        if let Some(folder) = first_disagreement(&self.usage.folders, &other.usage.folders)? {
            return Ok(Some(format!("two payloads of {folder} under one revision")));
        }
        let layers = |sources: &Self| (sources.overlays.len(), sources.falls_back);
        if layers(self) != layers(other) || self.overrides != other.overrides {
            return Ok(Some(
                "their overlays, overrides or fall-backs differ".into(),
            ));
        }
        if self.reading.contradicts(&other.reading) || other.reading.contradicts(&self.reading) {
            return Ok(Some(
                "their overlap winners or their choices for a ROOT file differ".into(),
            ));
        }
        let listings = self.listings.iter().zip(&other.listings);
        for ((own, others), (one, another)) in
            self.open_layers().zip(other.open_layers()).zip(listings)
        {
            if one != another && read_below(&self.usage, &own) != read_below(&other.usage, &others)
            {
                return Ok(Some(format!("{} held other files for each", own.display())));
            }
        }
        let is_changed = |(file, hash): &(&PathBuf, &String)| {
            self.usage.files.get(*file).is_some_and(|own| own != *hash)
        };
        let changed = other.usage.files.iter().find(is_changed);
        Ok(changed.map(|(file, _)| format!("two versions of {}", file.display())))
    }
}

/// A URL, or anything else that is not on disk, stays as it is.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path)
        .ok()
        .filter(|_| path.exists())
        .unwrap_or_else(|| path.to_owned())
}
