//! `sagrada db export` and `backup`.

use std::path::PathBuf;

use clap::Args;
use sagrada_conddb::{Key, KeyKind, Span, Until};
use sagrada_text::Result;

use super::args::{DatabaseArgs, parse_end, parse_key, wrong_usage};
use crate::cli::output::{Output, row, say};

#[derive(Args)]
pub(super) struct ExportArgs {
    /// The file to write; with `--tree`, the directory
    out: PathBuf,

    /// The first key; twice for a time and a run
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, allow_hyphen_values = true)]
    since: Vec<Key>,

    /// The first key after the range; twice for a time and a run
    #[arg(long, value_name = "KEY", value_parser = parse_end, allow_hyphen_values = true)]
    until: Vec<Until>,

    /// Whole runs with both ends included; it cuts the times too, if the tag lists those runs
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse_runs)]
    runs: Option<Span<Key>>,

    /// Write a Git CondDB tree of plain files
    #[arg(long)]
    tree: bool,
}

impl ExportArgs {
    pub(super) fn run(self, db: &DatabaseArgs) -> Result<()> {
        let (mut ranges, tag) = (self.ranges()?, db.pin()?);
        ranges.extend(self.runs);
        let exported = if self.tree {
            tag.export_tree(&self.out, &ranges)?
        } else {
            tag.export(&self.out, &ranges)?
        };
        let (folders, intervals, out) = (exported.folders, exported.intervals, self.out.display());
        say(&format!(
            "exported {folders} folders with {intervals} intervals of {tag} to {out}"
        ));
        exported
            .notes
            .iter()
            .for_each(|note| say(&format!("note: {note}")));
        Ok(())
    }

    fn ranges(&self) -> Result<Vec<Span<Key>>> {
        let until: Vec<_> = self.until.iter().filter_map(|end| end.key()).collect();
        if self.since.len() <= 1 && until.len() <= 1 {
            let range = Span::between(self.since.first().copied(), until.first().copied())?;
            return Ok(range.into_iter().collect());
        }
        let of_kind = |keys: &[Key], kind: KeyKind| {
            let mut keys = keys.iter().copied().filter(|key| key.kind() == kind);
            match (keys.next(), keys.next()) {
                (only, None) => only,
                _ => wrong_usage(
                    "`--since` and `--until` each take one time, one run, or one of each",
                ),
            }
        };
        let range = |kind| Span::between(of_kind(&self.since, kind), of_kind(&until, kind));
        Ok([range(KeyKind::Time)?, range(KeyKind::Run)?]
            .into_iter()
            .flatten()
            .collect())
    }
}

#[derive(Args)]
pub(super) struct Backup {
    /// The file to write; only an earlier backup of this database is replaced
    out: PathBuf,
}

impl Backup {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        db.refuse_as_of();
        let database = db.open()?;
        let revision = database.backup(&self.out)?;
        say(&format!(
            "copied all tags and tokens of {} to {}, and verified them",
            database.url(),
            self.out.display()
        ));
        output.table(&["revision"], [row![revision.number()]])
    }
}
