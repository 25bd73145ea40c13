//! Linear constraints on corrections, as users write them.

use std::path::Path;

use indexmap::IndexMap;
use sagrada_text::{Column, Error, Result, Row, Table};

use super::{Correction, Dof};
use crate::errors;

const COLUMNS: [Column; 5] = [
    Column::text("constraint"),
    Column::text("element"),
    Column::text("parameter"),
    Column::number("factor"),
    Column::number("value").optional(),
];

/// Σ factor × correction = value, exactly, with the corrections in mm and radian.
///
/// ```
/// use sagrada_algorithms::alignment::{Aligner, Constraint, Dof};
///
/// let no_shear = Constraint::new("no shear", 0.0)
///     .term("Plane0", Dof::X, -1.0)
///     .term("Plane5", Dof::X, 1.0);
/// let aligner = Aligner::new().float("Plane*", &[Dof::X]).constrain([no_shear]);
/// assert!(aligner.to_string().contains("1 constraints"));
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Constraint {
    pub(super) name: String,
    pub(super) value: f64,
    /// Each has its factor as its value.
    pub(super) terms: Vec<Correction>,
}

impl Constraint {
    /// One with no terms yet. `name` is what messages call it.
    pub fn new(name: impl Into<String>, value: f64) -> Self {
        Self {
            name: name.into(),
            value,
            terms: Vec::new(),
        }
    }

    /// Adds a term for each floating element that matches `pattern`.
    pub fn term(mut self, pattern: &str, dof: Dof, factor: f64) -> Self {
        self.terms.push(Correction::new(pattern, dof, factor, None));
        self
    }

    /// Reads a table of `constraint element parameter factor`, and perhaps `value`.
    ///
    /// Rows with one name in `constraint` are summed. The value is 0 unless one of them gives it.
    ///
    /// # Errors
    /// If the table has no rows, a cell is wrong, or a constraint has two values.
    pub fn read(file: &Path) -> Result<Vec<Self>> {
        let mut all = IndexMap::<String, (Option<f64>, Vec<Correction>)>::new();
        for row in Table::read(file, &COLUMNS)?.rows() {
            let row = row?;
            let (value, terms) = all.entry(row.text("constraint").to_owned()).or_default();
            if let Some(own) = row.optional_number("value")?
                && value.replace(own).is_some_and(|earlier| earlier != own)
            {
                let message = format!("the constraint `{}` has two values", row.text("constraint"));
                return Err(row.error(message, "give it once, or alike in all of its rows"));
            }
            terms.push(term(&row)?);
        }
        if all.is_empty() {
            let message = format!("{} has no rows", file.display());
            return Err(Error::new(errors::INVALID_TABLE, message)
                .with_hint("write `constraint element parameter factor value`, one term a line"));
        }
        let constraint = |(name, (value, terms)): (String, (Option<f64>, _))| Self {
            name,
            value: value.unwrap_or_default(),
            terms,
        };
        Ok(all.into_iter().map(constraint).collect())
    }
}

fn term(row: &Row<'_>) -> Result<Correction> {
    if row.text("constraint").is_empty() {
        return Err(row.error(
            "this term names no constraint",
            "give the name in every row",
        ));
    }
    let dof = row.text("parameter").parse();
    let dof = dof.map_err(|error: Error| error.at(row.place()))?;
    let term = Correction::new(row.text("element"), dof, row.number("factor")?, None);
    Ok(term.written_at(row.place()))
}
