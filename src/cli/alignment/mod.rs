//! The commands that move detector elements.

pub(super) mod align;
mod destination;
pub(super) mod misalign;
pub(super) mod pede;
mod pixels;
pub(super) mod shift;
mod track_origins;

use sagrada_algorithms::alignment::Correction;
use sagrada_text::Result;

use super::output::{Output, row};

/// The table that `--survey` and `--list` read back.
fn print_corrections(corrections: &[Correction], output: &Output) -> Result<()> {
    let has = |part: fn(&Correction) -> bool| corrections.iter().any(part);
    let count = match (
        has(|row| row.hits.is_some()),
        has(|row| row.since.is_some()),
    ) {
        (_, true) => 8,
        (true, false) => 7,
        (false, false) => 4,
    };
    let cells = |row: &Correction| {
        let ([width_u, width_v], since) = (row.widths, row.since.map(|since| since.readable()));
        let (element, dof) = (row.element.as_str(), row.dof.name());
        row![
            element, dof, row.value, row.error, row.hits, width_u, width_v, since
        ][..count]
            .to_vec()
    };
    output.table(&Correction::COLUMNS[..count], corrections.iter().map(cells))
}
