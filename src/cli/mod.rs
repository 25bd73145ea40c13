//! The command line.

mod alignment;
mod db;
mod demo;
mod detector;
mod examples;
mod formats;
mod geometry;
mod job;
mod output;
mod quantity;
mod serve;
mod signals;
mod store;
mod token;
mod view;

use std::ffi::OsString;
use std::io::Write;
use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use sagrada_framework::Components;
use sagrada_text::{Error, Result};

use output::{Format, Output};

use crate::error_codes;

/// `--version` says this on standard error, since scripts take all of its output for the version.
const PAGE_NOTE: &str = if sagrada_server::HAS_PAGE {
    "with the web page"
} else {
    "without the web page: install npm, and build it again"
};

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
    threads: Option<NonZeroUsize>,

    /// Print how long each phase took, on stderr
    #[arg(long, global = true, help_heading = "General")]
    timings: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write an example detector with its conditions, and simulate, align and calibrate it
    Demo(demo::Demo),
    /// Run a job
    Run(job::run::Run),
    /// Print the merged options of a job
    Options(job::options::OptionsArgs),
    /// List the algorithms, tools and services, with their properties
    Components(job::components::ListComponents),
    /// Join the outputs of a job's shards
    Merge(job::merge::Merge),
    /// List the columns of an event file, their types, and whether they can be read
    Columns(job::columns::Columns),
    /// List the histograms of a file, or draw one
    Plot(job::plot::Plot),
    /// List the detector store
    Ls(store::ls::Ls),
    /// Show one object of the store, and where it came from
    Show(store::show::Show),
    /// List the ideal and aligned matrices of detector elements
    Elements(store::elements::Elements),
    /// List materials, with densities in g/cm3 and lengths in mm
    Materials(store::materials::Materials),
    /// Load every object, and report every fault
    Check(store::check::Check),
    /// Read and write a conditions database
    Db(db::Db),
    /// Look at a detector in the browser
    View(view::ViewArgs),
    /// Serve a conditions database over HTTP
    Serve(serve::Serve),
    /// Make, list and revoke the tokens of a server
    Token(token::Token),
    /// Say what is at a point
    Locate(geometry::locate::Locate),
    /// Measure the material along segments, or map it
    Scan(Box<geometry::scan::Scan>),
    /// Draw the materials in a plane
    Slice(geometry::slice::SliceArgs),
    /// Find volumes that intersect, or stick out of their mothers
    Overlaps(geometry::overlaps::Overlaps),
    /// Compare two descriptions, tags or moments by meaning
    Diff(geometry::diff::Diff),
    /// Write the detector as GDML, binary glTF or DDDB XML
    Export(geometry::export::Export),
    /// Align detector elements with a table of hits
    Align(Box<alignment::align::Align>),
    /// Align with Mille files and a steering file, as Millepede-II does
    Pede(Box<alignment::pede::Pede>),
    /// Move detector elements at random, or as a table lists
    Misalign(Box<alignment::misalign::Misalign>),
    /// Move a detector element in the global frame
    Move(Box<alignment::shift::Move>),
    /// Print the script with which a shell completes commands and flags
    Completions {
        /// The shell; for bash, put `source <(sagrada completions bash)` into ~/.bashrc
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process was started with. Its jobs are made of `components`.
pub fn main(components: &Components) -> ExitCode {
    main_with(std::env::args_os(), components)
}

/// The same for other arguments, of which the first is the program's name.
///
/// Wrong usage, `--help` and `--version` end the process.
pub fn main_with(
    arguments: impl IntoIterator<Item = OsString>,
    components: &Components,
) -> ExitCode {
    let matches = examples::with_examples(Cli::command())
        .try_get_matches_from(arguments)
        .unwrap_or_else(|answer| exit_with(&answer));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|mistake| mistake.exit());
    let output = Output::new(cli.format, cli.timings);
    match output.timed("total", || run(cli, components, &output)) {
        Ok(code) => code,
        Err(error) => output::fail(&error),
    }
}

/// Ends the process with what the parser has to say: a mistake, the help or the version.
fn exit_with(answer: &clap::Error) -> ! {
    if answer.kind() != clap::error::ErrorKind::DisplayVersion {
        answer.exit();
    }
    // A closed pipe has no reader to tell.
    let _ = answer.print();
    let _ = writeln!(std::io::stderr(), "{PAGE_NOTE}");
    std::process::exit(0)
}

fn run(cli: Cli, components: &Components, output: &Output) -> Result<ExitCode> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get());
        pool.build_global().map_err(|cause| {
            Error::new(
                error_codes::IO,
                format!("cannot start {threads} threads: {cause}"),
            )
            .with_hint("ask for fewer")
        })?;
    }
    formats::take_from(components);
    // These three wind down by themselves.
    if !matches!(
        cli.command,
        Command::Run(_) | Command::Serve(_) | Command::View(_)
    ) {
        signals::end_cleanly_on_signals()?;
    }
    match cli.command {
        Command::Demo(command) => command.run(components, cli.threads, output)?,
        Command::Run(command) => return Ok(command.run(components, cli.threads, output)),
        Command::Options(command) => command.print(output)?,
        Command::Components(command) => command.run(components, output)?,
        Command::Merge(command) => command.run()?,
        Command::Columns(command) => command.run(output)?,
        Command::Plot(command) => command.run(output)?,
        Command::Ls(command) => command.run(output)?,
        Command::Show(command) => command.run(output)?,
        Command::Elements(command) => command.run(output)?,
        Command::Materials(command) => command.run(output)?,
        Command::Check(command) => return command.run(output),
        Command::Db(command) => return command.run(output),
        Command::Serve(command) => command.run(cli.threads)?,
        Command::View(command) => command.run(cli.threads)?,
        Command::Slice(command) => command.run()?,
        Command::Token(command) => command.run(output)?,
        Command::Locate(command) => command.run(output)?,
        Command::Scan(command) => command.run(output)?,
        Command::Overlaps(command) => return command.run(output),
        Command::Diff(command) => return command.run(output),
        Command::Export(command) => return command.run(),
        Command::Align(command) => command.run(output)?,
        Command::Pede(command) => command.run(output)?,
        Command::Misalign(command) => command.run(output)?,
        Command::Move(command) => command.run(output)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sagrada", &mut script);
            output.write(|out| out.write_all(&script))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
