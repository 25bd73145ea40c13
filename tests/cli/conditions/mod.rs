//! Conditions as calibrators keep them: tables, chains of tags, and runs with their times.

mod chains;
mod runs;
mod tables;

use crate::support::{Run, Sandbox, parse_tsv};

const GAINS: &str = "/dd/Conditions/Gains";

/// A scratch folder whose commands have the database `c.db`.
struct Calibrator(Sandbox);

impl Calibrator {
    fn new() -> Self {
        Self(Sandbox::new())
    }

    /// A command line whose words are parted by blanks.
    fn run(&self, line: &str) -> Run {
        let words: Vec<_> = line.split_whitespace().collect();
        Run::of(self.0.command(&words).env("SAGRADA_DB", "c.db"))
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Run {
        let run = self.run(line);
        assert_eq!(run.code, Some(0), "{line}: {}", run.stderr);
        run
    }

    /// The command must fail with all these words, and write nothing.
    #[track_caller]
    fn refuses(&self, line: &str, words: &[&str]) {
        let before = self.run("db log").stdout;
        let run = self.run(line);
        assert_ne!(run.code, Some(0), "{line}");
        for word in words {
            assert!(run.stderr.contains(word), "{line}: {}", run.stderr);
        }
        assert_eq!(self.run("db log").stdout, before);
    }

    /// The cells of some columns, with blanks between cells and commas between rows.
    #[track_caller]
    fn listed(&self, line: &str, columns: &[&str]) -> String {
        cells(&self.run(&format!("{line} --format tsv")).stdout, columns)
    }

    #[track_caller]
    fn put(&self, folder: &str, text: &str, flags: &str) -> Run {
        self.0.write("payload", text);
        self.ok(&format!("db put {folder} payload {flags}"))
    }

    #[track_caller]
    fn show(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("show {line} --format json")).stdout).unwrap()
    }

    /// Writes `job.opts`, which has no detector and an event for each of some runs from `first` on.
    fn write_job(&self, watched: &str, (first, count): (u32, u32), more: &str) {
        let options = format!(
            r#"CondDBSvc.ConnectionString = "c.db";
ApplicationMgr.EvtMax = {count};
ApplicationMgr.TopAlg = {{"ConditionChanges"}};
EventClockSvc.FakeEventTime.StartRun = {first};
EventClockSvc.FakeEventTime.EventsPerRun = 1;
ConditionChanges.Conditions = {{"{watched}"}};
{more}"#
        );
        self.0.write("job.opts", options);
    }

    fn changes(&self) -> String {
        let columns = ["event", "parameter", "before", "after"];
        cells(&self.0.read("changes.tsv"), &columns)
    }
}

fn cells(tsv: &str, columns: &[&str]) -> String {
    let rows = parse_tsv(tsv).into_iter().map(|row| {
        let cells: Vec<_> = columns.iter().map(|name| row[*name].as_str()).collect();
        cells.join(" ")
    });
    rows.collect::<Vec<_>>().join(", ")
}
