//! Conditions that are in the store without the XML listing them: the folders under `/dd/`, and
//! the keys of YAML documents.

use std::sync::Arc;

use sagrada_detdesc::{Condition, Object};
use sagrada_payload::{YamlCondition, yaml_document};
use sagrada_text::{Place, Result};

use super::mount_points::below;
use super::{CacheKind, Cached, Query};
use crate::errors;
use crate::sources::{Served, Strength, Version};

/// Where a condition that the XML need not list comes from.
pub(super) enum Mounted {
    Folder(Version),
    Yaml(Arc<YamlDocument>, Strength),
}

pub(super) struct YamlDocument(Vec<YamlCondition>);

impl Cached for YamlDocument {
    const CACHE: CacheKind = CacheKind::Documents;
    const COSTLY: bool = true;

    fn bytes(&self) -> usize {
        self.0
            .iter()
            .map(|entry| Object::Condition(entry.condition.clone()).bytes())
            .sum()
    }
}

impl YamlDocument {
    pub fn get(&self, path: &str) -> Option<(Arc<Condition>, Place)> {
        let entry = self.0.iter().find(|entry| entry.condition.path == path)?;
        Some((
            entry.condition.clone(),
            entry.source.place(entry.key.clone()),
        ))
    }

    fn has(&self, path: &str) -> bool {
        self.0.iter().any(|entry| entry.condition.path == path)
    }
}

impl Mounted {
    pub fn strength(&self) -> Strength {
        match self {
            Self::Folder(version) => version.strength,
            Self::Yaml(_, strength) => *strength,
        }
    }
}

impl Query<'_> {
    /// The strongest folder or YAML key that has an effect on `path`; within a layer, the folder.
    pub(super) fn mounted(&self, path: &str) -> Result<Option<Mounted>> {
        let mounts = &self.store.mounts;
        let mut folder = None;
        if mounts.folders.contains_key(path) {
            let (version, validity) =
                self.store
                    .layers
                    .serve_condition(path, &self.point, &self.store.warnings);
            self.narrow(validity);
            folder = version?.map(Mounted::Folder);
        }
        let parent = path.rsplit_once('/').map_or("", |(parent, _)| parent);
        let Some(document) = mounts.documents.get(parent) else {
            return Ok(folder);
        };
        let Some(strength) = self.strength_of(document)? else {
            return Ok(folder);
        };
        if folder
            .as_ref()
            .is_some_and(|folder| folder.strength() >= strength)
        {
            return Ok(folder);
        }
        let yaml = self.yaml_document(parent, document)?;
        if !yaml.has(path) {
            return Ok(folder);
        }
        if let Some(hidden) = &folder {
            self.store.layers.warn_if_hidden(
                path,
                hidden.strength(),
                strength,
                &self.store.warnings,
            );
        }
        Ok(Some(Mounted::Yaml(yaml, strength)))
    }

    /// The layer that serves the document at `path`.
    pub(super) fn strength_of(&self, path: &str) -> Result<Option<Strength>> {
        let (strength, validity) = self.store.layers.strength_at(path, &self.point)?;
        self.narrow(validity);
        Ok(strength)
    }

    /// Whether `path` is a catalog on the way to a folder or a YAML key.
    pub(super) fn leads_to_mount(&self, path: &str) -> Result<bool> {
        let mounts = &self.store.mounts;
        if mounts.has_yaml_below(path) {
            return Ok(true);
        }
        for folder in below(&mounts.folders, path) {
            if self.has_begun(folder)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether `path` is a folder that has begun. Its payload need not be readable.
    pub(super) fn is_mounted_folder(&self, path: &str) -> Result<bool> {
        Ok(self.store.mounts.folders.contains_key(path) && self.has_begun(path)?)
    }

    /// The names that folders and YAML documents add to the catalog `path`; some may repeat.
    pub(super) fn mounted_names(&self, path: &str) -> Result<Vec<String>> {
        let mounts = &self.store.mounts;
        let mut paths: Vec<_> = below(&mounts.documents, path).collect();
        for folder in below(&mounts.folders, path) {
            if self.has_begun(folder)? {
                paths.push(folder);
            }
        }
        paths.sort_unstable();
        let yaml = mounts
            .documents
            .get(path)
            .map(|document| self.yaml_document(path, document))
            .transpose()?;
        let keys = yaml
            .iter()
            .flat_map(|yaml| &yaml.0)
            .map(|entry| entry.condition.path.as_str());
        let next_name = |inner: &str| inner[path.len() + 1..].split('/').next().map(str::to_owned);
        Ok(keys.chain(paths).filter_map(next_name).collect())
    }

    fn has_begun(&self, folder: &str) -> Result<bool> {
        let (begun, validity) = match self.store.layers.has_begun(folder, &self.point) {
            // With no point given, a listing shows what exists at any; but that must not be kept.
            Err(error) if error.kind() == errors::KEY_NEEDED && self.tasks.borrow().is_empty() => {
                return Ok(true);
            }
            outcome => outcome?,
        };
        self.narrow(validity);
        Ok(begun)
    }

    fn yaml_document(&self, catalog: &str, document: &str) -> Result<Arc<YamlDocument>> {
        self.get_or_compute(document, || {
            let (served, validity) =
                self.store
                    .layers
                    .serve(document, &self.point, &self.store.warnings);
            self.narrow(validity);
            match served? {
                Served::Version(version) => {
                    let source = self.text_of(&version)?.source;
                    yaml_document(catalog, &source, &|doubt| self.warn(catalog, doubt))
                        .map(YamlDocument)
                }
                Served::Directory => Ok(YamlDocument(Vec::new())),
            }
        })
    }
}
