//! `sagrada db`: reading and writing a conditions database.

mod args;
mod copy;
mod diff;
mod import;
mod metadata;
mod put;
mod read;
mod transfer;
mod write;

use std::process::ExitCode;

use clap::{ArgGroup, Args, Subcommand};
use sagrada_conddb::TagState;
use sagrada_text::Result;

use super::output::Output;
pub(crate) use args::{DatabaseArgs, DatabaseUrl, parse_end, parse_folder, parse_key, wrong_usage};
use write::Terms;
pub(crate) use write::{open_or_create, scratch_database};

#[derive(Args)]
pub(crate) struct Db {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    database: DatabaseArgs,
}

#[derive(Subcommand)]
enum Command {
    /// Write a payload over a range, or a batch of them
    Put(put::Put),
    /// Print the payload of a folder at a point
    Get(read::Get),
    /// List what every folder holds at a point
    Resolve(read::Resolve),
    /// List intervals
    Iovs(read::Iovs),
    /// List the ranges after a folder's first interval that have no payload
    Gaps(read::Gaps),
    /// List the folders of a tag
    Folders,
    /// List the tags
    Tags,
    /// List the revisions of the tag, or without `--tag` of all tags
    Log {
        /// Only those that changed this folder, or one below it
        #[arg(value_parser = parse_folder)]
        folder: Option<String>,
    },
    /// List where another tag or revision has other payloads, and which values differ
    Diff(diff::Diff),
    /// List where the tags use a payload
    Uses(read::Uses),
    /// List, or write, the runs of the tag with their times
    Runs(metadata::Runs),
    /// Declare a folder's columns, keys and description; a write of another shape is then refused
    #[command(group(ArgGroup::new("part").required(true).multiple(true)))]
    Declare(metadata::Declare),
    /// Make a range of a folder a gap
    Erase(write::Erase),
    /// Lay folders of another tag over this one, whole or within a range
    Copy(copy::CopyFolders),
    /// Delete a folder; earlier revisions still have it
    Delete(write::Delete),
    /// Make a tag with no folders
    Create(Terms),
    /// Make a new, open tag with the contents of this one
    Clone(write::CloneTag),
    /// Take only writes that fill a gap or follow the last interval
    Lock(metadata::Lock),
    /// Take no writes
    Freeze(Terms),
    /// Take any write again
    Unlock(Terms),
    /// Make the tag as it was at a revision, by a new revision
    Revert(write::Revert),
    /// Delete the tag; earlier revisions still have it
    DeleteTag(Terms),
    /// Import Git CondDB, Run 3 YAML, COOL, CMS, CCDB, Belle II, nopayloaddb or sagrada conditions
    Import(import::ImportArgs),
    /// Write the tag as one SQLite file, or as a Git CondDB tree
    Export(transfer::ExportArgs),
    /// Copy the whole database into a SQLite file, while it is in use
    Backup(transfer::Backup),
    /// Bring the tables up to date, as the next write would
    Migrate,
    /// Check every hash and invariant, and that the payloads under /dd/ can be read
    Verify,
}

impl Command {
    fn reads_chains(&self) -> bool {
        match self {
            Self::Runs(command) => command.only_reads(),
            Self::Get(_) | Self::Resolve(_) | Self::Iovs(_) | Self::Gaps(_) => true,
            Self::Folders | Self::Diff(_) | Self::Export(_) => true,
            _ => false,
        }
    }
}

impl Db {
    pub(crate) fn run(self, output: &Output) -> Result<ExitCode> {
        let db = &self.database;
        if db.has_base_tags() && !self.command.reads_chains() {
            wrong_usage(
                "`--base-tag` is for reading conditions, and has no meaning for this command",
            );
        }
        let set_state =
            |terms: Terms, state| terms.change_tag(db, output, |tag| tag.set_state(state));
        match self.command {
            Command::Put(command) => command.run(db, output),
            Command::Get(command) => command.run(db, output),
            Command::Resolve(command) => command.run(db, output),
            Command::Iovs(command) => command.run(db, output),
            Command::Gaps(command) => command.run(db, output),
            Command::Folders => read::folders(db, output),
            Command::Tags => read::tags(db, output),
            Command::Runs(command) => command.run(db, output),
            Command::Declare(command) => command.run(db, output),
            Command::Log { folder } => read::log(folder.as_deref(), db, output),
            Command::Diff(command) => command.run(db, output),
            Command::Uses(command) => command.run(db, output),
            Command::Erase(command) => command.run(db, output),
            Command::Copy(command) => command.run(db, output),
            Command::Delete(command) => command.run(db, output),
            Command::Create(terms) => write::create(&terms, db, output),
            Command::Clone(command) => command.run(db, output),
            Command::Lock(command) => command.run(db, output),
            Command::Freeze(terms) => set_state(terms, TagState::Frozen),
            Command::Unlock(terms) => set_state(terms, TagState::Open),
            Command::Revert(command) => command.run(db, output),
            Command::DeleteTag(terms) => terms.change_tag(db, output, |tag| tag.delete()),
            Command::Import(command) => command.run(db, output),
            Command::Export(command) => command.run(db),
            Command::Backup(command) => command.run(db, output),
            Command::Migrate => write::migrate(db),
            Command::Verify => return read::verify(db, output),
        }?;
        Ok(ExitCode::SUCCESS)
    }
}
