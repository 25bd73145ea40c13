//! `sagrada options`, and the arguments that say which options a job has.

use std::path::{Path, PathBuf};

use sagrada_framework::Options;
use sagrada_text::Result;
use serde_json::Value;

use crate::cli::output::{self, Format, Output, row};

#[derive(clap::Args)]
pub(crate) struct OptionsArgs {
    /// The job's options file
    #[arg(value_name = "JOB.opts", env = "JOBOPTPATH")]
    file: PathBuf,

    /// One more statement, after those of the file: `ApplicationMgr.EvtMax=10`
    #[arg(long, value_name = "STATEMENT")]
    set: Vec<String>,
}

impl OptionsArgs {
    /// The options, with `first` applied before those of `--set`.
    pub(crate) fn read(&self, first: Vec<String>) -> Result<Options> {
        let options = Options::read(&self.file, &[first, self.set.clone()].concat())?;
        options.dump()?;
        Ok(options)
    }

    pub(crate) fn print(&self, output: &Output) -> Result<()> {
        let options = self.read(Vec::new())?;
        options.warnings().iter().for_each(output::warn);
        match output.format() {
            Format::Table => output.write(|out| write!(out, "{options}")),
            Format::Tsv => output.table(
                &["name", "value"],
                options
                    .values()
                    .map(|(name, value)| row![name, value.to_string()]),
            ),
            Format::Json => {
                output.write(|out| writeln!(out, "{:#}", options.values().collect::<Value>()))
            }
        }
    }
}

/// The statement that sets an option to a file's name.
pub(crate) fn setting_path(option: &str, path: &Path) -> String {
    format!("{option} = {}", quoted(path))
}

/// A file's name as an option's value.
pub(crate) fn quoted(path: &Path) -> String {
    format!("\"{}\"", path.display().to_string().replace('"', "\\\""))
}
