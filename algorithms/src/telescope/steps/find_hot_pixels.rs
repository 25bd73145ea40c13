//! The hot pixels of a whole job, as a table for `MaskPixels`.

use std::fmt::Write;
use std::sync::Arc;

use sagrada_framework::{
    Algorithm, Collector, Condition, Context, Decision, Derived, Event, Input, Log, Needs,
    OutputFile, Sink,
};
use sagrada_text::{Result, cell};

use super::{RAW_PIXELS, fired};
use crate::telescope::clustering::Fired;
use crate::telescope::hot_pixels::Occupancy;
use crate::telescope::planes::Telescope;
use crate::telescope::{Pixel, PixelSettings};
use crate::text_table::write_whole;

pub(super) struct FindHotPixels {
    factor: f64,
    telescope: Condition<Arc<Telescope>>,
    pixels: Input<Vec<Pixel>>,
    counts: Sink<Counts>,
    table: Option<OutputFile>,
    log: Log,
}

/// From the first event on.
struct Counts(Option<(Arc<Telescope>, Vec<Occupancy>)>);

impl Algorithm for FindHotPixels {
    fn declare(needs: &mut Needs) -> Self {
        let help = "a pixel is hot if it fires well over so many times as often as those around it";
        let factor = needs.property("HotFactor", PixelSettings::HOT_FACTOR, help);
        if factor < 1.0 {
            needs.reject("HotFactor", "must be at least 1");
        }
        Self {
            factor,
            telescope: needs.derived(Derived::new("pixel planes", |snapshot| {
                Telescope::new(snapshot).map(Arc::new)
            })),
            pixels: needs.input("Pixels", RAW_PIXELS),
            counts: needs.collector(Counts(None)),
            table: needs.output_file("Output", "hot_pixels.tsv", "the TSV file to write"),
            log: needs.log(),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let telescope = event.condition(&self.telescope);
        let pixels = event
            .get(&self.pixels)?
            .iter()
            .map(|pixel| fired(telescope, pixel));
        event.emit(
            &self.counts,
            (telescope.clone(), pixels.collect::<Result<_>>()?),
        );
        Ok(Decision::Pass)
    }

    fn stop(&mut self, _: &Context) -> Result<()> {
        let (mut table, mut hot) = (String::from("plane\tcolumn\trow\tcount\n"), 0);
        if let Some((telescope, occupancies)) = &self.counts.lock().0 {
            for (plane, occupancy) in telescope.planes.iter().zip(occupancies) {
                for ([column, row], count) in occupancy.hot_pixels(plane, self.factor) {
                    let _ = writeln!(table, "{}\t{column}\t{row}\t{count}", cell(&plane.path));
                    hot += 1;
                }
            }
        }
        self.log.info(format!("{hot} pixels are hot"));
        write_whole(self.table.as_ref(), || Ok(table))
    }
}

impl Collector for Counts {
    type Item = (Arc<Telescope>, Vec<Fired>);

    fn collect(&mut self, (telescope, pixels): Self::Item) -> Result<()> {
        let planes = telescope.planes.len();
        let (_, occupancies) = self.0.get_or_insert((telescope, Vec::new()));
        occupancies.resize_with(planes.max(occupancies.len()), Occupancy::default);
        for pixel in pixels {
            occupancies[pixel.plane as usize].add(pixel.address());
        }
        Ok(())
    }
}
