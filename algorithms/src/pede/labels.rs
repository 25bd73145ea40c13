//! The table from the labels of Mille files to detector elements.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use sagrada_conddb::Point;
use sagrada_store::{Detector, Snapshot, Update};
use sagrada_text::{Column, Error, Result, Row, Table};
use sagrada_tracking::errors::DOUBTFUL_FIT;
use sagrada_tracking::pede::named_labels;
use sha2::{Digest, Sha256};

use super::Solution;
use crate::alignment::{Correction, moving};
use crate::errors;
use crate::tag_output::origin;

const COLUMNS: [Column; 4] = [
    Column::number("label"),
    Column::text("element"),
    Column::text("parameter"),
    Column::number("factor").optional(),
];

/// Which element and degree of freedom each label stands for.
///
/// ```no_run
/// use std::path::Path;
///
/// use sagrada_algorithms::pede::{self, Labels};
/// use sagrada_conddb::Point;
/// use sagrada_store::Detector;
///
/// let solution = pede::run(Path::new("steer.txt"), Path::new("."))?;
/// let labels = Labels::read(Path::new("labels.tsv"))?;
/// let corrected = labels.apply(&solution, &Detector::open("detector.xml")?, Point::default())?;
/// println!("{} corrections", corrected.corrections.len());
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Labels {
    file: PathBuf,
    /// Each label, with the correction that a value of 1 means.
    rows: Vec<(u32, Correction)>,
}

/// A solution in the terms of a detector.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Corrected {
    /// In the order of the table, in mm and radian.
    pub corrections: Vec<Correction>,
    /// The new alignment conditions.
    pub update: Update,
    /// What was fitted, from which files, and for which tag. The update has it too.
    pub provenance: String,
    /// Of labels that only the table, or only the fit, has.
    pub warnings: Vec<Error>,
}

impl Labels {
    /// Reads a table of `label element parameter`, and perhaps `factor`. A label's value times the
    /// factor is the correction in mm or radian. A label can have several rows.
    ///
    /// # Errors
    /// If the table has no rows, or a row has a wrong label, parameter or factor.
    pub fn read(file: &Path) -> Result<Self> {
        let table = Table::read(file, &COLUMNS)?;
        let rows = table
            .rows()
            .map(|row| read_row(&row?))
            .collect::<Result<Vec<_>>>()?;
        if rows.is_empty() {
            return Err(Error::new(
                errors::INVALID_TABLE,
                format!("{} has no rows", file.display()),
            )
            .with_hint("write `label element parameter`, one label a line"));
        }
        Ok(Self {
            file: file.to_owned(),
            rows,
        })
    }

    /// Finds before a long fit what would keep its result from being written.
    ///
    /// # Errors
    /// If an element is unknown or cannot move, or has one degree of freedom twice.
    pub fn check(&self, snapshot: &Snapshot) -> Result<()> {
        let unmoved = |(_, unit): &(u32, Correction)| scaled(unit, 0.0, None);
        let corrections: Vec<_> = self.rows.iter().map(unmoved).collect();
        moving(snapshot, &Correction::moves(&corrections, snapshot)?, "").map(drop)
    }

    /// Moves the elements from where they are at `point`. A parameter that is not fitted moves its
    /// element by its start value.
    ///
    /// # Errors
    /// Those of [`Labels::check`]; and if no label of the table is fitted, or a file of the fit can
    /// no longer be read.
    pub fn apply(
        &self,
        solution: &Solution,
        detector: &Detector,
        point: Point,
    ) -> Result<Corrected> {
        let by_label: BTreeMap<_, _> = solution
            .parameters
            .iter()
            .map(|found| (found.label, found))
            .collect();
        let (mut corrections, mut unknown, mut unlisted) =
            (Vec::new(), Vec::new(), by_label.clone());
        let mut has_fitted = false;
        for (label, unit) in &self.rows {
            unlisted.remove(label);
            match by_label.get(label) {
                Some(found) if found.is_fitted || found.value != 0.0 => {
                    has_fitted |= found.is_fitted;
                    corrections.push(scaled(unit, found.value, found.error));
                }
                Some(_) => {}
                None => unknown.push(*label),
            }
        }
        let table = self.file.display();
        if !has_fitted {
            return Err(
                Error::new(errors::NO_MATCH, format!("no label of {table} is fitted"))
                    .with_hint("compare its labels with those of millepede.res"),
            );
        }
        let unlisted = unlisted
            .values()
            .filter(|found| found.is_fitted)
            .map(|found| found.label);
        let messages = [
            named_labels(unknown.into_iter())
                .map(|labels| format!("in {table}, but not in the fit: {labels}")),
            named_labels(unlisted)
                .map(|labels| format!("fitted, but not in {table}, and so not written: {labels}")),
        ];
        let provenance = self.provenance(solution, detector)?;
        let snapshot = detector.at(point);
        Ok(Corrected {
            update: moving(
                &snapshot,
                &Correction::moves(&corrections, &snapshot)?,
                &provenance,
            )?,
            warnings: messages
                .into_iter()
                .flatten()
                .map(|message| Error::new(DOUBTFUL_FIT, message))
                .collect(),
            corrections,
            provenance,
        })
    }

    fn provenance(&self, solution: &Solution, detector: &Detector) -> Result<String> {
        let steering = solution
            .files
            .first()
            .map(|file| file.display().to_string());
        Ok(format!(
            "{}; steered by {} (sha256 {}, with its files); labels of {} (sha256 {}); {}",
            solution.summary(),
            steering.unwrap_or_default(),
            joint_hash(&solution.files)?,
            self.file.display(),
            joint_hash(std::slice::from_ref(&self.file))?,
            origin(detector.tag()),
        ))
    }
}

fn read_row(row: &Row) -> Result<(u32, Correction)> {
    let label = row.number("label")?;
    if label.fract() != 0.0 || !(1.0..=f64::from(i32::MAX)).contains(&label) {
        return Err(row.error(
            format!("{label} is no label"),
            "a label is a whole number from 1 to 2147483647",
        ));
    }
    let dof = row
        .text("parameter")
        .parse()
        .map_err(|error: Error| error.at(row.place()))?;
    let factor = row.optional_number("factor")?.unwrap_or(1.0);
    let unit = Correction::new(row.text("element"), dof, factor, None);
    Ok((label as u32, unit.written_at(row.place())))
}

fn scaled(unit: &Correction, value: f64, error: Option<f64>) -> Correction {
    let mut correction = unit.clone();
    correction.value = unit.value * value;
    correction.error = error.map(|error| unit.value.abs() * error);
    correction
}

/// The SHA-256 of the files, one after another.
fn joint_hash(files: &[PathBuf]) -> Result<String> {
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    for path in files {
        let unreadable = |cause| Error::io("read", path, &cause);
        let mut file = File::open(path).map_err(unreadable)?;
        while let count @ 1.. = file.read(&mut buffer).map_err(unreadable)? {
            hash.update(&buffer[..count]);
        }
    }
    Ok(hex::encode(hash.finalize()))
}
