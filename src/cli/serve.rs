//! `sagrada serve`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};
use sagrada_framework::EventFile;
use sagrada_server::{Server, Settings};
use sagrada_store::DetectorSettings;
use sagrada_text::Result;
use tracing_subscriber::filter::LevelFilter;

use super::db::{DatabaseUrl, open_or_create, wrong_usage};
use super::detector::ReadingArgs;
use super::output::say;

#[derive(Args)]
pub(crate) struct Serve {
    #[command(flatten)]
    database: DatabaseUrl,

    /// The address and port; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,

    /// A detector whose store can be browsed at any tag and point
    #[arg(long)]
    detector: Option<PathBuf>,

    /// A folder whose files hide those of the database and the detector; a later one wins
    #[arg(long, value_name = "DIR", requires = "detector")]
    overlay: Vec<PathBuf>,

    #[command(flatten)]
    reading: ReadingArgs,

    /// An event file, whose hits and tracks the web page can draw
    #[arg(long, value_name = "FILE", requires = "detector")]
    events: Option<PathBuf>,

    /// List stored payloads in every answer of nopayloaddb's `payloadiovs/`, though its C++ client cannot fetch them
    #[arg(long)]
    list_stored_payloads: bool,

    /// Let anyone write, with no token
    #[arg(long, help_heading = "Access")]
    anonymous_writes: bool,

    /// Let only those with a token read
    #[arg(long, conflicts_with = "anonymous_writes", help_heading = "Access")]
    private: bool,

    /// The largest body of a request
    #[arg(long, value_name = "MB", default_value_t = Settings::default().largest_body as u32 >> 20, help_heading = "Limits")]
    max_body_mb: u32,

    /// The most connections at once
    #[arg(long, value_name = "N", default_value_t = Settings::default().most_connections as u32, value_parser = value_parser!(u32).range(1..), help_heading = "Limits")]
    max_connections: u32,

    /// The most memory for intervals
    #[arg(long, value_name = "MB", default_value_t = Settings::default().cache_bytes as u32 >> 20, help_heading = "Limits")]
    cache_mb: u32,

    /// How long a client may be silent
    #[arg(long, value_name = "SECONDS", default_value_t = Settings::default().client_timeout.as_secs(), value_parser = value_parser!(u64).range(1..=86_400), help_heading = "Limits")]
    client_timeout: u64,

    /// What to log, as JSON lines on stderr: off, error, warn (refusals), info (writes) or debug (reads)
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log: LevelFilter,
}

impl Serve {
    pub(crate) fn run(self, threads: Option<NonZeroUsize>) -> Result<()> {
        let mut settings = Settings::default();
        settings.anonymous_writes = self.anonymous_writes;
        settings.private = self.private;
        settings.list_stored_payloads = self.list_stored_payloads;
        settings.largest_body = (self.max_body_mb as usize) << 20;
        settings.most_connections = self.max_connections as usize;
        settings.cache_bytes = (self.cache_mb as usize) << 20;
        settings.client_timeout = Duration::from_secs(self.client_timeout);
        settings.threads = threads;
        settings.events = self.events.as_deref().map(EventFile::open).transpose()?;
        if let Some(location) = &self.detector {
            let mut layers = DetectorSettings::default();
            layers.overlays.clone_from(&self.overlay);
            self.reading.apply_to(&mut layers);
            let builder = layers
                .builder(location)
                .formats(super::formats::of_program());
            // A description inside the database can only be found under a tag.
            if !location.to_string_lossy().starts_with("conddb:") {
                builder.clone().open()?;
            }
            settings.detector = Some(builder);
        } else if self.reading != ReadingArgs::default() {
            wrong_usage("the flags for a geometry need `--detector`");
        }
        start_log(self.log);
        let server = Server::start(open_or_create(self.database.url())?, &self.listen, settings)?;
        let address = server.address();
        if self.anonymous_writes && !address.ip().is_loopback() {
            say(&format!(
                "warning: anyone who can reach {address} can write"
            ));
        }
        server.serve_until_signal(|| say(&format!("listening on http://{address}")))
    }
}

/// Only the server's own events: those of libraries may quote headers or statements.
fn start_log(level: LevelFilter) {
    use tracing_subscriber::prelude::*;
    let own = tracing_subscriber::filter::Targets::new()
        .with_target("sagrada_server", level)
        .with_target("sagrada_conddb", level);
    let lines = tracing_subscriber::fmt::layer()
        .json()
        .flatten_event(true)
        .with_target(false)
        .with_writer(std::io::stderr);
    // A program that embeds this command may have a log of its own.
    let _ = tracing_subscriber::registry()
        .with(lines)
        .with(own)
        .try_init();
}
