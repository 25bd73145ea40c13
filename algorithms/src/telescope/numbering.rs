//! Whether a table counts its planes, and its columns and rows, from 0 or from 1.

use sagrada_text::{Error, Place, Result, Row};

use super::pixels_table::whole_number;
use super::planes::Telescope;
use crate::errors;

const AXES: [&str; 2] = ["column", "row"];

/// One spelling of a plane in a table, and what its rows hold.
pub(super) struct Label {
    meaning: Meaning,
    first_use: Place,
    /// The least column and row, and where they are.
    lowest: [(f64, Place); 2],
    highest: [(f64, Place); 2],
}

#[derive(Clone, Copy)]
enum Meaning {
    Plane(usize),
    /// From 0 or from 1.
    Index(usize),
}

impl Label {
    pub fn new(row: &Row, position: [f64; 2], telescope: &Telescope) -> Result<Self> {
        let name = row.text("plane");
        let index = whole_number(name).and_then(|index| usize::try_from(index).ok());
        let meaning = match (telescope.index_of(name), index) {
            (Ok(plane), _) => Meaning::Plane(plane),
            (_, Some(index)) if index <= telescope.planes.len() => Meaning::Index(index),
            (Err(unknown), _) => return Err(unknown.at(row.place())),
        };
        let extreme = position.map(|number| (number, row.place()));
        Ok(Self {
            meaning,
            first_use: row.place(),
            lowest: extreme.clone(),
            highest: extreme,
        })
    }

    pub fn extend_to(&mut self, position: [f64; 2], row: &Row) {
        for (axis, number) in position.into_iter().enumerate() {
            if number < self.lowest[axis].0 {
                self.lowest[axis] = (number, row.place());
            } else if number > self.highest[axis].0 {
                self.highest[axis] = (number, row.place());
            }
        }
    }

    fn index(&self) -> Option<usize> {
        match self.meaning {
            Meaning::Index(index) => Some(index),
            Meaning::Plane(_) => None,
        }
    }
}

/// The plane of each label.
pub(super) fn planes(
    labels: &[Label],
    telescope: &Telescope,
    given: Option<u8>,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    let count = telescope.planes.len();
    let has_index = |index| labels.iter().any(|label| label.index() == Some(index));
    let first = match (given, labels.iter().find(|label| label.index().is_some())) {
        (_, None) => 0,
        (Some(first), _) => usize::from(first),
        _ if has_index(0) => 0,
        _ if has_index(count) => 1,
        (None, Some(label)) => {
            let message = format!(
                "the table has neither plane 0 nor plane {count}, so it may count them from 0 or from 1"
            );
            return Err(Error::new(errors::UNKNOWN_PLANE, message)
                .at(label.first_use.clone())
                .with_hint("say which with `--first-plane`, or name the planes"));
        }
    };
    let mut planes = Vec::new();
    for label in labels {
        let plane = match label.meaning {
            Meaning::Plane(plane) => plane,
            Meaning::Index(index) if (first..first + count).contains(&index) => index - first,
            Meaning::Index(index) => {
                let unknown = telescope
                    .unknown_plane(&index.to_string())
                    .at(label.first_use.clone());
                return Err(unknown.with_note(format!("the table counts them from {first}")));
            }
        };
        telescope.planes[plane]
            .require_cartesian()
            .map_err(|error| error.at(label.first_use.clone()))?;
        planes.push(plane);
    }
    if labels.iter().any(|label| label.index().is_some()) {
        let [start, end] = [0, count - 1].map(|plane| telescope.planes[plane].name());
        notes.push(format!(
            "planes are counted from {first}: {first} is {start}, and {} is {end}",
            first + count - 1
        ));
    }
    Ok(planes)
}

/// The number of the first column and row. `planes` has the plane of each label.
pub(super) fn first_pixel(
    labels: &[Label],
    planes: &[usize],
    telescope: &Telescope,
    given: Option<u8>,
    notes: &mut Vec<String>,
) -> Result<f64> {
    let extremes = labels.iter().zip(planes).flat_map(|(label, &plane)| {
        let extremes = label
            .lowest
            .iter()
            .enumerate()
            .chain(label.highest.iter().enumerate());
        extremes
            .map(move |(axis, (number, place))| (&telescope.planes[plane], axis, *number, place))
    });
    let outside = |first: f64| {
        extremes
            .clone()
            .find(|(plane, axis, number, _)| !plane.contains(*axis, number - first))
    };
    let only_within = |first: f64| {
        let mut extremes = extremes.clone();
        let (_, axis, number, place) = extremes.find(|(plane, axis, number, _)| {
            plane.contains(*axis, number - first) && !plane.contains(*axis, number - (1.0 - first))
        })?;
        Some((
            first,
            format!(
                "from {first}, since line {} has {} {number}",
                place.line(),
                AXES[axis]
            ),
        ))
    };
    let (first, how) = match given {
        Some(first) => (f64::from(first), format!("from {first}")),
        None => only_within(0.0)
            .or_else(|| only_within(1.0))
            .unwrap_or_else(|| {
                (
                    0.0,
                    "from 0; the table does not show it, and `--first-pixel` can say 1".into(),
                )
            }),
    };
    let counting = format!("columns and rows are counted {how}");
    if let Some((plane, axis, number, place)) = outside(first) {
        let [columns, rows] = plane.pixels;
        let message = format!(
            "{} {number} is outside `{}`, which has {columns} columns and {rows} rows",
            AXES[axis],
            plane.name()
        );
        return Err(Error::new(errors::BAD_PIXEL, message)
            .at(place.clone())
            .with_note(counting)
            .with_hint("check its `number_of_pixels`, the order of the planes, and whether columns and rows are swapped"));
    }
    notes.push(counting);
    Ok(first)
}
