//! The little that a database must do. All the rest is built on it, once.

use std::sync::Arc;
use std::time::Duration;

use sagrada_text::Result;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::history::TagVersion;
use crate::sql::SqlEngine;
use crate::watch::Follower;
use crate::write::request::{Operation, Terms};
use crate::write::spool::Spool;
use crate::{AsOf, Hash, Key, LogEntry, Receipt, Revision, Span, TagSummary, Time, Verification};

/// Which database it is.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Identity {
    /// Made with the database, and kept by its exports.
    pub uuid: String,
    /// What it holds, if it is an export.
    pub export: Option<Extent>,
}

/// What an export holds of its origin.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Extent {
    /// The last revision of the origin at which the tag is known to have been like this.
    pub revision: Revision,
    /// The last time at which it is.
    pub time: Time,
    /// The `[since, until]` that it was cut to: one of times, one of runs, both or neither.
    #[schema(value_type = Vec<Vec<Option<Key>>>)]
    pub ranges: Vec<(Key, Option<Key>)>,
}

impl Identity {
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Span<Key>> {
        let ranges = self.export.iter().flat_map(|extent| &extent.ranges);
        ranges.filter_map(|(since, until)| Span::new(*since, *until))
    }
}

pub(crate) trait Engine: Send + Sync {
    /// The URL, free of passwords.
    fn url(&self) -> &str;

    fn identity(&self) -> &Identity;

    fn latest_revision(&self) -> Result<Revision>;

    fn verify(&self) -> Result<Verification>;

    /// The tags that exist now, by name.
    fn tags(&self) -> Result<Vec<TagSummary>>;

    /// The first `limit` revisions after `after`, of one tag or of all.
    fn log(&self, tag: Option<&str>, after: Revision, limit: u32) -> Result<Vec<LogEntry>>;

    fn version(&self, tag: &str, as_of: AsOf) -> Result<TagVersion>;

    /// The bytes of a payload, checked against their hash.
    fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>>;

    /// Likewise, those of a page.
    fn page(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.payload(hash)
    }

    /// The SQL behind it, unless it is a server.
    fn sql(&self) -> Option<&SqlEngine> {
        None
    }

    fn write(
        &self,
        tag: &str,
        operation: &Operation<'_>,
        terms: &Terms,
        payloads: &Spool,
    ) -> Result<Receipt>;

    /// Tells `follower` of the tag's revisions until it is gone or the connection fails.
    fn follow(&self, tag: &str, follower: &Follower) -> Result<()>;
}

/// Pauses that double, with some jitter so that a crowd of jobs does not come back in step.
pub(crate) fn back_off(patience: Duration) -> impl Iterator<Item = Duration> {
    let start = std::time::Instant::now();
    let pauses = std::iter::successors(Some(Duration::from_millis(50)), |pause| {
        Some((*pause * 2).min(Duration::from_secs(2)))
    });
    let jitter = |pause: Duration| {
        pause.mul_f32(0.5 + f32::from(uuid::Uuid::new_v4().as_bytes()[0]) / 256.0)
    };
    pauses
        .map(jitter)
        .take_while(move |_| start.elapsed() < patience)
}
