//! Which database it is, and what an export holds of its origin.

use serde::{Deserialize, Serialize};

use crate::{Key, Revision, Span, Time};

/// Which database it is.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
pub struct Identity {
    /// Made with the database, and kept by its exports.
    pub uuid: String,
    /// What it holds, if it is an export.
    pub export: Option<Extent>,
}

/// What an export holds of its origin.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
pub struct Extent {
    /// The last revision of the origin at which the tag is known to have been like this.
    pub revision: Revision,
    /// The last time at which it is.
    pub time: Time,
    /// The `[since, until]` that it was cut to: one of times, one of runs, both or neither.
    #[cfg_attr(feature = "service", schema(value_type = Vec<Vec<Option<Key>>>))]
    pub ranges: Vec<(Key, Option<Key>)>,
    /// Its tags from the first to the last base, if it holds a chain.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub chain: Vec<String>,
}

impl Identity {
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Span<Key>> {
        let ranges = self.export.iter().flat_map(|extent| &extent.ranges);
        ranges.filter_map(|(since, until)| Span::new(*since, *until))
    }
}
