//! The demo's jobs, in order: misaligned data, bad residuals, an alignment, good residuals.

use std::num::NonZeroUsize;
use std::path::Path;

use sagrada_conddb::{AsOf, DEFAULT_TAG, Database};
use sagrada_detdesc::units::UM;
use sagrada_framework::{Components, Job, Options, Record};
use sagrada_text::Result;
use serde_json::Value;

use crate::cli::job::options::{quoted, setting_path};
use crate::cli::output::{Output, row, say};

const ALIGNED: &str = "aligned";

pub(super) struct Story<'a> {
    pub folder: &'a Path,
    pub database: Database,
    pub components: &'a Components,
    pub threads: Option<NonZeroUsize>,
}

impl Story<'_> {
    pub fn tell(&self, output: &Output) -> Result<()> {
        let tables = [
            ("ElementPositions.Output", "positions.tsv"),
            ("ConditionChanges.Output", "changes.tsv"),
        ];
        self.run("job.opts", &tables, &[])?;

        let data = [
            ("Raw.Output", "raw.parquet"),
            ("WriteHits.Output", "hits.tsv"),
        ];
        let events = self.run("simulate.opts", &data, &[])?.events();
        say(&format!(
            "A knock has moved the tracker's planes, and the tag `{DEFAULT_TAG}` does not know. Simulated {events} events."
        ));
        let before = self.reconstruct("before", DEFAULT_TAG, AsOf::Latest)?;

        let reports = [
            ("AlignTracks.Report", "alignment.html"),
            ("CalibrateGains.Report", "gains.html"),
        ];
        self.run("align.opts", &reports, &[self.reading_raw()])?;
        say(&format!(
            "Aligned the planes with the tracks, calibrated the gains, and wrote both to the tag `{ALIGNED}`.\n"
        ));

        let cloned = self
            .database
            .log(Some(ALIGNED))?
            .first()
            .map_or(AsOf::Latest, |entry| entry.revision.into());
        let again = self.reconstruct("before, by --as-of", ALIGNED, cloned)?;
        let after = self.reconstruct("after", ALIGNED, AsOf::Latest)?;
        output.table(
            &[
                "tracks",
                "tag",
                "revision",
                "residual_um",
                "pull",
                "chi2_per_ndf",
            ],
            [before, after, again],
        )
    }

    /// One row of the demo's table.
    fn reconstruct(&self, stage: &str, tag: &str, as_of: AsOf) -> Result<Vec<Value>> {
        let revision = self.database.pin(tag, as_of)?.revision();
        let settings = [
            self.reading_raw(),
            format!("CondDBSvc.DefaultTAG = '{tag}'"),
            format!("CondDBSvc.AsOf = '{revision}'"),
        ];
        let files = [
            ("Dst.Output", "events.parquet"),
            ("HistogramPersistencySvc.OutputFile", "residuals.root"),
        ];
        let record = self.run("reconstruct.opts", &files, &settings)?;
        let counter = |name: &str| record.counters().get(&format!("MonitorTracks:{name}"));
        let rounded = |value: f64| (value * 100.0).round() / 100.0;
        Ok(row![
            stage,
            tag,
            revision.number(),
            counter("residual_u").map(|residuals| rounded(residuals.rms() / UM)),
            counter("pull_u").map(|pulls| rounded(pulls.rms())),
            counter("chi2").map(|chi2| rounded(chi2.mean())),
        ])
    }

    fn reading_raw(&self) -> String {
        format!(
            "EventSelector.Input = {{{}}}",
            quoted(&self.folder.join("raw.parquet"))
        )
    }

    /// Runs a job quietly, with its files in the demo's folder wherever we are.
    fn run(&self, job: &str, files: &[(&str, &str)], further: &[String]) -> Result<Record> {
        let sources = [
            ("DetectorDataSvc.DetDbLocation", "detector.xml"),
            ("CondDBSvc.ConnectionString", "conditions.db"),
        ];
        let paths = sources
            .iter()
            .chain(files)
            .map(|(option, name)| setting_path(option, &self.folder.join(name)));
        let mut settings: Vec<_> = paths.chain(further.iter().cloned()).collect();
        settings.push("MessageSvc.OutputLevel = 5".into());
        let mut job = Job::configure(
            &Options::read(self.folder.join(job), &settings)?,
            self.components,
        )?;
        if let Some(threads) = self.threads {
            job = job.with_threads(threads);
        }
        let outcome = job.run();
        outcome.error.map_or(Ok(outcome.record), Err)
    }
}
