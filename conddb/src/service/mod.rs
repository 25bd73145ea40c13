//! What `sagrada-server` needs beyond the public API. It may change in any release.

pub mod nopayloaddb;
mod status;

use std::collections::BTreeMap;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use sagrada_text::{Error, Result};

pub use crate::edit::change::Change;
use crate::edit::request::Step;
pub use crate::edit::request::{Operation, Terms};
use crate::edit::spool::Spool;
pub use crate::model::history::{LogFilter, TagVersion};
pub use crate::model::identity::Identity;
use crate::pages::Pages;
pub use crate::pages::cache::HashCache;
pub use crate::pages::{Link, Page};
pub use crate::wire::{About, Problem, StepRequest, TransactionRequest, WriteRequest};
use crate::{
    AsOf, Batch, Database, Hash, Interval, LogEntry, PinnedTag, Point, Receipt, Revision, Token,
    Validity, errors,
};
pub use status::{Status, Watermark};

impl Terms {
    /// These terms for a writer who showed `token`, or none.
    #[must_use]
    pub fn signed(mut self, token: Option<&Token>) -> Self {
        self.token = token.map(|token| token.name.clone());
        self.scope = token.map(|token| token.scope.clone());
        if self.author.is_empty() {
            self.author = self.token.clone().unwrap_or_else(|| "anonymous".to_owned());
        }
        self
    }
}

/// A SQL database, as a server uses it.
#[derive(Debug, Clone)]
pub struct Service(Database);

impl Service {
    /// Brings the tables up to date, unless the database takes no writes.
    pub fn new(database: Database) -> Result<Self> {
        match database.migrate() {
            Err(error) if error.kind() != errors::READ_ONLY => Err(error),
            _ => Ok(Self(database)),
        }
    }

    /// The database.
    pub fn database(&self) -> &Database {
        &self.0
    }

    /// Which database it is.
    pub fn identity(&self) -> &Identity {
        self.0.engine().identity()
    }

    /// Differs between any two tags that could give different answers.
    pub fn fingerprint(&self, tag: &PinnedTag) -> Hash {
        let parts = serde_json::json!([self.identity(), tag.version().checksum]);
        Hash::of(parts.to_string().as_bytes())
    }

    /// The first `limit` revisions after `after`, of one tag or of all.
    pub fn log(&self, filter: LogFilter<'_>, after: Revision, limit: u32) -> Result<Vec<LogEntry>> {
        self.0.engine().log(filter, after, limit)
    }

    /// Carries out a client's write.
    pub fn write(
        &self,
        tag: &str,
        request: WriteRequest<'_>,
        token: Option<&Token>,
    ) -> Result<Receipt> {
        let step = StepRequest {
            tag: tag.to_owned(),
            operation: request.operation,
            terms: request.terms,
        };
        let transaction = TransactionRequest {
            steps: vec![step],
            payloads: request.payloads,
        };
        Ok(self.transact(transaction, token)?.remove(0))
    }

    /// Carries out all of a client's writes, or none.
    pub fn transact(
        &self,
        request: TransactionRequest<'_>,
        token: Option<&Token>,
    ) -> Result<Vec<Receipt>> {
        let spool = decode_payloads(&request.payloads)?;
        let steps = request.steps.into_iter().map(|step| {
            let mut terms = step.terms.signed(token);
            terms.request_digest = terms.request.as_ref().map(|_| digest(&step.operation));
            Step {
                tag: step.tag,
                operation: step.operation,
                terms,
                payloads: Some(&spool),
            }
        });
        self.0.write(&steps.collect::<Vec<_>>())
    }

    /// Writes a batch on given terms.
    pub fn commit(&self, tag: &str, batch: &Batch, terms: Terms) -> Result<Receipt> {
        let folders = std::borrow::Cow::Borrowed(&batch.folders);
        self.0.write_one(Step {
            tag: tag.to_owned(),
            operation: Operation::Edit { folders },
            terms,
            payloads: Some(&batch.payloads),
        })
    }

    /// Stores bytes that a later write will put.
    pub fn store(&self, bytes: &[u8]) -> Result<Hash> {
        crate::write::batch::check_size(bytes.len() as u64)?;
        let hash = Hash::of(bytes);
        let object = || std::iter::once(Ok((hash, bytes.to_vec())));
        self.0
            .sql()?
            .transaction(|connection| connection.store_objects(object()), |()| true)?;
        Ok(hash)
    }

    /// The pages of intervals below `root`, in order, without reading them.
    pub fn leaves(&self, root: Option<Hash>) -> Result<Vec<Link>> {
        let mut pages = &self.0;
        let Some(root) = root else {
            return Ok(Vec::new());
        };
        let mut level = match &*pages.page(&root)? {
            Page::Pages(links) => links.clone(),
            Page::Intervals(all) => {
                let link = |first: &Interval| Link {
                    since: first.since,
                    sha256: root,
                    intervals: all.len() as u64,
                };
                return Ok(all.first().map(link).into_iter().collect());
            }
        };
        // All leaves lie at one depth.
        loop {
            let mut below = Vec::new();
            for link in &level {
                match &*pages.page(&link.sha256)? {
                    Page::Pages(links) => below.extend(links),
                    Page::Intervals(_) => return Ok(level),
                }
            }
            if below.is_empty() {
                return Ok(below);
            }
            level = below;
        }
    }

    /// The intervals of one of [`Service::leaves`]. They are not cached here.
    pub fn leaf(&self, hash: &Hash) -> Result<Vec<Interval>> {
        match Page::decode(hash, &self.0.engine().page(hash)?)? {
            Page::Intervals(intervals) if !intervals.is_empty() => Ok(intervals),
            _ => Err(
                Error::new(errors::CORRUPT, format!("the page {hash} has no intervals"))
                    .with_hint("run `sagrada db verify`"),
            ),
        }
    }
}

fn decode_payloads(payloads: &BTreeMap<Hash, String>) -> Result<Spool> {
    let mut spool = Spool::default();
    for (hash, text) in payloads {
        let bytes = STANDARD
            .decode(text)
            .ok()
            .filter(|bytes| Hash::of(bytes) == *hash);
        let bytes = bytes.ok_or_else(|| {
            Error::new(
                errors::BAD_REQUEST,
                format!("the payload {hash} is not the base64 of bytes with that hash"),
            )
            .with_hint("send each payload in padded base64, under the SHA-256 of its bytes")
        })?;
        spool.add(*hash, &bytes)?;
    }
    Ok(spool)
}

/// The same for two requests that ask for the same, however they spell it.
fn digest(operation: &Operation<'_>) -> Hash {
    Hash::of(&serde_json::to_vec(operation).expect("a write holds only text and integers"))
}

/// A tag as the routes show it.
pub fn version_of(tag: &PinnedTag) -> &TagVersion {
    tag.version()
}

/// Fails if `as_of` gives a hash, and `tag` has another.
pub fn require(tag: &PinnedTag, as_of: AsOf) -> Result<()> {
    match as_of {
        AsOf::Exactly(wanted) => tag.version().require(wanted, tag.database().url()),
        AsOf::Latest | AsOf::Revision(_) | AsOf::Time(_) => Ok(()),
    }
}

/// Where an export answers, as far as `point` tells. It is an error to be outside.
pub fn exported_around(tag: &PinnedTag, point: &Point) -> Result<Validity> {
    tag.exported_around(point)
}
