//! `sagrada columns`

use std::path::PathBuf;

use sagrada_framework::TableFile;
use sagrada_text::Result;

use crate::cli::output::{self, Format, Output, row};

#[derive(clap::Args)]
pub(crate) struct Columns {
    /// A Parquet file, or a ROOT file with trees or RNTuples
    file: PathBuf,

    /// The path of one tree or RNTuple; without it, all are listed
    #[arg(long, value_name = "NAME")]
    tree: Option<String>,
}

impl Columns {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let tables = self.open()?;
        let mut header = vec!["column", "type", "readable", "reason"];
        // People are spared what mostly repeats itself.
        let is_for_programs = output.format() != Format::Table;
        let shows_tree = is_for_programs || tables.len() > 1;
        if shows_tree {
            header.insert(0, "tree");
        }
        if is_for_programs {
            header.push("stored_as");
        }
        let mut rows = Vec::new();
        for table in &tables {
            for column in table.columns() {
                let mut row = row![
                    table.tree_name(),
                    column.name,
                    output.abridged(column.stored_type),
                    column.unreadable.is_none(),
                    column.unreadable,
                    column.stored_as,
                ];
                row.drain(..usize::from(!shows_tree));
                row.truncate(header.len());
                rows.push(row);
            }
        }
        output.table(&header, rows)
    }

    fn open(&self) -> Result<Vec<TableFile>> {
        let names = TableFile::tree_names(&self.file)?;
        if self.tree.is_none() && !names.is_empty() {
            let open = |name: &String| TableFile::open(&self.file, Some(name));
            return names.iter().map(open).collect();
        }
        let table = TableFile::open(&self.file, self.tree.as_deref());
        let table = table.map_err(|error| {
            if self.tree.as_ref().is_some_and(|tree| !names.contains(tree)) && !names.is_empty() {
                return error.with_hint(format!("it has: {}", names.join(", ")));
            }
            error
        })?;
        if self.tree.is_some() && names.is_empty() {
            output::say("note: `--tree` has no effect, since this is a Parquet file");
        }
        Ok(vec![table])
    }
}
