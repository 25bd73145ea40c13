//! One degree of freedom of one element, with a value: a row of the tables of alignment.

use std::path::Path;

use indexmap::IndexMap;
use sagrada_conddb::Key;
use sagrada_detdesc::Transform;
use sagrada_framework::{Random, Snapshot};
use sagrada_text::{Column, Error, Place, Result, Row, Table};

use super::{Dof, matching_elements};
use crate::errors;
use crate::patterns::matching_any;

const COLUMNS: [Column; 4] = [
    Column::text("element"),
    Column::text("parameter"),
    Column::length_or_angle("value"),
    Column::length_or_angle("error").optional(),
];

/// How far an element moves in one degree of freedom, in the frame that it has before the move.
///
/// ```
/// use sagrada_algorithms::alignment::{Correction, Dof, moving};
/// use sagrada_conddb::Point;
/// use sagrada_store::Detector;
///
/// let snapshot = Detector::open("../examples/demo")?.at(Point::default());
/// let shift = Correction::new("/dd/Structure/**/Plane3", Dof::X, 0.05, None);
/// let moves = Correction::moves(&[shift], &snapshot)?;
/// assert_eq!(moves[0].1.origin(), [0.05, 0.0, 0.0]);
/// assert!(!moving(&snapshot, &moves, "the survey of May")?.is_empty());
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Correction {
    /// Its path; or, in what is given to the fit or to [`Correction::moves`], a pattern.
    pub element: String,
    /// Turns are about the element's origin.
    pub dof: Dof,
    /// In mm or radian.
    pub value: f64,
    /// Its standard deviation, if that is known.
    pub error: Option<f64>,
    /// In the result of a fit: the start of its period, unless that is the first.
    pub since: Option<Key>,
    /// Likewise: how many hits on the element, and on all that it carries, kept their weight.
    pub hits: Option<usize>,
    /// Likewise: the standard deviations of their residuals in u and in v, in mm.
    pub widths: [Option<f64>; 2],
    place: Option<Place>,
    /// A warning about its units, for the detector that it is applied to.
    warning: Option<Error>,
}

impl Correction {
    /// The columns of a fit's table. The last is there only if it has periods.
    #[doc(hidden)]
    pub const COLUMNS: [&str; 8] = [
        "element",
        "parameter",
        "value",
        "error",
        "hits",
        "width_u",
        "width_v",
        "since",
    ];

    /// One that comes from no file.
    pub fn new(element: impl Into<String>, dof: Dof, value: f64, error: Option<f64>) -> Self {
        Self {
            element: element.into(),
            dof,
            value,
            error,
            since: None,
            hits: None,
            widths: [None; 2],
            place: None,
            warning: None,
        }
    }

    /// Reads a table of `element parameter value`, and perhaps `error`.
    ///
    /// # Errors
    /// If the table has no rows, or a row has an unknown parameter, or a number or unit that is wrong.
    pub fn read(file: &Path) -> Result<Vec<Self>> {
        let correction = |row: Row| {
            let dof = row.text("parameter").parse();
            let dof: Dof = dof.map_err(|error: Error| error.at(row.place()))?;
            let amount = if dof.is_turn() {
                Row::angle
            } else {
                Row::length
            };
            let (value, warning) = amount(&row, "value")?;
            let error = (!row.text("error").is_empty()).then(|| amount(&row, "error"));
            let (error, other_warning) = error.transpose()?.unzip();
            Ok(Self {
                warning: warning.or(other_warning.flatten()),
                place: Some(row.place()),
                ..Self::new(row.text("element"), dof, value, error)
            })
        };
        let table = Table::read(file, &COLUMNS)?;
        let corrections = table
            .rows()
            .map(|row| correction(row?))
            .collect::<Result<Vec<_>>>()?;
        if corrections.is_empty() {
            return Err(Error::new(
                errors::INVALID_TABLE,
                format!("{} has no rows", file.display()),
            )
            .with_hint("write `element parameter value error`, one degree of freedom a line"));
        }
        Ok(corrections)
    }

    /// Normal random ones, for the elements that match any of `patterns` and none of `fixed`.
    ///
    /// # Errors
    /// If a pattern matches nothing, or nothing is left to move.
    pub fn random(
        snapshot: &Snapshot,
        patterns: &[String],
        fixed: &[String],
        sigmas: &[(Dof, f64)],
        seed: u64,
    ) -> Result<Vec<Self>> {
        let (mut random, mut corrections) = (Random::from_seed(seed), Vec::new());
        for element in matching_any(snapshot, patterns)?.difference(&matching_any(snapshot, fixed)?)
        {
            let draw = |&(dof, sigma): &(Dof, f64)| {
                Self::new(element, dof, random.gauss(0.0, sigma), None)
            };
            corrections.extend(sigmas.iter().map(draw));
        }
        if corrections.is_empty() {
            return Err(Error::new(errors::NO_MATCH, "nothing is left to move")
                .with_hint("fix fewer elements"));
        }
        Ok(corrections)
    }

    /// For each element that they name, its whole move, as [`super::moving`] takes it.
    ///
    /// # Errors
    /// If a pattern matches nothing, or one degree of freedom of an element is given twice.
    pub fn moves(corrections: &[Self], snapshot: &Snapshot) -> Result<Vec<(String, Transform)>> {
        let mut amounts = IndexMap::<String, [Option<f64>; 6]>::new();
        for correction in corrections {
            for element in correction.elements(snapshot)? {
                let message = format!("{} of {element} is given twice", correction.dof);
                if amounts.entry(element).or_default()[correction.dof as usize]
                    .replace(correction.value)
                    .is_some()
                {
                    return Err(correction.at_its_row(
                        Error::new(errors::REPEATED_NAME, message).with_hint("keep one of the two"),
                    ));
                }
            }
        }
        let whole =
            |amounts: [Option<f64>; 6]| Dof::transform(amounts.map(Option::unwrap_or_default));
        Ok(amounts
            .into_iter()
            .map(|(element, amounts)| (element, whole(amounts)))
            .collect())
    }

    /// The same, where errors are to point at a row of a table.
    pub(crate) fn written_at(mut self, place: Place) -> Self {
        self.place = Some(place);
        self
    }

    pub(super) fn elements(&self, snapshot: &Snapshot) -> Result<Vec<String>> {
        if let Some(warning) = &self.warning {
            snapshot.warn(warning.clone());
        }
        matching_elements(snapshot, &self.element).map_err(|error| self.at_its_row(error))
    }

    pub(super) fn at_its_row(&self, error: Error) -> Error {
        match &self.place {
            Some(place) if error.place().is_some() => error.with_note(format!("{place} names it")),
            Some(place) => error.at(place.clone()),
            None => error,
        }
    }
}
