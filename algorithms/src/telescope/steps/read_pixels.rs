//! A table of pixels as the input of a job.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use sagrada_framework::{Algorithm, Condition, Context, Decision, Event, Log, Needs, Output};
use sagrada_text::Result;

use super::{RAW_PIXELS, declare_telescope};
use crate::telescope::clustering::Fired;
use crate::telescope::pixels_table::PixelsTable;
use crate::telescope::planes::Telescope;
use crate::telescope::{Pixel, PixelSettings};

pub(super) struct ReadPixels {
    file: PathBuf,
    settings: PixelSettings,
    telescope: Condition<Telescope>,
    /// Read at the first event, which brings the planes.
    table: OnceLock<Result<Events>>,
    events_reached: AtomicU64,
    pixels: Output<Vec<Pixel>>,
    log: Log,
}

struct Events {
    pixels: Vec<Vec<Fired>>,
    notes: Vec<String>,
}

impl Algorithm for ReadPixels {
    fn declare(needs: &mut Needs) -> Self {
        let file = needs.input_path("Table", "a table of `event plane column row [charge]`");
        if file.is_none() {
            needs.reject("Table", "is not set");
        }
        let mut first = |property, help| {
            let first: Option<u8> = needs.property(property, None, help);
            if first > Some(1) {
                needs.reject(property, "must be 0 or 1");
            }
            first
        };
        let settings = PixelSettings {
            first_plane: first(
                "FirstPlane",
                "the index of the first plane, where the table does not show it",
            ),
            first_pixel: first(
                "FirstPixel",
                "likewise, the number of the first column and row",
            ),
            ..PixelSettings::default()
        };
        Self {
            file: file.unwrap_or_default(),
            settings,
            telescope: declare_telescope(needs),
            table: OnceLock::new(),
            events_reached: AtomicU64::new(0),
            pixels: needs.output("Pixels", RAW_PIXELS),
            log: needs.log(),
        }
    }

    /// The job's event n gets the table's nth. Those beyond its end get no pixels, and are rejected.
    fn execute(&self, event: &Event) -> Result<Decision> {
        let telescope = event.condition(&self.telescope);
        let table = self.table.get_or_init(|| {
            let table = PixelsTable::read(&self.file, telescope, &self.settings)?;
            Ok(Events {
                pixels: table.events().map(Iterator::collect).collect(),
                notes: table.notes.clone(),
            })
        });
        let fired = table
            .as_ref()
            .map_err(Clone::clone)?
            .pixels
            .get(event.number() as usize);
        self.events_reached
            .fetch_max(event.number() + 1, Ordering::Relaxed);
        let pixel = |fired: &Fired| {
            let charge = (fired.charge != 0.0).then_some(fired.charge.into());
            Pixel::new(
                &telescope.planes[fired.plane as usize].path,
                fired.position,
                charge,
            )
        };
        event.put(
            &self.pixels,
            fired.into_iter().flatten().map(pixel).collect(),
        )?;
        Ok(Decision::pass_if(fired.is_some()))
    }

    fn stop(&mut self, _: &Context) -> Result<()> {
        let Some(Ok(table)) = self.table.get() else {
            return Ok(());
        };
        for note in &table.notes {
            self.log.info(note.replace("--first-pixel", "FirstPixel"));
        }
        let (reached, count) = (*self.events_reached.get_mut(), table.pixels.len() as u64);
        if reached < count {
            self.log.warning(format!(
                "the job has read {reached} of the {count} events of {}",
                self.file.display()
            ));
        }
        Ok(())
    }
}
