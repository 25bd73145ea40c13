//! `sagrada diff`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgGroup;
use sagrada_conddb::{AsOf, Key};
use sagrada_store::LengthUnit;
use sagrada_text::Result;

use crate::cli::detector::{DetectorArgs, optional_detector};
use crate::cli::output::{self, Output, row};

#[derive(clap::Args)]
#[command(mut_args(optional_detector))]
#[command(group(ArgGroup::new("second").required(true).multiple(true)))]
pub(crate) struct Diff {
    #[command(flatten)]
    detector: DetectorArgs,

    /// The description to compare it with [default: the same one]
    #[arg(group = "second")]
    other: Option<PathBuf>,

    /// Compare only the volume tree and its materials, as is always done for GDML and ROOT
    #[arg(long, help_heading = "Geometry")]
    geometry: bool,

    /// Its database, in place of `--db`
    #[arg(
        long,
        value_name = "URL",
        group = "second",
        help_heading = "The second side"
    )]
    to_db: Option<String>,

    /// Its tag, in place of `--tag`
    #[arg(
        long,
        value_name = "NAME",
        group = "second",
        help_heading = "The second side"
    )]
    to_tag: Option<String>,

    /// Its revision, in place of `--as-of`
    #[arg(
        long,
        value_name = "REVISION|TIME",
        group = "second",
        help_heading = "The second side"
    )]
    to_as_of: Option<AsOf>,

    /// Its time or run, in place of that of `--at`
    #[arg(
        long,
        value_name = "KEY",
        allow_hyphen_values = true, value_parser = crate::cli::db::parse_key::<Key>,
        group = "second",
        help_heading = "The second side"
    )]
    to_at: Vec<Key>,

    /// Its overlays, in place of `--overlay`
    #[arg(
        long,
        value_name = "DIR",
        group = "second",
        help_heading = "The second side"
    )]
    to_overlay: Vec<PathBuf>,

    /// Its overrides, in place of `--override`
    #[arg(
        long,
        value_name = "TEXT",
        group = "second",
        help_heading = "The second side"
    )]
    to_override: Vec<String>,

    /// Its key in a ROOT file, in place of `--root-key`
    #[arg(
        long,
        value_name = "NAME",
        group = "second",
        help_heading = "The second side"
    )]
    to_root_key: Option<String>,

    /// The unit of its ROOT file, in place of `--length-unit`
    #[arg(
        long,
        value_name = "mm|cm|m",
        group = "second",
        help_heading = "The second side"
    )]
    to_length_unit: Option<LengthUnit>,
}

impl Diff {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode> {
        let view = self.detector.view();
        let found = self.detector.with_snapshot(|old| {
            self.second_side().with_snapshot(|new| {
                if self.geometry {
                    old.diff_geometry(new, &view)
                } else {
                    old.diff(new, &view)
                }
            })
        })?;
        let rows = found
            .iter()
            .map(|found| row![&*found.path, found.change.to_string(), &*found.detail]);
        output.table(&["path", "change", "detail"], rows)?;
        output::say(&format!("{} differences", found.len()));
        Ok(if found.is_empty() {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        })
    }

    fn second_side(&self) -> DetectorArgs {
        let mut side = self.detector.clone();
        side.detector = self.other.clone().unwrap_or(side.detector);
        side.at
            .retain(|key| self.to_at.iter().all(|other| other.kind() != key.kind()));
        side.at.extend(&self.to_at);
        let reading = &mut side.reading;
        reading.root_key = self.to_root_key.clone().or(reading.root_key.take());
        reading.length_unit = self.to_length_unit.or(reading.length_unit);
        let layers = &mut side.layers;
        layers
            .database
            .replace(self.to_db.clone(), self.to_tag.clone(), self.to_as_of);
        if !self.to_overlay.is_empty() {
            layers.overlay.clone_from(&self.to_overlay);
        }
        if !self.to_override.is_empty() {
            layers.overrides.clone_from(&self.to_override);
        }
        side
    }
}
