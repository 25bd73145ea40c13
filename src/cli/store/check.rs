//! `sagrada check`

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;

use sagrada_conddb::{Key, Span};
use sagrada_store::{Finding, Severity};
use sagrada_text::Result;

use crate::cli::db::parse_key;
use crate::cli::detector::{DetectorArgs, leave_to_exit, optional_detector, warn_of_idle_flag};
use crate::cli::output::{self, Format, Output};

/// How many findings of one code people are shown in full.
const SHOWN_OF_A_KIND: usize = 5;

#[derive(clap::Args)]
#[command(mut_args(optional_detector))]
pub(crate) struct Check {
    #[command(flatten)]
    detector: DetectorArgs,

    /// Also report the gaps of all folders from this time or run on; it is the default of `--at`
    #[arg(long, value_name = "KEY", allow_hyphen_values = true, value_parser = parse_key::<Key>)]
    since: Option<Key>,

    /// The end of that range [default: none]
    #[arg(long, value_name = "KEY", allow_hyphen_values = true, value_parser = parse_key::<Key>, requires = "since")]
    until: Option<Key>,

    /// Whole runs with both ends included, in the place of those two; `100-` is open
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse_runs, conflicts_with_all = ["since", "until"])]
    runs: Option<Span<Key>>,

    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

impl Check {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode> {
        self.detector.warn_of_world();
        let detector = self.detector.open()?;
        let snapshot = detector.at(self.detector.point()?);
        let aligned = !self.detector.nominal;
        let runs = self.runs.map(|runs| (runs.since(), runs.until()));
        let range = self.since.map(|since| (since, self.until)).or(runs);
        let findings = match range {
            Some((since, until)) => snapshot.check_range(aligned, since, until)?,
            None => snapshot.check(aligned)?,
        };
        if range.is_some() && detector.tag().is_none() && !detector.has_read_varying() {
            warn_of_idle_flag(
                if runs.is_some() { "--runs" } else { "--since" },
                "here: nothing varies, so there are no gaps to find",
            );
        }
        if detector.tag().is_none() {
            self.detector.warn_of_idle_point(&detector);
        }
        leave_to_exit(detector);
        match output.format() {
            Format::Table => output.write(|out| write_grouped(out, &findings))?,
            _ => output.table(Finding::COLUMNS, findings.iter().map(Finding::cells))?,
        }
        let errors = findings
            .iter()
            .filter(|finding| finding.severity == Severity::Error)
            .count();
        output::say(&format!(
            "{errors} errors, {} warnings",
            findings.len() - errors
        ));
        Ok(if errors == 0 && (findings.is_empty() || !self.strict) {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        })
    }
}

fn write_grouped(out: &mut dyn Write, findings: &[Finding]) -> io::Result<()> {
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for finding in findings {
        groups
            .entry((finding.severity, finding.fault.kind()))
            .or_default()
            .push(finding);
    }
    for ((severity, code), group) in groups {
        for finding in group.iter().take(SHOWN_OF_A_KIND) {
            let heading = format!("{}[{code}] {}", severity.name(), finding.path);
            writeln!(out, "{}: {}\n", heading.trim_end(), finding.fault)?;
        }
        if group.len() > SHOWN_OF_A_KIND {
            writeln!(
                out,
                "… and {} more of `{code}`; `--format tsv` lists them all\n",
                group.len() - SHOWN_OF_A_KIND
            )?;
        }
    }
    Ok(())
}
