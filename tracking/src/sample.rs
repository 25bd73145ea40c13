//! Tracks in a temporary file, so that any number of them can be read again and again.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use rayon::slice::ParallelSliceMut;
use sagrada_text::{Error, Result};

use crate::{Coordinate, Measurement};

/// How many hits are sorted in memory at a time. They take 88 MB.
const RUN_LENGTH: usize = 1 << 20;
const BUFFER_BYTES: usize = 64 << 10;
/// A hit is stored as five numbers.
type Stored = [[u8; 8]; 5];

/// What tells a track from the others: its event, and its number in that.
pub type TrackKey = [i64; 2];

/// Any number of tracks, in the order in which they were added.
pub struct TrackSample {
    file: BufWriter<File>,
    hits: usize,
}

impl TrackSample {
    /// An empty one, in the system's folder for temporary files.
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile().map_err(failure)?),
            hits: 0,
        })
    }

    /// Adds a track. Add them all before reading any.
    pub fn push(&mut self, key: TrackKey, hits: &[Measurement]) -> Result<()> {
        self.hits += hits.len();
        let header = [key[0], key[1], hits.len() as i64].map(i64::to_le_bytes);
        self.file
            .write_all(header.as_flattened())
            .map_err(failure)?;
        let mut stored = hits.iter().map(encode);
        stored
            .try_for_each(|hit| self.file.write_all(hit.as_flattened()))
            .map_err(failure)
    }

    /// How many hits all its tracks have.
    pub fn hits(&self) -> usize {
        self.hits
    }

    /// Reads the tracks from the start.
    pub fn tracks(
        &mut self,
    ) -> Result<impl Iterator<Item = Result<(TrackKey, Vec<Measurement>)>> + Send> {
        self.file.rewind().map_err(failure)?;
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, self.file.get_ref());
        Ok(std::iter::from_fn(move || {
            read_track(&mut reader).map_err(failure).transpose()
        }))
    }
}

/// The first number has the sensor and the momentum. A wire takes the place of v, with no error.
fn encode(hit: &Measurement) -> Stored {
    let momentum = hit.momentum.unwrap_or_default().to_bits();
    let both = u64::from(hit.sensor) << 32 | u64::from(momentum);
    let [v, sigma_v] = match (hit.v, hit.wire) {
        (Some(v), _) => [v.value, v.sigma],
        (None, wire) => [wire.unwrap_or(f64::NAN), 0.0],
    };
    let [u, sigma_u, v, sigma_v] = [hit.u.value, hit.u.sigma, v, sigma_v].map(f64::to_le_bytes);
    [both.to_le_bytes(), u, sigma_u, v, sigma_v]
}

fn decode([both, numbers @ ..]: Stored) -> Measurement {
    let both = u64::from_le_bytes(both);
    let [u, sigma_u, value, sigma] = numbers.map(f64::from_le_bytes);
    Measurement {
        sensor: (both >> 32) as u32,
        u: Coordinate {
            value: u,
            sigma: sigma_u,
        },
        v: (sigma > 0.0).then_some(Coordinate { value, sigma }),
        wire: (sigma == 0.0 && !value.is_nan()).then_some(value),
        momentum: Some(f32::from_bits(both as u32)).filter(|momentum| *momentum > 0.0),
    }
}

fn read_track(reader: &mut BufReader<&File>) -> io::Result<Option<(TrackKey, Vec<Measurement>)>> {
    if reader.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut header = [[0; 8]; 3];
    reader.read_exact(header.as_flattened_mut())?;
    let [event, track, count] = header.map(i64::from_le_bytes);
    let mut stored = vec![Stored::default(); count as usize];
    reader.read_exact(stored.as_flattened_mut().as_flattened_mut())?;
    Ok(Some((
        [event, track],
        stored.into_iter().map(decode).collect(),
    )))
}

fn failure(cause: io::Error) -> Error {
    Error::io("keep the hits in", &std::env::temp_dir(), &cause)
        .with_hint("set TMPDIR to a folder with room for 80 bytes a hit")
}

/// Gathers hits that come in any order into tracks, in bounded memory.
#[derive(Default)]
pub struct HitSorter {
    waiting: Vec<(TrackKey, Measurement)>,
    /// Each is in the order of its keys.
    runs: Vec<TrackSample>,
}

impl HitSorter {
    /// Adds a hit.
    pub fn push(&mut self, key: TrackKey, hit: Measurement) -> Result<()> {
        self.waiting.push((key, hit));
        if self.waiting.len() == RUN_LENGTH {
            self.end_run()?;
        }
        Ok(())
    }

    /// The tracks in the order of their keys. `check` sees each, and may refuse it.
    pub fn finish(
        mut self,
        mut check: impl FnMut(TrackKey, &[Measurement]) -> Result<()>,
    ) -> Result<TrackSample> {
        self.end_run()?;
        let runs = self.runs.iter_mut().map(TrackSample::tracks);
        let mut runs = runs.collect::<Result<Vec<_>>>()?;
        // The next track of each run.
        let mut heads = BTreeMap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(
                run.next()
                    .transpose()?
                    .map(|(key, hits)| ((key, index), hits)),
            );
        }
        let (mut sorted, mut track) = (TrackSample::new()?, Vec::new());
        while let Some(((key, index), hits)) = heads.pop_first() {
            track.extend(hits);
            heads.extend(
                runs[index]
                    .next()
                    .transpose()?
                    .map(|(key, hits)| ((key, index), hits)),
            );
            if heads.keys().next().is_none_or(|(next, _)| *next != key) {
                check(key, &track)?;
                sorted.push(key, &track)?;
                track.clear();
            }
        }
        Ok(sorted)
    }

    fn end_run(&mut self) -> Result<()> {
        if !self.waiting.is_sorted_by_key(|(key, _)| *key) {
            self.waiting.par_sort_by_key(|(key, _)| *key);
        }
        let mut run = TrackSample::new()?;
        for track in self.waiting.chunk_by(|a, b| a.0 == b.0) {
            let hits: Vec<_> = track.iter().map(|(_, hit)| *hit).collect();
            run.push(track[0].0, &hits)?;
        }
        self.waiting.clear();
        self.runs.push(run);
        Ok(())
    }
}
