//! Anybody's pixels, from a table of `event plane column row [charge]` in any order.

use std::path::Path;

use indexmap::IndexMap;
use sagrada_framework::TableText;
use sagrada_text::{Column, Error, Result, Row, Table};

use super::PixelSettings;
use super::clustering::Fired;
use super::numbering::{self, Label};
use super::planes::Telescope;
use crate::errors;

const COLUMNS: [Column; 6] = [
    Column::text("event"),
    Column::text("plane"),
    Column::number("column"),
    Column::number("row"),
    Column::number("charge").optional(),
    Column::text("pixels").optional(),
];
/// They take 32 bytes each.
const MAX_ROWS: usize = 20_000_000;
/// Up to here, a floating-point number holds every integer.
const MAX_EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Default)]
pub(super) struct PixelsTable {
    /// Each with the number of its event, in the order of those.
    rows: Vec<(i64, Fired)>,
    /// Whether each row is a cluster already.
    pub has_clusters: bool,
    /// How it was understood.
    pub notes: Vec<String>,
    pub sha256: String,
}

type Labels = IndexMap<String, Label, foldhash::fast::RandomState>;

impl PixelsTable {
    pub fn read(path: &Path, telescope: &Telescope, settings: &PixelSettings) -> Result<Self> {
        let mut text = TableText::open(path, &COLUMNS)?;
        let (mut table, mut labels) = (Self::default(), Labels::default());
        for piece in Table::in_pieces(path.display().to_string(), &mut text, &COLUMNS) {
            for row in piece?.rows() {
                table.add(&row?, &mut labels, telescope)?;
            }
        }
        if table.rows.is_empty() {
            return Err(
                Error::new(errors::NO_HITS, format!("{} has no pixels", path.display()))
                    .with_hint("write `event plane column row`, one pixel a line"),
            );
        }
        let labels: Vec<_> = labels.into_values().collect();
        let planes = numbering::planes(&labels, telescope, settings.first_plane, &mut table.notes)?;
        let first = numbering::first_pixel(
            &labels,
            &planes,
            telescope,
            settings.first_pixel,
            &mut table.notes,
        )?;
        for (_, pixel) in &mut table.rows {
            pixel.plane = planes[pixel.plane as usize] as u32;
            pixel.position = pixel.position.map(|number| number - first);
        }
        table.rows.sort_by_key(|(event, _)| *event);
        table.sha256 = text.sha256()?;
        Ok(table)
    }

    /// The pixels of each event.
    pub fn events(&self) -> impl Iterator<Item = impl Iterator<Item = Fired>> {
        let events = self.rows.chunk_by(|a, b| a.0 == b.0);
        events.map(|rows| rows.iter().map(|(_, pixel)| *pixel))
    }

    /// Until the numbering is known, a pixel's plane is the index of its label.
    fn add(&mut self, row: &Row, labels: &mut Labels, telescope: &Telescope) -> Result<()> {
        if self.rows.len() == MAX_ROWS {
            return Err(row
                .error(
                    format!("the table has over {MAX_ROWS} pixels"),
                    "use its first events: some thousand tracks align a telescope",
                )
                .with_code(errors::LIMIT));
        }
        let event = whole_number(row.text("event")).ok_or_else(|| {
            row.error(
                format!(
                    "`event` is `{}`, which is no whole number",
                    row.text("event")
                ),
                "number the events",
            )
        })?;
        let position = [row.number("column")?, row.number("row")?];
        let name = row.text("plane");
        let index = match labels.get_index_of(name) {
            Some(index) => index,
            None => {
                labels
                    .insert_full(name.to_owned(), Label::new(row, position, telescope)?)
                    .0
            }
        };
        labels[index].extend_to(position, row);
        let pixel = Fired {
            plane: index as u32,
            position,
            charge: row.optional_number("charge")?.unwrap_or(0.0) as f32,
        };
        if !self.has_clusters && !pixel.is_whole() {
            self.take_as_clusters(format!(
                "line {} has a fraction of a pixel",
                row.place().line()
            ));
        } else if !self.has_clusters && whole_number(row.text("pixels")) > Some(1) {
            self.take_as_clusters(format!("line {} has several `pixels`", row.place().line()));
        }
        self.rows.push((event, pixel));
        Ok(())
    }

    fn take_as_clusters(&mut self, reason: String) {
        self.has_clusters = true;
        self.notes
            .push(format!("each row is taken as a cluster, since {reason}"));
    }
}

/// NumPy writes integers as `3.0` or `3.000e+00`.
pub(super) fn whole_number(text: &str) -> Option<i64> {
    text.parse().ok().or_else(|| {
        let number: f64 = text.parse().ok()?;
        (number.fract() == 0.0 && number.abs() <= MAX_EXACT).then_some(number as i64)
    })
}
