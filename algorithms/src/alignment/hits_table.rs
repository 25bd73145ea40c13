//! Anybody's hits, from a table of any length and in any order.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read};
use std::path::Path;

use indexmap::IndexSet;
use rayon::prelude::*;
use sagrada_text::{Column, Error, Result, Row, Table};
use sagrada_tracking::{HitSorter, Measurement, TrackKey, TrackSample};
use sha2::{Digest, Sha256};

use super::layout::Layout;
use crate::errors;
use crate::tracking::measurement;

const COLUMNS: [Column; 7] = [
    Column::text("track"),
    Column::text("element"),
    Column::number("u"),
    Column::number("v"),
    Column::number("sigma_u"),
    Column::number("sigma_v"),
    Column::text("event").optional(),
];
/// How many pieces of the table are in memory at most.
const MAX_PIECES: usize = 8;
/// Labels that are no integers become numbers below this.
const LABELS: i64 = i64::MIN / 2;

/// The hits of a piece of the table, whose sensors are places in its own list of elements.
#[derive(Default)]
struct Piece {
    elements: IndexSet<String, foldhash::fast::RandomState>,
    hits: Vec<(TrackKey, Measurement)>,
}

pub(crate) struct Hashing<'a>(pub File, pub &'a mut Sha256);

/// The tracks, and the file's SHA-256.
pub(super) fn read(path: &Path, layout: &mut Layout) -> Result<(TrackSample, String)> {
    let file = File::open(path).map_err(|cause| Error::io("read", path, &cause))?;
    let (mut sorter, mut hash) = (HitSorter::default(), Sha256::new());
    sort_hits(
        Table::in_pieces(
            path.display().to_string(),
            Hashing(file, &mut hash),
            &COLUMNS,
        ),
        layout,
        &mut sorter,
    )?;
    let in_file = |error: Error| error.with_note(format!("in {}", path.display()));
    let sample = sorter.finish(|key, hits| {
        layout
            .require_one_track(|| track_name(key), hits)
            .map_err(in_file)
    })?;
    if sample.hits() == 0 {
        return Err(
            Error::new(errors::NO_HITS, format!("{} has no hits", path.display()))
                .with_hint("write `track element u v sigma_u sigma_v`, one hit a line"),
        );
    }
    Ok((sample, hex::encode(hash.finalize())))
}

fn sort_hits(
    mut tables: impl Iterator<Item = Result<Table>>,
    layout: &mut Layout,
    sorter: &mut HitSorter,
) -> Result<()> {
    loop {
        let at_once = rayon::current_num_threads().min(MAX_PIECES);
        let tables = tables.by_ref().take(at_once).collect::<Result<Vec<_>>>()?;
        if tables.is_empty() {
            return Ok(());
        }
        let pieces: Vec<_> = tables.par_iter().map(Piece::parse).collect();
        for (table, piece) in tables.iter().zip(pieces) {
            let Piece { elements, hits } = piece?;
            let sensor = |element: &String| {
                layout
                    .sensor(0, element)
                    .map_err(|error| at_first_row(error, table, element))
            };
            let sensors = elements.iter().map(sensor).collect::<Result<Vec<_>>>()?;
            for (key, hit) in hits {
                sorter.push(
                    key,
                    Measurement {
                        sensor: sensors[hit.sensor as usize],
                        ..hit
                    },
                )?;
            }
        }
    }
}

impl Piece {
    fn parse(table: &Table) -> Result<Self> {
        let mut piece = Self::default();
        for row in table.rows() {
            let row = row?;
            let [track, element] = ["track", "element"].map(|column| row.text(column));
            if track.is_empty() || element.is_empty() {
                return Err(row.error(
                    "this hit lacks its track or its element",
                    "fill both in on every row",
                ));
            }
            let known = piece.elements.get_index_of(element);
            let sensor = known.unwrap_or_else(|| piece.elements.insert_full(element.to_owned()).0);
            let key = [number_of(row.text("event")), number_of(track)];
            piece.hits.push((key, hit(&row, sensor as u32)?));
        }
        Ok(piece)
    }
}

fn hit(row: &Row, sensor: u32) -> Result<Measurement> {
    // What NumPy, R and databases write for an empty cell.
    let is_missing = |cell: &str| {
        ["", "nan", "na", "null", "none"]
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word))
    };
    let v = if is_missing(row.text("v")) {
        None
    } else {
        Some((row.number("v")?, row.optional_number("sigma_v")?))
    };
    let u = (row.number("u")?, row.number("sigma_u")?);
    measurement(sensor, u, v).map_err(|error| error.at(row.place()))
}

/// A track or an event may have any label.
fn number_of(label: &str) -> i64 {
    if label.is_empty() {
        return i64::MAX;
    }
    let whole = label.strip_suffix(".0").unwrap_or(label);
    whole.parse().unwrap_or_else(|_| {
        let mut hasher = DefaultHasher::new();
        label.hash(&mut hasher);
        i64::MIN + (hasher.finish() >> 2) as i64
    })
}

fn track_name([event, track]: TrackKey) -> String {
    match (event, track) {
        (_, ..LABELS) => "a track".into(),
        (..LABELS | i64::MAX, _) => format!("track {track}"),
        _ => format!("track {track} of event {event}"),
    }
}

fn at_first_row(error: Error, table: &Table, element: &str) -> Error {
    let row = table
        .rows()
        .flatten()
        .find(|row| row.text("element") == element);
    match row.map(|row| row.place()) {
        Some(place) if error.place().is_some() => {
            error.with_note(format!("{place} has a hit on {element}"))
        }
        Some(place) => error.at(place),
        None => error,
    }
}

impl Read for Hashing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.update(&buffer[..count]);
        Ok(count)
    }
}
