//! `sagrada demo`

mod files;
mod history;
mod mille;
mod story;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use sagrada_framework::Components;
use sagrada_text::Result;

use super::output::{Output, say};
use story::Story;

#[derive(clap::Args)]
pub(crate) struct Demo {
    /// Where to write it. Files that are there already are kept, so you can edit them and run it again
    #[arg(value_name = "DIR", default_value = "sagrada-demo")]
    folder: PathBuf,
}

impl Demo {
    pub(crate) fn run(
        &self,
        components: &Components,
        threads: Option<NonZeroUsize>,
        output: &Output,
    ) -> Result<()> {
        files::write_missing(&self.folder)?;
        let database = history::open_or_write(&self.folder)?;
        let story = Story {
            folder: &self.folder,
            database,
            components,
            threads,
        };
        story.tell(output)?;

        let folder = self.folder.display();
        say(&format!(
            "\nOpen {folder}/alignment.html and {folder}/gains.html in a browser. Then try:\n  \
             sagrada db log --db {folder}/conditions.db\n  \
             sagrada diff {folder} --db {folder}/conditions.db --to-tag aligned --at 2026-05-02\n  \
             sagrada run {folder}/reconstruct.opts"
        ));
        Ok(())
    }
}
