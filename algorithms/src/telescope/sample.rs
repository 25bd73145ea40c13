//! The clusters of all events, and the tracks among them.

use foldhash::HashSet;
use rayon::prelude::*;
use sagrada_text::{Error, Result};
use sagrada_tracking::find::{self, Finder, LocalHit, Misoriented, Prealignment};

use super::clustering::{Fired, cluster};
use super::hot_pixels::Occupancy;
use super::pixels_table::PixelsTable;
use super::planes::Telescope;
use super::settings::MIN_HITS;
use crate::errors;

pub(super) struct Sample {
    pub events: Vec<Vec<LocalHit>>,
    /// One for each plane.
    pub counts: Vec<PlaneCounts>,
}

/// What has become of a plane's rows.
#[derive(Default, Clone)]
pub(super) struct PlaneCounts {
    pub rows: u64,
    pub masked_rows: u64,
    pub hot_pixels: u64,
    pub hot_rows: u64,
    pub clusters: u64,
}

#[derive(Default)]
pub(super) struct FoundTracks {
    pub tracks: Vec<Vec<LocalHit>>,
    pub crowded_events: usize,
}

impl Sample {
    /// Masks and clusters the pixels.
    pub fn new(table: &PixelsTable, telescope: &Telescope, hot_factor: f64) -> Self {
        let mut counts = vec![PlaneCounts::default(); telescope.planes.len()];
        let mut occupancies = vec![Occupancy::default(); counts.len()];
        let is_masked =
            |pixel: &Fired| telescope.planes[pixel.plane as usize].masks(pixel.address());
        for pixel in table.events().flatten() {
            let plane = pixel.plane as usize;
            counts[plane].rows += 1;
            if is_masked(&pixel) {
                counts[plane].masked_rows += 1;
            } else {
                occupancies[plane].add(pixel.address());
            }
        }
        let mut hot = HashSet::default();
        for (plane, occupancy) in occupancies.into_iter().enumerate() {
            for (pixel, count) in occupancy.hot_pixels(&telescope.planes[plane], hot_factor) {
                hot.insert((plane as u32, pixel));
                counts[plane].hot_pixels += 1;
                counts[plane].hot_rows += count;
            }
        }
        let is_sound =
            |pixel: &Fired| !is_masked(pixel) && !hot.contains(&(pixel.plane, pixel.address()));
        let mut events = Vec::new();
        for pixels in table.events() {
            let clusters = cluster(
                telescope,
                pixels.filter(is_sound).collect(),
                table.has_clusters,
            );
            clusters
                .iter()
                .for_each(|(hit, _)| counts[hit.plane].clusters += 1);
            events.push(clusters.into_iter().map(|(hit, _)| hit).collect());
        }
        Self { events, counts }
    }

    pub fn total(&self, count: impl Fn(&PlaneCounts) -> u64) -> u64 {
        self.counts.iter().map(count).sum()
    }

    pub fn summary(&self) -> String {
        format!(
            "{} rows in {} events make {} clusters; {} rows are of {} hot pixels, and {} of pixels that the geometry masks",
            self.total(|plane| plane.rows),
            self.events.len(),
            self.total(|plane| plane.clusters),
            self.total(|plane| plane.hot_rows),
            self.total(|plane| plane.hot_pixels),
            self.total(|plane| plane.masked_rows),
        )
    }

    pub fn find_tracks(&self, finder: &Finder) -> FoundTracks {
        let of_events: Vec<_> = self
            .events
            .par_iter()
            .map(|hits| finder.find(hits))
            .collect();
        let mut found = FoundTracks::default();
        for (hits, tracks) in self.events.iter().zip(of_events) {
            found.crowded_events += usize::from(tracks.is_none());
            for track in tracks.unwrap_or_default() {
                found
                    .tracks
                    .push(track.into_iter().map(|hit| hits[hit]).collect());
            }
        }
        found
    }
}

/// The planes' rough places, and a warning for each plane that has found none.
pub(super) fn prealign(
    telescope: &Telescope,
    events: &[Vec<LocalHit>],
) -> Result<(Prealignment, Vec<String>)> {
    let found =
        find::prealign(telescope.stack(), events).map_err(|it| misoriented(telescope, &it))?;
    let placed = found.placed();
    let mut counts = vec![0_usize; telescope.planes.len()];
    events
        .iter()
        .flatten()
        .for_each(|hit| counts[hit.plane] += 1);
    let planes = telescope.planes.iter().zip(counts);
    if placed.len() < MIN_HITS {
        let counts: Vec<_> = planes
            .map(|(plane, count)| format!("{} has {count}", plane.name()))
            .collect();
        return Err(Error::new(errors::NO_CORRELATION, "no three planes have hits that correlate")
            .with_note(format!("of clusters in {} events, {}", events.len(), counts.join(", ")))
            .with_hint("a peak needs some dozens of tracks; check that the planes' event numbers are in step, and their pitches and orientations"));
    }
    let left_out = planes
        .enumerate()
        .filter(|(index, _)| !placed.contains(index));
    let warnings = left_out.map(|(_, (plane, count))| match count {
        0 => format!("{} has no clusters, and stays where it is", plane.name()),
        _ => format!(
            "{} stays where it is: its {count} clusters correlate with no other plane; check its event numbers, pitch and orientation",
            plane.name()
        ),
    });
    Ok((found, warnings.collect()))
}

fn misoriented(telescope: &Telescope, fault: &Misoriented) -> Error {
    let [plane, reference] =
        [fault.plane, fault.reference].map(|index| telescope.planes[index].name());
    let message = format!(
        "the hits of {plane} correlate with those of {reference} only if it is {}",
        fault.description
    );
    Error::new(errors::MISORIENTED_PLANE, message)
        .with_hint("correct the `orientation` of one of the two")
}
