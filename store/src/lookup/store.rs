//! The state that all snapshots of one detector share.

use std::any::TypeId;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use sagrada_text::Result;
use sagrada_xml::Parser;
use sagrada_xml::dddb::Address;

use super::cache::Cache;
use super::copies::Copies;
use super::mount_points::MountPoints;
use crate::GeometryFormat;
use crate::config::{CacheSizes, Config};
use crate::overrides::Overrides;
use crate::sources::Layers;
use crate::warnings::Warnings;

/// The sources of one detector, and all that has been computed from them.
pub(crate) struct Store {
    pub layers: Layers,
    pub overrides: Overrides,
    pub warnings: Warnings,
    /// What it was opened with.
    pub config: Config,
    pub(super) root: Address,
    /// The format of an entry file that never varies, once that is known; `None` stands for DDDB.
    /// Every look-up asks, so it is kept outside the caches and their locks.
    pub(super) timeless_format: OnceLock<Option<Arc<dyn GeometryFormat>>>,
    pub(super) parser: Parser,
    pub(super) mounts: MountPoints,
    pub(super) copies: Mutex<Copies>,
    payloads: Cache,
    documents: Cache,
    objects: Cache,
    /// A lock for each costly value that some thread is computing.
    pub(super) in_progress: Mutex<HashMap<Task, Arc<Mutex<()>>>>,
}

/// Names a value: its type, and which one of that type.
pub(crate) type Task = (TypeId, Box<str>);

/// The three caches, each with a bound of its own.
#[derive(PartialEq)]
pub(crate) enum CacheKind {
    Payloads,
    Documents,
    Objects,
}

impl Store {
    pub fn open(config: Config) -> Result<Self> {
        let (layers, entry) = config.open_layers()?;
        let sizes = config.cache_sizes;
        Ok(Self {
            root: Address::new(entry, &config.root_name),
            overrides: Overrides::parse(&config.overrides)?,
            mounts: MountPoints::of(&layers)?,
            config,
            layers,
            warnings: Warnings::default(),
            timeless_format: OnceLock::new(),
            parser: Parser::default(),
            copies: Mutex::default(),
            payloads: Cache::new(sizes.payloads),
            documents: Cache::new(sizes.documents),
            objects: Cache::keeping_timeless(sizes.snapshots),
            in_progress: Mutex::default(),
        })
    }

    /// Whether a folder or a YAML key is below `path`, at any time.
    pub fn has_mounts_below(&self, path: &str) -> bool {
        self.mounts.are_below(path)
    }

    pub fn cache_use(&self) -> CacheSizes {
        CacheSizes {
            documents: self.documents.bytes(),
            payloads: self.payloads.bytes(),
            snapshots: self.objects.bytes(),
        }
    }

    pub(super) fn cache(&self, kind: CacheKind) -> &Cache {
        match kind {
            CacheKind::Payloads => &self.payloads,
            CacheKind::Documents => &self.documents,
            CacheKind::Objects => &self.objects,
        }
    }
}
