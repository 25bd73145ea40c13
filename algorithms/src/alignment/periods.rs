//! The periods of a fit, in each of which some elements have corrections of their own.

use indexmap::IndexSet;
use sagrada_conddb::{Key, KeyKind};
use sagrada_framework::Snapshot;
use sagrada_text::{Error, Result};

use crate::errors;
use crate::patterns::matching_any;

/// The default is one period.
#[derive(Default)]
pub(super) struct Periods {
    /// Of all but the first, in order.
    starts: Vec<Key>,
    pub elements: IndexSet<String>,
}

impl Periods {
    pub fn new(snapshot: &Snapshot, starts: &[Key], patterns: &[String]) -> Result<Self> {
        if starts.is_empty() != patterns.is_empty() {
            return Err(Error::new(
                errors::USAGE,
                "periods need both their starts and their elements",
            )
            .with_hint("give `--period-from` and `--per-period`"));
        }
        let mut starts = starts.to_vec();
        starts.sort();
        starts.dedup();
        if starts.iter().any(|start| start.kind() != starts[0].kind()) {
            return Err(Error::new(
                errors::BAD_VALUE,
                "some periods start at a run, and some at a time",
            )
            .with_hint("give all as runs, such as `run:100`, or all as times"));
        }
        let elements = matching_any(snapshot, patterns)?;
        Ok(Self { starts, elements })
    }

    pub fn count(&self) -> usize {
        self.starts.len() + 1
    }

    /// What tells them apart, if there are several.
    pub fn kind(&self) -> Option<KeyKind> {
        self.starts.first().map(|start| start.kind())
    }

    /// `None` for the first.
    pub fn start(&self, period: usize) -> Option<Key> {
        Some(self.starts[period.checked_sub(1)?])
    }

    pub fn at(&self, key: Key) -> usize {
        self.starts.partition_point(|start| *start <= key)
    }

    /// What the alignable of an element in a period is called.
    pub fn label(&self, element: &str, period: usize) -> String {
        match self
            .start(period)
            .filter(|_| self.elements.contains(element))
        {
            Some(start) => format!("{element} from {}", start.readable()),
            None => element.to_owned(),
        }
    }
}
