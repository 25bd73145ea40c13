//! Where a job's detector and conditions came from, exactly enough to read the same again.

use std::path::{Path, PathBuf};

use sagrada_conddb::{PinnedTag, Revision};
use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::{Detector, DetectorBuilder, Usage};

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
    pub falls_back: bool,
    #[serde(flatten)]
    pub usage: Usage,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct DatabaseUse {
    /// Without a password.
    pub url: String,
    uuid: String,
    pub tag: String,
    state: String,
    pub revision: Revision,
    /// Why the URLs before this one, or this one itself, could not be reached.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    passed_over: Vec<String>,
}

impl Sources {
    pub fn builder(&self) -> DetectorBuilder {
        let mut builder = Detector::builder(&self.detector)
            .root_name(&self.root_name)
            .fall_back(self.falls_back);
        builder = self
            .elements
            .iter()
            .fold(builder, |builder, pattern| builder.element_pattern(pattern));
        builder = self
            .overlays
            .iter()
            .fold(builder, |builder, folder| builder.overlay(folder));
        self.overrides
            .iter()
            .fold(builder, |builder, text| builder.override_condition(text))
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
            usage: detector.usage(),
            ..self.clone()
        }
    }

    /// Takes from a record whatever the options leave open. Files may have moved, but not changed.
    pub fn pin_to(&mut self, recorded: Vec<Self>, record: &Path) -> Result<()> {
        let refusal = |reason: &str| {
            Error::new(
                "not-as-recorded",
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
        let home = |sources: &Self| match sources.detector.extension() {
            Some(_) if !sources.detector.is_dir() => sources
                .detector
                .parent()
                .map(Path::to_owned)
                .unwrap_or_default(),
            _ => sources.detector.clone(),
        };
        for (then, now) in [(&home(&recorded), &home(self))]
            .into_iter()
            .chain(recorded.overlays.iter().zip(&self.overlays))
        {
            recorded.usage.verify_files(then, now)?;
        }
        *self = Self {
            detector: self.detector.clone(),
            overlays: self.overlays.clone(),
            from_event: None,
            usage: Usage::default(),
            ..recorded
        };
        Ok(())
    }

    /// Adds what another shard has read, unless that came from other sources.
    pub fn merge(&mut self, other: Self) -> Option<()> {
        let identity = |sources: &Self| {
            let database = sources
                .database
                .as_ref()
                .map(|used| (used.uuid.clone(), used.tag.clone(), used.revision));
            (
                database,
                sources.overlays.len(),
                sources.overrides.clone(),
                sources.falls_back,
            )
        };
        let has_same_files = other
            .usage
            .files
            .iter()
            .all(|(file, hash)| self.usage.files.get(file).is_none_or(|own| own == hash));
        (identity(self) == identity(&other) && has_same_files)
            .then(|| self.usage.merge(other.usage))
    }
}

impl DatabaseUse {
    pub fn of(tag: &PinnedTag) -> Self {
        let failures = tag.database().passed_over().iter();
        Self {
            url: absolute(tag.database().url().as_ref())
                .display()
                .to_string(),
            uuid: tag.database().uuid().to_string(),
            tag: tag.name().to_owned(),
            state: tag.state().to_string(),
            revision: tag.revision(),
            passed_over: failures.map(|error| error.message().to_owned()).collect(),
        }
    }

    /// Revisions are numbered per database, so the same number elsewhere means something else.
    pub fn require(&self, tag: &PinnedTag) -> Result<()> {
        let found = Self::of(tag);
        if (&found.uuid, &found.tag, found.revision) == (&self.uuid, &self.tag, self.revision) {
            return Ok(());
        }
        let describe = |used: &Self| {
            format!(
                "the tag `{}` at revision {} of the database {}",
                used.tag, used.revision, used.uuid
            )
        };
        Err(Error::new(
            "not-as-recorded",
            format!(
                "the recorded job read {}, and this is {}",
                describe(self),
                describe(&found)
            ),
        )
        .with_hint(format!(
            "use {} or an export of it, and leave `DefaultTAG` and `AsOf` out",
            self.url
        )))
    }
}

/// A URL, or anything else that is not on disk, stays as it is.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path)
        .ok()
        .filter(|_| path.exists())
        .unwrap_or_else(|| path.to_owned())
}
