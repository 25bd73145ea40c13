//! Dropping the pixels that the geometry masks, and those of a table.

use std::path::Path;

use foldhash::HashSet;
use sagrada_framework::{
    Algorithm, Condition, Decision, Derived, Efficiency, Event, Input, Needs, Output, Snapshot,
};
use sagrada_text::{Column, Result, Table};

use super::{RAW_PIXELS, UNMASKED_PIXELS, fired};
use crate::telescope::Pixel;
use crate::telescope::planes::{Address, Telescope, address};

const COLUMNS: [Column; 3] = [
    Column::text("plane"),
    Column::number("column"),
    Column::number("row"),
];

pub(super) struct MaskPixels {
    masks: Condition<Masks>,
    masked: Efficiency,
    pixels: Input<Vec<Pixel>>,
    unmasked: Output<Vec<Pixel>>,
}

struct Masks {
    telescope: Telescope,
    /// Each with the index of its plane.
    listed: HashSet<(usize, Address)>,
}

impl Algorithm for MaskPixels {
    fn declare(needs: &mut Needs) -> Self {
        let file = needs.input_path(
            "Table",
            "further pixels to mask, as `FindHotPixels` writes them",
        );
        let read = |file: &Path| Table::read(file, &COLUMNS);
        let table = needs
            .report("Table", file.as_deref().map(read).transpose())
            .flatten();
        Self {
            masks: needs.derived(Derived::new("pixel masks", move |snapshot| {
                Masks::new(snapshot, table.as_ref())
            })),
            masked: needs.efficiency("masked"),
            pixels: needs.input("Pixels", RAW_PIXELS),
            unmasked: needs.output("Unmasked", UNMASKED_PIXELS),
        }
    }

    fn execute(&self, event: &Event) -> Result<Decision> {
        let Masks { telescope, listed } = event.condition(&self.masks);
        let mut unmasked = Vec::new();
        for pixel in event.get(&self.pixels)? {
            let fired = fired(telescope, pixel)?;
            let (plane, address) = (fired.plane as usize, fired.address());
            let is_masked =
                telescope.planes[plane].masks(address) || listed.contains(&(plane, address));
            self.masked.add(event, is_masked);
            if !is_masked {
                unmasked.push(pixel.clone());
            }
        }
        event.put(&self.unmasked, unmasked)?;
        Ok(Decision::Pass)
    }
}

impl Masks {
    fn new(snapshot: &Snapshot, table: Option<&Table>) -> Result<Self> {
        let (telescope, mut listed) = (Telescope::new(snapshot)?, HashSet::default());
        for row in table.into_iter().flat_map(Table::rows) {
            let row = row?;
            let plane = telescope
                .index_of(row.text("plane"))
                .map_err(|error| error.at(row.place()))?;
            listed.insert((plane, address([row.number("column")?, row.number("row")?])));
        }
        Ok(Self { telescope, listed })
    }
}
