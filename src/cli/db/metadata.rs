//! `sagrada db declare`, `runs` and `lock`: what a tag says of its folders and of itself.

use std::path::PathBuf;

use clap::Args;
use sagrada_conddb::{Batch, Key, Point, Span, TagState};
use sagrada_framework::TableText;
use sagrada_text::Result;

use super::args::{DatabaseArgs, parse_folder, parse_key};
use super::read::key;
use super::write::Terms;
use crate::cli::output::{Output, row};

#[derive(Args)]
pub(super) struct Declare {
    /// The folder, which need not have payloads yet
    #[arg(value_parser = parse_folder)]
    folder: String,

    /// Its columns, such as `channel:integer,gain:number,name:text`; `""` for any
    #[arg(
        long,
        value_name = "NAME:TYPE,…",
        value_delimiter = ',',
        group = "part"
    )]
    columns: Option<Vec<String>>,

    /// The columns that tell its rows apart; `""` if none do
    #[arg(long, value_name = "NAME,…", value_delimiter = ',', group = "part")]
    keys: Option<Vec<String>>,

    /// What it holds
    #[arg(long, value_name = "TEXT", group = "part")]
    description: Option<String>,

    #[command(flatten)]
    terms: Terms,
}

impl Declare {
    /// What no flag sets stays as it is declared.
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        db.refuse_as_of();
        let names = |given: Vec<String>| -> Vec<String> {
            let trimmed = given.iter().map(|name| name.trim().to_owned());
            trimmed.filter(|name| !name.is_empty()).collect()
        };
        let known = db
            .pin_if_it_exists()?
            .map(|tag| tag.declaration(&self.folder));
        let mut declaration = known.transpose()?.flatten().unwrap_or_default();
        if let Some(columns) = self.columns {
            declaration.columns.clear();
            declaration = declaration.with_columns(&names(columns))?;
        }
        declaration.keys = self.keys.map(names).or(declaration.keys);
        declaration.description = self.description.unwrap_or(declaration.description);
        let mut batch = Batch::new();
        batch.declare(&self.folder, &declaration)?;
        self.terms.write_or_create(db, output, Some(&batch))
    }
}

#[derive(Args)]
pub(super) struct Runs {
    /// Write the runs of a table of `run start end`; those that it lacks stay
    #[arg(long, value_name = "TABLE")]
    put: Option<PathBuf>,

    /// List only these runs
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse_runs, conflicts_with = "put")]
    runs: Option<Span<Key>>,

    #[command(flatten)]
    terms: Terms,
}

impl Runs {
    pub(super) fn only_reads(&self) -> bool {
        self.put.is_none()
    }

    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        if let Some(table) = &self.put {
            db.refuse_as_of();
            let (name, text) = (
                table.display().to_string(),
                TableText::read_whole(table, &[])?,
            );
            let batch = Batch::parse_runs(&name, &text, self.terms.unchecked)?;
            return self.terms.write_or_create(db, output, Some(&batch));
        }
        self.terms.refuse_without("--put");
        let rows = db.pin()?.runs(self.runs)?.into_iter().map(|run| {
            let end = run
                .end
                .map_or("inf".to_owned(), |end| key(output, end.into()));
            row![run.run, key(output, run.start.into()), end]
        });
        output.table(&["run", "start", "end"], rows)
    }
}

#[derive(Args)]
pub(super) struct Lock {
    /// Let nothing change before this run or time; twice for both. It can later move forwards
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, allow_hyphen_values = true)]
    first_safe: Vec<Key>,

    #[command(flatten)]
    terms: Terms,
}

impl Lock {
    pub(super) fn run(self, db: &DatabaseArgs, output: &Output) -> Result<()> {
        self.terms.change_tag(db, output, |tag| {
            if self.first_safe.is_empty() {
                return tag.set_state(TagState::Locked);
            }
            tag.lock_from(Point::of(&self.first_safe)?)
        })
    }
}
