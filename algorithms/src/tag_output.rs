//! The tag that an algorithm writes its result to, at the end of a job.

use sagrada_conddb::{Database, Key, PinnedTag, Until};
use sagrada_framework::{Context, Log, Needs, Update};
use sagrada_text::{Error, Result};

pub(crate) struct TagOutput {
    tag: Option<String>,
    /// For a job that reads none.
    database: Option<String>,
    until: Until,
}

impl TagOutput {
    pub fn declare(needs: &mut Needs) -> Self {
        let tag: Option<String> = needs.property(
            "WriteTag",
            None,
            "the tag to write to; a new one starts as a clone of the job's",
        );
        if tag.is_some() && needs.shard().is_some() {
            needs.reject(
                "WriteTag",
                "is set, but a shard sees only a part of the events",
            );
        }
        let until = needs.property(
            "Until",
            "inf".to_owned(),
            "the key at which the result ends",
        );
        Self {
            tag,
            database: needs.property(
                "Database",
                None,
                "the database of that tag, if the job reads none",
            ),
            until: needs.report("Until", until.parse()).unwrap_or(Until::Open),
        }
    }

    pub fn is_wanted(&self) -> bool {
        self.tag.is_some()
    }

    /// Fails before the first event if there will be nowhere to write.
    pub fn check(&self, context: &Context) -> Result<()> {
        if self.is_wanted() && context.detector()?.tag().is_some() == self.database.is_some() {
            return Err(Error::new(
                "no-database",
                "`WriteTag` needs one database, and the job names none or two",
            )
            .with_hint("set either `CondDBSvc.ConnectionString` or this algorithm's `Database`"));
        }
        Ok(())
    }

    pub fn write(&self, update: &Update, since: Key, context: &Context, log: &Log) -> Result<()> {
        let Some(tag) = &self.tag else {
            return Ok(());
        };
        let base = context.detector()?.tag();
        let database = match base {
            Some(base) => base.database().clone(),
            None => Database::open_or_create(self.database.as_deref().unwrap_or_default())?,
        };
        let receipt = update.write_tag(&database, tag, base, since, self.until)?;
        receipt
            .warnings
            .iter()
            .for_each(|warning| log.warning(warning));
        log.info(format_args!(
            "the result is in the tag `{tag}`, at revision {}",
            receipt.revision
        ));
        Ok(())
    }
}

/// For a provenance: which conditions a result started from, and what made it.
pub(crate) fn origin(tag: Option<&PinnedTag>) -> String {
    let base = match tag {
        Some(tag) => format!("the tag `{}` at revision {}", tag.name(), tag.revision()),
        None => "no tag".into(),
    };
    format!("from {base}; sagrada {}", env!("CARGO_PKG_VERSION"))
}
