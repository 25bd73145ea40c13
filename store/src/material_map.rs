//! The material along many segments, and along those of a grid.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use rayon::prelude::*;
use sagrada_detdesc::{Bins, Cell, Grid, Navigator, OverlapSearch, Split, Thickness};
use sagrada_text::{Error, Result};

use crate::errors;

/// Segments for one step of progress.
const SEGMENTS_IN_A_TASK: usize = 16;

/// The start and the end, in mm in the global frame.
type Segment = [[f64; 3]; 2];

/// The material along each of several segments.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MaterialScan {
    /// The whole thickness of each segment.
    pub totals: Vec<Thickness>,
    /// That of each of its materials or subdetectors. Empty if the scan is not split.
    pub parts: Vec<BTreeMap<String, Thickness>>,
}

/// Which segments a [`MaterialMap`] has. One of `eta` and `x` must be set. Lengths are in mm.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MapSettings {
    /// For lines from one point: their pseudorapidities, η = −ln tan(θ/2).
    pub eta: Option<Bins>,
    /// Their azimuths; by default the whole circle.
    pub phi: Option<Bins>,
    /// That point; by default the global origin.
    pub origin: Option<[f64; 3]>,
    /// The |z| at which they end; by default the end of the world.
    pub to_z: Option<f64>,
    /// The distance from the z axis at which they end, likewise.
    pub to_radius: Option<f64>,
    /// For lines along z: their x.
    pub x: Option<Bins>,
    /// Their y; by default as x.
    pub y: Option<Bins>,
    /// Where they start and end; by default at the ends of the world.
    pub z: Option<[f64; 2]>,
}

/// The material along one segment through each cell of a grid.
///
/// ```
/// use sagrada_conddb::Point;
/// use sagrada_detdesc::Bins;
/// use sagrada_store::{Detector, MapSettings, MaterialMap};
///
/// let navigator = Detector::open("../examples/demo")?.at(Point::default()).navigator()?;
/// let mut settings = MapSettings::default();
/// settings.eta = Some(Bins { low: 2.0, high: 5.0, count: 3 });
/// let map = MaterialMap::measure(&navigator, settings.grid(&navigator)?, None, |_| {});
///
/// assert_eq!(map.cells.len(), 3 * MapSettings::DEFAULT_BINS);
/// assert!(map.scan.totals[0].radiation_lengths > 0.0);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MaterialMap {
    /// Its axes.
    pub grid: Grid,
    /// The cells, with the second axis running fastest.
    pub cells: Vec<Cell>,
    /// The material of each, in the same order.
    pub scan: MaterialScan,
}

impl MaterialScan {
    /// How many levels below the world a subdetector is, unless the user says otherwise.
    pub const DEFAULT_DEPTH: usize = 2;

    /// Follows the segments on all threads. `progress` is told how many more are done.
    pub fn measure(
        navigator: &Navigator,
        segments: &[Segment],
        split: Option<Split>,
        progress: impl Fn(usize) + Sync,
    ) -> Self {
        let Some(split) = split else {
            let total = |[start, end]: Segment| navigator.thickness(start, end);
            return Self {
                totals: for_each(segments, &total, &progress),
                parts: Vec::new(),
            };
        };
        let by_part = |[start, end]: Segment| {
            let parts = navigator.thickness_by(start, end, split);
            (with_sums_of(&parts, navigator.thickness(start, end)), parts)
        };
        let (totals, parts) = for_each(segments, &by_part, &progress).into_iter().unzip();
        Self { totals, parts }
    }

    /// The warning that segments have crossed overlaps, where other programs may answer otherwise.
    ///
    /// Faces that touch within the default tolerance of a search for overlaps do not count.
    pub fn overlap_warning(totals: &[Thickness], navigator: &Navigator) -> Option<Error> {
        let lengths = totals.iter().map(|total| total.overlap_length);
        let lengths: Vec<_> = lengths
            .filter(|length| *length > OverlapSearch::DEFAULT_TOLERANCE)
            .collect();
        let longest = lengths.iter().copied().reduce(f64::max)?;
        let message = format!(
            "{} of {} segments cross daughters that overlap, for up to {longest:.3} mm; \
             there the {} daughter counts",
            lengths.len(),
            totals.len(),
            navigator.overlap_winner()
        );
        Some(Error::new(errors::MET_OVERLAPS, message).with_hint(
            "`sagrada overlaps` lists them; `--overlap-winner` chooses, and Geant4 takes the last",
        ))
    }
}

fn for_each<T: Default + Clone + Send>(
    segments: &[Segment],
    measure: &(dyn Fn(Segment) -> T + Sync),
    progress: &(dyn Fn(usize) + Sync),
) -> Vec<T> {
    let mut answers = vec![T::default(); segments.len()];
    let tasks = answers
        .par_chunks_mut(SEGMENTS_IN_A_TASK)
        .zip(segments.par_chunks(SEGMENTS_IN_A_TASK));
    tasks.for_each(|(answers, segments)| {
        for (answer, &segment) in answers.iter_mut().zip(segments) {
            *answer = measure(segment);
        }
        progress(segments.len());
    });
    answers
}

/// The parts of a segment add up to its total in every digit.
fn with_sums_of(parts: &BTreeMap<String, Thickness>, mut total: Thickness) -> Thickness {
    (total.radiation_lengths, total.interaction_lengths) = (0.0, 0.0);
    for part in parts.values() {
        total.radiation_lengths += part.radiation_lengths;
        total.interaction_lengths += part.interaction_lengths;
    }
    total
}

impl MaterialMap {
    /// A [`MaterialScan`] of the grid's segments.
    pub fn measure(
        navigator: &Navigator,
        grid: Grid,
        split: Option<Split>,
        progress: impl Fn(usize) + Sync,
    ) -> Self {
        let cells = grid.cells(navigator);
        let segments: Vec<_> = cells.iter().map(|cell| cell.segment).collect();
        let scan = MaterialScan::measure(navigator, &segments, split, progress);
        Self { grid, cells, scan }
    }
}

impl MapSettings {
    /// The bins of an axis whose range is given without a count.
    pub const DEFAULT_BINS: usize = 60;
    /// The most bins of an axis.
    pub const MAX_BINS: usize = 2000;

    /// The grid, with the defaults that the navigator's world gives.
    ///
    /// # Errors
    /// Unless exactly one of `eta` and `x` is set; if a range falls, or has no bins or too many;
    /// or if a distance is negative, or a number is not finite.
    pub fn grid(&self, navigator: &Navigator) -> Result<Grid> {
        self.check_numbers()?;
        match (self.eta, self.x) {
            (Some(eta), None) => Ok(Grid::EtaPhi {
                eta,
                phi: self.phi.unwrap_or(Bins {
                    low: -PI,
                    high: PI,
                    count: Self::DEFAULT_BINS,
                }),
                origin: self.origin.unwrap_or_default(),
                most_z: self.to_z.unwrap_or(f64::INFINITY),
                most_radius: self.to_radius.unwrap_or(f64::INFINITY),
            }),
            (None, Some(x)) => {
                let whole_world = || navigator.world().bounds().map(|corner| corner[2]);
                Ok(Grid::Xy {
                    x,
                    y: self.y.unwrap_or(x),
                    z: self.z.unwrap_or_else(whole_world),
                })
            }
            _ => Err(Error::new(errors::USAGE, "a map needs one kind of grid")
                .with_hint("give either `--eta` or `--x`")),
        }
    }

    /// A warning for each setting that belongs to the other kind of grid.
    pub fn warnings(&self) -> Vec<Error> {
        let eta = ("`--eta`", self.eta.is_some());
        let x = ("`--x`", self.x.is_some());
        let settings = [
            ("`--phi`", self.phi.is_some(), eta),
            ("`--origin`", self.origin.is_some(), eta),
            ("`--to-z`", self.to_z.is_some(), eta),
            ("`--to-radius`", self.to_radius.is_some(), eta),
            ("`--y`", self.y.is_some(), x),
            ("`--z`", self.z.is_some(), x),
        ];
        let mut warnings = Vec::new();
        for (name, is_set, (needed, has_needed)) in settings {
            if is_set && !has_needed {
                let message = format!("{name} has no effect without {needed}");
                warnings.push(Error::new(errors::NO_EFFECT, message));
            }
        }
        warnings
    }

    fn check_numbers(&self) -> Result<()> {
        let refuse =
            |message: &str, hint: &str| Err(Error::new(errors::BAD_VALUE, message).with_hint(hint));
        for Bins { low, high, count } in [self.eta, self.phi, self.x, self.y].into_iter().flatten()
        {
            let rises = low.is_finite() && high.is_finite() && low <= high;
            if !rises || !(1..=Self::MAX_BINS).contains(&count) {
                return refuse(
                    &format!("a map cannot have {count} bins from {low} to {high}"),
                    &format!(
                        "the range must rise, and have from 1 to {} bins",
                        Self::MAX_BINS
                    ),
                );
            }
        }
        let mut distances = [self.to_z, self.to_radius].into_iter().flatten();
        if distances.any(|distance| distance.is_nan() || distance < 0.0) {
            return refuse(
                "`--to-z` and `--to-radius` are distances, on either side",
                "give 0 mm or more",
            );
        }
        let mut coordinates = self.origin.iter().flatten().chain(self.z.iter().flatten());
        if coordinates.any(|coordinate| !coordinate.is_finite()) {
            return refuse("`--origin` or `--z` is not finite", "give it in mm");
        }
        Ok(())
    }
}
