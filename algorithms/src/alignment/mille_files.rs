//! An alignment as the input of Millepede-II.

use std::fmt::Write as _;
use std::io::{BufWriter, Write as _};
use std::path::Path;
use std::sync::PoisonError;

use sagrada_text::{Error, Inputs, Replacement, Result, write_file};
use sagrada_tracking::mille::{Flavour, Writer};

use super::Aligned;

const RECORDS: &str = "mille.bin";
const STEERING: &str = "steer.txt";
const LABELS: &str = "labels.tsv";

impl Aligned {
    /// Writes `mille.bin`, `steer.txt` and `labels.tsv` into a folder, which is made if it is
    /// missing. There `pede steer.txt` should find the same corrections and errors.
    ///
    /// # Errors
    /// If one of them is among `inputs`, or cannot be written.
    pub fn write_mille(&self, folder: &Path, inputs: &Inputs) -> Result<()> {
        for name in [RECORDS, STEERING, LABELS] {
            inputs.protect_from(&folder.join(name))?;
        }
        std::fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, &cause))?;
        let file = Replacement::of_file(&folder.join(RECORDS))?;
        let mut writer = Writer::new(BufWriter::new(file.create()?), Flavour::Doubles);
        let mut sample = self.sample.lock().unwrap_or_else(PoisonError::into_inner);
        self.problem
            .for_each_mille_record(&mut sample, &self.solution, |record| {
                writer.write(record).map_err(|cause| file.error(&cause))
            })?;
        writer
            .into_inner()
            .flush()
            .map_err(|cause| file.error(&cause))?;
        file.publish()?;
        write_file(&folder.join(STEERING), self.steering(), inputs)?;
        write_file(&folder.join(LABELS), self.label_table(), inputs)
    }

    fn steering(&self) -> String {
        let (labels, is_held) = (self.problem.mille_labels(), &self.solution.is_held);
        let mut text = format!("Cfiles\n{RECORDS}\n\nParameter\n");
        for (label, is_held) in labels.iter().zip(is_held) {
            let _ = writeln!(
                text,
                "{label} 0.0 {}",
                if *is_held { "-1.0" } else { "0.0" }
            );
        }
        for survey in &self.problem.surveys {
            let (value, error, label) = (survey.value, survey.error, labels[survey.parameter]);
            let _ = writeln!(text, "\nMeasurement {value:.16E} {error:.16E}\n{label} 1.0");
        }
        let constraints = self.problem.all_constraints(is_held);
        for constraint in constraints.iter().filter(|it| !it.terms.is_empty()) {
            let _ = writeln!(text, "\nConstraint {:.16E}", constraint.value);
            for (parameter, factor) in &constraint.terms {
                let _ = writeln!(text, "{} {factor:.16E}", labels[*parameter]);
            }
        }
        text + "\n! Outliers have their weights already.\nhugecut 1.0E20\nentries 1\nmethod inversion 2 0.001\n"
    }

    fn label_table(&self) -> String {
        let mut text = "label\telement\tparameter\tsince\n".to_owned();
        for (label, correction) in self.problem.mille_labels().iter().zip(self.corrections()) {
            let since = correction
                .since
                .map(|key| key.to_string())
                .unwrap_or_default();
            let _ = writeln!(
                text,
                "{label}\t{}\t{}\t{since}",
                correction.element, correction.dof
            );
        }
        text
    }
}
