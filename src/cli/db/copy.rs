//! `sagrada db copy`.

use clap::Args;
use sagrada_conddb::Batch;
use sagrada_text::Result;

use super::args::{DatabaseArgs, Range, parse_folder};
use super::write::Terms;
use crate::cli::output::Output;

#[derive(Args)]
pub(super) struct CopyFolders {
    /// Folders, or directories of folders; `/` is all
    #[arg(value_parser = parse_folder, required = true)]
    folders: Vec<String>,

    /// The tag to copy from; `--as-of` applies to it
    #[arg(long, value_name = "NAME")]
    from_tag: String,

    #[command(flatten)]
    range: Range,

    #[command(flatten)]
    terms: Terms,
}

impl CopyFolders {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        let (tag, database) = (db.tag_to_write(), db.open()?);
        let source = database.pin(&self.from_tag, db.as_of())?;
        let range = self.range.span()?;
        let batch = Batch::copying(&source, &self.folders, range)?;
        let terms = self.terms.or_comment(format!("copied from {source}"));
        terms
            .write(&database, tag, output, |tag| tag.commit(&batch))
            .map(drop)
    }
}
