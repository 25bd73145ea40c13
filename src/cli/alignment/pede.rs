//! `sagrada pede`

use std::path::{Path, PathBuf};

use clap::{Arg, Args};
use sagrada_algorithms::pede::{self, Corrected, GlobalParameter, Labels, Solution};
use sagrada_store::NO_GEOMETRY;
use sagrada_text::{Inputs, Result, write_file};

use super::destination::DestinationArgs;
use super::print_corrections;
use crate::cli::detector::DetectorArgs;
use crate::cli::output::{Output, row, say, warn_briefly};

#[derive(Args)]
#[command(mut_args = needing_labels)]
pub(crate) struct Pede {
    /// A steering file of Millepede-II
    steering: PathBuf,

    /// A table of `label element parameter`, and perhaps `factor`, that makes corrections of the result
    #[arg(long, value_name = "FILE", requires = "detector")]
    labels: Option<PathBuf>,

    /// Write a report, as one HTML file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    #[command(flatten)]
    destination: DestinationArgs,

    #[command(flatten)]
    #[command(next_help_heading = None)]
    detector: DetectorArgs,
}

/// The detector and the destination have no use without the table.
fn needing_labels(argument: Arg) -> Arg {
    match argument.get_id().as_str() {
        "detector" => argument
            .required(false)
            .default_value(NO_GEOMETRY)
            .hide_default_value(true)
            .requires("labels"),
        "steering" | "labels" | "report" => argument,
        // The environment may have these for other commands.
        _ if argument.get_env().is_some() => argument,
        _ => argument.requires("labels"),
    }
}

impl Pede {
    pub(crate) fn run(&self, output: &Output) -> Result<()> {
        let Some(file) = &self.labels else {
            let solution = self.fit(output)?;
            let fitted = solution
                .parameters
                .iter()
                .filter(|parameter| parameter.is_fitted);
            let cells =
                |found: &GlobalParameter| row![u64::from(found.label), found.value, found.error];
            output.table(&["label", "value", "error"], fitted.map(cells))?;
            return self.conclude(&solution, None, Inputs::default());
        };
        let labels = Labels::read(file)?;
        self.destination.update(&self.detector, |detector, point| {
            labels.check(&detector.at(point))?;
            let solution = self.fit(output)?;
            let corrected = labels.apply(&solution, detector, point)?;
            print_corrections(&corrected.corrections, output)?;
            let mut inputs = detector.inputs();
            inputs.add(file);
            inputs.extend(self.destination.database(&self.detector));
            self.conclude(&solution, Some(&corrected), inputs)?;
            Ok(corrected.update)
        })
    }

    fn fit(&self, output: &Output) -> Result<Solution> {
        let working_directory = Path::new("");
        output.timed("pede", || pede::run(&self.steering, working_directory))
    }

    fn conclude(
        &self,
        solution: &Solution,
        corrected: Option<&Corrected>,
        mut inputs: Inputs,
    ) -> Result<()> {
        say(&solution.summary());
        let of_labels = corrected.iter().flat_map(|corrected| &corrected.warnings);
        solution
            .warnings
            .iter()
            .chain(of_labels)
            .for_each(warn_briefly);
        if let Some(file) = &self.report {
            inputs.extend(&solution.files);
            write_file(file, pede::report(solution, corrected)?, &inputs)?;
        }
        Ok(())
    }
}
