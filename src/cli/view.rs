//! `sagrada view`

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use clap::Args;
use sagrada_conddb::{AsOf, PinnedTag};
use sagrada_framework::EventFile;
use sagrada_server::{Server, Settings};
use sagrada_text::Result;

use super::db::scratch_database;
use super::detector::DetectorArgs;
use super::output::say;

#[derive(Args)]
pub(crate) struct ViewArgs {
    /// An event file, whose hits and tracks can then be drawn
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,

    /// The address and port; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:0")]
    listen: String,

    /// Only print the page's address, even on a terminal
    #[arg(long)]
    no_browser: bool,

    #[command(flatten)]
    detector: DetectorArgs,
}

impl ViewArgs {
    pub(crate) fn run(self, threads: Option<NonZeroUsize>) -> Result<()> {
        let tag = self.detector.pin()?;
        self.detector.builder().open_with_tag(tag.clone())?;
        let mut settings = Settings::default();
        settings.detector = Some(self.detector.builder());
        settings.view = self.detector.view();
        settings.events = self.events.as_deref().map(EventFile::open).transpose()?;
        settings.threads = threads;

        let (_folder, database) = match &tag {
            Some(tag) => (None, tag.database().clone()),
            None => scratch_database().map(|(folder, empty)| (Some(folder), empty))?,
        };
        let server = Server::start(database, &self.listen, settings)?;
        let url = format!(
            "http://{}/{}",
            server.address(),
            self.fragment(tag.as_ref())?
        );
        server.serve_until_signal(|| {
            say(&format!("the detector is at {url} until you press Ctrl-C"));
            if !self.no_browser && std::io::stderr().is_terminal() {
                open_browser(&url);
            }
        })
    }

    /// Makes the page start at the tag and the moment of the command line.
    fn fragment(&self, tag: Option<&PinnedTag>) -> Result<String> {
        let (point, mut state) = (
            self.detector.point()?,
            form_urlencoded::Serializer::new(String::new()),
        );
        let is_past = self.detector.layers.database.as_of() != AsOf::Latest;
        state.extend_pairs(tag.map(|tag| ("tag", tag.name())));
        let links = tag.map_or(&[][..], PinnedTag::links);
        state.extend_pairs(links.iter().skip(1).map(|base| ("base", base.name())));
        let last = links.iter().map(PinnedTag::revision).max();
        state.extend_pairs(
            last.filter(|_| is_past)
                .map(|last| ("revision", last.to_string())),
        );
        state.extend_pairs(point.time().map(|time| ("time", time.to_string())));
        state.extend_pairs(point.run().map(|run| ("run", run.to_string())));
        Ok(Some(state.finish())
            .filter(|state| !state.is_empty())
            .map_or(String::new(), |state| format!("#{state}")))
    }
}

/// Where there is no desktop this does nothing, and the printed address will do.
fn open_browser(url: &str) {
    let opener = if cfg!(target_os = "macos") {
        "open"
    } else {
        "xdg-open"
    };
    let mut command = Command::new(opener);
    let _ = command
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn();
}
