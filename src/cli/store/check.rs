//! `sagrada check`

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;

use sagrada_framework::{Finding, Severity};
use sagrada_text::{Place, Result};
use serde_json::Value;

use crate::cli::detector::{DetectorArgs, leave_to_exit};
use crate::cli::output::{self, Format, Output, row};

/// How many findings of one code people are shown in full.
const SHOWN_OF_A_KIND: usize = 5;

#[derive(clap::Args)]
pub(crate) struct Check {
    #[command(flatten)]
    detector: DetectorArgs,
}

impl Check {
    pub(crate) fn run(&self, output: &Output) -> Result<ExitCode> {
        let detector = self.detector.open()?;
        let findings = detector
            .at(self.detector.point()?)
            .check(!self.detector.nominal)?;
        leave_to_exit(detector);
        match output.format() {
            Format::Table => output.write(|out| write_grouped(out, &findings))?,
            _ => output.table(
                &[
                    "severity", "code", "path", "file", "line", "message", "hint",
                ],
                findings.iter().map(finding_row),
            )?,
        }
        let errors = findings
            .iter()
            .filter(|finding| finding.severity == Severity::Error)
            .count();
        output::say(&format!(
            "{errors} errors, {} warnings",
            findings.len() - errors
        ));
        Ok(if errors == 0 {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        })
    }
}

fn label(severity: Severity) -> &'static str {
    if severity == Severity::Error {
        "error"
    } else {
        "warning"
    }
}

fn finding_row(
    Finding {
        severity,
        path,
        fault,
        ..
    }: &Finding,
) -> Vec<Value> {
    let place = fault.place();
    row![
        label(*severity),
        fault.code(),
        path.as_str(),
        place.map(Place::file),
        place.map(Place::line),
        fault.message(),
        fault.hint()
    ]
}

fn write_grouped(out: &mut dyn Write, findings: &[Finding]) -> io::Result<()> {
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for finding in findings {
        groups
            .entry((finding.severity, finding.fault.code()))
            .or_default()
            .push(finding);
    }
    for ((severity, code), group) in groups {
        for finding in group.iter().take(SHOWN_OF_A_KIND) {
            writeln!(
                out,
                "{}[{code}] {}: {}\n",
                label(severity),
                finding.path,
                finding.fault
            )?;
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
