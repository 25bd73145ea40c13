//! What all writes share, and the small ones.

use clap::{ArgGroup, Args};
use sagrada_conddb::{AsOf, Batch, Database, Receipt, Revision, TagWriter};
use sagrada_text::{Error, Result};
use tempfile::TempDir;

use super::args::{DatabaseArgs, Range, parse_folder, warn_of_fall_backs, wrong_usage};
use super::diff::print_differences;
use crate::cli::output::{Output, row, say};

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub(super) struct Terms {
    /// Why, for the log
    #[arg(long, short = 'm', value_name = "TEXT")]
    comment: Option<String>,

    /// Who the log names [default: SAGRADA_AUTHOR, or your login]
    #[arg(long, value_name = "NAME")]
    author: Option<String>,

    /// Refuse if the tag has changed after this revision, `13` or `13@9f2c1a7b`; 0 if it must be new
    #[arg(long, value_name = "REVISION", value_parser = parse_expectation)]
    expect: Option<AsOf>,

    /// Take payloads under /dd/ even if they cannot be read or do not fit; and runs that overlap
    #[arg(long)]
    pub(super) unchecked: bool,

    /// Show what would change, and write nothing
    #[arg(long)]
    pub(super) dry_run: bool,
}

impl Terms {
    /// Writes to a tag of a database that exists.
    pub(super) fn change_tag(
        &self,
        db: &DatabaseArgs,
        output: &Output,
        write: impl FnOnce(TagWriter) -> Result<Receipt>,
    ) -> Result<()> {
        db.refuse_as_of();
        self.write(&db.open()?, db.tag_to_write(), output, write)
            .map(drop)
    }

    /// Writes a batch, or with none makes the tag, in a database that is made if it is missing.
    pub(super) fn write_or_create(
        &self,
        db: &DatabaseArgs,
        output: &Output,
        batch: Option<&Batch>,
    ) -> Result<()> {
        let write = |tag: TagWriter| match batch {
            Some(batch) => tag.commit(batch),
            None => tag.create(),
        };
        let (url, tag) = (db.url(), db.tag_to_write());
        if db.is_missing_file() {
            // A rehearsal elsewhere, so that a refusal or a dry run leaves no file.
            let (_folder, rehearsal) = scratch_database()?;
            if self.dry_run {
                say(&format!("would create the database {url}"));
                return self.write(&rehearsal, tag, output, write).map(drop);
            }
            self.writer(&rehearsal, tag)?.dry_run(true).create()?;
            if let Some(batch) = batch.filter(|_| !self.unchecked) {
                batch.check_payloads()?;
            }
        }
        let database = if self.dry_run {
            db.open()?
        } else {
            open_or_create(url)?
        };
        self.write(&database, tag, output, write).map(drop)
    }

    /// Makes one write, and says what it did.
    pub(super) fn write(
        &self,
        database: &Database,
        tag: &str,
        output: &Output,
        write: impl FnOnce(TagWriter) -> Result<Receipt>,
    ) -> Result<Receipt> {
        let receipt = output.timed("write", || write(self.writer(database, tag)?))?;
        match (receipt.changed, self.dry_run) {
            (false, _) => say(&format!("nothing to write: the tag `{tag}` is already so")),
            (true, true) => say(&format!("dry run, nothing is written: {}", receipt.summary)),
            (true, false) if receipt.tag_created => say(&format!("created the tag `{tag}`")),
            (true, false) => {}
        }
        receipt
            .warnings
            .iter()
            .for_each(|warning| say(&format!("warning: {warning}")));
        if self.dry_run {
            print_differences(output, &receipt.differences)?
        } else {
            output.table(&["revision"], [row![receipt.revision.number()]])?
        }
        Ok(receipt)
    }

    fn writer(&self, database: &Database, tag: &str) -> Result<TagWriter> {
        let mut writer = database
            .writer(tag)
            .dry_run(self.dry_run)
            .unchecked(self.unchecked);
        if let Some(comment) = &self.comment {
            writer = writer.comment(comment);
        }
        if let Some(author) = &self.author {
            writer = writer.author(author);
        }
        Ok(match self.expect {
            Some(AsOf::Revision(revision)) => writer.expecting(revision),
            Some(with_hash) => writer.expecting_unchanged(&database.pin(tag, with_hash)?),
            None => writer,
        })
    }

    pub(super) fn has_words_for_the_log(&self) -> bool {
        self.comment.is_some() || self.author.is_some()
    }

    /// Ends a command that only reads, if it was given any of these flags.
    pub(super) fn refuse_without(&self, flag: &str) {
        if self.has_words_for_the_log() || self.expect.is_some() || self.unchecked || self.dry_run {
            wrong_usage(&format!("the flags for writing need `{flag}`"));
        }
    }

    pub(super) fn or_comment(mut self, comment: String) -> Self {
        self.comment.get_or_insert(comment);
        self
    }
}

fn parse_expectation(text: &str) -> Result<AsOf> {
    if text.contains('@') {
        text.parse().map(AsOf::Exactly)
    } else {
        text.parse().map(AsOf::Revision)
    }
}

/// Opens a database for writing, and says so if that made it.
pub(crate) fn open_or_create(url: &str) -> Result<Database> {
    let database = Database::open_or_create(url)?;
    warn_of_fall_backs(&database);
    if database.is_new() {
        say(&format!("created the database {}", database.url()));
    }
    Ok(database)
}

/// An empty database, which lasts as long as its folder is held.
pub(crate) fn scratch_database() -> Result<(TempDir, Database)> {
    let folder = tempfile::tempdir()
        .map_err(|cause| Error::io("write into", &std::env::temp_dir(), &cause))?;
    let database = Database::open_or_create(&folder.path().join("new.db").to_string_lossy())?;
    Ok((folder, database))
}

pub(super) fn migrate(db: &DatabaseArgs) -> Result<()> {
    db.refuse_as_of();
    let database = db.open()?;
    database.migrate()?;
    say(&format!("the tables of {} are up to date", database.url()));
    Ok(())
}

pub(super) fn create(terms: &Terms, db: &DatabaseArgs, output: &Output) -> Result<()> {
    db.refuse_as_of();
    terms.write_or_create(db, output, None)
}

#[derive(Args)]
#[command(group(ArgGroup::new("start").required(true).args(["since", "runs"])))]
pub(super) struct Erase {
    /// The folder, such as `/dd/Conditions/Ecal/Gains`
    #[arg(value_parser = parse_folder)]
    folder: String,

    #[command(flatten)]
    range: Range,

    #[command(flatten)]
    terms: Terms,
}

impl Erase {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let mut batch = Batch::new();
        if let Some(range) = self.range.span()? {
            for folder in folders_to_change(db, &self.folder)? {
                batch.erase(&folder, range.since(), range.until())?;
            }
        }
        self.terms.change_tag(db, output, |tag| tag.commit(&batch))
    }
}

/// The folder at `path`, or its channels.
fn folders_to_change(db: &DatabaseArgs, path: &str) -> Result<Vec<String>> {
    db.refuse_as_of();
    let tag = db.open()?.pin(db.tag_to_write(), AsOf::Latest)?;
    let (paths, note) = tag.folders_to_change(path)?;
    if let Some(note) = note {
        say(&format!("note: {note}"));
    }
    Ok(paths)
}

#[derive(Args)]
pub(super) struct Delete {
    /// The folder, such as `/dd/Conditions/Ecal/Gains`
    #[arg(value_parser = parse_folder)]
    folder: String,

    #[command(flatten)]
    terms: Terms,
}

impl Delete {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let mut batch = Batch::new();
        for folder in folders_to_change(db, &self.folder)? {
            batch.delete_folder(&folder)?;
        }
        self.terms.change_tag(db, output, |tag| tag.commit(&batch))
    }
}

#[derive(Args)]
pub(super) struct CloneTag {
    /// The name of the new tag
    new: String,

    #[command(flatten)]
    terms: Terms,
}

impl CloneTag {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let source = db.pin()?;
        let clone = |tag: TagWriter| tag.create_from(&source);
        self.terms
            .write(source.database(), &self.new, output, clone)
            .map(drop)
    }
}

#[derive(Args)]
pub(super) struct Revert {
    /// The revision to go back to; what came after it is undone
    revision: Revision,

    #[command(flatten)]
    terms: Terms,
}

impl Revert {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        db.refuse_as_of();
        let (tag, database) = (db.tag_to_write(), db.open()?);
        let receipt = self
            .terms
            .write(&database, tag, output, |tag| tag.revert_to(self.revision))?;
        let before = Revision::new(self.revision.number().saturating_sub(1));
        if !receipt.changed && database.pin(tag, AsOf::Revision(before)).is_ok() {
            say(&format!(
                "hint: to undo revision {} itself, revert to {before}",
                self.revision
            ));
        }
        Ok(())
    }
}
