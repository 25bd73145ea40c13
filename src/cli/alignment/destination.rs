//! The flags that say where new alignment conditions go.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use sagrada_algorithms::alignment::{Destination, Written};
use sagrada_conddb::{Key, Point, Span, Until};
use sagrada_store::{Detector, Update, View};
use sagrada_text::Result;

use crate::cli::db::{open_or_create, parse_end, parse_key, wrong_usage};
use crate::cli::detector::{DetectorArgs, leave_to_exit};
use crate::cli::output::{say, warn, warn_briefly};

#[derive(Args)]
#[command(next_help_heading = "Writing")]
#[command(group(ArgGroup::new("start").args(["since", "runs"])))]
pub(super) struct DestinationArgs {
    /// Write the conditions to this tag of `--db`, as one revision; a new tag starts as a clone of `--tag`
    #[arg(long, value_name = "NAME", requires = "start")]
    write_tag: Option<String>,

    /// The key from which they hold; also the default for `--at`
    #[arg(long, value_name = "KEY", value_parser = parse_key::<Key>, allow_hyphen_values = true)]
    since: Option<Key>,

    /// The key at which they end
    #[arg(long, value_name = "KEY", value_parser = parse_end, default_value = "inf", allow_hyphen_values = true, requires = "write_tag")]
    until: Until,

    /// Whole runs with both ends included, in the place of those two; `100-` is open
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse_runs, conflicts_with_all = ["since", "until"], requires = "write_tag")]
    runs: Option<Span<Key>>,

    /// Write them as XML into this folder, for `--overlay`
    #[arg(long, value_name = "DIR")]
    write_overlay: Option<PathBuf>,

    /// Write the telescope's own `.geo` or `.conf` file anew, with its planes so moved
    #[arg(long, value_name = "FILE", value_parser = geometry_file)]
    write_geometry: Option<PathBuf>,

    /// Why, for the log, before what is recorded anyway
    #[arg(long, short = 'm', value_name = "TEXT")]
    comment: Option<String>,
}

/// By its ending it cannot be a table or a database that is named by mistake.
fn geometry_file(name: &str) -> std::result::Result<PathBuf, &'static str> {
    let is_named_so = name.ends_with(".geo") || name.ends_with(".conf");
    is_named_so
        .then(|| name.into())
        .ok_or("its name must end in `.geo` or `.conf`")
}

impl DestinationArgs {
    /// The key from which they hold.
    pub fn since(&self) -> Option<Key> {
        self.since.or(self.runs.map(|runs| runs.since()))
    }

    /// Lets `work` make an update from the detector as it is now, and writes that.
    pub fn update(
        &self,
        arguments: &DetectorArgs,
        work: impl FnOnce(&Detector, Point) -> Result<Update>,
    ) -> Result<()> {
        self.update_using_since(arguments, false, work)
    }

    /// The same, where `uses_since` says whether `work` has its own use for `--since`.
    pub fn update_using_since(
        &self,
        arguments: &DetectorArgs,
        uses_since: bool,
        work: impl FnOnce(&Detector, Point) -> Result<Update>,
    ) -> Result<()> {
        if arguments.nominal || arguments.world.is_some() {
            wrong_usage(
                "elements move from where their conditions put them, so `--nominal` and `--world` have no meaning here",
            );
        }
        let detector = self.open(arguments)?;
        let given = arguments.point()?;
        let default_key = self
            .since()
            .filter(|since| given.key(since.kind()).is_none());
        let point = default_key.map_or(given, |key| given.with(key));
        if let Some(file) = &self.write_geometry {
            // What would refuse the result is found before the work.
            detector.at(point).to_corryvreckan(&View::default(), file)?;
            detector.inputs().protect_from(file)?;
        }
        let update = work(&detector, point);
        detector.take_warnings().iter().for_each(warn_briefly);
        let update = update?;
        if let Some(file) = &self.write_geometry {
            update.write_geometry(&detector.at(point), file)?;
            say(&format!("wrote the geometry {}", file.display()));
        }

        let destination = self.destination();
        let since_chose_conditions = default_key.is_some() && detector.has_read_varying();
        if !(uses_since || since_chose_conditions) {
            destination.warning_of_idle_since().iter().for_each(warn);
        }
        let open_database = || open_or_create(arguments.layers.database.url());
        self.report(
            &destination.write(&update, &detector, open_database)?,
            &detector,
        );
        leave_to_exit(detector);
        Ok(())
    }

    /// The URL of the database that it writes to.
    pub fn database<'a>(&self, arguments: &'a DetectorArgs) -> Option<&'a str> {
        let given = &arguments.layers.database;
        self.write_tag.is_some().then(|| given.url())
    }

    /// A database that is only there to be written to need not have a tag to read.
    fn open(&self, arguments: &DetectorArgs) -> Result<Detector> {
        let given = &arguments.layers.database;
        if self.write_tag.is_none() {
            return arguments.open();
        }
        let url = given.url();
        let has_default_tag = || -> Result<bool> {
            if given.is_missing_file() {
                return Ok(false);
            }
            let database = open_or_create(url)?;
            let name = database.default_tag()?;
            Ok(database.tags()?.iter().any(|tag| tag.name == name))
        };
        if given.names_a_tag() || has_default_tag()? {
            arguments.open()
        } else {
            arguments.builder().open()
        }
    }

    fn destination(&self) -> Destination {
        let mut destination = Destination::default();
        destination.tag.clone_from(&self.write_tag);
        destination.since = self.since();
        destination.until = self.runs.map_or(self.until, |runs| runs.until().into());
        destination.overlay.clone_from(&self.write_overlay);
        destination.comment.clone_from(&self.comment);
        destination
    }

    fn report(&self, written: &Written, detector: &Detector) {
        written.warnings.iter().for_each(warn);
        if let Some(folder) = &self.write_overlay {
            let folder = folder.display();
            say(&format!(
                "wrote the overlay {folder}, which holds at every time and run"
            ));
        }
        let (Some(tag), Some(since), Some(receipt)) =
            (&self.write_tag, self.since, &written.receipt)
        else {
            if self.write_overlay.is_none() && self.write_geometry.is_none() {
                say(
                    "nothing is written; `--write-tag NAME --since KEY` or `--write-overlay DIR` would keep this",
                );
            }
            return;
        };
        match detector.tag() {
            Some(base) if receipt.tag_created => {
                say(&format!("created the tag `{tag}` as a clone of {base}"))
            }
            None if receipt.tag_created => say(&format!("created the tag `{tag}`")),
            _ => {}
        }
        receipt
            .warnings
            .iter()
            .for_each(|warning| say(&format!("warning: {warning}")));
        say(&if receipt.changed {
            format!(
                "wrote revision {} of the tag `{tag}`, from {} on",
                receipt.revision,
                since.readable()
            )
        } else {
            format!("nothing to write: the tag `{tag}` is already so")
        });
    }
}
