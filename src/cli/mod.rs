//! The command line.

mod output;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use sagrada_text::Result;

use output::{Format, Output};

/// Detector description and conditions: what did the detector look like at this moment?
#[derive(Parser)]
#[command(name = "sagrada", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// How to print results
    #[arg(
        long,
        global = true,
        value_enum,
        default_value_t,
        help_heading = "General"
    )]
    format: Format,

    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    threads: Option<std::num::NonZeroUsize>,

    /// Print how long each phase took, on stderr
    #[arg(long, global = true, help_heading = "General")]
    timings: bool,
}

#[derive(Subcommand)]
enum Command {}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let output = Output::new(cli.format, cli.timings);
    match output.timed("total", || run(cli, &output)) {
        Ok(code) => code,
        Err(error) => output::fail(&error),
    }
}

fn run(cli: Cli, _output: &Output) -> Result<ExitCode> {
    match cli.command {}
}
