//! `sagrada token`: the bearer tokens that a server accepts.

use clap::{Args, Subcommand};
use sagrada_conddb::{Database, Scope, Time};
use sagrada_text::Result;

use super::db::{DatabaseUrl, open_or_create, parse_folder};
use super::output::{Output, row, say};

#[derive(Args)]
pub(crate) struct Token {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    database: DatabaseUrl,
}

#[derive(Subcommand)]
enum Command {
    /// Make a token, and print its secret once
    Create {
        /// What the log calls it
        name: String,

        /// A tag that it may write to, in which `*` is any text; repeat for more
        #[arg(long = "tag", value_name = "PATTERN", default_value = "*")]
        tags: Vec<String>,

        /// A folder that it may write to, with all below it; repeat for more
        #[arg(long = "folder", value_name = "PATTERN", default_value = "/", value_parser = parse_folder)]
        folders: Vec<String>,

        /// It only reads, from a server that is `--private`
        #[arg(long, conflicts_with_all = ["tags", "folders"])]
        read_only: bool,
    },
    /// Make every server refuse a token
    Revoke {
        /// Its name
        name: String,
    },
    /// List the tokens, without their secrets
    List,
}

impl Token {
    pub(crate) fn run(self, output: &Output) -> Result<()> {
        let url = self.database.url();
        match self.command {
            Command::Create {
                name,
                tags,
                folders,
                read_only,
            } => {
                let scope = if read_only {
                    Scope::new(Vec::new(), Vec::new())
                } else {
                    Scope::new(tags, folders)
                };
                let secret = open_or_create(url)?.create_token(&name, &scope)?;
                say("keep this secret, which is not stored; a client takes it from SAGRADA_TOKEN");
                output.write(|out| writeln!(out, "{secret}"))
            }
            Command::Revoke { name } => Database::open(url)?.revoke_token(&name),
            Command::List => {
                let rows = Database::open(url)?.tokens()?.into_iter().map(|token| {
                    let (tags, folders) =
                        (token.scope.tags.join(" "), token.scope.folders.join(" "));
                    row![
                        token.name,
                        tags,
                        folders,
                        token.created.to_iso(),
                        token.revoked.map(Time::to_iso)
                    ]
                });
                output.table(&["name", "tags", "folders", "created", "revoked"], rows)
            }
        }
    }
}
