//! `sagrada db put`.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use sagrada_conddb::{Batch, Key, PayloadRef, RowTerms, Span, Until, guess_media_type};
use sagrada_framework::TableText;
use sagrada_text::{Result, read_standard_input};

use super::args::{DatabaseArgs, parse_folder, parse_key};
use super::write::Terms;
use crate::cli::output::{Output, say, warn};

#[derive(Args)]
#[command(group(ArgGroup::new("payload").required(true).args(["file", "url", "batch"])))]
#[command(group(ArgGroup::new("validity").required(true).args(["since", "runs", "timeless", "batch"])))]
#[command(
    override_usage = "sagrada db put FOLDER FILE --since KEY [--until KEY|next] [OPTIONS]\n       \
                            sagrada db put FOLDER FILE --runs FIRST-LAST [OPTIONS]\n       \
                            sagrada db put [FOLDER] --batch TABLE [OPTIONS]"
)]
pub(super) struct Put {
    /// The folder, such as `/dd/Conditions/Ecal/Gains`
    #[arg(value_parser = parse_folder, required_unless_present = "batch")]
    folder: Option<String>,

    /// The payload; `-` reads the standard input
    file: Option<PathBuf>,

    /// The first key: `2016-05-12T10:00:00Z`, `15s`, ns, or `run:1234`
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, allow_hyphen_values = true)]
    since: Option<Key>,

    /// The first key after the range; or `next`, the start of whichever interval follows [default: inf]
    #[arg(long, value_name = "KEY|next", value_parser = parse_key::<Until>, allow_hyphen_values = true, conflicts_with_all = ["timeless", "batch"])]
    until: Option<Until>,

    /// Whole runs with both ends included, in the place of those two; `100-` is open
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse_runs, conflicts_with_all = ["since", "until"])]
    runs: Option<Span<Key>>,

    /// The payload holds at every time and run
    #[arg(long)]
    timeless: bool,

    /// The media type [default: from the file's extension or content]
    #[arg(long = "type", value_name = "TYPE")]
    media_type: Option<String>,

    /// Store only the address of a payload that lives elsewhere
    #[arg(long, requires = "checksum")]
    url: Option<String>,

    /// The checksum of that payload
    #[arg(long, requires = "url")]
    checksum: Option<String>,

    /// Write as one revision a table of `folder since until file`, or of runs and the folder's values
    #[arg(long, value_name = "TABLE")]
    batch: Option<PathBuf>,

    #[command(flatten)]
    terms: Terms,
}

impl Put {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        db.refuse_as_of();
        let batch = output.timed("read", || match &self.batch {
            Some(table) => self.many(table, db),
            None => self.single(),
        })?;
        self.terms.write_or_create(db, output, Some(&batch))
    }

    fn many(&self, table: &Path, db: &DatabaseArgs) -> Result<Batch> {
        let (tag, mut terms) = (db.pin_if_it_exists()?, RowTerms::default());
        terms.folder = self.folder.as_deref();
        terms.media_type = self.media_type.as_deref();
        terms.tag = tag.as_ref();
        terms.unchecked = self.terms.unchecked;
        let text = TableText::read_whole(table, &[])?;
        Batch::parse_rows(table, text, &terms, |warning| warn(&warning))
    }

    fn single(&self) -> Result<Batch> {
        let mut batch = Batch::new();
        let media_type = self.media_type.as_deref();
        let payload = match &self.file {
            Some(file) if file == Path::new("-") => {
                let bytes = read_standard_input()?;
                batch.store(
                    &bytes,
                    media_type.unwrap_or_else(|| guess_media_type("", &bytes)),
                )?
            }
            Some(file) => TableText::store(&mut batch, file, media_type, |note| say(&note))?,
            None => {
                let [url, checksum] =
                    [&self.url, &self.checksum].map(|text| text.as_deref().unwrap_or_default());
                PayloadRef::external(
                    url,
                    checksum,
                    media_type.unwrap_or("application/octet-stream"),
                )
            }
        };
        let folder = self.folder.as_deref().unwrap_or_default();
        match (self.since, self.runs) {
            (Some(since), _) => {
                batch.put(folder, since, self.until.unwrap_or_default(), payload)?
            }
            (_, Some(runs)) => batch.put(folder, runs.since(), runs.until().into(), payload)?,
            (None, None) => batch.put_timeless(folder, payload)?,
        }
        Ok(batch)
    }
}
