//! `sagrada db copy`.

use clap::Args;
use sagrada_conddb::errors::UNKNOWN_TAG;
use sagrada_conddb::{AsOf, Batch};
use sagrada_text::Result;

use super::args::{DatabaseArgs, Range, parse_folder};
use super::write::Terms;
use crate::cli::output::warn;
use crate::cli::output::{Output, say};

#[derive(Args)]
pub(super) struct CopyFolders {
    /// Folders with their channels, or directories of folders; `/` is all
    #[arg(value_parser = parse_folder, required = true)]
    folders: Vec<String>,

    /// The tag to copy from; `--as-of` applies to it [default with `--to`: this tag]
    #[arg(long, value_name = "NAME", required_unless_present = "to")]
    from_tag: Option<String>,

    /// The new path; for several paths, or if it ends in `/`, what goes before each of them
    #[arg(long, value_name = "PATH")]
    to: Option<String>,

    #[command(flatten)]
    range: Range,

    #[command(flatten)]
    terms: Terms,
}

impl CopyFolders {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let (tag, database) = (db.tag_to_write(), db.open()?);
        let source = database.pin(self.from_tag.as_deref().unwrap_or(tag), db.as_of())?;
        let to = self.to.as_deref().unwrap_or("/");
        let mut batch = Batch::copying_to(&source, &self.folders, self.range.span()?, to)?;
        let target = match database.pin(tag, AsOf::Latest) {
            Err(error) if error.kind() == UNKNOWN_TAG => None,
            pinned => Some(pinned?),
        };
        let warnings = batch.copy_declarations(&source, target.as_ref())?;
        warnings.iter().for_each(warn);
        let terms = self.terms.or_comment(format!("copied from {source}"));
        terms.write(&database, tag, output, |tag| tag.commit(&batch))?;
        if self.to.is_some() {
            say_where(&batch);
        }
        Ok(())
    }
}

fn say_where(batch: &Batch) {
    match batch.paths().collect::<Vec<_>>()[..] {
        [] => {}
        [only] => say(&format!("the copy is {only}")),
        [first, ref others @ ..] => {
            say(&format!("the copies are {first} and {} more", others.len()))
        }
    }
}
