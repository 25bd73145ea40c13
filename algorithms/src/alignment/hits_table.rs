//! Anybody's hits, from a table of any length and in any order.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use indexmap::IndexSet;
use rayon::prelude::*;
use sagrada_framework::TableText;
use sagrada_text::{Error, Result, Table};
use sagrada_tracking::{HitSorter, Measurement, TrackKey, TrackSample};

use super::hit_columns::{self, COLUMNS, Header, LabelRange, PERIOD_COLUMNS, column_of};
use super::layout::Layout;
use super::periods::Periods;
use super::sensor_shape::HitKind;
use crate::errors;

/// How many pieces of the table are in memory at most.
const MAX_PIECES: usize = 8;
/// Labels that are no integers become numbers below this.
const LABELS: i64 = i64::MIN / 2;

/// With so many drift distances and none below zero, they have no signs.
const TELLING_DRIFTS: usize = 30;
/// In MeV. If no track has more, the momenta are likely in GeV.
const DOUBTFUL_MOMENTUM: f32 = 200.0;

/// The hits of a piece of the table, whose sensors are places in its own list of those.
#[derive(Default)]
struct Piece {
    elements: IndexSet<String, foldhash::fast::RandomState>,
    /// Each is an element, a period and a kind of hit.
    sensors: IndexSet<(usize, usize, HitKind), foldhash::fast::RandomState>,
    hits: Vec<(TrackKey, Measurement)>,
    /// For each of the columns that tell periods apart.
    labels: [LabelRange; 2],
}

/// What has been seen of the whole table.
#[derive(Default)]
struct Reading {
    sorter: HitSorter,
    /// With it comes whether a track may lack its momentum.
    header: Option<(Header, bool)>,
    labels: [LabelRange; 2],
    /// How many are zero or more, and how many below.
    drifts: [usize; 2],
    greatest_momentum: f32,
}

/// The tracks, and the file's SHA-256.
pub(super) fn read(
    path: &Path,
    layout: &mut Layout,
    needs_events: bool,
) -> Result<(TrackSample, String)> {
    let (mut text, mut reading) = (TableText::open(path, &COLUMNS)?, Reading::default());
    let name = path.display().to_string();
    reading.add_all(Table::in_pieces(name, &mut text, &COLUMNS), layout)?;
    let in_file = |error: Error| error.with_note(format!("in {}", path.display()));
    reading.check(needs_events).map_err(in_file)?;
    layout.warnings = reading.warnings(layout.periods.count() > 1);
    let sample = reading.sorter.finish(|key, hits| {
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
    Ok((sample, text.sha256()?))
}

impl Reading {
    fn add_all(
        &mut self,
        mut tables: impl Iterator<Item = Result<Table>>,
        layout: &mut Layout,
    ) -> Result<()> {
        loop {
            let at_once = rayon::current_num_threads().min(MAX_PIECES);
            let tables = tables.by_ref().take(at_once).collect::<Result<Vec<_>>>()?;
            let (header, has_default) = match (&self.header, tables.first()) {
                (_, None) => return Ok(()),
                (Some(known), _) => known,
                (None, Some(first)) => {
                    let header = Header::of(first)?;
                    let has_default = header.momentum_unit.is_some() && layout.use_own_momenta()?;
                    self.header.insert((header, has_default))
                }
            };
            let parse = |table| Piece::parse(table, header, *has_default, &layout.periods);
            let pieces: Vec<_> = tables.par_iter().map(parse).collect();
            for (table, piece) in tables.iter().zip(pieces) {
                self.add(piece?, table, layout)?;
            }
        }
    }

    fn add(&mut self, piece: Piece, table: &Table, layout: &mut Layout) -> Result<()> {
        let sensor = |&(element, period, kind): &(usize, usize, HitKind)| {
            let element = &piece.elements[element];
            let sensor = layout.sensor_for(kind, period, element);
            sensor.map_err(|error| at_first_row(error, table, element))
        };
        let sensors = piece
            .sensors
            .iter()
            .map(sensor)
            .collect::<Result<Vec<_>>>()?;
        for (key, mut hit) in piece.hits {
            hit.sensor = sensors[hit.sensor as usize];
            self.drifts[usize::from(hit.u.value < 0.0)] += usize::from(hit.wire.is_some());
            self.greatest_momentum = self.greatest_momentum.max(hit.momentum.unwrap_or_default());
            self.sorter.push(key, hit)?;
        }
        for (all, own) in self.labels.iter_mut().zip(piece.labels) {
            all.merge(&own);
        }
        Ok(())
    }

    fn check(&self, needs_events: bool) -> Result<()> {
        if needs_events
            && self
                .header
                .as_ref()
                .is_some_and(|(header, _)| !header.has_events)
        {
            return Err(Error::new(
                errors::BAD_HIT,
                "tracks are to share vertices, and have no events",
            )
            .with_hint("add a column `event`"));
        }
        if self.drifts[0] >= TELLING_DRIFTS && self.drifts[1] == 0 {
            return Err(Error::new(
                errors::BAD_HIT,
                "no `drift` is negative, so they lack their sides",
            )
            .with_hint("make it negative where the track passes on the side of lower u"));
        }
        Ok(())
    }

    fn warnings(&self, has_periods: bool) -> Vec<String> {
        let mut warnings = self
            .header
            .as_ref()
            .map_or_else(Vec::new, |(it, _)| it.warnings.clone());
        let [runs, times] = &self.labels;
        let varying = [runs.varies(), times.varies() && !times.is_brief()];
        let mut varying = PERIOD_COLUMNS.iter().zip(varying);
        if let Some((name, _)) = varying.find(|(_, varies)| *varies && !has_periods) {
            warnings.push(format!(
                "the column `{name}` varies, and all hits are taken to be of one moment: \
                 if anything moved, give `--period-from` and `--per-period`"
            ));
        }
        if self.greatest_momentum > 0.0 && self.greatest_momentum < DOUBTFUL_MOMENTUM {
            warnings.push(format!(
                "no momentum is above {} MeV: if they are in GeV, call the column `momentum [GeV]`",
                self.greatest_momentum
            ));
        }
        warnings
    }
}

impl Piece {
    fn parse(table: &Table, header: &Header, has_default: bool, periods: &Periods) -> Result<Self> {
        let (mut piece, mut last_key, mut period) = (Self::default(), None, 0);
        for row in table.rows() {
            let row = row?;
            let [track, element] = ["track", "element"].map(|column| row.text(column));
            if track.is_empty() || element.is_empty() {
                return Err(row.error(
                    "this hit lacks its track or its element",
                    "fill both in on every row",
                ));
            }
            if let Some(kind) = periods.kind()
                && last_key.as_deref() != Some(row.text(column_of(kind)))
            {
                period = periods.at(hit_columns::key(&row, kind)?);
                last_key = Some(row.text(column_of(kind)).to_owned());
            }
            for (labels, label) in piece
                .labels
                .iter_mut()
                .zip(PERIOD_COLUMNS.map(|it| row.text(it)))
            {
                labels.add(label);
            }
            let known = piece.elements.get_index_of(element);
            let element = known.unwrap_or_else(|| piece.elements.insert_full(element.to_owned()).0);
            let mut hit = header.hit(&row, has_default)?;
            let kind = if hit.wire.is_some() {
                HitKind::Drift
            } else {
                HitKind::Position
            };
            hit.sensor = piece.sensors.insert_full((element, period, kind)).0 as u32;
            piece
                .hits
                .push(([number_of(row.text("event")), number_of(track)], hit));
        }
        Ok(piece)
    }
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
