//! `sagrada demo`

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use sagrada_conddb::{Batch, DEFAULT_TAG, Database, Time, Until};
use sagrada_framework::{Components, Job, Options};
use sagrada_text::{Error, Result, Source};

use super::options::setting_path;
use crate::cli::output::{self, Output, row};

macro_rules! demo_files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../../examples/demo/", $name)))),*] };
}

const FILES: &[(&str, &str)] = demo_files![
    "detector.xml",
    "materials.xml",
    "job.opts",
    "Calorimeter/geometry.xml",
    "Conditions/conditions.xml",
    "Magnet/geometry.xml",
    "Tracker/geometry.xml",
    "Tracker/half.ent",
    "Tracker/left.xml",
    "Tracker/right.xml",
    "Tracker/structure.xml",
];

/// An hour of operation: each folder below /dd/Conditions, the start of an interval, and its payload.
#[rustfmt::skip]
const HISTORY: &[(&str, &str, &str)] = &[
    ("Online/Motion", "2026-05-01T10:00Z", r#"{"Opening": 29.0}"#),
    ("Online/Motion", "2026-05-01T10:10Z", r#"{"Opening": 5.0}"#),
    ("Online/Motion", "2026-05-01T10:15Z", r#"{"Opening": 0.0}"#),
    ("Alignment/Left/Plane0", "2026-05-01T10:20Z", r#"{"dPosXYZ": [0.04, 0, 0], "dRotXYZ": [0, 0, 0]}"#),
    ("Calibration/Gains", "2026-05-01T10:30Z",
        r#"{"Gains": [2.5, 2.5, 2.5, 2.5, 2.5, 2.61, 2.5, 2.5, 2.5, 2.5, 2.42, 2.5, 2.5, 2.5, 2.5, 2.5]}"#),
    ("Online/Magnet", "2026-05-01T10:45Z", r#"{"Current": 5850.0, "Polarity": -1}"#),
];

#[derive(clap::Args)]
pub(crate) struct Demo {
    /// Where to write it. Files that are there already are kept, so you can edit them and run it again
    #[arg(value_name = "DIR", default_value = "sagrada-demo")]
    folder: PathBuf,
}

impl Demo {
    pub(crate) fn run(
        &self,
        components: &Components,
        threads: Option<NonZeroUsize>,
        output: &Output,
    ) -> Result<()> {
        for (name, text) in FILES {
            write_unless_present(&self.folder.join(name), text)?;
        }
        let database = self.folder.join("conditions.db");
        if !database.exists() {
            write_history(&database)?;
        }
        let events = self.run_job(components, threads)?;

        let folder = self.folder.display();
        output::say(&format!(
            "Ran {events} events through the detector in {folder}. These conditions changed:\n"
        ));
        print_changes(&self.folder.join("changes.tsv"), output)?;
        output::say(&format!(
            "\n{folder}/positions.tsv says where two tracker planes were in each event. Now try:\n  \
             sagrada elements {folder} --db {folder}/conditions.db --at 2026-05-01T10:05Z\n  \
             sagrada db iovs --db {folder}/conditions.db\n  \
             sagrada run {folder}/job.opts"
        ));
        Ok(())
    }

    fn run_job(&self, components: &Components, threads: Option<NonZeroUsize>) -> Result<u64> {
        let files = [
            ("DetectorDataSvc.DetDbLocation", "detector.xml"),
            ("CondDBSvc.ConnectionString", "conditions.db"),
            ("ElementPositions.Output", "positions.tsv"),
            ("ConditionChanges.Output", "changes.tsv"),
        ];
        let mut settings = files
            .map(|(option, name)| setting_path(option, &self.folder.join(name)))
            .to_vec();
        settings.push("MessageSvc.OutputLevel = 4".into());
        let mut job = Job::configure(
            &Options::read(self.folder.join("job.opts"), &settings)?,
            components,
        )?;
        if let Some(threads) = threads {
            job = job.with_threads(threads);
        }
        let outcome = job.run();
        outcome.error.map_or(Ok(outcome.record.events()), Err)
    }
}

fn write_unless_present(file: &Path, text: &str) -> Result<()> {
    if file.exists() {
        return Ok(());
    }
    let written =
        fs::create_dir_all(file.parent().unwrap_or(file)).and_then(|()| fs::write(file, text));
    written.map_err(|cause| Error::io("write", file, &cause))
}

fn write_history(file: &Path) -> Result<()> {
    let database = Database::open_or_create(&file.display().to_string())?;
    for (folder, since, json) in HISTORY {
        let mut batch = Batch::new();
        let payload = batch.store(json.as_bytes(), "application/json")?;
        batch.put(
            &format!("/dd/Conditions/{folder}"),
            since.parse()?,
            Until::Open,
            payload,
        )?;
        database
            .writer(DEFAULT_TAG)
            .comment("an hour of operation")
            .commit(&batch)?;
    }
    Ok(())
}

fn print_changes(file: &Path, output: &Output) -> Result<()> {
    let changes = Source::read(file)?;
    let mut rows = Vec::new();
    for line in changes.text().lines().skip(1) {
        if let [event, time, path, parameter, before, after] =
            line.split('\t').collect::<Vec<_>>()[..]
        {
            rows.push(row![
                event,
                time.parse::<Time>()?.to_iso(),
                path,
                parameter,
                before,
                after
            ]);
        }
    }
    output.table(
        &["event", "time", "condition", "parameter", "before", "after"],
        rows,
    )
}
