//! The arguments that say which detector a command is about, and at which moment.

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Arg, Args};
use sagrada_conddb::{Key, PinnedTag, Point};
use sagrada_detdesc::{Navigator, OverlapWinner};
use sagrada_store::{
    Detector, DetectorBuilder, DetectorSettings, LengthUnit, NO_GEOMETRY, Snapshot, View,
};
use sagrada_text::{Error, Inputs, Result};

use super::db::wrong_usage;
use super::output;
use crate::error_codes;

#[derive(Args, Clone)]
pub(crate) struct DetectorArgs {
    /// A DDDB, GDML, ROOT or Corryvreckan file, a folder with `lhcb.xml` or `detector.xml`, or `conddb:/lhcb.xml`
    pub(crate) detector: PathBuf,

    #[command(flatten)]
    pub(crate) layers: LayerArgs,

    /// The moment: `2016-05-12T10:00:00Z`, `15s`, ns, `now`, `latest` or `run:1234`; twice for a time and a run
    #[arg(
        long,
        value_name = "KEY",
        allow_hyphen_values = true, value_parser = super::db::parse_key::<Key>,
        help_heading = "Conditions"
    )]
    pub(crate) at: Vec<Key>,

    /// The store path of the world volume [default: that of the first element of /dd/Structure]
    #[arg(long, value_name = "PATH", help_heading = "Geometry")]
    pub(crate) world: Option<String>,

    #[command(flatten)]
    pub(crate) reading: ReadingArgs,

    /// Use the geometry as designed, and read no conditions
    #[arg(long, help_heading = "Geometry")]
    pub(crate) nominal: bool,
}

/// How a detector's geometry is read.
#[derive(Args, Clone, Default, PartialEq)]
pub(crate) struct ReadingArgs {
    /// Make detector elements of the GDML or ROOT placements whose name or path matches
    #[arg(long = "element", value_name = "GLOB", help_heading = "Geometry")]
    elements: Vec<String>,

    /// Which of two overlapping daughters has a point; Geant4 takes the last [default: first]
    #[arg(long, value_name = "first|last", help_heading = "Geometry")]
    overlap_winner: Option<OverlapWinner>,

    /// Which key of a ROOT file is the geometry, if it has several
    #[arg(long, value_name = "NAME", help_heading = "Geometry")]
    pub(crate) root_key: Option<String>,

    /// The unit of the lengths in a ROOT file [default: cm]
    #[arg(long, value_name = "mm|cm|m", help_heading = "Geometry")]
    pub(crate) length_unit: Option<LengthUnit>,

    /// Compute radiation and interaction lengths, in place of those that a ROOT file stores
    #[arg(long, help_heading = "Geometry")]
    recompute_lengths: bool,
}

impl ReadingArgs {
    pub(crate) fn apply_to(&self, settings: &mut DetectorSettings) {
        settings.elements.clone_from(&self.elements);
        settings.overlap_winner = self.overlap_winner.unwrap_or_default();
        settings.root_key.clone_from(&self.root_key);
        settings.length_unit = self.length_unit;
        settings.recompute_lengths = self.recompute_lengths;
    }
}

/// What is laid over a detector's own files.
#[derive(Args, Clone)]
#[command(next_help_heading = "Conditions")]
pub(crate) struct LayerArgs {
    #[command(flatten)]
    pub(crate) database: super::db::DatabaseArgs,

    /// A folder whose files hide those of the database and the detector; a later one wins
    #[arg(long, value_name = "DIR")]
    pub(crate) overlay: Vec<PathBuf>,

    /// Set values by hand: `Conditions/Path := double a = 1; double_v b = 0 1 2`
    #[arg(long = "override", value_name = "TEXT")]
    pub(crate) overrides: Vec<String>,

    /// In a gap of a folder under /dd/, take the detector's own condition instead of failing
    #[arg(long)]
    fall_back: bool,
}

impl DetectorArgs {
    fn settings(&self) -> DetectorSettings {
        let mut settings = self.layers.database.detector_settings();
        settings.overlays.clone_from(&self.layers.overlay);
        settings.overrides.clone_from(&self.layers.overrides);
        self.reading.apply_to(&mut settings);
        settings.fall_back = self.layers.fall_back;
        settings
    }

    pub(crate) fn open(&self) -> Result<Detector> {
        if self.detector.as_os_str() == NO_GEOMETRY && !self.has_conditions() {
            wrong_usage("name a DETECTOR, or a database with `--db`");
        }
        self.builder().open_with_tag(self.pin()?)
    }

    fn has_conditions(&self) -> bool {
        self.layers.database.is_given() || !self.layers.overlay.is_empty()
    }

    /// These arguments and a store path, where a lone argument that is no detector is that path.
    pub(crate) fn and_path(&self, path: Option<&str>) -> (Self, Option<String>) {
        let (mut arguments, first) = (self.clone(), self.detector.to_string_lossy());
        let is_like_a_file = first.starts_with("conddb:") || first.contains('.');
        let is_path = self.has_conditions() && (first.starts_with("/dd/") || !is_like_a_file);
        if path.is_some() || !is_path || self.detector.exists() {
            return (arguments, path.map(str::to_owned));
        }
        arguments.detector = NO_GEOMETRY.into();
        (arguments, Some(first.into_owned()))
    }

    /// The tag, unless no database is given.
    pub(crate) fn pin(&self) -> Result<Option<PinnedTag>> {
        self.settings().pin(|warning| output::warn(&warning))
    }

    /// All but the tag.
    pub(crate) fn builder(&self) -> DetectorBuilder {
        let builder = self.settings().builder(&self.detector);
        builder.formats(super::formats::of_program())
    }

    pub(crate) fn point(&self) -> Result<Point> {
        Point::of(&self.at)
    }

    pub(crate) fn view(&self) -> View {
        let view = View::default().nominal(self.nominal);
        match &self.world {
            Some(path) => view.world(path),
            None => view,
        }
    }

    pub(crate) fn navigator(&self) -> Result<Arc<Navigator>> {
        self.with_geometry(|snapshot| snapshot.navigator_in(&self.view()))
    }

    /// The navigator, and the files that it was read from.
    pub(crate) fn navigator_and_inputs(&self) -> Result<(Arc<Navigator>, Inputs)> {
        self.with_geometry(|snapshot| Ok((snapshot.navigator_in(&self.view())?, snapshot.inputs())))
    }

    /// [`Self::with_snapshot`] for a question about the geometry alone. A tag matters to the nominal
    /// one only if it serves a document of the description.
    pub(crate) fn with_geometry<T>(&self, ask: impl FnOnce(&Snapshot) -> Result<T>) -> Result<T> {
        self.with_snapshot(|snapshot| {
            let answer = ask(snapshot)?;
            if self.nominal
                && let Some(tag) = snapshot.unread_tag()
            {
                let message = format!(
                    "the tag `{}` has no effect here: the nominal geometry reads nothing of it",
                    tag.name()
                );
                output::warn(&Error::new(error_codes::NO_EFFECT, message));
            }
            Ok(answer)
        })
    }

    /// Asks about the snapshot, then prints the warnings that came up.
    pub(crate) fn with_snapshot<T>(&self, ask: impl FnOnce(&Snapshot) -> Result<T>) -> Result<T> {
        let detector = self.open()?;
        let answer = ask(&detector.at(self.point()?));
        for warning in detector.take_warnings() {
            // `check` shows the faults of a description in full, but these are about the command.
            if [error_codes::UNKNOWN_PARAMETER, error_codes::NO_EFFECT].contains(&warning.kind()) {
                output::warn(&warning);
            } else {
                output::warn_briefly(&warning);
            }
        }
        if answer.is_ok() {
            self.warn_of_idle_layers(&detector);
        }
        leave_to_exit(detector);
        answer
    }

    /// Names the flags for conditions that made no difference to what was asked of `detector`.
    fn warn_of_idle_layers(&self, detector: &Detector) {
        for path in detector.unused_overrides() {
            warn_of_idle_flag("--override", &format!("here: {path} is not read"));
        }
        self.warn_of_idle_point(detector);
    }

    /// The same for those that choose among the versions of conditions.
    pub(crate) fn warn_of_idle_point(&self, detector: &Detector) {
        let why = match (self.nominal, detector.tag()) {
            _ if detector.has_read_varying() => return,
            (true, _) => "here: nothing in the nominal geometry varies",
            (false, None) => "here: no database is given, and nothing that is read varies",
            (false, Some(_)) => return,
        };
        if !self.at.is_empty() {
            warn_of_idle_flag("--at", why);
        }
        if self.layers.fall_back {
            warn_of_idle_flag("--fall-back", why);
        }
    }

    /// For the commands that read the store, and no volume tree.
    pub(crate) fn warn_of_world(&self) {
        if self.world.is_some() {
            warn_of_idle_flag("--world", "on this command, which reads the store as it is");
        }
    }

    /// For the commands that read no alignment either.
    pub(crate) fn warn_of_view(&self) {
        self.warn_of_world();
        if self.nominal {
            warn_of_idle_flag("--nominal", "on this command, which reads no alignment");
        }
    }
}

/// For the commands that also work on a tag alone.
pub(crate) fn optional_detector(argument: Arg) -> Arg {
    if argument.get_id() != "detector" {
        return argument;
    }
    let help = argument
        .get_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let optional = argument.required(false).default_value(NO_GEOMETRY);
    optional
        .hide_default_value(true)
        .help(format!("{help}; with none, the tag alone"))
}

pub(crate) fn warn_of_idle_flag(flag: &str, when: &str) {
    output::warn(&Error::new(
        error_codes::NO_EFFECT,
        format!("`{flag}` has no effect {when}"),
    ));
}

/// Freeing a whole detector object by object takes a good part of the time of loading it.
pub(crate) fn leave_to_exit(detector: Detector) {
    std::mem::forget(detector);
}
