//! A job as its components have declared it.

use std::any::{Any, TypeId};
use std::ops::Range;
use std::sync::Arc;

use arrow_schema::FieldRef;
use indexmap::{IndexMap, IndexSet};
use sagrada_text::{Error, ErrorCode, Inputs, Place, Result};

use super::{Algorithm, Component, OutputFile, OverlayOutput, TagOutput};
use crate::Snapshot;
use crate::event::{AnyCollector, Codec, Object, event_path};
use crate::files::is_key_column;
use crate::services::{Audit, Incidents, Log};

/// Handles are indices into these lists, so an event finds its data without searching.
#[derive(Default)]
pub(crate) struct Plan {
    /// Algorithms, by name, parents before their children.
    pub nodes: IndexMap<String, Node>,
    /// The nodes that every event runs: `TopAlg`, then `OutStream`.
    pub top: Vec<usize>,
    /// Services and tools, by name, each after those that it uses.
    pub shared: IndexMap<String, Shared>,
    /// The event store, by path.
    pub slots: IndexMap<String, Slot>,
    pub conditions: Vec<NeededCondition>,
    pub collectors: Vec<Arc<dyn AnyCollector>>,
    pub files: Vec<OutputFile>,
    pub tags: Vec<TagOutput>,
    pub overlays: Vec<OverlayOutput>,
    /// The files that the job reads, apart from those that its detector finds.
    pub inputs: Inputs,
    pub offered: Offered,
    pub incidents: Incidents,
    pub turnstiles: usize,
    /// The components that draw random numbers.
    pub random_streams: IndexSet<String>,
}

/// The paths that the input has columns for, each with its row of an event and its layout.
#[derive(Default)]
pub(crate) struct Offered {
    pub columns: IndexMap<String, (usize, FieldRef)>,
    /// Further paths to some of those, which no pattern takes in.
    pub short_names: IndexMap<String, (usize, FieldRef)>,
    /// Why the other columns cannot be read.
    pub unreadable: IndexMap<String, Error>,
}

impl Offered {
    pub fn get(&self, path: &str) -> Option<&(usize, FieldRef)> {
        self.columns
            .get(path)
            .or_else(|| self.short_names.get(path))
    }

    /// Whether a column of the job's own input says which event each row is.
    pub fn is_key(&self, column: &str) -> bool {
        is_key_column(column, &|name| Some(self.get(&event_path(name))?.1.clone()))
    }
}

pub(crate) struct Node {
    pub type_name: String,
    /// `None` if it is disabled.
    pub algorithm: Option<Box<dyn Algorithm>>,
    pub error_max: u64,
    pub audit: Audit,
    pub log: Log,
    /// Its own index and those of the nodes that it was the first to list.
    pub family: Range<usize>,
}

/// A service or a tool.
pub(crate) struct Shared {
    pub component: Arc<dyn Component>,
    /// The same as an `Arc` of the type or interface that it was asked for by.
    pub interface: Box<dyn Any + Send + Sync>,
    pub audit: Audit,
}

/// One path of the event store.
#[derive(Default)]
pub(crate) struct Slot {
    pub writers: Vec<SlotUse>,
    pub readers: Vec<SlotUse>,
    /// The node to run when the object is asked for and is not there.
    pub on_demand: Option<usize>,
    /// Which of an event's input rows holds it, and in which column.
    pub column: Option<(usize, String)>,
}

/// A component's declaration that it reads or writes a slot.
pub(crate) struct SlotUse {
    /// `Component.Property`.
    pub property: String,
    pub place: Option<Place>,
    /// The algorithm that the component is or belongs to.
    pub node: Option<usize>,
    /// It only asks whether the object is there.
    pub is_probe: bool,
    /// `None` if any type will do.
    pub object_type: Option<(TypeId, &'static str)>,
    pub codec: Option<Arc<dyn Codec>>,
}

pub(crate) struct NeededCondition {
    pub needed_by: String,
    pub path: Option<Arc<str>>,
    pub read: Box<ReadCondition>,
}

type ReadCondition = dyn Fn(&Snapshot) -> Result<Object> + Send + Sync;

impl Plan {
    pub fn name_of(&self, node: usize) -> &str {
        self.nodes.get_index(node).map_or("", |(name, _)| name)
    }

    /// The paths of the event store that the input offers, or that a component so far writes.
    pub fn available_paths(&self) -> IndexSet<String> {
        let written = self
            .slots
            .iter()
            .filter(|(_, slot)| !slot.writers.is_empty());
        self.offered
            .columns
            .keys()
            .chain(written.map(|(path, _)| path))
            .cloned()
            .collect()
    }
}

impl Slot {
    /// How its object is stored in a file, if it can be.
    pub fn codec(&self) -> Option<&Arc<dyn Codec>> {
        let uses = || self.writers.iter().chain(&self.readers);
        let typed = uses().filter(|declared| declared.object_type.is_some());
        typed
            .chain(uses())
            .find_map(|declared| declared.codec.as_ref())
    }
}

impl SlotUse {
    /// An error at the option that named the path, if one did.
    pub fn error(&self, code: ErrorCode, message: String) -> Error {
        let error = Error::new(code, message);
        match &self.place {
            Some(place) => error.at(place.clone()),
            None => error,
        }
    }
}
