//! `sagrada db import`.

use clap::Args;
use sagrada_conddb::{Database, Import};
use sagrada_text::Result;

use super::args::DatabaseArgs;
use super::write::Terms;
use crate::cli::output::{Output, row, say};
use crate::error_codes;

#[derive(Args)]
pub(super) struct ImportArgs {
    /// A directory, a Git repository, a SQLite file or a URL; recognised by content
    source: String,

    /// The Git ref, or the tag of the source [default: its files, HEAD, or all of it]
    #[arg(long, value_name = "NAME")]
    from_tag: Option<String>,

    /// Copy a whole sagrada database, with its UUID and all tags and revisions, into a new one
    #[arg(long, conflicts_with_all = ["from_tag", "dry_run", "expect"])]
    history: bool,

    #[command(flatten)]
    terms: Terms,
}

impl ImportArgs {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        if self.history {
            db.refuse_as_of();
            if self.terms.has_words_for_the_log() {
                say(
                    "warning: `--comment` and `--author` have no effect: the log is copied as it is",
                );
            }
            let copy = Database::replicate(&self.source, db.url())?;
            let latest = copy.latest_revision()?;
            say(&format!(
                "copied {latest} revisions into {}; from now on write to only one of the two",
                copy.url()
            ));
            return output.table(&["revision"], [row![latest.number()]]);
        }
        let import = output.timed("read", || self.read(db))?;
        let is_dry = self.terms.dry_run;
        let terms = self
            .terms
            .or_comment(format!("imported from {}", import.source));
        terms.write_or_create(db, output, Some(&import.batch))?;
        let verb = if is_dry { "would import" } else { "imported" };
        say(&format!(
            "{verb} {} folders with {} intervals from {}",
            import.folders, import.intervals, import.source
        ));
        import
            .skipped
            .iter()
            .for_each(|reason| say(&format!("skipped {reason}")));
        Ok(())
    }

    /// Of a source with several tags, the one with the name that is written to is taken.
    fn read(&self, db: &DatabaseArgs) -> Result<Import> {
        let target = db.tag_to_write();
        match Import::read(&self.source, self.from_tag.as_deref(), db.as_of()) {
            Err(error) if error.kind() == error_codes::UNKNOWN_TAG && self.from_tag.is_none() => {
                let namesake = Import::read(&self.source, Some(target), db.as_of());
                namesake.map_err(|other| {
                    if other.kind() == error_codes::UNKNOWN_TAG {
                        error
                    } else {
                        other
                    }
                })
            }
            import => import,
        }
    }
}
