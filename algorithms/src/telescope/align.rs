//! A telescope, from its pixels to its alignment.

use std::path::Path;

use sagrada_conddb::Point;
use sagrada_framework::Detector;
use sagrada_text::{Error, Result};
use sagrada_tracking::errors::{NO_TRACKS, UNCONSTRAINED};
use sagrada_tracking::find::{Finder, LocalHit, Search, Stack};

use super::floating::Floating;
use super::pixels_table::PixelsTable;
use super::planes::Telescope;
use super::sample::{FoundTracks, Sample, prealign};
use super::{PixelSettings, report};
use crate::alignment::{Aligned, Aligner};

const MIN_ROUNDS: usize = 2;
const MAX_ROUNDS: usize = 5;
/// The share by which the number of hits on tracks may change in a round that is the last.
const SETTLED: f64 = 0.005;
/// Tracks whose slopes spread more, in both directions, measure all six motions of a plane.
const MANY_DIRECTIONS: f64 = 0.05;
/// A plane with a smaller share of its clusters on tracks is worth a warning.
const SUSPECT_SHARE: f64 = 0.1;

/// All that stays the same from round to round.
struct Rounds<'a> {
    floating: Floating<'a>,
    detector: &'a Detector,
    sample: &'a Sample,
    min_hits: usize,
    source: String,
}

/// An alignment, the planes as it puts them, and the tracks that it was made with.
struct Round {
    aligned: Aligned,
    stack: Stack,
    found: FoundTracks,
}

impl Aligner {
    /// Aligns a telescope with a table of `event plane column row [charge]`, which has no tracks.
    ///
    /// It masks hot pixels, clusters, prealigns from correlations, and then finds straight tracks and
    /// aligns with them in turn. If nothing floats yet, all planes do; if nothing holds them, the
    /// outer two stay. [`Aligned::notes`] says what was chosen.
    ///
    /// Here a beam crosses three planes, and sees the middle one 4 columns off:
    ///
    /// ```
    /// use sagrada_algorithms::{alignment::Aligner, telescope::PixelSettings};
    /// use sagrada_conddb::Point;
    /// use sagrada_store::Detector;
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let (geometry, pixels) = (scratch.path().join("t.geo"), scratch.path().join("pixels.txt"));
    /// let plane = |z| format!("[at{z}]\nposition = 0, 0, {z}mm\nnumber_of_pixels = 99, 99\npixel_pitch = 50um, 50um\n");
    /// std::fs::write(&geometry, [0, 20, 40].map(plane).concat())?;
    /// let event = |event| {
    ///     let (column, row) = (event * 7 % 89, event * 13 % 97);
    ///     format!("{event} at0 {} {row}\n{event} at20 {column} {row}\n{event} at40 {0} {row}\n", column + 4)
    /// };
    /// std::fs::write(&pixels, (0..200).map(event).collect::<String>())?;
    ///
    /// let detector = Detector::open(geometry)?;
    /// let aligned = Aligner::new().fit_pixels(&detector, Point::default(), &pixels, &PixelSettings::default())?;
    /// assert!((aligned.corrections()[0].value - 0.2).abs() < 1e-3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the table is malformed or names an unknown plane; if no three planes correlate, or one does
    /// only when it is turned or flipped; and as for [`Aligner::fit`].
    pub fn fit_pixels(
        &self,
        detector: &Detector,
        point: Point,
        pixels: &Path,
        settings: &PixelSettings,
    ) -> Result<Aligned> {
        settings.check()?;
        let snapshot = detector.at(point);
        let telescope = Telescope::new(&snapshot)?;
        let table = PixelsTable::read(pixels, &telescope, settings)?;
        let sample = Sample::new(&table, &telescope, settings.hot_factor);
        let mut notes = table.notes.clone();
        notes.push(sample.summary());
        let explained = |error: Error| notes.iter().fold(error, Error::with_note);

        let (rough, warnings) = prealign(&telescope, &sample.events).map_err(explained)?;
        let (mut planes, placed) = (rough.stack.order(), rough.placed());
        planes.retain(|plane| placed.contains(plane));
        let min_hits = settings.min_hits_among(planes.len());
        let rounds = Rounds {
            floating: Floating {
                aligner: self,
                snapshot: &snapshot,
                telescope: &telescope,
                planes: &planes,
                dofs: &settings.dofs,
            },
            detector,
            sample: &sample,
            min_hits,
            source: format!(
                "tracks of {min_hits} or more hits in {} (sha256 {}; {})",
                pixels.display(),
                table.sha256,
                notes.join("; ")
            ),
        };
        let Round {
            mut aligned,
            stack,
            found,
        } = rounds
            .run(rough.stack.clone(), rough.search())
            .map_err(|error| warnings.iter().fold(explained(error), Error::with_note))?;

        let findings = &mut aligned.findings;
        findings.notes.splice(0..0, notes);
        findings.warnings.extend(warnings);
        findings.warnings.extend(rounds.doubts(&found));
        findings.sections = vec![
            report::pixels(&telescope, &sample, &found.tracks, &findings.notes),
            report::correlations(&telescope, &rough),
            report::residuals(&telescope, &stack, &found.tracks),
        ];
        Ok(aligned)
    }
}

impl Rounds<'_> {
    /// Finds tracks and aligns with them, until the same tracks are found again.
    fn run(&self, stack: Stack, search: Search) -> Result<Round> {
        let found = self.find(&stack, search)?;
        let mut counts = vec![found.tracks.len()];
        let mut round = self.align(stack, found)?;
        loop {
            let again = self.find(
                &round.stack,
                Search::learnt_from(&round.stack, &round.found.tracks),
            )?;
            let [before, after] = [&round.found, &again]
                .map(|found| found.tracks.iter().map(Vec::len).sum::<usize>() as f64);
            let is_settled = counts.len() >= MIN_ROUNDS
                && (after - before).abs() <= SETTLED * before + before.sqrt() / 4.0;
            if is_settled || counts.len() == MAX_ROUNDS {
                let findings = &mut round.aligned.findings;
                let counts: Vec<_> = counts.iter().map(usize::to_string).collect();
                findings.notes.push(format!(
                    "found {} tracks of {} or more hits, and {} with the result",
                    counts.join(", then "),
                    self.min_hits,
                    again.tracks.len()
                ));
                if !is_settled {
                    findings.warnings.push(format!(
                        "the tracks still change after {MAX_ROUNDS} rounds: check the planes' z, and whether all that has moved floats"
                    ));
                }
                return Ok(round);
            }
            counts.push(again.tracks.len());
            round = self.align(round.stack, again)?;
        }
    }

    fn find(&self, stack: &Stack, search: Search) -> Result<FoundTracks> {
        let planes = self.floating.planes;
        let found =
            self.sample
                .find_tracks(&Finder::new(stack.clone(), search, planes, self.min_hits));
        if !found.tracks.is_empty() {
            return Ok(found);
        }
        let message = format!(
            "no straight track has hits on {} of the {} planes that correlate",
            self.min_hits,
            planes.len()
        );
        let error = Error::new(NO_TRACKS, message)
            .with_hint("ask for fewer with `--min-hits`, and check the planes' z");
        Err(crowding(&found).into_iter().fold(error, Error::with_note))
    }

    /// Each round starts from the detector's own conditions: the hits are in their planes' frames.
    fn align(&self, mut stack: Stack, found: FoundTracks) -> Result<Round> {
        let spread = Search::learnt_from(&stack, &found.tracks).spread_of_slopes();
        let many_directions = spread.iter().all(|spread| *spread > MANY_DIRECTIONS);
        let aligned = match self.fit(&found.tracks, many_directions) {
            // Tracks from one point have many directions, but only one at each place.
            Err(error) if many_directions && error.kind() == UNCONSTRAINED => {
                self.fit(&found.tracks, false)
            }
            outcome => outcome,
        }?;
        for (index, plane) in self.floating.telescope.planes.iter().enumerate() {
            stack.place(index, aligned.corrected_matrix(&plane.path)?);
        }
        Ok(Round {
            aligned,
            stack,
            found,
        })
    }

    fn fit(&self, tracks: &[Vec<LocalHit>], many_directions: bool) -> Result<Aligned> {
        let Floating {
            telescope,
            snapshot,
            ..
        } = self.floating;
        let (aligner, notes) = self.floating.choose(many_directions)?;
        let elements: Vec<_> = telescope
            .planes
            .iter()
            .map(|plane| plane.path.as_str())
            .collect();
        let tracks = tracks
            .iter()
            .map(|hits| hits.iter().map(|hit| telescope.measurement(hit)).collect());
        let mut aligned = aligner.fit_found(
            self.detector,
            snapshot.point(),
            &elements,
            tracks,
            &self.source,
        )?;
        aligned.findings.notes = notes;
        Ok(aligned)
    }

    fn doubts(&self, found: &FoundTracks) -> Vec<String> {
        let telescope = self.floating.telescope;
        let on_tracks = report::hits_on_tracks(telescope, &found.tracks);
        let mut doubts = Vec::from_iter(crowding(found));
        for &plane in self.floating.planes {
            let (used, clusters) = (on_tracks[plane], self.sample.counts[plane].clusters);
            let share_of_tracks = used as f64 / found.tracks.len() as f64;
            if (used as f64) < SUSPECT_SHARE * clusters as f64 && share_of_tracks < 0.5 {
                doubts.push(format!(
                    "only {used} of the {clusters} clusters of {} are on tracks: check its pitch, tilt and z",
                    telescope.planes[plane].name()
                ));
            }
        }
        doubts
    }
}

fn crowding(found: &FoundTracks) -> Option<String> {
    let count = found.crowded_events;
    (count > 0)
        .then(|| format!("{count} events are left out: they have too many clusters to be searched"))
}
