//! The arguments that say which database and tag a command is about.

use sagrada_conddb::{AsOf, DEFAULT_TAG, Database, PinnedTag};
use sagrada_text::{Error, Result};

#[derive(clap::Args)]
pub(crate) struct DatabaseArgs {
    /// The conditions database: a SQLite file, `postgres://…` or `http(s)://…`
    #[arg(long, value_name = "URL", env = "SAGRADA_DB", hide_env_values = true)]
    pub(crate) db: Option<String>,

    /// The tag [default: main]
    #[arg(long, value_name = "NAME", env = "SAGRADA_TAG")]
    pub(crate) tag: Option<String>,

    /// Read the tag as it was at a revision, or at a time
    #[arg(long, value_name = "REVISION|TIME")]
    pub(crate) as_of: Option<AsOf>,
}

impl DatabaseArgs {
    /// The tag to read, unless no database is named.
    pub(crate) fn pin_if_given(&self) -> Result<Option<PinnedTag>> {
        let tag = self.tag.as_deref().unwrap_or(DEFAULT_TAG);
        match &self.db {
            Some(url) => Database::open(url)?
                .pin(tag, self.as_of.unwrap_or_default())
                .map(Some),
            None if self.tag.is_none() && self.as_of.is_none() => Ok(None),
            None => Err(Error::new(
                "no-database",
                format!("the tag `{tag}` is asked for, and no database is given"),
            )
            .with_hint("add `--db`, or set SAGRADA_DB")),
        }
    }
}
