//! The little that a database must do. All the rest is built on it, once.

use std::sync::Arc;

use sagrada_text::Result;

use crate::edit::request::Step;
use crate::model::history::{LogFilter, TagVersion};
use crate::model::identity::Identity;
use crate::{AsOf, Hash, LogEntry, Receipt, Revision, TagSummary, Verification};

pub(crate) trait Engine: Send + Sync {
    /// The URL, free of passwords.
    fn url(&self) -> &str;

    fn identity(&self) -> &Identity;

    /// Whether only a cache can answer.
    fn is_offline(&self) -> bool {
        false
    }

    fn latest_revision(&self) -> Result<Revision>;

    fn verify(&self) -> Result<Verification>;

    /// The tags that exist now, by name.
    fn tags(&self) -> Result<Vec<TagSummary>>;

    /// The first `limit` revisions after `after`, of those that `filter` lets through.
    fn log(&self, filter: LogFilter<'_>, after: Revision, limit: u32) -> Result<Vec<LogEntry>>;

    fn version(&self, tag: &str, as_of: AsOf) -> Result<TagVersion>;

    /// The bytes of a payload, checked against their hash.
    fn payload(&self, hash: &Hash) -> Result<Arc<[u8]>>;

    /// Likewise, those of a page.
    fn page(&self, hash: &Hash) -> Result<Arc<[u8]>> {
        self.payload(hash)
    }

    /// Carries out all of the steps or none, and gives a receipt for each.
    fn write(&self, steps: &[Step<'_>]) -> Result<Vec<Receipt>>;

    /// Tells `listener` of the tag, at once and then often, for as long as it answers `true` and
    /// the connection holds.
    fn follow(&self, tag: &str, listener: &mut dyn FnMut(News) -> Result<bool>) -> Result<()>;
}

/// What a database says of a tag that is followed.
#[derive(Debug, Clone, Copy)]
pub(crate) enum News {
    /// It is at this revision.
    At(Revision),
    Deleted,
    Unchanged,
}
