//! `sagrada db import`.

use clap::Args;
use sagrada_conddb::{Database, Import, ImportOptions};
use sagrada_text::Result;

use super::args::DatabaseArgs;
use super::write::Terms;
use crate::cli::output::{Output, row, say};
use crate::error_codes;

#[derive(Args)]
pub(super) struct ImportArgs {
    /// A directory, a Git repository, a SQLite file, a `database.txt` or a URL; recognised by content
    source: String,

    /// The Git ref, tag or variation of the source [default: its files, HEAD, or all of it]
    #[arg(long, value_name = "NAME")]
    from_tag: Option<String>,

    /// Put this before every folder's path; jobs find conditions under /dd
    #[arg(long, value_name = "PATH")]
    into: Option<String>,

    /// Name the folders of a CMS global tag /<record> and /<record>/<label>
    #[arg(long)]
    by_record: bool,

    /// Copy a whole sagrada database, with its UUID and all tags and revisions, into a new one
    #[arg(long, conflicts_with_all = ["from_tag", "into", "by_record", "dry_run", "expect"])]
    history: bool,

    #[command(flatten)]
    terms: Terms,
}

impl ImportArgs {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        if self.history {
            return self.replicate(db, output);
        }
        let mut import = output.timed("read", || self.read(db))?;
        import.adapt_to(db.url(), db.tag_to_write())?;
        say_each("note:", &import.notes);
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
        say_each("skipped", &import.skipped);
        say_each("warning:", &import.warnings);
        say_each("hint:", import.hint().as_slice());
        Ok(())
    }

    fn replicate(&self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        db.refuse_as_of();
        if self.terms.has_words_for_the_log() {
            say("warning: `--comment` and `--author` have no effect: the log is copied as it is");
        }
        let copy = Database::replicate(&self.source, db.url())?;
        let latest = copy.latest_revision()?;
        say(&format!(
            "copied {latest} revisions into {}; from now on write to only one of the two",
            copy.url()
        ));
        output.table(&["revision"], [row![latest.number()]])
    }

    /// Of a source with several tags, the one with the name that is written to is taken.
    fn read(&self, db: &DatabaseArgs) -> Result<Import> {
        let mut options = ImportOptions::default();
        options.from_tag.clone_from(&self.from_tag);
        options.as_of = db.as_of();
        options.into.clone_from(&self.into);
        options.by_record = self.by_record;
        match Import::read_with(&self.source, &options) {
            Err(error) if error.kind() == error_codes::UNKNOWN_TAG && self.from_tag.is_none() => {
                options.from_tag = Some(db.tag_to_write().to_owned());
                Import::read_with(&self.source, &options).map_err(|other| {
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

fn say_each(label: &str, messages: &[String]) {
    for message in messages {
        say(&format!("{label} {message}"));
    }
}
